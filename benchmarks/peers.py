"""gumlink against its peers: first that they agree, then time and memory."""

import time
import warnings
from typing import Any

import numpy as np

from benchmarks.contenders import CONTENDERS, Unsupported, gumlink_input
from benchmarks.measure import isolated, table
from benchmarks.workloads import WORKLOADS, end_gauge, linked

FIRST_ORDER = ("linked, n = 140", "linked, n = 14", "JCGM 100 H.1", "APMP K4")
MONTE_CARLO = ("linked, n = 14", "linked, n = 14, rectangular", "JCGM 100 H.1", "APMP K4")
REPEATS = 3


def timed(kind: str, contender: str, workload: str, trials: int) -> dict[str, Any]:
    """The best of three runs, after imports and a small warm-up. One will do if it takes 5 s."""
    warnings.simplefilter("ignore")
    model = WORKLOADS[workload]
    try:
        run = CONTENDERS[kind][contender]()
        model(lambda value, *_: value)
        run(end_gauge if model is end_gauge else lambda new: linked(new, 3), 1000)
        times: list[float] = []
        while len(times) < REPEATS and sum(times) < 5:
            start = time.perf_counter()
            covariance, ends = run(model, trials)
            times.append(time.perf_counter() - start)
    except ImportError:
        return {"skipped": "not installed"}
    except Unsupported as reason:
        return {"skipped": f"takes {reason}"}
    return {
        "seconds": min(times),
        "covariance": np.atleast_2d(np.array(covariance, dtype=float))[:150, :150].tolist(),
        "ends": None if ends is None else np.array(ends, dtype=float).tolist(),
    }


def check_agreement(name: str, result: dict[str, Any], ours: dict[str, Any], trials: int) -> None:
    """To six digits at first order (MetroloPy keeps about eight), else to six standard errors."""
    u = np.sqrt(np.diag(ours["covariance"]))
    gap = np.max(np.abs(np.subtract(result["covariance"], ours["covariance"])) / np.outer(u, u))
    agrees = gap < (12 / trials**0.5 if ours["ends"] else 1e-6)
    if ours["ends"]:
        agrees &= np.max(np.abs(np.subtract(result["ends"], ours["ends"])) / u) < 24 / trials**0.5
    if not agrees:
        raise SystemExit(f"{name} does not agree with gumlink, so no time is reported")


def _compare(kind: str, workloads: tuple[str, ...], trials: int) -> None:
    rows = [[name] for name in CONTENDERS[kind]]
    for workload in workloads:
        results = {name: isolated(timed, kind, name, workload, trials) for name in CONTENDERS[kind]}
        ours = results["gumlink"]
        for row, (name, result) in zip(rows, results.items(), strict=True):
            if "skipped" in result:
                row.append(result["skipped"])
                continue
            check_agreement(f"{name} ({workload})", result, ours, trials)
            ratio = "" if result is ours else f" ({result['seconds'] / ours['seconds']:.2g}×)"
            row.append(f"{result['seconds']:.3g} s{ratio}, {result['memory']:.0f} MB")
    heading = f"Monte Carlo, {trials} trials" if kind == "Monte Carlo" else "First order"
    table(heading, ["", *workloads], rows)


def first_order(trials: int) -> None:
    _compare("first order", FIRST_ORDER, trials)


def monte_carlo(trials: int) -> None:
    _compare("Monte Carlo", MONTE_CARLO, trials)
    shares = [f"{100 * generator_share(workload):.0f} %" for workload in MONTE_CARLO]
    table("Share of gumlink's time in drawing random numbers", MONTE_CARLO, [shares])


def generator_share(workload: str) -> float:
    """From a profile of four batches on one thread."""
    import cProfile
    import pstats

    from gumlink.core.quantity import nodes_of
    from gumlink.core.sampling import batches, program

    compiled = program.compile_program(nodes_of(WORKLOADS[workload](gumlink_input())))
    job = batches.prepare(compiled, 1, 0.95, False, False)
    with cProfile.Profile() as profile:
        for number in range(4):
            batches.run_batch(job, number, batches.BATCH_TRIALS)
    functions = pstats.Stats(profile).get_stats_profile().func_profiles
    return functions["draw"].cumtime / functions["run_batch"].cumtime
