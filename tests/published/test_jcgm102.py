"""JCGM 102:2011, clauses 9.2 and 9.3.

The figures are model-transcribed from third parties' copies of its tables 3 to 7, in the
repositories unilker/uncertainty and sandialabs/suncal. The supplement ran 10⁶ or more trials of its
own, so its Monte Carlo figures are allowed one unit in the last digit, and angles their sampling
error too.
"""

import numpy as np
import pytest

import gumlink as gl


@pytest.mark.parametrize(
    ("common", "u", "r", "k_p", "k_q"),
    [
        (gl.normal(0, 1), 1.414, 0.5, 2.45, 2.21),
        (gl.rectangular(0, u=1), 1.414, 0.5, 2.38, 2.15),
        (gl.rectangular(0, u=3), 3.162, 0.9, 2.28, 1.87),
    ],
    ids=["9.2.2", "9.2.3", "9.2.4"],
)
def test_9_2_additive_model(common, u, r, k_p, k_q):
    y = [gl.normal(0, 1) + common, gl.normal(0, 1) + common]
    assert (y[0].u, gl.correlation(y)[0, 1]) == pytest.approx((u, r), abs=5e-4)
    assert gl.coverage_region(y).k == pytest.approx(2.45, abs=0.005)
    assert gl.coverage_region(y, shape="rectangle").k == pytest.approx(2.24, abs=0.005)
    run = gl.monte_carlo(y, 2**18, seed=1, sampling="sobol")
    assert run.u == pytest.approx([u, u], abs=0.001)
    assert run.region().k == pytest.approx(k_p, abs=0.01)
    assert run.region(shape="rectangle").k == pytest.approx(k_q, abs=0.01)


@pytest.mark.filterwarnings("ignore:first order is not to be trusted")
@pytest.mark.parametrize(
    ("x", "r", "sampled"),
    [
        (0.001, 0, (0.013, -0.001, 0.007, 1.744, 0)),
        (0.01, 0, (0.015, 0, 0.008, 1.117, 0)),
        (0.1, 0, (0.101, 0, 0.010, 0.101, 0)),
        (0.001, 0.9, (0.012, -0.556, 0.008, 1.599, -0.070)),
        (0.01, 0.9, (0.015, -0.343, 0.008, 0.903, 0.352)),
        (0.1, 0.9, (0.101, -0.009, 0.010, 0.102, 0.882)),
    ],
)
def test_9_3_cartesian_to_polar(x, r, sampled):
    """R, Θ, their uncertainties and their correlation."""
    re, im = gl.correlate([gl.normal(x, 0.01), gl.normal(0, 0.01)], r)
    z = re + 1j * im
    y = [abs(z), np.angle(z)]
    first = y[0].value, y[1].value, y[0].u, y[1].u, gl.correlation(y)[0, 1]
    assert first == pytest.approx((x, 0, 0.01, 0.01 / x, r))
    run = gl.monte_carlo(y, 2**18, seed=1, sampling="sobol")
    assert (run.mean[0], run.u[0]) == pytest.approx(sampled[:3:2], abs=0.001)
    angles = run.mean[1], run.u[1], run.covariance[0, 1] / run.u.prod()
    assert angles == pytest.approx((sampled[1], *sampled[3:]), abs=0.002)
