"""Doubles near the frequency of the strontium clock lie 0.0625 Hz apart."""

import numpy as np
import pytest

import gumlink as gl

SR = 429228004229873.0
x = gl.normal(3.3, 0.1)
common = gl.normal(0, 1000)
a, b = gl.correlate([gl.normal(1.1, 0.1), gl.normal(1.1, 0.1)], 1)

LOST = {
    "input": gl.normal(SR, 0.1),
    "sum": SR + sum(gl.rectangular(0, u=0.015) for _ in range(12)),
    "difference": gl.normal(SR, 0.1) - gl.normal(SR - 5, 0.1),
    "intermediate": (SR + gl.normal(0.01, 0.001)) - SR,
    "rescaled": ((1 + 1e-18 * gl.normal(0, 1)) - 1) * 1e18,
    "function": np.log(np.exp(gl.normal(0, 1e-17))),
    "an element": ((SR + gl.normal([0, 0], 0.001)) - SR)[1],
    "a mean": (2 * gl.normal([SR] * 5, 0.1)).mean(),
    "a large mean": gl.normal(np.full(5_100, SR), 10).mean(),
    "beside a common error": (SR + common + gl.normal(0, 0.01)) - (SR + common),
}
KEPT = {
    "deviation": gl.normal(873.0, 0.1) - gl.normal(868.0, 0.1),
    "a hundred spacings": gl.normal(SR, 6),
    "swamped": SR * gl.normal(1, 1e-18) + gl.normal(0, 100),
    "tiny": gl.normal(6.6e-34, 1e-42) * gl.normal(SR, 1e3),
    "quotient": (x * 1.7) / x,
    "identity": np.sin(x) ** 2 + np.cos(x) ** 2,
    "round trip": ((x + 1000) - 1000) / x,
    "fully correlated": a - b + 1,
    "exact": gl.normal(SR, 0) + 0 * x,
    "a real phase": np.angle(-x + 0j),
    "array quotient": (gl.normal([1, 2], 0.1) * x / x)[1],
    "clipped": np.maximum(x, 50),
}


def codes(y, trials):
    result = gl.Model({"x": y}, {"y": "x"}).evaluate(trials=trials, seed=1)
    return [finding.code for finding in result.findings if finding.severity == "warning"]


@pytest.mark.parametrize("name", LOST)
def test_a_u_that_rounding_spoils_is_told_and_never_validated(name):
    with pytest.warns(gl.GumlinkWarning, match="resolution of a double.*deviations from a nominal"):
        gl.monte_carlo(LOST[name], 1000, seed=1)
    assert codes(LOST[name], 0)[-1] == "near-resolution"
    assert {"near-resolution", "not-validated"} <= set(codes(LOST[name], 1000))


@pytest.mark.parametrize("name", KEPT)
def test_a_u_that_is_resolved_or_rightly_zero_is_not(name):
    y = KEPT[name]
    assert gl.monte_carlo(y, 10**4, seed=1).u[0] == pytest.approx(y.u, rel=0.05, abs=1e-12)
    assert "near-resolution" not in codes(y, 0)


def test_a_flat_point_whose_spread_is_lost():
    """The u of 1 - cos x is 1e-18 / √2, but every trial gives zero."""
    with pytest.warns(gl.GumlinkWarning, match="resolution of a double"):
        gl.monte_carlo(1 - np.cos(gl.normal(0, 1e-9)), 1000)


def test_a_flat_point_whose_spread_is_not():
    y = np.cos(gl.normal(np.pi, 0.1))
    assert gl.monte_carlo(y, 10**4, seed=1).u[0] == pytest.approx(0.01 / np.sqrt(2), rel=0.1)
    assert "near-resolution" not in codes(y, 10**4)
