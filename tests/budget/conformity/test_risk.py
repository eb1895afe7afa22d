import numpy as np
import pytest
from scipy import integrate, stats

import gumlink as gl


def by_quadrature(process, error, tolerance, acceptance):
    """JCGM 106, 9.5, with `error(true)` the distribution of a reading less the true value."""

    def accepted(x):
        return error(x).cdf(acceptance[1] - x) - error(x).cdf(acceptance[0] - x)

    def over(function, low, high):
        return integrate.quad(lambda x: function(x) * process.pdf(x), low, high)[0]

    low, high = process.ppf([1e-12, 1 - 1e-12])
    consumer = over(accepted, low, tolerance[0]) + over(accepted, tolerance[1], high)
    return consumer, over(lambda x: 1 - accepted(x), *tolerance)


NORMAL, GAMMA = stats.norm(10, 0.5), stats.gamma(4, 9, 0.25)
CASES = {
    "sum of normal": (
        gl.normal(4, 0.3) + gl.normal(6, 0.4),
        0.2,
        NORMAL,
        lambda _: stats.norm(0, 0.2),
    ),
    "mirrored": (
        20 - gl.from_distribution(stats.gumbel_r(10, 0.4)),
        gl.student_t(3, 0.1, dof=5),
        stats.gumbel_l(10, 0.4),
        lambda _: stats.t(5, 0, 0.1),
    ),
    "relative": (gl.from_distribution(GAMMA), "2 %", GAMMA, lambda x: stats.norm(0, 0.02 * x)),
}


@pytest.mark.parametrize(("process", "u", "density", "error"), CASES.values(), ids=CASES)
def test_risks_agree_with_quadrature(process, u, density, error):
    found = gl.risk(process, u, (9.2, 11), (9.3, 10.8))
    expected = by_quadrature(density, error, (9.2, 11), (9.3, 10.8))
    assert (found.consumer, found.producer) == pytest.approx(expected, rel=1e-6)
    assert found.accepted == pytest.approx(found.conforming + found.consumer - found.producer)


def test_two_rectangular_distributions_by_hand():
    # At each limit, a triangle of base 0.2 and height ½, under a density of ¼.
    found = gl.risk(gl.rectangular(0, half_width=2), gl.rectangular(7, half_width=0.2), (-1, 1))
    assert (found.consumer, found.producer, found.conforming) == pytest.approx((0.025, 0.025, 0.5))


def test_a_count_on_a_limit_conforms():
    counts = stats.poisson(3)
    found = gl.risk(gl.from_distribution(counts), 0.1, (1, 5))
    assert found.conforming == pytest.approx(counts.cdf(5) - counts.pmf(0))
    assert found.producer == pytest.approx((counts.pmf(1) + counts.pmf(5)) / 2)


def test_a_calculated_process_is_sampled():
    found = gl.risk(np.exp(gl.normal(0, 0.5)), 0.1, (0.5, 2))
    expected = by_quadrature(stats.lognorm(0.5), lambda _: stats.norm(0, 0.1), (0.5, 2), (0.5, 2))
    assert (found.consumer, found.producer) == pytest.approx(expected, rel=0.02)


def test_a_tiny_uncertainty_is_not_missed():
    # By hand: the density at the limit, times the mean of the positive part of the error.
    found = gl.risk(gl.normal(0, 1), 1e-6, (None, 2))
    assert found.consumer == pytest.approx(stats.norm.pdf(2) * 1e-6 * stats.norm.pdf(0), rel=1e-4)
    perfect = gl.risk(gl.normal(0, 1), 0, (-2, 2))
    assert (perfect.consumer, perfect.producer) == pytest.approx((0, 0), abs=1e-15)


@pytest.mark.parametrize("whose", ["consumer", "producer"])
def test_acceptance_limits_meet_their_target(whose):
    target = {f"{whose}_risk": 0.002}
    limits = gl.acceptance_limits(0.2, (9.2, 11), process=gl.normal(10, 0.5), **target)
    risks = by_quadrature(NORMAL, lambda _: stats.norm(0, 0.2), (9.2, 11), limits)
    assert risks[whose == "producer"] == pytest.approx(0.002)
    assert limits[0] - 9.2 == pytest.approx(11 - limits[1])


def test_a_target_that_is_met_already_moves_no_limit():
    assert gl.acceptance_limits(0.01, (-3, 3), process=gl.normal(0, 1), consumer_risk=0.1) == (
        -3,
        3,
    )


def test_risks_write_themselves(tmp_path):
    found = gl.risk(gl.rectangular(0, half_width=2), gl.rectangular(0, half_width=0.2), (-1, 1))
    found.write(tmp_path / "risk.html")
    assert ">2.5<" in (tmp_path / "risk.html").read_text("utf-8")
    assert found.to_dict()["consumer_given_accepted"] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gl.risk(stats.norm(), 1, (0, 1)), "the process is a quantity"),
        (lambda: gl.risk(gl.normal(0, 1), -1, (0, 1)), "negative"),
        (lambda: gl.risk(gl.normal(0, 1), 1, 2), "a pair"),
        (lambda: gl.risk(gl.normal(0, 1), 1, {0: 0.8, 1: 1.2}), "not a mapping"),
        (lambda: gl.acceptance_limits(1, (0, 1)), "exactly one"),
        (lambda: gl.acceptance_limits(1, (0, 1), consumer_risk=0.1), "a process goes with"),
        (lambda: gl.acceptance_limits(1, (0, 1), min_probability=0.95), "too large"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(gl.GumlinkError, match=message):
        call()
