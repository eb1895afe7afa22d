import math
import re

import numpy as np
import pytest
from scipy import stats

import gumlink as gl


def test_first_order_uses_the_effective_dof():
    y = gl.normal(10, 0.3, dof=4) + gl.normal(0, 0.4)
    dof = 0.5**4 / (0.3**4 / 4)
    assert gl.conformity(y, upper=11).probability == pytest.approx(stats.t.cdf(2, dof))


def test_monte_carlo_uses_the_whole_distribution():
    y = np.exp(gl.normal(0, 0.8))
    found = gl.conformity(y, lower=0.5, upper=3, trials=200_000, seed=1)
    exact = stats.lognorm(0.8)
    assert found.method == "monte-carlo"
    assert found.probability == pytest.approx(exact.cdf(3) - exact.cdf(0.5), abs=0.003)


def test_a_guard_band_under_monte_carlo_follows_the_coverage_interval():
    with pytest.warns(gl.GumlinkWarning, match="first order would reverse it"):
        found = gl.conformity(np.exp(gl.normal(0, 0.5)), 0.2, 3, guard=1, trials=10**5, seed=1)
    low, high = stats.lognorm(0.5).interval(0.95)
    assert found.acceptance == pytest.approx((0.2 + 1 - low, 3 - (high - 1)), abs=0.03)


def test_first_order_warns_where_the_result_is_far_from_normal():
    with pytest.warns(gl.GumlinkWarning, match="Monte Carlo about 100 %"):
        gl.conformity(gl.rectangular(0, half_width=1), -1, 1)
    assert gl.conformity(gl.rectangular(0, half_width=1) + gl.normal(0, 1), upper=1).accepted


def test_a_value_that_many_trials_take_exactly_conforms_on_its_limit():
    y = np.maximum(gl.normal(1, 1), 0)
    assert gl.conformity(y, lower=0, trials=10_000, seed=1).probability == 1


@pytest.mark.parametrize(
    ("rule", "acceptance", "decision", "words"),
    [
        ({}, (8, 10), "pass", "simple acceptance"),
        ({"guard": 1}, (8.2, 9.8), "fail", "guarded acceptance .* from 8.20 V to 9.80 V"),
        ({"guard": 0.5, "k": 1}, (8.05, 9.95), "pass", "0.5 times the expanded"),
        ({"guard": -1}, (7.8, 10.2), "pass", "guarded rejection"),
        ({"min_probability": 0.95}, (8.1644854, 9.8355146), "fail", "at least 95 %"),
        ({"acceptance": (None, "9700 mV")}, (None, 9.7), "fail", "agreed limits, at most 9.7 V"),
    ],
)
def test_decision_rules(rule, acceptance, decision, words):
    found = gl.conformity(gl.normal(9.9, 0.1, name="U"), 8, "10000 mV", unit="V", **rule)
    assert (found.acceptance, found.decision) == (pytest.approx(acceptance), decision)
    assert found.probability == pytest.approx(stats.norm.cdf(1))
    assert found.specific_risk == pytest.approx(stats.norm.cdf(-1 if decision == "pass" else 1))
    assert re.search(words, found.rule)
    assert found.statement.startswith(f"{decision.title()}: U = 9.90 V")
    assert found.rule in found.statement


def test_a_decision_cannot_be_mistaken_for_true():
    with pytest.raises(TypeError, match=r"use \.accepted"):
        bool(gl.conformity(gl.normal(2, 0.1), upper=1))


def test_both_tails_count_towards_a_least_probability():
    found = gl.conformity(gl.normal(0, 1), -2.1, 2.1, min_probability=0.95)
    edge = found.acceptance[1]
    assert stats.norm.cdf(2.1 - edge) - stats.norm.cdf(-2.1 - edge) == pytest.approx(0.95)


@pytest.mark.parametrize("rule", [{"guard": 1}, {"min_probability": 0.95}])
def test_an_uncertainty_too_large_for_the_tolerance_accepts_nothing(rule):
    with pytest.warns(gl.GumlinkWarning, match="accepts no value"):
        found = gl.conformity(gl.normal(0, 1), -1, 1, **rule)
    assert (found.acceptance, found.decision) == (None, "fail")


