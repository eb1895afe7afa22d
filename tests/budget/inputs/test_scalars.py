"""Expected values are hand derivations, or come from scipy.stats."""

import math
import pickle

import numpy as np
import pint
import pytest
from scipy import stats

import gumlink as gl
from gumlink.core.quantity import from_source, node_of
from gumlink.core.source import pooled


@pytest.mark.parametrize(
    "quantity",
    [
        lambda: gl.normal(1.234, 0.005),
        lambda: gl.normal(1.234, U=0.015, k=3),
        lambda: gl.normal(1.234, f"{0.5 / 1.234} %"),
        lambda: gl.normal("1.234(5)"),
        lambda: gl.normal("123.4(0.5)e-2"),
        lambda: gl.normal("1.234 ± 0.005"),
        lambda: gl.normal("(12.34 +/- 0.05)e-1"),
        lambda: gl.rectangular(1.234, half_width=0.005 * 3**0.5),
    ],
)
def test_ways_to_state_an_uncertainty(quantity):
    assert (quantity().value, quantity().u) == pytest.approx((1.234, 0.005))


@pytest.mark.parametrize("sampling", ["random", "sobol"])
@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        (gl.normal(1, 2), stats.norm(1, 2)),
        (gl.rectangular(1, half_width=2), stats.uniform(-1, 4)),
        (gl.triangular(1, half_width=2), stats.triang(0.5, -1, 4)),
        (gl.trapezoidal(1, half_width=2, beta=0.5), stats.trapezoid(0.25, 0.75, -1, 4)),
        (gl.arcsine(1, half_width=2), stats.arcsine(-1, 4)),
        (gl.student_t(1, 2, dof=9), stats.t(9, 1, 2)),
        (gl.from_distribution(stats.gamma(3, scale=2)), stats.gamma(3, scale=2)),
        (gl.from_distribution(stats.Uniform(a=0, b=3)), stats.uniform(0, 3)),
    ],
)
def test_each_shape_is_sampled_as_scipy_describes_it(quantity, expected, sampling):
    run = gl.monte_carlo(quantity, 2**17, seed=1, sampling=sampling, keep_samples=True)
    assert stats.kstest(run.samples[0], expected.cdf).pvalue > 0.001
    assert quantity.u == pytest.approx(2 if expected.dist.name == "t" else expected.std())


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_curvilinear_trapezoid(sampling):
    # JCGM 101, 6.4.3: the variance is a²/3 + d²/9. Within a - d the density is ln((a+d)/(a-d))/4d.
    x = gl.curvilinear_trapezoid(0, half_width=2, d=1)
    run = gl.monte_carlo(x, 2**18, seed=1, probability=0.5, sampling=sampling)
    assert x.u == pytest.approx((4 / 3 + 1 / 9) ** 0.5) == gl.curvilinear_trapezoid(0, u=x.u, d=1).u
    assert (run.u[0], run.high[0]) == pytest.approx((x.u, 1 / math.log(3)), rel=0.01)


def test_type_a():
    x = gl.type_a([1, 2, 3, 6])
    assert (x.value, x.u, x.dof) == pytest.approx((3, (14 / 3 / 4) ** 0.5, 3))
    pooled = gl.type_a([1, 2, 3, 6], pooled_sd=0.5, dof=40)
    assert (pooled.u, pooled.dof) == pytest.approx((0.25, 40))


def test_a_line_fit_agrees_with_scipy():
    x, y = [1, 2, 4, 7, 8], [2.1, 3.9, 8.3, 13.8, 16.4]
    fit, expected = gl.fit_line(x, y), stats.linregress(x, y)
    assert (fit.slope.value, fit.slope.u, fit.intercept.u) == pytest.approx(
        (expected.slope, expected.stderr, expected.intercept_stderr)
    )
    assert (fit(4.4).u, fit(4.4).dof) == pytest.approx((fit.s / 5**0.5, 3))  # at the mean of x


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gl.normal(1, -0.1), "negative"),
        (lambda: gl.normal(math.nan, 0.1), "finite"),
        (lambda: gl.normal(1, U=0.2), "coverage factor"),
        (lambda: gl.normal(1, 0.1, U=0.2, k=2), "exactly one"),
        (lambda: gl.normal(1, 0.1, dof=0), "greater than zero"),
        (lambda: gl.normal(0, "1 %"), "value of zero"),
        (lambda: gl.normal(1, "0.2"), "cannot read"),
        (lambda: gl.type_a([1.0]), "at least 2"),
        (lambda: gl.simultaneous({"a": [1, 2], "b": [1, 2, 3]}), "equal in number"),
        (lambda: gl.from_distribution(stats.cauchy()), "no finite mean"),
        (lambda: gl.correlate([gl.normal(1, 1) * 2, gl.normal(1, 1)], 0.5), "only inputs"),
        (lambda: gl.correlate([gl.normal(1, 1), gl.normal(1, 1)], 1.2), "between -1 and 1"),
    ],
)
def test_bad_inputs(make, message):
    with pytest.raises(gl.GumlinkError, match=message):
        make()


def test_a_bounded_input_says_that_its_width_needs_a_name():
    with pytest.raises(gl.GumlinkError, match="half_width= or u="):
        gl.rectangular(10, 0.3)


def test_a_pint_quantity_is_told_from_a_gumlink_one():
    with pytest.raises(gl.GumlinkError, match="pint quantity"):
        gl.monte_carlo([pint.Quantity(gl.normal(1, 0.1), "mm")], 1000)


def test_a_singular_matrix_is_accepted():
    a, b, c = gl.correlate([gl.normal(1, u) for u in (1, 2, 3)], np.ones((3, 3)))
    assert (a + b - c).u == pytest.approx(0, abs=1e-7)
    assert gl.monte_carlo(a + b - c, 1000, seed=1).u[0] < 1e-12


