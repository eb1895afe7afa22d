"""Ends of intervals against exact quantiles, from scipy.stats or by quadrature."""

import threading
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from threadpoolctl import threadpool_info

import gumlink as gl
from gumlink.core.sampling.sketch import Curve, Sketch


def ratio_quantile(p):
    def above(z):
        def density(x):
            return stats.norm.pdf(x, 1, 0.1) * np.diff(stats.norm.cdf([0, x / z], 1, 0.4))[0]

        return integrate.quad(density, 0.2, 1.8)[0]

    return optimize.brentq(lambda z: above(z) - (1 - p), 3, 1e4)


def with_outliers():
    return gl.normal(0, 1) + 1000 * gl.from_distribution(stats.bernoulli(2e-4))


@pytest.mark.filterwarnings("ignore:.*has no variance")
@pytest.mark.parametrize(
    ("y", "probability", "quantile"),
    [
        (gl.normal(1, 0.1) / gl.normal(1, 0.4), 0.99, ratio_quantile),
        (gl.student_t(0, 1, dof=1), 0.999, stats.cauchy.ppf),
        (np.exp(gl.normal(0, 10)), 0.9973, stats.lognorm(10).ppf),
        (with_outliers(), 0.9999, lambda p: 1000 + stats.norm.isf((1 - p) / 2e-4)),
        (gl.from_distribution(stats.poisson(3)), 0.9995, stats.poisson(3).ppf),
    ],
    ids=["ratio", "Cauchy", "lognormal", "outliers", "counts"],
)
def test_an_end_is_right_within_its_standard_error(y, probability, quantile):
    run = gl.monte_carlo(y, 2 * 10**6, seed=1, probability=probability)
    right = quantile((1 + probability) / 2)
    assert abs(run.high[0] - right) <= 4 * run.standard_error.high[0] + 1e-12
    assert run.standard_error.high[0] < 0.15 * right


def test_thinning_twice_counts_without_bias():
    """Against the trials themselves, to a fifth of the binomial deviation of the count."""
    rng = np.random.default_rng(1)
    blocks = np.sort(rng.standard_cauchy((16, 1, 2**14)))
    parts = [Sketch.of(block, np.array([2.0**14]), 0.99, rng) for block in blocks]
    curve = Curve.of([Sketch.thinned(parts, 0.99, rng)], 0)
    p = np.array([1e-4, 0.005, 0.3, 0.995, 0.9999])
    counts = np.searchsorted(np.sort(blocks, axis=None), curve.quantile(p), "right")
    assert np.all(np.abs(counts - p * blocks.size) < 1 + 0.4 * np.sqrt(blocks.size * p * (1 - p)))


def test_the_distribution_function_holds_in_the_tails():
    values, below = gl.monte_carlo(gl.normal(0, 1), seed=1).distribution()
    for limit in (-4, -3, 0.5, 3.5):
        p = stats.norm.cdf(limit)
        assert below[values <= limit][-1] == pytest.approx(p, abs=4e-3 * np.sqrt(p * (1 - p)))


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_too_few_trials_for_the_probability(sampling):
    with pytest.warns(gl.GumlinkWarning, match="take at least 20000000"):
        run = gl.monte_carlo(gl.normal(0, 1), 10**4, probability=0.999999, sampling=sampling)
    assert run.standard_error.high[0] == np.inf
    assert run.validate()[0].digits == 0
    model = gl.Model({"x": gl.normal(0, 1)}, {"y": "x"})
    result = model.evaluate(trials=10**4, probability=0.9999, sampling=sampling)
    assert [(f.code, f.severity) for f in result.findings] == [("too-few-trials", "warning")]


def test_the_covariance_of_many_outputs_is_that_of_the_same_trials():
    common = gl.normal(0, 1)
    run = gl.monte_carlo([common + gl.normal(0, 1) for _ in range(260)], 500, keep_samples=True)
    assert "covariance" not in vars(run)
    np.testing.assert_allclose(run.covariance, np.cov(run.samples), atol=1e-12)


@pytest.mark.parametrize(
    ("a", "b", "r"),
    [
        (stats.bernoulli(0.5), stats.bernoulli(0.5), 0.999),
        (stats.bernoulli(0.2), stats.bernoulli(0.8), -0.95),
        (stats.poisson(2), stats.poisson(2), 0.99),
        (stats.binom(3, 0.3), stats.uniform(), 0.88),
        (*[stats.rv_histogram(([1, 0, 1], [0, 1, 20, 21]), density=False)] * 2, 0.99),
    ],
    ids=["coins", "opposed", "counts", "mixed", "gap"],
)
def test_a_copula_attains_the_correlation_of_inputs_that_jump(a, b, r):
    x, y = gl.correlate([gl.from_distribution(a), gl.from_distribution(b)], r)
    # Whatever the copula, the standardised difference has the variance 2 (1 - |r|).
    run = gl.monte_carlo(x / x.u - np.sign(r) * y / y.u, 2**17, seed=1, sampling="sobol")
    assert run.u[0] ** 2 == pytest.approx(2 * (1 - abs(r)), rel=0.2 if r > 0.99 else 0.04)


def test_or_says_that_it_cannot():
    """Coins of 0.1 and 0.5 reach at most (0.1 - 0.05) / (0.3 × 0.5)."""
    x, y = gl.correlate([gl.from_distribution(stats.bernoulli(p)) for p in (0.1, 0.5)], 0.34)
    with pytest.raises(gl.GumlinkError, match=r"only -0\.333 to 0\.333"):
        gl.monte_carlo(x + y, 1000)


@pytest.mark.parametrize("given", [np.arange(4.0), [1.0, 2.0], np.float64(2), "norm"])
def test_what_only_has_a_mean_is_no_distribution(given):
    with pytest.raises(gl.GumlinkError, match="distribution"):
        gl.from_distribution(given)


def test_overlapping_runs_leave_the_threads_of_blas_as_they_were():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    started, first_done = threading.Event(), threading.Event()

    def outlast(_):
        started.set()
        first_done.wait()

    x = gl.normal(0, 1)
    second = threading.Thread(target=lambda: gl.monte_carlo(x, 100, progress=outlast))
    before = threads()
    gl.monte_carlo(x, 100, progress=lambda _: (second.start(), started.wait()))
    during = threads()
    first_done.set()
    second.join()
    assert (during, threads()) == ([1] * len(before), before)


def test_an_adaptive_run_cancels_nothing_on_a_foreign_executor():
    """Dask logs a traceback for a future that is cancelled as it finishes."""
    futures = []

    class Late(Executor):
        def submit(self, function, *arguments):
            futures.append(future := Future())
            threading.Timer(0.02, future.set_result, [function(*arguments)]).start()
            return future

    assert gl.monte_carlo(gl.normal(0, 1), "adaptive", seed=1, executor=Late()).converged
    assert all(future.done() and not future.cancelled() for future in futures)
