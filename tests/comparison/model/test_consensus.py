"""Expected values are hand derivations."""

import numpy as np
import pytest

import gumlink as gl
from tests.support import evaluated, lab, warnings_of

X, U = [10.0, 10.4, 9.5, 11.9, 10.1], np.array([0.2, 0.3, 0.4, 0.3, 0.5])


def consensus(x=X, u=U, labs=(), **method):
    results = [
        gl.Result(name, value, size) for name, value, size in zip("ABCDEFG", x, u, strict=False)
    ]
    return gl.Comparison(results, labs, method=gl.Method(**method))


@pytest.mark.parametrize(
    "method", ["weighted-mean", "mean", "dersimonian-laird", "mandel-paule", "power-moderated"]
)
def test_the_usual_formula_for_u_of_d_comes_out(method):
    result = evaluated(consensus(reference_value=method))
    w = np.array(list(result.reference.weights.values()))
    assert result.reference.value == pytest.approx(w @ X)
    assert [r.u**2 for r in result] == pytest.approx((1 - 2 * w) * U**2 + result.reference.u**2)
    assert result["D"].En == pytest.approx((11.9 - w @ X) / result["D"].U)


def test_the_larger_of_the_estimators_and_the_propagated_u_stands():
    assert evaluated(consensus(reference_value="mean")).reference.u == pytest.approx(
        np.std(X, ddof=1) / 5**0.5
    )
    close = evaluated(consensus([1.0, 1.02], [0.3, 0.4], reference_value="mean")).reference
    assert (close.u, close.u_estimator) == pytest.approx((0.25, 0.01))


def test_excess_variance_can_be_added_to_each_laboratory():
    result = evaluated(consensus(reference_value="mandel-paule", add_excess=True))
    reference = result.reference
    assert [r.u**2 for r in result] == pytest.approx(U**2 + reference.tau**2 - reference.u**2)


def test_a_shared_source_stays_in_the_reference_and_leaves_the_differences():
    labs = [
        lab(n, gl.Component("own", 0.3), gl.Component("standard", 2.0, shared="S")) for n in "ABCD"
    ]
    comparison = consensus([1, 2, 3, 4], [None] * 4, labs)
    result = evaluated(comparison)
    assert (result.reference.u**2, result["A"].u ** 2) == pytest.approx(
        (4 + 0.09 / 4, 0.09 * 3 / 4)
    )
    assert result.reference.chi_squared == pytest.approx(5 / 0.09)
    assert "inconsistent" in warnings_of(comparison.evaluate(trials=0))


def test_a_laboratory_traceable_to_another_adds_no_weight():
    result = evaluated(
        consensus([1.0, 1.1, 1.2], [0.1, 0.3, 0.1], [gl.Laboratory("B", traceable_to="A")])
    )
    assert result.reference.weights == pytest.approx({"A": 0.5, "B": 0, "C": 0.5}, abs=1e-12)


def test_the_largest_consistent_subset():
    assert evaluated(consensus()).reference.consistent_subset == ("A", "B", "C", "E")


def test_the_median_is_evaluated_by_monte_carlo():
    # The median of three standard normals has variance 1 - √3/π, and covariance 1/3 with each.
    result = (
        consensus([0.0, 0.0, 0.0], [1, 1, 1], reference_value="median")
        .evaluate(trials=0, seed=1)
        .measurand()
    )
    variance = 1 - 3**0.5 / np.pi
    assert (result.reference.u**2, result["A"].u ** 2) == pytest.approx(
        (variance, 1 / 3 + variance), rel=0.01
    )
    assert (
        consensus(reference_value="median").evaluate(trials=100).measurand().reference.value == 10.1
    )


def test_ratios_to_the_consensus():
    result = evaluated(
        consensus([99.0, 101.0], ["1 %", "1 %"], equivalence="ratio", reference_value="mean")
    )
    assert pytest.approx(0.01) == result["B"].D


def test_a_primary_with_only_its_secondaries_is_the_reference_exactly():
    labs = [gl.Laboratory(name, traceable_to="A") for name in "BC"]
    result = consensus([10.0, 10.1, 10.1], [0.1, 0.15, 0.15], labs).evaluate(trials=1000, seed=1)
    assert (result.measurand()["A"].D, result.measurand()["A"].U, warnings_of(result)) == (0, 0, [])


def test_large_values_lose_no_digits():
    assert evaluated(consensus([429228004229873.0] * 2, [0.1, 0.1]))["A"].D == 0


def test_results_that_share_everything_yet_differ_are_inconsistent():
    labs = [gl.Laboratory("B", traceable_to="A")]
    result = consensus([10.0, 10.3, 10.0], [0.1] * 3, labs, reference_value="mean").evaluate(
        trials=0
    )
    assert result.measurand().reference.value == pytest.approx(10.1)
    assert "inconsistent" in warnings_of(result)


def test_lines_that_share_a_source_count_linearly_towards_the_reported_u():
    both = lab("A", gl.Component("a", 0.3, shared="S"), gl.Component("b", 0.3, shared="S"))
    result = evaluated(consensus([10.0, 10.0], [0.6, 0.6], [both]))
    assert result.reference.weights == pytest.approx({"A": 0.5, "B": 0.5})