def test_an_impossible_matrix_names_the_inputs_at_fault():
    matrix = np.eye(4)
    matrix[1:, 1:] = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    with pytest.raises(gl.GumlinkError, match='among "b", "c", "d":'):
        gl.correlate([gl.normal(0, 1, name=name) for name in "abcd"], matrix)


def test_wildly_different_scales_lose_no_accuracy():
    a, b = gl.correlate([gl.normal(0, 1e-30), gl.normal(0, 1e30)], 0.5)
    y = a * 1e30 + b * 1e-30
    assert y.u == pytest.approx(3**0.5, rel=1e-14)
    assert gl.correlation([a, b])[0, 1] == pytest.approx(0.5, rel=1e-14)
    assert gl.monte_carlo(y, 10**5, seed=1).u[0] == pytest.approx(3**0.5, rel=0.01)


@pytest.mark.parametrize("which", [0, 1])
def test_an_input_cannot_be_used_both_before_and_after_correlating(which):
    a, b = gl.normal(1, 1, name="a"), gl.normal(1, 1)
    with pytest.raises(gl.GumlinkError, match="with and without a correlation"):
        _ = (a + gl.correlate([a, b], 0.5)[which]).u


@pytest.mark.parametrize("r", [-0.8, 0.5, 0.9])
def test_the_copula_attains_the_correlation(r):
    pair = gl.correlate([gl.arcsine(0, u=1), gl.from_distribution(stats.gamma(40))], r)
    run = gl.monte_carlo(pair, 2**16, seed=1, sampling="sobol")
    assert run.covariance[0, 1] / run.u.prod() == pytest.approx(r, abs=1e-3)


def test_the_copula_says_when_it_cannot():
    # A normal and a rectangular variable are correlated by at most √(3/π) = 0.977.
    pair = gl.correlate([gl.normal(0, 1), gl.rectangular(0, u=1)], 0.99)
    with pytest.raises(gl.GumlinkError, match=r"allow only -0\.977 to 0\.977"):
        gl.monte_carlo(pair, 1000)


def test_one_sample_counts_as_one_group_for_dof():
    a, b = [1.0, 2.5, 2.0, 4.0], [2.0, 2.2, 3.9, 4.1]
    both = gl.simultaneous({"a": a, "b": b})
    direct = gl.type_a(np.add(a, b))
    other = gl.normal(0, direct.u, dof=12)
    assert (both["a"] + both["b"] + other).dof == pytest.approx(4 / (1 / 3 + 1 / 12))
    run = gl.monte_carlo(both["a"] + both["b"], 10**6, seed=1)
    assert (run.low[0], run.high[0]) == pytest.approx(direct.interval(), abs=0.05)


def test_dof_of_correlated_inputs_with_unequal_dof_is_undefined():
    a, b = gl.correlate([gl.normal(1, 1, dof=3), gl.normal(1, 1, dof=9)], 0.5)
    with pytest.warns(gl.GumlinkWarning, match="undefined"):
        assert math.isnan((a + b).dof)
    with pytest.raises(gl.GumlinkError, match="undefined"):
        (a + b).k()
    assert (2 * a).dof == 3


@pytest.mark.parametrize(
    ("value", "u", "plain", "concise"),
    [
        (100.02147, 0.00035, "100.02147 ± 0.00035", "100.02147(35)"),  # JCGM 100, 7.2.2
        (1.23456, 0.0996, "1.23 ± 0.10", "1.23(10)"),
        (9.9996, 0.0123, "10.000 ± 0.012", "10.000(12)"),
        (1234.5, 99.6, "1230 ± 100", "1230(100)"),
        (-0.0001, 0.25, "0.00 ± 0.25", "0.00(25)"),
        (6.62607e-34, 1.2e-38, "(6.62607 ± 0.00012)e-34", "6.62607(12)e-34"),
    ],
)
def test_rounding_keeps_value_and_u_at_one_place(value, u, plain, concise):
    x = gl.normal(value, u)
    assert (str(x), f"{x:c}") == (plain, concise)
    assert str(gl.normal(concise)) == plain


def test_inputs_from_one_sample_share_their_dof():
    """Two equal terms of 4 dof have 8 by Welch-Satterthwaite, but 4 if they share one variance."""
    apart = [gl.student_t(0, 1, dof=4) for _ in range(2)]
    assert sum(apart).dof == pytest.approx(8)
    assert sum(gl.correlate(apart, one_sample=True)).dof == pytest.approx(4)
    with pytest.warns(gl.GumlinkWarning, match="undefined"):
        assert math.isnan(sum(gl.correlate(apart, 0.5, one_sample=False)).dof)
    with pytest.raises(gl.GumlinkError, match="same, finite dof"):
        gl.correlate([apart[0], gl.normal(0, 1)], one_sample=True)


def test_a_later_source_can_share_the_variance_of_a_group():
    """The sum is sqrt(3) times a t variable of 4 dof, whose 97.5 % point is 2.776."""
    a, b = gl.correlate([gl.student_t(0, 1, dof=4) for _ in range(2)], one_sample=True)
    later = pooled(node_of(gl.student_t(0, 1, dof=4)).data, node_of(a).data.group.sample)
    total = pickle.loads(pickle.dumps(a + b + from_source(later)))
    assert (total.u, total.dof) == pytest.approx((math.sqrt(3), 4))
    high = gl.monte_carlo(total, 2 * 10**5, seed=1).high[0]
    assert high == pytest.approx(2.776 * math.sqrt(3), rel=0.015)
