"""Each library's way from the first input to the covariance, and to the 95 % intervals.

A contender imports its library and returns the function that is timed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.workloads import New, Workload

Figures = tuple[Any, Any]  # covariance; rows of the intervals' low and high ends, or None
Run = Callable[[Workload, int], Figures]
HALF_WIDTH = {"rectangular": 3**0.5, "arcsine": 2**0.5}


class Unsupported(Exception):
    """The library cannot express the workload."""


def _summary(samples: Any) -> Figures:
    samples = np.asarray(samples)
    return np.cov(samples), np.quantile(samples, [0.025, 0.975], axis=1)


def _inputs(workload: Workload) -> list[tuple[float, float, str]]:
    found: list[tuple[float, float, str]] = []
    workload(lambda value, u, shape: found.append((value, u, shape)) or value)
    return found


def _as_function(workload: Workload) -> Callable[..., Any]:
    """For libraries that want a function of all the inputs."""

    def function(*values: Any, **named: Any) -> Any:
        remaining = iter([*values, *(named[name] for name in sorted(named))])
        outputs = workload(lambda *_: next(remaining))
        return tuple(outputs) if outputs[1:] else outputs[0]

    return function


def gumlink_input() -> New:
    import gumlink as gl

    return lambda value, u, shape: getattr(gl, shape)(value, u=u)


def _metrolopy_input() -> New:
    import metrolopy as mp

    shapes = {"rectangular": mp.UniformDist, "arcsine": mp.ArcSinDist}
    return lambda value, u, shape: (
        mp.gummy(value, u)
        if shape == "normal"
        else mp.gummy(shapes[shape](center=value, half_width=u * HALF_WIDTH[shape]))
    )


def gumlink_first_order() -> Run:
    import gumlink as gl

    new = gumlink_input()
    return lambda workload, _: (gl.covariance(workload(new)), None)


def uncertainties_first_order() -> Run:
    from uncertainties import covariance_matrix, ufloat

    return lambda workload, _: (covariance_matrix(workload(lambda x, u, _: ufloat(x, u))), None)


def gtc_first_order() -> Run:
    import GTC

    def run(workload: Workload, _: int) -> Figures:
        y = workload(lambda x, u, _: GTC.ureal(x, u))
        lower = np.zeros((len(y), len(y)))
        for i, j in zip(*np.tril_indices(len(y)), strict=True):
            lower[i, j] = GTC.get_covariance(y[i], y[j])
        return lower + np.tril(lower, -1).T, None

    return run


def metrolopy_first_order() -> Run:
    from metrolopy import gummy

    new = _metrolopy_input()
    return lambda workload, _: (gummy.covariance_matrix(workload(new)), None)


def gvar_first_order() -> Run:
    import gvar

    return lambda workload, _: (gvar.evalcov(workload(lambda x, u, _: gvar.gvar(x, u))), None)


def gumlink_monte_carlo(simplify: bool = True) -> Run:
    import gumlink as gl

    new = gumlink_input()

    def run(workload: Workload, trials: int) -> Figures:
        result = gl.monte_carlo(workload(new), trials, seed=1, simplify=simplify)
        return result.covariance, [result.low, result.high]

    return run


def numpy_monte_carlo() -> Run:
    rng = np.random.default_rng(1)

    def run(workload: Workload, trials: int) -> Figures:
        def new(value: float, u: float, shape: str) -> Any:
            if shape == "normal":
                return rng.normal(value, u, trials)
            uniform = rng.uniform(-1, 1, trials)
            unit = uniform if shape == "rectangular" else np.sin(np.pi * uniform)
            return value + u * HALF_WIDTH[shape] * unit

        return _summary(workload(new))

    return run


def metrolopy_monte_carlo() -> Run:
    from metrolopy import gummy

    new = _metrolopy_input()

    def run(workload: Workload, trials: int) -> Figures:
        outputs = workload(new)
        gummy.simulate(outputs, trials)
        return _summary([y.simdata for y in outputs])

    return run


def punpy_monte_carlo() -> Run:
    import punpy

    def run(workload: Workload, trials: int) -> Figures:
        values, u, shapes = zip(*_inputs(workload), strict=True)
        if len(set(shapes)) > 1:
            raise Unsupported("one shape for all inputs")
        count = len(workload(lambda value, *_: value))
        _, samples, _ = punpy.MCPropagation(trials, parallel_cores=0).propagate_random(
            _as_function(workload),
            list(values),
            [size * HALF_WIDTH.get(shapes[0], 1.0) for size in u],
            return_samples=True,
            output_vars=count,
            pdf_shape="gaussian" if shapes[0] == "normal" else "tophat",
        )
        return _summary(np.asarray(samples, dtype=float).reshape(trials, count).T)

    return run


def suncal_monte_carlo() -> Run:
    import suncal

    def run(workload: Workload, trials: int) -> Figures:
        inputs = {f"x{i:05}": spec for i, spec in enumerate(_inputs(workload))}
        names = [f"y{i}" for i in range(len(workload(lambda value, *_: value)))]
        model = suncal.ModelCallable(_as_function(workload), names=names, argnames=list(inputs))
        for name, (value, u, shape) in inputs.items():
            variable = model.var(name).measure(value)
            if shape == "normal":
                variable.typeb(std=u)
            else:
                family = "uniform" if shape == "rectangular" else shape
                variable.typeb(dist=family, a=u * HALF_WIDTH[shape])
        samples = model.monte_carlo(trials).samples
        return _summary([samples[name] for name in names])

    return run


CONTENDERS: dict[str, dict[str, Callable[[], Run]]] = {
    "first order": {
        "gumlink": gumlink_first_order,
        "gvar": gvar_first_order,
        "MetroloPy": metrolopy_first_order,
        "uncertainties": uncertainties_first_order,
        "GTC": gtc_first_order,
    },
    "Monte Carlo": {
        "gumlink": gumlink_monte_carlo,
        "gumlink, simplify=False": lambda: gumlink_monte_carlo(simplify=False),
        "plain numpy": numpy_monte_carlo,
        "MetroloPy": metrolopy_monte_carlo,
        "punpy": punpy_monte_carlo,
        "Suncal": suncal_monte_carlo,
    },
}
