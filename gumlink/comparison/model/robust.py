"""Estimators that a few wild results do not move: the median and Algorithm A."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError

_ITERATIONS = 2000


def scaled_mad(x: Array) -> float:
    """The median absolute deviation, scaled to estimate a normal standard deviation."""
    return 1.4826 * float(np.median(np.abs(x - np.median(x))))


def algorithm_a(x: Array) -> tuple[float, float]:
    """The robust mean x* and standard deviation s* of ISO 13528, iterated until they settle.

    Where over half the results are equal, their standard deviation stands in for the first s*.
    """
    origin = float(np.median(x))
    x = x - origin
    mean, s = 0.0, 1.483 * float(np.median(np.abs(x))) or float(np.std(x, ddof=1))
    least = 1e-6 * s
    for _ in range(_ITERATIONS):
        clipped = np.clip(x, mean - 1.5 * s, mean + 1.5 * s)
        before = mean, s
        mean = float(clipped.sum()) / len(x)
        s = 1.134 * math.sqrt(float((clipped - mean) @ (clipped - mean)) / (len(x) - 1))
        if s <= least:
            raise GumlinkError(
                "so many results are equal that Algorithm A finds no scatter; give them more "
                "digits, or choose another reference_value"
            )
        if max(abs(mean - before[0]), abs(s - before[1])) < 1e-11 * s:
            break
    return origin + mean, s


def median_top_up(x: Array, V: Array) -> float:
    """What the results' scatter, beyond their covariance V, adds to the median's uncertainty.

    The median of N normal values of variance τ² has the variance π·τ²/2N. Here τ² is the squared
    scaled MAD less the typical variance of one result, of which shared sources are no part.
    """
    if len(x) < 2:
        return 0.0
    own = np.diag(V)
    halved_pairs = ((own[:, None] + own) / 2 - V)[np.triu_indices(len(x), 1)]
    typical = min(float(np.median(own)), float(np.median(halved_pairs)))
    return math.sqrt(max(scaled_mad(x) ** 2 - typical, 0.0) * math.pi / (2 * len(x)))


def linearised_median(x: Array, V: Array, draws: int) -> tuple[Array, float]:
    """Weights, and the size of an independent remainder, that give the median's covariances.

    For normal results the best weight of each is the probability that it is the middle one
    (Stein's lemma). The draws are always the same, so the answer depends on the figures alone.
    """
    n = len(x)
    order = np.lexsort((np.diag(V), x))
    variances, vectors = np.linalg.eigh(V[np.ix_(order, order)])
    errors = _normals(draws, n) @ (vectors * np.sqrt(np.maximum(variances, 0.0)) @ vectors.T)
    drawn = x[order] - np.median(x) + errors
    middle = np.argsort(drawn, axis=1)[:, [(n - 1) // 2, n // 2]]
    weights = np.bincount(middle.ravel(), minlength=n) / middle.size
    remainder = np.take_along_axis(drawn, middle, 1).mean(axis=1) - errors @ weights
    return weights[np.argsort(order)], float(np.std(remainder))


@lru_cache(maxsize=1)
def _normals(draws: int, n: int) -> Array:
    normals = np.random.default_rng(1).standard_normal((draws, n))
    return np.asarray((normals - normals.mean(axis=0)) / normals.std(axis=0))
