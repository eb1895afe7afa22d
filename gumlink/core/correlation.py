"""Correlation matrices: checked as a whole, never repaired."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError

_ROUNDING = 1e-12
_SEARCHED = 100  # rows, up to which those at fault in an impossible matrix are sought


def is_possible(matrix: Array) -> bool:
    """Positive semi-definite, to rounding error. A singular matrix is possible."""
    return bool(np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING * len(matrix))


@np.errstate(all="ignore")
def checked(correlation: ArrayLike, names: Sequence[str]) -> Array:
    """The matrix as an array, or an error that names the inputs at fault."""
    size = len(names)
    try:
        matrix = np.array(correlation, dtype=float)
    except (TypeError, ValueError):
        raise GumlinkError("the correlation must be a number or a matrix of numbers") from None
    if matrix.ndim == 0 and size == 2:
        matrix = np.array([[1.0, float(matrix)], [float(matrix), 1.0]])
    if matrix.shape != (size, size):
        raise GumlinkError(f"{size} inputs need a correlation matrix of {size} by {size}")
    for faults, cause in (
        (~(np.abs(matrix) <= 1 + _ROUNDING), "must lie between -1 and 1"),
        (np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING), "must be 1"),
        (np.abs(matrix - matrix.T) > _ROUNDING, "differs from that in the other order"),
    ):
        for i, j in np.argwhere(faults):
            raise GumlinkError(
                f'the correlation of "{names[i]}" with "{names[j]}" is {matrix[i, j]:g}; it {cause}'
            )
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1.0)
    if not is_possible(matrix):
        at_fault = f"these {size} inputs"
        if size <= _SEARCHED:
            at_fault = ", ".join(f'"{names[i]}"' for i in _smallest_impossible(matrix))
        raise GumlinkError(
            f"no quantities can have the correlations given among {at_fault}: "
            "their matrix is not positive semi-definite"
        )
    return np.asarray(matrix)


def _smallest_impossible(matrix: Array) -> list[int]:
    kept = list(range(len(matrix)))
    for candidate in range(len(matrix)):
        rest = [i for i in kept if i != candidate]
        if not is_possible(matrix[np.ix_(rest, rest)]):
            kept = rest
    return kept


def square_root(correlation: Array) -> Array:
    """The symmetric matrix whose square is `correlation`, which may be singular."""
    values, vectors = np.linalg.eigh(correlation)
    values[values < 4 * np.finfo(float).eps * len(values) * values[-1]] = 0.0  # only rounding
    return np.asarray((vectors * np.sqrt(values)) @ vectors.T)


def blocks(matrix: Array) -> list[list[int]]:
    """The sets of rows that non-zero entries connect."""
    unseen = set(range(len(matrix)))
    found = []
    while unseen:
        block = [min(unseen)]
        unseen.remove(block[0])
        for row in block:
            joined = unseen.intersection(np.flatnonzero(matrix[row]).tolist())
            unseen -= joined
            block.extend(joined)
        found.append(sorted(block))
    return found


@np.errstate(all="ignore")
def from_covariance(covariance: Array) -> Array:
    """Correlation coefficients. A quantity without uncertainty is correlated with nothing."""
    u = np.sqrt(np.diag(covariance))
    u[u == 0] = 1.0
    matrix = np.clip(covariance / np.outer(u, u), -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return np.asarray(matrix)
