"""Each variant of Burns's formulas, against a hand calculation in %."""

import math
from dataclasses import replace

import pytest

import gumlink as gl
from tests.support import evaluated, in_percent, lab, line, linked

REF, A = lab("REF", line("fixed", 0.2)), lab("A", line("fixed", 0.4))
L, M = lab("L", line("noise", 0.1, type="A")), lab("M", line("noise", 0.2, type="A"))
STABILITY = {"a": "0.1 %", "b": "0.2 %"}


def two_instruments(**method):
    return evaluated(
        linked([REF, L, A], {"A": [1.001, 1.006]}, measured="ab", stability=STABILITY, **method)
    )


def test_weighted_instruments_2007_equations_3a_and_3b():
    result = two_instruments(instruments="weighted", u_transfer="stability")
    assert result["A"].burns.D == pytest.approx(0.002) == result["A"].D
    assert result["A"].burns.u_transfer == in_percent(1 / (100 + 25))


def test_unweighted_instruments_take_the_mean_stability_over_root_p():
    result = two_instruments(u_transfer="stability")
    assert result["A"].burns.u_transfer == in_percent(0.15**2 / 2)
    assert result.pairs[0].burns_u == in_percent(0.01, 0.16, 2 * 0.15**2 / 2)  # 2007 (2b)
    terms = {d.name: d.variance * 1e4 for d in result["A"].differences}
    assert (terms["transfer term"], terms["links' transfer"]) == pytest.approx(
        (0.0125 - 0.01125, 0.0125)
    )


def test_spread_of_instruments():
    assert two_instruments(u_transfer="spread")["A"].burns.u_transfer == in_percent(
        2 * 0.25**2 / (2 * 0.6)
    )


def test_one_instrument_falls_back_on_its_stability():
    result = evaluated(
        linked([REF, L, A], measured="a", stability={"a": "0.1 %"}, u_transfer="spread")
    )
    assert result["A"].burns.u_transfer == in_percent(0.01)


@pytest.mark.parametrize(
    ("method", "D", "variance"),
    [
        ({}, 0.001, (0.02 + 0.08) / 4),
        ({"link_formula": "inverse-variance"}, 0.001, 1 / (50 + 12.5)),
        ({"link_formula": "mean"}, 0.001, ((0.02**0.5 + 0.08**0.5) / 2) ** 2 / 2),
        ({"links": "weighted"}, 0.0004, 0.64 * 0.02 + 0.04 * 0.08),
        ({"u_link": "spread"}, 0.001, 2 * 0.01 / (2 * 0.6)),
        ({"u_link": "larger"}, 0.001, 0.025),
        ({"u_link": "larger", "link_formula": "inverse-variance"}, 0.001, 2 * 0.01 / (2 * 0.6)),
    ],
)
def test_link_formulas(method, D, variance):
    burns = evaluated(linked([REF, L, M, A], through=["L", gl.Link("M", 1.002)], **method))[
        "A"
    ].burns
    assert (burns.D, burns.u_link) == (pytest.approx(D), in_percent(variance))


def test_the_pilots_repeats_give_the_stability_and_unused_rows_do_not():
    results = [gl.Result("L", x) for x in (0.999, 1.0, 1.001)] + [
        gl.Result("L", 2, use=False),
        gl.Result("A", 1),
    ]
    base = linked([REF, L, A], u_transfer="none")
    result = evaluated(
        replace(base, results=results, pilot="L", method=gl.Method(u_transfer="stability"))
    )["A"]
    assert result.burns.u_transfer == in_percent(0.01)
    assert result.u == in_percent(0.16, 0.04, 0.02, 0.01, 0.01 / 3)
    assert math.isclose(result.D, 0, abs_tol=1e-15)


@pytest.mark.parametrize(
    ("comparison", "message"),
    [
        (
            lambda: linked([REF, L, A], u_transfer="stability"),
            'needs a stability above zero for "x"',
        ),
        (
            lambda: linked([REF, replace(A, name="L"), A], through=["L"], u_link="budgets"),
            'did you mean "budget"',
        ),
        (
            lambda: replace(
                linked([REF, replace(A, name="L"), A]), method=gl.Method(links="weighted")
            ),
            "links.L: links are weighted",
        ),
    ],
)
def test_a_method_without_its_inputs_is_refused(comparison, message):
    with pytest.raises(gl.GumlinkError, match=message):
        comparison().evaluate(trials=0)
