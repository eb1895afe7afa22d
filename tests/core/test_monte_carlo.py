"""Expected values come from the exact distributions, through scipy.stats or numpy."""

import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import gumlink as gl
from gumlink.core.quantity import nodes_of
from gumlink.core.sampling.program import compile_program


def outputs():
    common = sum(gl.normal(0, 0.1) for _ in range(5))
    a, b = gl.correlate([gl.rectangular(1, u=0.1), gl.normal(2, 0.1)], 0.4)
    own = 1 + common + 2 * gl.normal(0, 0.05) - gl.normal(0, 0.1)
    return [np.exp(own) * a, (3 + 2 * common) / b, gl.solve(lambda x: x**3 + x - b, 1)]


def figures(run):
    return np.concatenate([run.mean, run.u, run.low, run.high, run.covariance.ravel()]).tolist()


def run_on(executor):
    return figures(gl.monte_carlo(outputs(), 200_000, seed=7, executor=executor))


@pytest.mark.parametrize("workers", [1, 5])
def test_a_seed_gives_the_same_numbers_on_any_number_of_threads(workers):
    with ThreadPoolExecutor(workers) as pool:
        assert run_on(pool) == run_on(None)


def test_and_on_a_process_pool():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert run_on(pool) == run_on(None)


def test_and_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert run_on(client.get_executor()) == run_on(None)


def test_a_run_records_the_seed_that_repeats_it():
    first = gl.monte_carlo(outputs(), 1000)
    assert figures(gl.monte_carlo(outputs(), 1000, seed=first.seed)) == figures(first)
    assert figures(gl.monte_carlo(outputs(), 1000, seed=first.seed + 1)) != figures(first)


def test_drawing_normal_sources_as_one_changes_no_distribution():
    y = outputs()
    assert [compile_program(nodes_of(y), simplify=s).dimensions for s in (True, False)] == [4, 9]
    fast, slow = (
        gl.monte_carlo(y, 200_000, seed=s, simplify=bool(s), keep_samples=True) for s in (1, 0)
    )
    for a, b in zip(fast.samples, slow.samples, strict=True):
        assert stats.ks_2samp(a, b).pvalue > 0.001
    assert np.corrcoef(fast.samples) == pytest.approx(np.corrcoef(slow.samples), abs=0.01)


@pytest.mark.parametrize(
    "y",
    [
        gl.normal(1e9, 1e-3),
        gl.normal(0, 1) ** 2,
        np.exp(gl.normal(0, 2)),
        gl.student_t(0, 1, dof=1),
        gl.arcsine(0, u=1e-30),
        np.maximum(gl.normal(0, 1), 0.5),
        gl.from_distribution(stats.poisson(3)),
    ],
    ids=["offset", "chi-squared", "lognormal", "Cauchy", "tiny", "atom", "discrete"],
)
@pytest.mark.filterwarnings("ignore:.*has no variance")
def test_streamed_statistics_match_those_of_the_whole_sample(y):
    run = gl.monte_carlo(y, 200_000, seed=1, keep_samples=True)
    x = run.samples[0]
    assert run.u[0] == pytest.approx(np.std(x - x[0], ddof=1), rel=1e-9)
    assert run.mean[0] - x[0] == pytest.approx(np.mean(x - x[0]), abs=1e-3 * run.u[0])
    # Well within the sampling error of a 2.5 % quantile, which is 0.035 % in probability.
    for end, p in ((run.low[0], 0.025), (run.high[0], 0.975)):
        assert (
            np.quantile(x, p - 2e-4) - 2 * np.spacing(abs(end)) <= end <= np.quantile(x, p + 2e-4)
        )


def test_shortest_interval_of_an_exponential_starts_at_zero():
    run = gl.monte_carlo(gl.from_distribution(stats.expon()), seed=1)
    assert run.shortest[0] == pytest.approx([0, -np.log(0.05)], abs=0.015)


def test_a_mean_of_two_readings_has_no_monte_carlo_u():
    with pytest.warns(gl.GumlinkWarning, match="has no variance"):
        gl.monte_carlo(gl.type_a([1, 2]), 100)


def test_far_tails_are_resolved():
    run = gl.monte_carlo(gl.normal(0, 1), 2**22, seed=1, probability=0.9999)
    assert run.high[0] == pytest.approx(stats.norm.ppf(0.99995), abs=0.05)


def test_invalid_trials_are_counted_and_spoil_no_other_output():
    x = gl.normal(1, 1)
    with pytest.warns(gl.GumlinkWarning, match="gave NaN or infinity"):
        run = gl.monte_carlo([np.log(x), x], 200_000, seed=1)
    assert run.invalid == (pytest.approx(200_000 * stats.norm.cdf(-1), rel=0.02), 0)
    assert run.u[1] == pytest.approx(1, rel=0.01)
    assert np.isnan(run.covariance[0, 1])


def test_memory_does_not_grow_with_the_trials():
    tracemalloc.start()
    gl.monte_carlo(gl.rectangular(0, u=1), 2 * 10**7, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # the trials themselves would take 160 MB


def test_adaptive_trials_reach_the_tolerance():
    y = sum(gl.normal(0, 1) for _ in range(4))
    two, three = (gl.monte_carlo(y, "adaptive", seed=1, digits=digits) for digits in (2, 3))
    assert three.high[0] == pytest.approx(3.92, abs=0.01)
    # The ends have a standard error of 5.3/√M, and twice that must be below 0.005.
    assert two.trials < 10**6 < 3e6 < three.trials < 7e6


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_standard_errors_are_honest(sampling):
    y = gl.normal(1, 0.2) * gl.rectangular(1, u=0.3)
    runs = [gl.monte_carlo(y, 2**13, seed=seed, sampling=sampling) for seed in range(40)]
    for figure in ("mean", "u", "high"):
        claimed = np.mean([getattr(run.standard_error, figure) for run in runs])
        assert np.std([getattr(run, figure) for run in runs], ddof=1) == pytest.approx(
            claimed, rel=0.4
        )


def test_convergence_shows_the_square_root_law_and_what_sobol_gains():
    table = gl.convergence(gl.normal(0, 1) + gl.normal(0, 1), [2**10, 2**14], repeats=24).table()
    error = table.set_index(["sampling", "trials"])["error_u"]
    assert error["random"].tolist() == pytest.approx([2**-5.5, 2**-7.5], rel=0.4)  # 1/√(2M)
    assert error["sobol", 2**14] < error["random", 2**14] / 3


@pytest.mark.parametrize(
    "options",
    [
        {"trials": 1},
        {"trials": 10**11},
        {"trials": 2.5},
        {"seed": -1},
        {"probability": 95},
        {"sampling": "latin"},
    ],
)
def test_bad_settings(options):
    with pytest.raises(gl.GumlinkError):
        gl.monte_carlo(gl.normal(0, 1), **options)
