"""Joined loops, against generalised least squares written out with matrices."""

from dataclasses import replace

import numpy as np
import pytest

import gumlink as gl
from tests.support import COMPARISONS, codes, warnings_of

EXAMPLE = COMPARISONS / "made-up-loops"
# The example's rows: five of block 1, then four of block 2. The first two of each are in both.
X = np.array([[1, 0]] * 5 + [[0, 1]] * 4)
V = np.diag(np.array([15.2, 19.7, 21, 25, 17, 15.2, 19.7, 28, 30]) ** 2)
for i, (type_a, type_b) in enumerate([(6, 14), (8, 18)]):
    V[i, i] = V[i + 5, i + 5] = max(V[i, i], type_a**2 + type_b**2)
    V[i, i + 5] = V[i + 5, i] = V[i, i] - type_a**2
W = np.linalg.inv(V)
ESTIMATOR = np.linalg.solve(X.T @ W @ X, X.T @ W)
RESIDUAL = np.eye(9) - X @ ESTIMATOR


def test_the_example():
    comparison = gl.read_comparison(EXAMPLE)
    x, result = np.array([row.value for row in comparison.results]), comparison.evaluate(trials=0)
    references = [m.reference for m in result.measurands]
    assert [r.value for r in references] == pytest.approx(ESTIMATOR @ x)
    assert [r.u**2 for r in references] == pytest.approx(np.diag(np.linalg.inv(X.T @ W @ X)))
    D = [r.quantity for m in result.measurands for r in m]
    assert [q.value for q in D] == pytest.approx(RESIDUAL @ x)
    covariance = RESIDUAL @ V @ RESIDUAL.T
    assert gl.covariance(D) == pytest.approx(covariance, abs=1e-9)
    assert (references[1].chi_squared, references[1].dof) == pytest.approx(
        (x @ W @ RESIDUAL @ x, 7)
    )
    assert list(references[0].loop_weights["block 2"].values()) == pytest.approx(ESTIMATOR[0, 5:])
    (across,) = [p for p in result.measurands[0].pairs if p.labs == ("North", "West")]
    assert across.u**2 == pytest.approx(covariance[2, 2] + covariance[7, 7] - 2 * covariance[2, 7])
    assert result.explain("North", "West").accounts[0].u == pytest.approx(across.u)
    assert codes(result) == []


def test_the_intervals_cover_the_truth():
    comparison = gl.read_comparison(EXAMPLE)
    U = np.array([r.U for m in comparison.evaluate(trials=0).measurands for r in m])
    errors = np.random.default_rng(1).multivariate_normal(np.zeros(9), V, 20_000)
    assert np.mean(np.abs(errors @ RESIDUAL.T) <= U, axis=0) == pytest.approx(
        [0.9545] * 9, abs=0.006
    )
    simulated = [row.coverage for row in comparison.simulate(20_000).rows]
    assert simulated == pytest.approx([0.9545] * 9, abs=0.006)


def test_loops_of_very_different_size():
    comparison = gl.read_comparison(EXAMPLE)
    rows = [
        replace(r, value=r.value / 1e9, u=r.u / 1e9, unit="m") if r.instrument == "block 2" else r
        for r in comparison.results
    ]
    before, after = (
        c.evaluate(trials=0) for c in (comparison, replace(comparison, results=rows, unit=None))
    )
    assert after.measurands[0].reference.u == pytest.approx(before.measurands[0].reference.u)
    assert pytest.approx(before.measurands[1]["West"].D / 1e9) == after.measurands[1]["West"].D


def test_what_joins_loops_perfectly_or_not_at_all_is_a_warning():
    comparison = replace(gl.read_comparison(EXAMPLE), labs=[])
    assert "link-without-uncertainty" in warnings_of(comparison.evaluate(trials=0))
    apart = replace(comparison, results=comparison.results[:5] + comparison.results[7:], labs=[])
    assert codes(apart.evaluate(trials=0)) == ["loop-not-joined"] * 2


def test_loops_are_joined_by_least_squares_only():
    with pytest.raises(gl.GumlinkError, match=r"method\.loops: loops are joined by least squares"):
        replace(
            gl.read_comparison(EXAMPLE), method=gl.Method(loops="joined", reference_value="mean")
        )
