"""The examples of JCGM 106:2012 and two other guides, at their printed digits.

The figures are model-transcribed, at second hand: JCGM 106's as unilker/uncertainty quotes them,
and NCSLI RP-19's as the tests of Suncal (Sandia National Laboratories) do.
"""

import pytest
from scipy import stats

import gumlink as gl
from tests.support import printed


@pytest.mark.parametrize(
    ("y", "u", "lower", "upper", "probability"),
    [
        (-5.47, 0.05, None, -5.40, "0.92"),  # 7.3.3, a Zener diode
        (509.7, 8.6, 490, None, "0.99"),  # 7.3.3, a container
        (13.6, 1.8, 12.5, 16.3, "0.66"),  # 7.4, engine oil
    ],
)
def test_jcgm_106_clause_7(y, u, lower, upper, probability):
    found = gl.conformity(gl.normal(y, u), lower=lower, upper=upper)
    assert (found.probability, found.decision) == (printed(probability), "pass")


def test_jcgm_106_8_3_3_speed_limit():
    limits = gl.acceptance_limits("2 %", (None, 100), min_probability=1 - 0.999)
    assert limits == (None, printed("107"))
    assert limits[1] == pytest.approx(100 / (1 - 0.02 * stats.norm.ppf(0.999)))


def test_jcgm_106_8_3_3_nandrolone():
    assert gl.acceptance_limits(0.2, (None, 2), min_probability=0.05, dof=9)[1] == printed("2.37")
    found = gl.conformity(gl.normal(2.3, 0.2, dof=9), upper=2, min_probability=0.05)
    assert (found.acceptance[1], found.decision) == (printed("2.37"), "pass")


def test_jcgm_106_9_5_3_resistors():
    found = gl.risk(gl.normal(1500, 0.12), 0.04, (1499.8, 1500.2), (1499.82, 1500.18))
    expected = [printed(figure) for figure in ("0.90", "0.01", "0.07")]
    assert [found.conforming, found.consumer, found.producer] == expected


def test_jcgm_106_9_5_4_ball_bearings():
    process = gl.from_distribution(stats.gamma(4, scale=1 / 4))
    limits = gl.acceptance_limits(0.25, (None, 2), process=process, consumer_risk=0.001)
    found = gl.risk(process, 0.25, (None, 2), limits)
    assert limits == (None, printed("1.7"))
    assert (1 - found.conforming, found.producer) == (printed("0.042"), printed("0.075"))
    # The guide gives r only as about 0.65; integration by scipy's quad gives 0.65634.
    assert (2 - limits[1]) / (2 * 0.25) == printed("0.65634")


@pytest.mark.parametrize(
    ("in_tolerance", "consumer", "given_accepted"),
    [
        (0.60, 4.83860326, 8.26008199),
        (0.70, 3.92234109, 5.72322042),
        (0.80, 2.85583037, 3.63227145),
        (0.90, 1.59995312, 1.79880430),
        (0.95, 0.87100925, 0.92389664),
        (0.99, 0.19991684, 0.20243866),
    ],
)
def test_rp_19_false_accept(in_tolerance, consumer, given_accepted):
    sd = 1 / stats.norm.ppf((1 + in_tolerance) / 2)
    found = gl.risk(gl.normal(0, sd), sd / 4, (-1, 1))
    # The table's last two or three digits are its own error of integration, as scipy's quad shows.
    assert 100 * found.consumer == pytest.approx(consumer, abs=1e-6)
    assert 100 * found.consumer_given_accepted == pytest.approx(given_accepted, abs=1e-6)
    item, error = stats.norm(0, sd), stats.norm(0, sd / 4)
    exact = 2 * item.expect(lambda x: error.cdf(1 - x) - error.cdf(-1 - x), lb=1, ub=1 + 3 * sd)
    assert found.consumer == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(("guard", "most"), [(0, 0.5), (1, 0.025)])
def test_ilac_g8_specific_risk_at_the_acceptance_limit(guard, most):
    found = gl.conformity(gl.normal(10 - guard * 2 * 0.1, 0.1), upper=10, guard=guard)
    assert found.decision == "pass"
    assert found.specific_risk == pytest.approx(stats.norm.sf(2 * guard))
    assert found.specific_risk <= most
