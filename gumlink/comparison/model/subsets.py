"""The largest subset of some results that passes the χ² test."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from gumlink.comparison.model.least_squares import chi_squared_p
from gumlink.core.distributions import Array

CONSISTENT_ABOVE = 0.05
_EXHAUSTIVE_WORK = 400_000  # subsets of one size, times the number of results
_BATCH_CELLS = 2_000_000


def largest_consistent_subset(x: Array, V: Array) -> tuple[list[int], bool]:
    """The most results that pass the χ² test together, and whether every subset was tried.

    Ties go to the smallest χ². Where the subsets are too many, the worst result is dropped in turn.
    """
    n = len(x)
    x = x - np.median(x)
    V = V + np.diag(1e-12 * np.diag(V))  # for results that share everything
    best = list(range(n))
    for size in range(n, 1, -1):
        if size < n - 1 and math.comb(n, size) * n > _EXHAUSTIVE_WORK:
            return _drop_in_turn(x, V, _without_worst(x, V, best)), False
        if size < n:
            best = _without_worst(x, V, best) if size == n - 1 else _best_of_size(x, V, size)
        if _passes(float(_chi_squared(x, V, np.array([best]))[0]), size):
            return best, True
    return [], True


def _passes(chi_squared: float, size: int) -> bool:
    return chi_squared_p(chi_squared, size - 1) >= CONSISTENT_ABOVE


def _chi_squared(x: Array, V: Array, subsets: NDArray[np.int64]) -> Array:
    """That of each row of indices, from the differences to its first result."""
    d = x[subsets[:, 1:]] - x[subsets[:, :1]]
    own = V[subsets[:, :, None], subsets[:, None, :]]
    covariance = own[:, 1:, 1:] - own[:, 1:, :1] - own[:, :1, 1:] + own[:, :1, :1]
    return np.asarray(np.sum(d * np.linalg.solve(covariance, d[..., None])[..., 0], axis=1))


def _best_of_size(x: Array, V: Array, size: int) -> list[int]:
    subsets = np.array(list(combinations(range(len(x)), size)))
    batches = np.array_split(subsets, 1 + len(subsets) * size**2 // _BATCH_CELLS)
    found = np.concatenate([_chi_squared(x, V, batch) for batch in batches])
    return [int(i) for i in subsets[np.argmin(found)]]


def _precision(V: Array, kept: list[int]) -> Array:
    """The matrix P for which χ² = xᵀPx. Dropping result i lowers χ² by (Px)ᵢ² / Pᵢᵢ."""
    differences = np.c_[-np.ones(len(kept) - 1), np.eye(len(kept) - 1)]
    covariance = differences @ V[np.ix_(kept, kept)] @ differences.T
    return np.asarray(differences.T @ np.linalg.solve(covariance, differences))


def _without_worst(x: Array, V: Array, kept: list[int]) -> list[int]:
    P = _precision(V, kept)
    worst = kept[int(np.argmax((P @ x[kept]) ** 2 / np.diag(P)))]
    return [i for i in kept if i != worst]


def _drop_in_turn(x: Array, V: Array, kept: list[int]) -> list[int]:
    """Each step updates P in n² operations, where a fresh χ² for each candidate would take n⁴."""
    P = _precision(V, kept)
    largest = float(np.max(P))
    while len(kept) > 1:
        residuals = P @ x[kept]
        if _passes(float(residuals @ x[kept]), len(kept)):
            return kept
        worst = int(np.argmax(residuals**2 / np.diag(P)))
        rest = np.arange(len(kept)) != worst
        column = P[rest, worst]
        P = P[rest][:, rest] - np.outer(column, column / P[worst, worst])
        del kept[worst]
        if len(kept) > 1 and np.max(P) < 1e-4 * largest:  # the update has cancelled most digits
            P = _precision(V, kept)
            largest = float(np.max(P))
    return []
