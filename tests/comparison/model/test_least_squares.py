from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gumlink as gl
from tests.support import evaluated, lab, line, linked, random_comparison, warnings_of

REF = lab("REF", line("fixed", 0.2), line("noise", 0.1, type="A"))


def noisy(name, occasion=0.1, reading=0.1):
    return lab(
        name,
        line("fixed", 0.3),
        line("day", occasion, type="A"),
        line("reading", reading, varies="reading"),
    )


def test_one_link_and_one_instrument_is_equation_1():
    arguments = [REF, noisy("L"), noisy("A")], {"A": [5.03], "L": [5.0]}, [gl.Link("L", 0.997)]
    fitted, plain = (
        evaluated(linked(*arguments, links=method))["A"] for method in ("least-squares", "mean")
    )
    assert (fitted.R, fitted.u) == pytest.approx((5.03 / 5 * 0.997, plain.u), rel=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_never_less_precise_than_the_plain_mean(seed):
    fitted, plain = (
        evaluated(
            random_comparison(
                seed,
                links=method,
                u_transfer="stability",
                u_link="budget",
                equivalence="difference",
            )
        )
        for method in ("least-squares", "mean")
    )
    for a, b in zip(fitted, plain, strict=True):
        assert a.u <= b.u * (1 + 1e-12)
        assert sum(d.variance for d in a.differences if d.name == "estimator") == pytest.approx(
            a.u**2 - b.u**2, abs=1e-15
        )


def test_matches_a_direct_matrix_calculation():
    values = {"L": [2.001, 3.004], "M": [1.996, None], "A": [2.007, 3.002]}
    labs = [REF, noisy("L", 0.05, 0.1), noisy("M", 0.2, 0.05), noisy("A", 0.1, 0.3)]
    result = evaluated(
        linked(
            labs, values, [gl.Link("L", 1.001), gl.Link("M", 0.996)], "ab", links="least-squares"
        )
    )
    # Rows: La, Lb, Ma, Aa, Ab, L/REF, M/REF. Columns: L, M, A, a, b.
    X = np.array(
        [
            [1, 0, 0, 1, 0],
            [1, 0, 0, 0, 1],
            [0, 1, 0, 1, 0],
            [0, 0, 1, 1, 0],
            [0, 0, 1, 0, 1],
            [1, 0, 0, 0, 0],
            [0, 1, 0, 0, 0],
        ]
    )
    V = np.diag([0.01, 0.01, 0.0425, 0.09, 0.09, 0.0125, 0.0425])
    V[:2, :2] += 0.0025
    V[3:5, 3:5] += 0.01
    V[5:, 5:] += 0.01
    W, y = np.linalg.inv(V * 1e-4), np.log([2.001, 3.004, 1.996, 2.007, 3.002, 1.001, 0.996])
    covariance = np.linalg.inv(X.T @ W @ X)
    b = covariance @ X.T @ W @ y
    assert pytest.approx(np.exp(b[2]), rel=1e-12) == result["A"].R
    assert result["A"].u == pytest.approx(
        np.exp(b[2]) * (covariance[2, 2] + 0.13e-4) ** 0.5, rel=1e-10
    )
    fit, residuals = result.least_squares, y - X @ b
    assert [r.residual for r in fit.residuals] == pytest.approx(residuals)
    assert fit.weights["A"] == pytest.approx((covariance @ X.T @ W)[2])
    assert (fit.chi_squared, fit.dof, fit.p) == pytest.approx(
        (residuals @ W @ residuals, 2, stats.chi2.sf(fit.chi_squared, 2))
    )


def test_separate_loops_reach_a_laboratory_that_no_link_does():
    labs, values = [REF, *map(noisy, "LPA")], {"L": [2, None], "P": [2.002, 3], "A": [None, 3.006]}
    result = evaluated(linked(labs, values, measured="ab", links="least-squares"))["A"]
    assert (result.R, result.burns) == (pytest.approx(1.001 * 1.002), None)
    with pytest.raises(gl.GumlinkError, match="A measured no instrument that a link did"):
        evaluated(linked(labs, values, measured="ab"))


def test_the_parts_of_an_unconnected_design_are_named():
    values = {
        "L": [1, None, None],
        "A": [None, 1, None],
        "B": [None, 1, None],
        "C": [None, None, 1],
    }
    with pytest.raises(gl.GumlinkError, match=r"from A, B \(with b\) or from C \(with c\)"):
        evaluated(linked([REF, *map(noisy, "LABC")], values, measured="abc", links="least-squares"))


def test_singular_weights_give_the_geometric_mean_and_a_warning():
    labs = [REF, noisy("L", reading=0), noisy("A", reading=0)]
    comparison = linked(labs, {"A": [1.001, 1.004]}, measured="ab", links="least-squares")
    assert pytest.approx((1.001 * 1.004) ** 0.5) == evaluated(comparison)["A"].R
    assert "unexplained-scatter" in warnings_of(comparison.evaluate(trials=0))
    # Under a spread method the scatter is pooled: residuals of ±d/4 with 1 dof give s = d/2.
    pooled = evaluated(replace(comparison, method=replace(comparison.method, u_transfer="spread")))[
        "A"
    ]
    s = np.log(1.004 / 1.001) / 2
    assert (pooled.u / pooled.R) ** 2 == pytest.approx(
        (evaluated(comparison)["A"].u / pooled.R) ** 2 + s**2
    )