def test_a_value_on_the_limit_is_accepted():
    assert gl.conformity(gl.normal(0.1, 0.01) + 0.2, upper=0.3).accepted
    exact = gl.conformity(gl.normal(0.3, 0), upper=0.3, min_probability=0.95)
    assert (exact.probability, exact.accepted) == (1, True)


def test_rounding_never_makes_a_statement_contradict_itself():
    statement = gl.conformity(gl.normal(10.0004, 0.1), upper=10).statement
    assert statement.startswith("Fail: the result = 10.0004,")
    missed = gl.conformity(gl.normal(0, 1), upper=1.6445, min_probability=0.95).statement
    assert "is 94.996 %" in missed
    assert "more than 99.99 %" in gl.conformity(gl.normal(0, 1), upper=9).statement


def test_a_global_risk_sets_the_acceptance_limits():
    process = gl.normal(0, 1)
    found = gl.conformity(gl.normal(1, 0.25), -2, 2, process=process, consumer_risk=0.002)
    assert gl.risk(process, 0.25, (-2, 2), found.acceptance).consumer == pytest.approx(0.002)
    assert found.global_risk.consumer == pytest.approx(0.002)


def test_an_output_brings_its_own_unit_and_k():
    model = gl.Model({"a": gl.normal(1, 0.01)}, {"y": "a"}, units={"a": "V", "y": "mV"})
    found = gl.conformity(model.evaluate(trials=0, k=3)["y"], upper="1.05 V", guard=1)
    assert found.acceptance == (None, pytest.approx(1020))


def test_a_decision_writes_itself(tmp_path):
    found = gl.conformity(gl.normal(1, 0.1, name="<y>"), upper=1.1)
    found.write(tmp_path / "decision.html")
    assert "Pass: &lt;y&gt; = 1.00" in (tmp_path / "decision.html").read_text("utf-8")
    data = found.to_dict()
    assert (data["tolerance"], data["probability"]) == ([None, 1.1], pytest.approx(0.8413447))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give a lower or an upper"),
        ({"lower": 2, "upper": 1}, "must be below"),
        ({"upper": math.nan}, "must be finite"),
        ({"upper": "1 V"}, "has no unit"),
        ({"upper": gl.normal(1, 1)}, "subtract it"),
        ({"upper": 1, "guard": 1, "min_probability": 0.9}, "two decision rules"),
        ({"upper": 1, "min_probability": 95}, "between 0 and 1"),
        ({"upper": 1, "consumer_risk": 0.01}, "needs the process"),
        ({"upper": 1, "acceptance": 0.5}, "a pair"),
    ],
)
def test_bad_limits_are_refused(options, message):
    with pytest.raises(gl.GumlinkError, match=message):
        gl.conformity(gl.normal(0, 1), **options)


def test_far_tails_keep_their_digits():
    passed, failed = (gl.conformity(gl.normal(0, 1), **{end: 9}) for end in ("upper", "lower"))
    tail = pytest.approx(stats.norm.sf(9), abs=0, rel=1e-9)
    assert (passed.specific_risk, failed.probability) == (tail, tail)


@pytest.mark.parametrize(
    ("p", "least", "decision", "printed"),
    [
        (0.99728, 0.9973, "fail", "99.728 %"),
        (0.9686, 0.9687, "fail", "96.86 %"),
        (0.9773, 0.9772, "pass", "97.73 %"),
        (0.9773, 0.95, "pass", "97.7 %"),
    ],
)
def test_the_printed_probability_never_contradicts_the_decision(p, least, decision, printed):
    # The limit is scipy's quantile, so the probability of conformity is p.
    found = gl.conformity(gl.normal(0, 1), upper=stats.norm.ppf(p), min_probability=least)
    assert found.decision == decision
    assert f"within the tolerance is {printed} " in found.statement
