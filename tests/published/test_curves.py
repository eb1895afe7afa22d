"""Published calibration curves, at their printed digits.

The points in curve-points.json and the results here are model-transcribed, at second hand. Those
of ISO/TS 28037:2010 and of the Eurachem/CITAC guide QUAM are as the manuals of GTC (MSL New
Zealand) and of the R package ggmr quote them; those of ISO 6143 are as unilker/uncertainty and
METAS B LEAST quote them. The Statistical Reference Datasets are NIST's.
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import gumlink as gl
from tests.support import BUDGETS, printed, warnings_of

POINTS = json.loads((Path(__file__).parent / "curve-points.json").read_text("utf-8"))


def series(case, axis):
    data = POINTS[case]
    if f"U_{axis}" in data:
        return correlated(data[axis], np.array(data[f"U_{axis}"]))
    if f"u_{axis}" in data:
        return [gl.normal(value, u) for value, u in zip(data[axis], data[f"u_{axis}"], strict=True)]
    return data[axis]


def correlated(values, covariance):
    u = np.sqrt(np.diag(covariance))
    inputs = [gl.normal(value, each) for value, each in zip(values, u, strict=True)]
    return gl.correlate(inputs, covariance / np.outer(u, u))


def fitted(case, **options):
    return gl.fit(series(case, "x"), series(case, "y"), **options)


def analysis_function(case, **options):
    """ISO 6143 calls the content x, and fits it as a function of the response y."""
    return gl.fit(series(case, "y"), series(case, "x"), weights="diagonal", **options)


def figures(text):
    return [printed(figure) for figure in text.split()]


def values(quantities):
    return [q.value for q in quantities]


def uncertainties(quantities):
    return [q.u for q in quantities]


@pytest.mark.parametrize(
    ("case", "expected"),
    [  # a, b, u(a), u(b), cov(a, b), χ²
        ("iso28037-wls-equal", "1.867 1.757 0.465 0.120 -0.050 1.665"),  # 6.3
        ("iso28037-gdr", "0.5788 2.1597 0.4764 0.1355 -0.0577 2.743"),  # 7.4
        ("iso28037-ggmr", "0.3424 1.0012 2.0569 0.0090 -0.0129 1.772"),  # clause 10
    ],
)
def test_iso_28037_lines(case, expected):
    curve = fitted(case)
    V = curve.gauss_newton_covariance
    found = [*values(curve.parameters), *np.sqrt(np.diag(V)), V[0, 1], curve.chi_squared]
    assert found == figures(expected)


def test_iso_28037_prediction_as_gtc_prints_it():
    x = fitted("iso28037-wls-equal").inverse(gl.normal(10.5, 0.5))
    assert [x.value, x.u] == figures("4.91327913 0.32203556")


def test_iso_28037_7_4_propagated_as_gtc_prints_it():
    assert uncertainties(fitted("iso28037-gdr").parameters) == figures("0.48036 0.13625")


def test_iso_28037_annex_e_unknown_scale():
    curve = fitted("iso28037-unknown-scale")
    line = curve.parameters
    found = [*values(line), *uncertainties(line), gl.covariance(line)[0, 1], curve.s]
    assert found == figures("1.172 1.964 0.159 0.041 -0.006 0.171")


def test_refitting_each_trial_confirms_first_order_for_uncertain_x():
    curve = fitted("iso28037-ggmr")
    results = [*curve.parameters, curve.inverse(gl.normal(150, 2))]
    run = gl.monte_carlo(results, 100_000, seed=1)
    assert run.invalid == (0, 0, 0)
    assert run.u == pytest.approx(uncertainties(results), rel=0.01)
    assert run.covariance[0, 1] == pytest.approx(gl.covariance(results)[0, 1], rel=0.02)
    assert all(verdict.digits >= 1 for verdict in run.validate())


@pytest.mark.parametrize("method", [gl.fit, gl.fit_line])
def test_quam_a5(method):
    x = method(series("quam-a5", "x"), series("quam-a5", "y")).inverse([0.0712, 0.0716])
    assert [x.value, x.u, x.dof] == [*figures("0.260 0.018"), pytest.approx(13)]


def test_quam_a5_line():
    line = fitted("quam-a5").parameters
    assert [*values(line), *uncertainties(line)] == figures("0.0087 0.2410 0.0029 0.0050")


def test_quam_a5_as_shipped():
    result = gl.read_model(BUDGETS / "calibration" / "cadmium.toml").evaluate(trials=0)
    assert [result["r"].value, result["r"].u] == figures("0.0150 0.0014")
    lines = {line.name: line.contribution for line in result["r"].contributions}
    assert lines["A0"] == printed("0.000928623")  # GTC's "noise"
    assert lines["f_stock"] == pytest.approx(0.01 * result["r"].value)
    assert (result["r"].conformity.decision, warnings_of(result)) == ("fail", [])


def summary(curve):
    b = curve.parameters
    return [*values(b), *uncertainties(b), gl.covariance(b)[0, 1], curve.chi_squared, curve.gamma]


def test_iso_6143_example_1():
    curve = analysis_function("iso6143-ex1")
    assert summary(curve) == figures("-0.35747 24.612 0.15716 0.48048 -0.056921 0.6743 0.568")
    x = [curve(gl.normal(y, "2 %")) for y in (0.258, 0.6, 1.8)]
    assert values(x) + uncertainties(x) == figures("5.9923 14.409 43.943 0.16377 0.35599 1.1631")
    assert list(gl.covariance(x)[np.triu_indices(3, 1)]) == figures("0.0116 0.0148 0.137")


SAMPLES = gl.normal(70000, 40), gl.normal(370000, 200)


def test_iso_6143_example_2_quadratic():
    curve = analysis_function("iso6143-ex2", degree=2)
    assert summary(curve) == figures(
        "-1.3111e-4 2.4401e-5 -4.0865e-13 1.175e-3 5.901e-8 1.895e-13 -2.057e-11 1.3964 0.8664"
    )
    x = [curve(y) for y in SAMPLES]
    assert values(x) + uncertainties(x) == figures("1.7059 8.9723 0.0032911 0.011761")


def test_iso_6143_example_2_as_shipped():
    result = gl.read_model(BUDGETS / "calibration" / "nitrogen.toml").evaluate(trials=0)
    assert values(result) + uncertainties(result) == figures("1.7059 8.9723 0.0032911 0.011761")
    assert (result["rich"].conformity.decision, warnings_of(result)) == ("pass", [])


def test_iso_6143_example_2_correlated():
    covariance = np.diag(np.square(POINTS["iso6143-ex2"]["u_x"]))
    covariance[3, 6] = covariance[6, 3] = 0.00016
    covariance[4, 7] = covariance[7, 4] = 0.0001
    contents = correlated(POINTS["iso6143-ex2"]["x"], covariance)
    curve = gl.fit(series("iso6143-ex2", "y"), contents, weights="diagonal")
    assert summary(curve)[:5] == figures("3.9810e-4 2.4285e-5 1.1463e-3 2.5497e-8 -7.6010e-12")
    x = [curve(y) for y in SAMPLES]
    assert values(x) + uncertainties(x) == figures("1.7004 8.9859 0.0020926 0.010406")


def test_iso_6143_example_3_power():
    curve = analysis_function(
        "iso6143-ex3-power", model=lambda y, b0, b1, b2: b0 + b1 * y ** (1 + b2), guess=(0, 1e-3, 0)
    )
    found, x = summary(curve), curve(gl.normal(4950.6, 11))
    expected = figures("0.12130 5.1211e-4 0.084990 8.3804 1.1594 5.3456")
    assert [*found[:3], *found[7:], x.value] == expected
    # The standard's program differentiates numerically, and its u are up to 0.16 % below the exact
    # ones: half the change that one-sided differences of one u make. Central differences of
    # separate fits confirm the exact ones (tests/budget/fitting/test_fit.py).
    assert found[3:6] == pytest.approx([0.018095, 2.4143e-5, 5.0692e-3], rel=0.002)
    assert found[6] == pytest.approx(-3.9719e-7, rel=0.004)
    assert x.u == pytest.approx(0.014169, rel=2e-4)


def test_nist_norris():
    curve = fitted("strd-norris")
    certified = [-0.262323073774029, 1.00211681802045, 0.232818234301152, 0.429796848199937e-3]
    found = [*values(curve.parameters), *uncertainties(curve.parameters), curve.s]
    assert found == pytest.approx([*certified, 0.884796396144373], rel=1e-11, abs=0)


@pytest.mark.parametrize("guess", [(500, 1e-4), (250, 5e-4)])
@pytest.mark.parametrize("exp", [np.exp, math.exp], ids=["exact derivatives", "numerical"])
def test_nist_misra1a(guess, exp):
    curve = fitted("strd-misra1a", model=lambda x, b1, b2: b1 * (1 - exp(-b2 * x)), guess=guess)
    certified = [2.3894212918e2, 5.5015643181e-4, 2.7070075241, 7.2668688436e-6, 0.1018787633]
    found = [*values(curve.parameters), *uncertainties(curve.parameters), curve.s]
    assert found == pytest.approx(certified, rel=1e-9, abs=0)
