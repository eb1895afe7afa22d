"""Expected values come from a plain search that inverts the covariance of every candidate."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from gumlink.comparison.model.subsets import largest_consistent_subset


def scattered(seed, n):
    rng = np.random.default_rng(seed)
    shared = rng.uniform(0, 1, n) * (rng.random(n) < 0.5)
    V = np.diag(rng.uniform(0.5, 2, n) ** 2) + np.outer(shared, shared)
    return rng.normal(1e4, 3, n), V


def chi_squared(x, V, subset):
    x, W = x[list(subset)], np.linalg.inv(V[np.ix_(subset, subset)])
    residuals = x - W.sum(0) @ x / W.sum()
    return residuals @ W @ residuals


def passes(x, V, subset):
    return chi_squared(x, V, subset) <= stats.chi2.isf(0.05, len(subset) - 1)


@pytest.mark.parametrize("seed", range(8))
def test_every_subset_of_a_few_results_is_tried(seed):
    x, V = scattered(seed, 8)
    best = (
        min(combinations(range(8), size), key=lambda subset: chi_squared(x, V, subset))
        for size in range(8, 1, -1)
    )
    assert largest_consistent_subset(x, V) == (list(next(s for s in best if passes(x, V, s))), True)


def test_among_many_results_the_worst_is_dropped_in_turn():
    x, V = scattered(1, 100)
    x[20:] = 1e4
    x[:20] = 1e4 + 10 * (x[:20] - 1e4)
    kept = tuple(range(100))
    while not passes(x, V, kept):
        candidates = [tuple(k for k in kept if k != i) for i in kept if i < 20]
        kept = min(candidates, key=lambda subset: chi_squared(x, V, subset))
    assert largest_consistent_subset(x, V) == (list(kept), False)


def test_no_two_results_agree():
    assert largest_consistent_subset(np.array([0.0, 10, 20]), np.eye(3)) == ([], True)
