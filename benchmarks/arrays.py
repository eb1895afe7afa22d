"""Many readings with a common gain and offset: sqrt(raw * gain + offset)."""

import math
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.measure import isolated, table

U_RAW, GAIN, OFFSET = 0.01, (2.0, 0.002), (0.5, 0.005)
Figures = tuple[Any, Any]


def by_hand(readings: Any, _: int = 0) -> Figures:
    value = np.sqrt(readings * GAIN[0] + OFFSET[0])
    variance = (GAIN[0] * U_RAW) ** 2 + (readings * GAIN[1]) ** 2 + OFFSET[1] ** 2
    return value, np.sqrt(variance) / (2 * value)


def _model(readings: Any) -> Any:
    import gumlink as gl

    return np.sqrt(gl.normal(readings, U_RAW) * gl.normal(*GAIN) + gl.normal(*OFFSET))


def by_gumlink(readings: Any, trials: int) -> Figures:
    import gumlink as gl

    y = _model(readings)
    if not trials:
        return y.value, y.u
    result = gl.monte_carlo(y, trials, seed=1)
    return result.mean, result.u


def by_gvar(readings: Any, _: int) -> Figures:
    import gvar

    raw = gvar.gvar(readings, np.full(len(readings), U_RAW))
    y = np.sqrt(raw * gvar.gvar(*GAIN) + gvar.gvar(*OFFSET))
    return gvar.mean(y), gvar.sdev(y)


def _punpy(cores: int) -> Callable[[Any, int], Figures]:
    def model(raw: Any, gain: Any, offset: Any) -> Any:
        return np.sqrt(raw * gain + offset)

    def run(readings: Any, trials: int) -> Figures:
        import punpy

        values = [readings, GAIN[0], OFFSET[0]]
        u = [np.full(len(readings), U_RAW), GAIN[1], OFFSET[1]]
        propagation = punpy.MCPropagation(trials, parallel_cores=cores, MCdimlast=True)
        return model(*values), propagation.propagate_random(model, values, u)

    return run


CONTENDERS = {
    "gumlink": by_gumlink,
    "gvar": by_gvar,
    "numpy, by hand": by_hand,
    "punpy, vectorised": _punpy(0),
    "punpy, trial by trial": _punpy(1),
}


def timed(contender: str, count: int, trials: int) -> dict[str, Any]:
    """The best of five runs after a warm-up. Each must agree with the formula."""
    run, readings = CONTENDERS[contender], np.linspace(1, 10, count)
    run(readings[:300], trials and 1000)
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        figures = run(readings, trials)
        seconds.append(time.perf_counter() - start)
        tolerance = 6 / math.sqrt(2 * trials) if trials else 1e-9
        np.testing.assert_allclose(figures, by_hand(readings), rtol=tolerance)
    return {"seconds": min(seconds)}


def about_the_mean(count: int) -> dict[str, Any]:
    start = time.perf_counter()
    readings = np.linspace(1, 10, count)
    y = _model(readings)
    mean = y.mean()
    u, deviations = y.u, (y - mean).u
    seconds = time.perf_counter() - start
    np.testing.assert_allclose(u, by_hand(readings)[1])
    assert mean.u < u.max()
    assert np.all(deviations < u)
    return {"seconds": seconds}


def _against(heading: str, contenders: list[str], count: int, trials: int) -> None:
    present = [name for name in contenders if find_spec(name.partition(",")[0])]
    results = {name: isolated(timed, name, count, trials) for name in present}
    ours = results["gumlink"]["seconds"]
    rows = [
        [name, f"{x['seconds']:.2g} s ({x['seconds'] / ours:.2g}×)", f"{x['memory']:.0f} MB"]
        for name, x in results.items()
    ]
    table(heading, ["", "Time", "Peak memory"], rows)


def run(_trials: int) -> None:
    _against("Value and u of 10⁵ readings", ["gumlink", "gvar", "numpy, by hand"], 10**5, 0)
    peers = ["gumlink", "punpy, vectorised", "punpy, trial by trial"]
    _against("Monte Carlo on 2000 readings, 10⁴ trials", peers, 2000, 10**4)
    result = isolated(about_the_mean, 10**6)
    row = ["u of y, y.mean() and y - y.mean()", f"{result['seconds']:.2g} s"]
    table("10⁶ readings", ["", "Time", "Peak memory"], [[*row, f"{result['memory']:.0f} MB"]])
