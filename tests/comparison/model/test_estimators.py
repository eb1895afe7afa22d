"""Shared sources, the median, Bayes and Algorithm A. Published cases are in tests/published/."""

import numpy as np
import pytest
from scipy import stats

import gumlink as gl
from gumlink.comparison.model.bayes import Posterior
from tests.comparison.builders import consensus
from tests.support import codes, evaluated, warnings_of

X = [9.4, 9.8, 10.0, 10.2, 10.6]


def traceable(heirs, method):
    """Each has its own 0.1; the `heirs` have a common 0.5 as well."""
    labs = [
        gl.Laboratory("SRM", type_b=0.5),
        *(gl.Laboratory(n, traceable_to="SRM") for n in heirs),
    ]
    u = [np.hypot(0.1, 0.5 * (name in heirs)) for name in "ABCDE"]
    return consensus(X, u, labs, reference_value=method).evaluate(trials=0)


@pytest.mark.parametrize("method", ["mean", "power-moderated", "mandel-paule"])
def test_a_common_source_leaves_the_top_up_for_the_scatter(method):
    # By hand: s/√N = 0.2, so u²(D) = (1 - 2/5)·0.1² + 0.2² and u²(reference) = 0.5² + 0.2².
    result = traceable("ABCDE", method).measurand()
    assert (result["A"].u ** 2, result.reference.u**2) == pytest.approx((0.046, 0.29))


def test_a_source_that_some_share_explains_only_the_scatter_that_it_causes():
    # By hand: it adds 0.25·(4/5)² to the mean, and 0.25·(4/5)/4 to the expected s².
    reference = traceable("ABCD", "mean").measurand().reference
    assert reference.u**2 == pytest.approx(0.16 + 0.002 + (0.2 - 0.01 - 0.05) / 5)


@pytest.mark.parametrize("method", ["hierarchical-bayes", "algorithm-a"])
def test_what_all_share_is_handled_and_what_some_share_is_said(method):
    alone = evaluated(consensus(X, [0.1] * 5, reference_value=method)).reference
    everyone = traceable("ABCDE", method)
    assert everyone.measurand().reference.u ** 2 == pytest.approx(alone.u**2 + 0.25)
    assert "independence-assumed" not in codes(everyone)
    assert "independence-assumed" in warnings_of(traceable("ABC", method))


def test_the_middle_laboratory_of_a_median_has_the_scatter_in_its_u():
    # By hand: the results never change places, so only the top-up is left in the middle one.
    result = consensus(X, [0.001] * 5, reference_value="median").evaluate(trials=20_000, seed=1)
    expected = 1.4826 * 0.2 * (np.pi / 10) ** 0.5
    assert (result.measurand()["C"].u, result.measurand().reference.u) == pytest.approx(
        (expected, expected), rel=0.02
    )


def test_a_median_is_explained_and_simulated():
    # The median of three standard normals has variance 1 - √3/π, and covariance 1/3 with each.
    comparison = consensus([0.0] * 3, [1] * 3, reference_value="median")
    assert comparison.explain("A").accounts[0].u ** 2 == pytest.approx(
        4 / 3 - 3**0.5 / np.pi, rel=0.01
    )
    rows = comparison.simulate(400).rows
    assert [row.sd for row in rows] == pytest.approx(
        [(4 / 3 - 3**0.5 / np.pi) ** 0.5] * 3, rel=0.15
    )
    assert min(row.coverage for row in rows) > 0.92


@pytest.mark.parametrize("dof", [None, [3, 10, 5, 60, 4, 8]])
def test_the_bayesian_interval_against_importance_sampling(dof):
    x, u = np.array([10.1, 9.2, 10.6, 10.0, 11.3, 12.0]), np.array([0.3, 0.5, 0.2, 0.4, 0.6, 0.3])
    rng, n = np.random.default_rng(1), 400_000
    tau = stats.median_abs_deviation(x[:5], scale="normal") * np.abs(rng.standard_cauchy(n))
    sigma = u * np.sqrt(np.array(dof) / rng.chisquare(dof, (n, 6))) if dof else np.tile(u, (n, 1))
    variances = tau[:, None] ** 2 + sigma**2
    w = 1 / variances[:, :5]
    centre = w @ x[:5] / w.sum(1)
    weight = (
        np.exp(-0.5 * np.sum(w * (x[:5] - centre[:, None]) ** 2, 1)) * (w.prod(1) / w.sum(1)) ** 0.5
    )
    weight *= np.prod(sigma / (1 + (sigma / 0.4) ** 2), axis=1)
    mu = rng.normal(centre, w.sum(1) ** -0.5)
    comparison = consensus(x, u, dof=dof, reference_value="hierarchical-bayes")
    rows = [
        *comparison.results[:5],
        gl.Result("F", 12.0, 0.3, dof=comparison.results[5].dof, in_reference=False),
    ]
    result = evaluated(gl.Comparison(rows, method=comparison.method))
    assert result.reference.value == pytest.approx(np.average(mu, weights=weight), abs=0.004)
    for j, r in enumerate(result):
        D = x[j] - mu + rng.normal(0, variances[:, j] ** 0.5)
        assert np.average(np.abs(D - r.D) <= r.U, weights=weight) == pytest.approx(0.95, abs=0.002)


def test_bayes_is_labelled_and_covers_in_a_simulation():
    comparison = consensus(X, [0.1] * 5, reference_value="hierarchical-bayes")
    assert "U is the half-width of the 95 % interval" in str(comparison.evaluate(trials=0))
    simulation = comparison.simulate(100)
    assert (simulation.nominal, codes(simulation)) == (0.95, [])


def test_algorithm_a_needs_no_u():
    # By hand: nothing is clipped, so s* = 1.134 s, with s² = 0.2.
    result = consensus(X, [None] * 4 + [0.1], reference_value="algorithm-a").evaluate(trials=0)
    m, s = result.measurand(), 1.134 * 0.2**0.5
    assert (m.reference.s_star, m.reference.u) == pytest.approx((s, 1.25 * s / 5**0.5))
    assert (m["A"].u, m["A"].zeta) == (pytest.approx(np.hypot(s, m.reference.u)), None)
    assert m["E"].zeta == pytest.approx(0.6 / np.hypot(0.1, m.reference.u))
    assert "none from 4 laboratories" in str(result.used[1])


@pytest.mark.parametrize(
    ("x", "method", "message"),
    [
        (X[:2], "hierarchical-bayes", "at least three results"),
        ([1.0] * 6 + [2.0], "algorithm-a", "so many results are equal"),
    ],
)
def test_too_little_to_go_on(x, method, message):
    with pytest.raises(gl.GumlinkError, match=message):
        evaluated(consensus(x, [0.1] * len(x), reference_value=method))


@pytest.mark.parametrize("n", [3, 6, 20])
def test_the_rough_posterior_of_a_simulation_is_close_to_the_fine_one(n):
    rng = np.random.default_rng(n)
    u, dof = np.exp(rng.normal(0, 0.6, n)), rng.choice([2, 4, 10, np.inf], n)
    x = rng.normal(0, 2 * u)
    fine, rough = (Posterior(x, u, dof, range(n), rough) for rough in (False, True))
    widths = [fine.half_width(j, 0.95) for j in range(n)]
    assert [rough.half_width(j, 0.95) for j in range(n)] == pytest.approx(widths, rel=0.01)
    assert rough.mean == pytest.approx(fine.mean, abs=0.002 * min(widths))
