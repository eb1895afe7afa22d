"""gumlink against its peers: first that they agree, then time and memory."""

import time
import timeit
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from benchmarks.contenders import CONTENDERS, Unsupported, gumlink_input, gumlink_monte_carlo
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
    rows = [["The whole run"], ["Its random numbers alone"], ["The same from numpy's generator"]]
    for workload in MONTE_CARLO:
        whole, alone, by_numpy = isolated(against_random_numbers, workload, trials)["seconds"]
        rows[0].append(f"{whole:.3g} s ({whole / alone:.2g}× the next row)")
        rows[1].append(f"{alone:.3g} s")
        rows[2].append(f"{by_numpy:.3g} s")
    table("gumlink against its random numbers, on the same threads", ["", *MONTE_CARLO], rows)


def against_random_numbers(workload: str, trials: int) -> dict[str, Any]:
    """The best of five each: the run, its draws and nothing else, and as many of numpy's."""
    from gumlink.core.quantity import nodes_of
    from gumlink.core.sampling import batches, program, samplers

    model, run = WORKLOADS[workload], gumlink_monte_carlo()
    steps = program.compile_program(nodes_of(model(gumlink_input()))).steps
    shapes = [step.data[0] for step in steps if step.op == "draw"]
    rectangles = [step.data for step in steps if step.op == "rectangles"]

    def alone(start: int) -> None:
        size = min(batches.BATCH_TRIALS, trials - start)
        sampler = samplers.RandomSampler(1, start).start_block(size)
        for shape in shapes:
            sampler.draw(shape)
        for u in rectangles:
            sampler.sum_of_rectangles(u)

    def by_numpy(start: int) -> None:
        size, rng = min(batches.BATCH_TRIALS, trials - start), samplers.generator(1, start)
        for name in [shape.name for shape in shapes] + ["rectangular"] * sum(map(len, rectangles)):
            (rng.standard_normal if name == "normal" else rng.random)(size)

    starts = range(0, trials, batches.BATCH_TRIALS)
    with ThreadPoolExecutor(batches.usable_cores()) as pool:
        jobs = [lambda draw=draw: list(pool.map(draw, starts)) for draw in (alone, by_numpy)]
        jobs.insert(0, lambda: run(model, trials))
        return {"seconds": [min(timeit.repeat(job, number=1, repeat=5)) for job in jobs]}
