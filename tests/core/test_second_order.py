"""Exact variances of low powers, by hand or from scipy's moments."""

import math

import numpy as np
import pytest
from scipy import stats

import gumlink as gl


def test_the_cosine_error_of_a_rectangular_angle():
    """var(x²/2) = (a⁴/5 - a⁴/9) / 4."""
    x = gl.rectangular(0, half_width=0.02)
    assert np.cos(x).second_order_u() == pytest.approx(0.02**2 / math.sqrt(45))


@pytest.mark.parametrize(
    ("x", "exact"),
    [
        (gl.triangular(0.1, half_width=1), stats.triang(0.5, -0.9, 2)),
        (gl.arcsine(0.1, half_width=1), stats.arcsine(-0.9, 2)),
        (gl.trapezoidal(0.1, half_width=1, beta=0.5), stats.trapezoid(0.25, 0.75, -0.9, 2)),
        (gl.from_distribution(stats.gamma(2)), stats.gamma(2)),
    ],
    ids=["triangular", "arcsine", "trapezoidal", "gamma"],
)
def test_a_square_is_exact_for_any_shape(x, exact):
    variance = exact.moment(4) - exact.moment(2) ** 2
    assert (x * x).second_order_u() ** 2 == pytest.approx(variance, rel=1e-6)


def test_inexact_limits():
    """With w from 0.5 to 1.5: E x² = E w² / 3 = 13/36, and E x⁴ = E w⁴ / 5 = 121/400."""
    x = gl.curvilinear_trapezoid(0, half_width=1, d=0.5)
    assert (x**2).second_order_u() ** 2 == pytest.approx(121 / 400 - (13 / 36) ** 2)


def test_the_third_derivative_meets_the_kurtosis():
    """var(exp x) = sinh(2a)/2a - (sinh a / a)² = a²/3 + 4a⁴/45 + ..., also through exp(x/2)²."""
    x = gl.rectangular(0, half_width=0.3)
    for y in (np.exp(x), np.exp(x / 2) ** 2):
        assert y.second_order_u() ** 2 == pytest.approx(0.3**2 / 3 + 4 * 0.3**4 / 45)


def test_it_says_when_it_takes_an_input_for_normal():
    a, b = gl.correlate([gl.rectangular(0, u=1, name="a"), gl.normal(0, 1)], 0.3)
    with pytest.warns(gl.GumlinkWarning, match=r'takes "a" \(correlated\) for a norm'):
        assert (a**2 + 0 * b).second_order_u() == pytest.approx(math.sqrt(2))
    model = gl.Model({"t": gl.student_t(0.1, 1, dof=4, name="t")}, {"y": "t^2"})
    findings = model.evaluate(trials=0, second_order=True).findings
    assert "second-order-assumes-normal" in [finding.code for finding in findings]


def test_but_not_where_the_shape_hardly_matters():
    x = gl.type_a([10.1, 10.2, 10.0])
    assert (x**2).second_order_u() == pytest.approx((x**2).u, rel=1e-4)
