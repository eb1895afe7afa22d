import math

import numpy as np
import pytest
from GTC import reporting
from scipy import stats

import gumlink as gl

READINGS = np.random.default_rng(1).normal(size=(3, 6))


def pair(r=0.8):
    return gl.correlate([gl.normal(1e6, 1e3), gl.normal(-2e-9, 1e-9)], r)


@pytest.mark.parametrize("trials", [0, 50_000])
def test_a_region_holds_its_share_of_other_trials(trials):
    y = pair()
    points = gl.monte_carlo(y, 50_000, seed=1, keep_samples=True).samples.T
    ellipse, box = (
        gl.coverage_region(y, 0.9, shape=shape, trials=trials, seed=2)
        for shape in ("ellipsoid", "rectangle")
    )
    assert ellipse.contains(points).mean() == pytest.approx(0.9, abs=0.006)
    held = box.contains(points).mean()
    assert held == pytest.approx(0.9, abs=0.006) if trials else held > 0.91


def test_the_area_and_outline_of_an_ellipse():
    """π k² u₁ u₂ √(1 - r²), with k² = -2 ln 0.05."""
    region = gl.coverage_region(pair())
    assert region.volume == pytest.approx(-2 * math.log(0.05) * math.pi * 1e-6 * 0.6)
    edge = np.transpose(region.outline()) - region.centre
    assert region.contains(region.centre + 0.999 * edge).all()
    assert not region.contains(region.centre + 1.001 * edge).any()


def test_one_quantity_has_its_interval():
    y = gl.normal(1, 0.3, dof=4) + gl.normal(1, 0.2, dof=7)
    for shape in ("ellipsoid", "rectangle"):
        region = gl.coverage_region([y], shape=shape)
        assert (*region.low, *region.high) == pytest.approx(y.interval())


def test_means_of_few_readings_take_hotellings_factor():
    a, b, c = gl.simultaneous(dict(zip("abc", READINGS, strict=True))).values()
    assert gl.coverage_region([a, 1e6 * b]).k ** 2 == pytest.approx(reporting.k2_factor_sq(5))
    assert gl.coverage_region([a, b, c]).k ** 2 == pytest.approx(5 * stats.f(3, 3).ppf(0.95))
    box = gl.coverage_region([a, b], shape="rectangle")
    assert box.k == pytest.approx(stats.t(5).ppf(1 - 0.05 / 4))


def test_a_quantity_that_follows_from_the_others_adds_no_dimension():
    a, b = gl.normal(1, 0.1), gl.normal(2, 0.1)
    region = gl.coverage_region([a, b, a + b, 7.0])
    assert (region.k**2, region.volume) == pytest.approx((stats.chi2(2).ppf(0.95), 0))
    points = [[1.1, 2, 3.1, 7], [1.1, 2, 3.0, 7], [1.1, 2, 3.1, 7.1]]
    assert region.contains(points).tolist() == [True, False, False]


def test_an_evaluated_model_gives_its_regions():
    """The figures of JCGM 102, 9.2.4."""
    inputs = {"a": gl.normal(0, 1), "b": gl.normal(0, 1), "c": gl.rectangular(0, u=3)}
    model = gl.Model(inputs, {"x": "a + c", "y": "b + c", "z": "c"})
    result = model.evaluate(trials=10**5, seed=1)
    assert result.region("x", "y").k == pytest.approx(2.45, abs=0.005)
    assert result.region("x", "y", monte_carlo=True).k == pytest.approx(2.28, abs=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gl.coverage_region([]), "at least one"),
        (lambda: gl.coverage_region(pair(), shape="elipse"), 'did you mean "ellipsoid"'),
        (lambda: gl.coverage_region(pair(), 95), "between 0 and 1"),
        (lambda: gl.coverage_region(pair()).contains([1, 2, 3]), "is 2 plain numbers"),
        (lambda: gl.coverage_region([gl.normal(0, 1, dof=0.5) for _ in "abc"]), "at least 3 dof"),
        (
            lambda: gl.coverage_region(
                gl.correlate([gl.normal(0, 1, dof=3), gl.normal(0, 1, dof=9)], 0.5)
            ),
            "give trials",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(gl.GumlinkError, match=message):
        call()
