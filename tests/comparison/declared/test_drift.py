"""Drift, against a separate model in GTC and against raw comparisons drawn with numpy."""

import re
from dataclasses import replace

import GTC
import numpy as np
import pytest
from matplotlib import pyplot

import gumlink as gl
from tests.support import COMPARISONS, codes, evaluated, warnings_of

DATES = {"P": [2020.0, 2020.4, 2021.1, 2021.5, 2022.0], "A": [2020.2], "B": [2021.8, 2021.9]}
U = {"P": 0.05, "A": 0.08, "B": 0.06}
LINEAR = gl.Method(drift="linear")


def drawn(rng, slope=3.0):
    """Every laboratory is right within its u, and the standard scatters by 0.2 about its line."""
    bias = {lab: rng.normal(0, u) for lab, u in U.items()}
    return [
        gl.Result(lab, 100 + slope * (t - 2021) + bias[lab] + rng.normal(0, 0.2), U[lab], date=t)
        for lab, dates in DATES.items()
        for t in dates
    ]


ROWS = drawn(np.random.default_rng(1))


def corrected_by_gtc(rows, stability=None):
    pilot = [row for row in rows if row.lab == "P"]
    fit = GTC.type_a.line_fit([row.date for row in pilot], [row.value for row in pilot])
    s, t0 = (fit.ssr / 3) ** 0.5, np.mean(DATES["P"])
    slope = GTC.ureal(fit.a_b.b.x, fit.a_b.b.u * (stability or s) / s)
    return {
        lab: GTC.ureal(0, U[lab])
        + GTC.function.mean(
            [
                GTC.ureal(r.value, stability or s) - slope * (r.date - t0)
                for r in rows
                if r.lab == lab
            ]
        )
        for lab in U
    }


@pytest.mark.parametrize("stability", [None, 0.5])
def test_a_consensus(stability):
    x = corrected_by_gtc(ROWS, stability)
    W = np.linalg.inv([[GTC.get_covariance(a, b) for a in x.values()] for b in x.values()])
    reference = sum(float(w) * q for w, q in zip(W.sum(0) / W.sum(), x.values(), strict=True))
    stated = {"": stability} if stability else {}
    result = evaluated(gl.Comparison(ROWS, pilot="P", method=LINEAR, stability=stated))
    for lab, q in x.items():
        assert (result[lab].D, result[lab].u) == pytest.approx(
            ((q - reference).x, (q - reference).u)
        )


def test_ratios_to_a_reference_and_the_slopes_term_of_the_reconciliation():
    x, method = corrected_by_gtc(ROWS), replace(LINEAR, u_transfer="stability")
    result = evaluated(gl.Comparison(ROWS, pilot="P", reference="A", method=method))
    R, (line,) = x["B"] / x["A"], result.drift
    assert pytest.approx((R.x, R.x)) == (result["B"].R, result["B"].burns.D + 1)
    assert result["B"].u == pytest.approx(R.u, rel=0.002)  # u is relative to the uncorrected value
    terms = {d.name: d.variance for d in result["B"].differences}
    assert terms["drift"] == pytest.approx((line.u_slope * 1.65 / 100) ** 2, rel=0.01)


def test_the_intervals_cover_the_truth_when_the_scatter_is_estimated():
    rng, method = np.random.default_rng(2), replace(LINEAR, u_transfer="stability")
    covered = [
        gl.Comparison(drawn(rng), pilot="P", method=method)
        .evaluate(trials=0, probability=0.8)
        .measurand()["A"]
        .equivalent
        for _ in range(200)
    ]
    assert np.mean(covered) == pytest.approx(0.8, abs=3 * (0.16 / 200) ** 0.5)


def test_simulate_covers_and_shows_what_ignoring_the_drift_costs():
    right = gl.Comparison(ROWS, pilot="P", method=LINEAR, stability={"": 0.2})
    assert [r.coverage for r in right.simulate(2000).rows] == pytest.approx([0.9545] * 3, abs=0.018)
    assert "undercoverage" in codes(
        right.simulate(100, analysed_as=replace(right, method=gl.Method()))
    )


@pytest.mark.parametrize(
    ("values", "pilot", "warned"),
    [
        ([10, 13, 16], "P", True),
        ([10, 14, 16], "P", True),
        ([10, 16], "P", True),
        ([10, 13, 16], None, True),
        ([10, 16, 11], "P", False),
        ([10, 10.2], "P", False),
        ([10, 10.01, 10.02], "P", False),
    ],
)
def test_a_trend_that_matters_does_not_pass_without_a_word(values, pilot, warned):
    rows = [gl.Result("P", x, 0.3, date=2020 + n / 2) for n, x in enumerate(values)]
    result = gl.Comparison([*rows, gl.Result("A", 12, 0.3)], pilot=pilot).evaluate(trials=0)
    assert ("drift-not-corrected" in warnings_of(result)) == warned


@pytest.mark.parametrize(
    ("rows", "pilot", "message"),
    [
        (ROWS, None, "method.drift: name the pilot"),
        (ROWS[3:], "P", "the pilot has 2 results on 2 dates; a line needs"),
        ([*ROWS, gl.Result("C", 1, 1)], "P", 'result 9: drift = "linear" needs the date'),
    ],
)
def test_what_a_line_needs(rows, pilot, message):
    with pytest.raises(gl.GumlinkError, match=message):
        gl.Comparison(rows, pilot=pilot, method=LINEAR).evaluate(trials=0)


def test_the_figure_shows_the_results_the_line_and_its_band():
    comparison = gl.read_comparison(COMPARISONS / "made-up-drift")
    ax = comparison.evaluate(trials=0).plot("drift")
    pilot = [(row.date, row.value) for row in comparison.results if row.lab == "Pilot"]
    dates, fitted = ax.lines[0].get_data()
    assert fitted == pytest.approx(np.polyval(np.polyfit(*zip(*pilot, strict=True), 1), dates))
    assert (len(ax.texts), ax.get_ylabel()) == (6, "result / ppm")
    draft = comparison.anonymous()[0].evaluate(trials=0).plot("drift")
    assert (len(draft.texts), len(draft.containers)) == (0, 1)  # a date would give a name away
    pyplot.close("all")


@pytest.mark.parametrize(
    ("cell", "message"), [("tbd", 'row 4, .*cannot read "tbd"'), ("", "row 4: .*give it")]
)
def test_a_missing_date_is_blamed_on_its_own_row(cli, file, cell, message):
    rows = ["Z,withdrawn,9,1,no", "P,2020-01-01,1,1,", f"A,{cell},2,1,", "P,2021-01-01,3,1,"]
    path = file("r.csv", "\n".join(["lab,date,value,u,use", *rows]))
    done = cli("compare", path, "--pilot", "P", "--method", "drift=linear")
    assert re.search(message, done.err)
