"""First order where its fixed costs show: many small models, and a comparison written in arrays."""

import math
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.contenders import gumlink_first_order
from benchmarks.measure import isolated, table
from benchmarks.workloads import WORKLOADS

MODELS = 20_000


def small_models(library: str) -> Callable[[], Any]:
    """An air density correction for each of many readings, each from four inputs of its own."""
    if library == "gumlink":
        from gumlink import normal as new

        sqrt, u = np.sqrt, lambda y: y.u
    elif library == "GTC":
        from GTC import sqrt
        from GTC import uncertainty as u
        from GTC import ureal as new
    else:
        from uncertainties import std_dev as u
        from uncertainties import ufloat as new
        from uncertainties.umath import sqrt

    def model(reading: float) -> float:
        M, T, p, k = new(reading, 0.01), new(21.0, 0.1), new(100.2, 0.05), new(1.02, 0.002)
        return float(u(M * (273.15 + T) / 293.15 * 101.325 / p * sqrt(k)))

    return lambda: [model(10 + i / MODELS) for i in range(MODELS)]


def linked_arrays(library: str, labs: int) -> Callable[[], Any]:
    """workloads.linked, with an axis for the laboratories and one for the instruments."""
    if library == "gumlink":
        from gumlink import covariance
        from gumlink import normal as new
    else:
        from gvar import evalcov as covariance
        from gvar import gvar as new

    def errors(*shape: int) -> Any:
        u = np.broadcast_to(5e-4 * (1 + np.arange(10) / 10), (*shape, 10)).copy()
        return new(np.zeros(u.shape), u).sum(axis=-1)

    def run() -> Any:
        inherited = errors()
        reference = (1 + inherited) * (1 + errors())
        fixed = 1 + errors(labs) + np.arange(labs) % 2 * inherited
        regional = fixed * (1 + errors(labs))
        N = regional[:, None] * (1 + new(np.zeros((labs, 3)), np.full((labs, 3), 5e-4)))
        ratio = fixed[:3] * (1 + errors(3)) / reference
        # The sum over the links is the same for every laboratory, so it is taken once.
        return covariance(N @ (ratio[:, None] / N[:3]).sum(axis=0) / 9)

    return run


def timed(workload: str, library: str, *arguments: int) -> dict[str, Any]:
    """The best of five runs, or of fewer once 5 s are spent, after a warm-up."""
    run = globals()[workload](library, *arguments)
    figures, seconds = np.ravel(run())[:1000].tolist(), []
    while len(seconds) < 5 and sum(seconds) < 5:
        start = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - start)
    return {"seconds": min(seconds), "figures": figures}


def _row(name: str, workload: str, libraries: list[str], *arguments: int) -> list[str]:
    results = {x: isolated(timed, workload, x, *arguments) for x in libraries if find_spec(x)}
    ours, cells = results["gumlink"], [name]
    for library in libraries:
        if (result := results.get(library)) is None:
            cells.append("not installed")
            continue
        np.testing.assert_allclose(result["figures"], ours["figures"], rtol=1e-6, atol=1e-18)
        ratio = "" if result is ours else f" ({result['seconds'] / ours['seconds']:.2g}×)"
        cells.append(f"{result['seconds']:.3g} s{ratio}, {result['memory']:.0f} MB")
    return cells


def run(_trials: int) -> None:
    libraries = ["gumlink", "GTC", "uncertainties"]
    row = _row(f"{MODELS} models", "small_models", libraries)
    table("First order of small models", ["", *libraries], [row])

    scalars = gumlink_first_order()(WORKLOADS["linked, n = 14"], 0)[0]
    assert math.isclose(np.abs(linked_arrays("gumlink", 14)() - scalars).max(), 0, abs_tol=1e-16)
    libraries = ["gumlink", "gvar"]
    rows = [_row(f"linked, n = {n}", "linked_arrays", libraries, n) for n in (140, 1400)]
    table("First order with arrays", ["", *libraries], rows)
