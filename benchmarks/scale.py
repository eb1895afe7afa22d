"""gumlink alone: whole commands, large problems, and how time grows with size."""

import contextlib
import io
import math
import time
from typing import Any

import numpy as np

from benchmarks.contenders import gumlink_input
from benchmarks.measure import isolated, table
from benchmarks.peers import timed
from benchmarks.workloads import end_gauge


def command(*arguments: str) -> dict[str, Any]:
    from gumlink.cli.main import main

    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
        assert main(arguments) == 0
    return {}


def many_trials(trials: int) -> dict[str, Any]:
    import gumlink as gl

    result = gl.monte_carlo(end_gauge(gumlink_input()), trials, seed=1)
    assert round(result.u[0]) == 34  # JCGM 100, H.1.7
    return {}


def large_comparison(trials: int) -> dict[str, Any]:
    """140 laboratories of 20 components, 10 measurands and 3 instruments, through to JSON."""
    import gumlink as gl

    rng = np.random.default_rng(1)
    lines = [gl.Component(f"line {n}", "0.08 %", type="AB"[n % 2]) for n in range(20)]
    names = [f"Lab {i}" for i in range(140)]
    labs = [
        gl.Laboratory(name, gl.Budget(lines), traceable_to="Reference" if i % 2 else None)
        for i, name in enumerate(names)
    ]
    results = [
        gl.Result(name, rng.normal(1, 1e-3), instrument=f"chamber {j}", measurand=f"beam {m}")
        for m in range(10)
        for name in names
        for j in range(3)
    ]
    labs.append(gl.Laboratory("Reference", type_a="0.05 %", type_b="0.15 %"))
    links = [gl.Link(name, 1.0) for name in names[:3]]
    result = gl.Comparison(results, labs, links, reference="Reference").evaluate(
        trials=trials, seed=1
    )
    assert sum(len(m["pairs"]) for m in result.to_dict()["measurands"]) == 10 * math.comb(140, 2)
    assert all(
        abs(r.monte_carlo.u / r.u - 1) < 5 / trials**0.5 for m in result.measurands for r in m
    )
    return {}


def long_sum(terms: int) -> dict[str, Any]:
    import gumlink as gl

    start = time.perf_counter()
    assert math.isclose(sum(gl.normal(1.0, 1.0) for _ in range(terms)).u, terms**0.5)
    return {"seconds": time.perf_counter() - start}


def run(trials: int) -> None:
    k4 = "comparisons/apmp-k4"
    jobs = {
        "`gumlink --help`": (3, command, "--help"),
        f"`gumlink compare {k4}`": (3, command, "compare", k4),
        f"`gumlink simulate {k4}`": (1, command, "simulate", k4),
        f"H.1, {100 * trials} trials": (1, many_trials, 100 * trials),
        f"140 laboratories, 10 measurands, all pairs, {trials} trials": (
            1,
            large_comparison,
            trials,
        ),
    }
    rows = []
    for name, (repeats, *job) in jobs.items():
        best = min((isolated(*job) for _ in range(repeats)), key=lambda result: result["process"])
        rows.append([name, f"{best['process']:.3g} s", f"{best['memory']:.0f} MB"])
    table("Whole processes", ["", "Time", "Peak memory"], rows)

    growth = {
        "linked, 14 to 140 to 1400 laboratories": [
            isolated(timed, "first order", "gumlink", f"linked, n = {n}", 0)
            for n in (14, 140, 1400)
        ],
        "a sum, 1000 to 10000 to 100000 terms": [isolated(long_sum, 10**n) for n in (3, 4, 5)],
    }
    rows = []
    for name, results in growth.items():
        a, b, c = (result["seconds"] for result in results)
        rows.append([name, f"{a:.2g} s", f"{b:.2g} s ({b / a:.0f}×)", f"{c:.2g} s ({c / b:.0f}×)"])
    table("Growth of first order", ["", "Small", "Ten times", "Ten times again"], rows)
