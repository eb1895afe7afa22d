"""The quick ways of Monte Carlo against the plain ones: scipy's distributions, and numpy."""

import math

import numpy as np
import pytest
from scipy import stats

import gumlink as gl
from gumlink.core.distributions import Distribution
from gumlink.core.quantity import nodes_of
from gumlink.core.sampling import normals
from gumlink.core.sampling.program import compile_program
from gumlink.core.sampling.samplers import RandomSampler, generator


def fits(counts, probabilities):
    return stats.chisquare(counts, probabilities * counts.sum() / probabilities.sum()).pvalue > 1e-3


def test_normal_numbers_have_the_normal_distribution():
    z = normals.Normals(generator(1, 0)).draw(4 * 10**6, -2.0) / 2
    edges = np.r_[-np.inf, np.linspace(-4.2, 4.2, 400), np.inf]
    assert fits(np.histogram(z, edges)[0], np.diff(stats.norm.cdf(edges)))


def test_the_ziggurats_remainder_is_just_what_its_rectangles_leave():
    """It is 0.3 % of the numbers, so this tests the tails as 10⁸ of them would."""
    x, y = normals._corners()
    heights = np.diff(y[:-1], prepend=0)
    assert x[:-1] * heights == pytest.approx(math.sqrt(math.pi / 2) / 1024, rel=1e-11)
    edges = np.r_[np.linspace(0, 5.2, 200), np.inf]
    under = np.minimum(edges[:, None], x[:-1]) @ heights / math.sqrt(2 * math.pi)
    rest = normals.remainder(generator(1, 0), 600_000)
    assert fits(np.histogram(abs(rest), edges)[0], np.diff(stats.norm.cdf(edges) - under))
    assert np.mean(rest > 0) == pytest.approx(0.5, abs=0.004)


def test_a_sum_of_rectangles():
    z = RandomSampler(1, 0).start_block(50_001).sum_of_rectangles(np.full(12, 12**-0.5))
    assert stats.kstest(z + 6, lambda x: np.interp(x, *irwin_hall(12))).pvalue > 0.01


def irwin_hall(n):
    x = np.linspace(0, n, 601)
    terms = [(-1) ** k * math.comb(n, k) * np.maximum(x - k, 0) ** n for k in range(n)]
    return x, np.sum(terms, axis=0) / math.factorial(n)


def test_the_arcsine_quantile():
    p = np.linspace(0, 1, 1001)
    exact = math.sqrt(2) * np.sin(np.pi * (p - 0.5))
    assert Distribution("arcsine").quantile(p) == pytest.approx(exact, abs=1e-15)


def random_sums(rng, x):
    def product():
        result = rng.choice([1.0, -1.0, 2.5])
        for i in rng.integers(len(x), size=rng.integers(1, 11 if rng.random() < 0.1 else 4)):
            result = result * x[i] if rng.random() < 0.6 else result / x[i]
        return result

    first = sum(product() for _ in range(6))
    x = [*x, first * first + 1, x[0] * x[1]]
    return [first, *(sum((product() for _ in range(n)), 0.5) for n in (1, 3, 9))]


@pytest.mark.parametrize("seed", range(30))
def test_rearranged_sums_give_every_trial_the_same_value(seed):
    x = [gl.normal(1, 0.1), gl.rectangular(2, u=0.1), gl.triangular(-1, u=0.1), gl.normal(3, 0)]
    y = random_sums(np.random.default_rng(seed), x)
    samples = gl.monte_carlo([*x, *y], 100, seed=1, keep_samples=True).samples
    expected = random_sums(np.random.default_rng(seed), list(samples[:4]))
    np.testing.assert_allclose(samples[4:], expected, rtol=1e-9, atol=1e-12)


def test_a_common_bracket_is_worked_out_once():
    a, b, c, d, *labs = (gl.normal(1, 0.1) for _ in range(14))
    y = nodes_of([x / a * b + x / c * d for x in labs])
    plain, factored = (compile_program(y, simplify=s).steps for s in (False, True))
    counts = [sum(s.op in ("multiply", "divide") for s in steps) for steps in (plain, factored)]
    assert counts == [40, 12]


def test_products_that_could_overflow_keep_their_order():
    big, other, x = gl.normal(1e200, 1e198), gl.normal(1e200, 1e198), gl.normal(1e-200, 1e-202)
    run = gl.monte_carlo(x * big * other + x * other * big, 100, seed=1)
    assert run.mean[0] == pytest.approx(2e200, rel=0.01)


def test_an_exact_solution_in_a_sum():
    y = gl.solve(lambda x: x**2 - 4, 1) + gl.normal(0, 1) * gl.normal(1, 0.1)
    assert gl.monte_carlo(y, 10**4, seed=1).mean[0] == pytest.approx(2, abs=0.05)


def test_heavy_tails_of_an_array():
    with pytest.warns(gl.GumlinkWarning, match="has no variance"):
        gl.monte_carlo(2 * gl.student_t([1, 2], 0.1, dof=2), 100)


def test_an_adaptive_run_estimates_its_progress():
    """The ends need some 5 × 10⁵ trials, far below the limit of 10⁸."""
    done = []
    gl.monte_carlo(gl.normal(0, 0.7), "adaptive", seed=1, progress=done.append)
    assert done[-1] == 1
    assert 0.2 < done[len(done) // 2] < 1
