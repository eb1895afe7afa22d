"""Monte Carlo against the analytic result: how the error falls with trials and with time."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from gumlink.core import limits
from gumlink.core.containers import items_of
from gumlink.core.display import Presentable
from gumlink.core.errors import Finding, GumlinkError
from gumlink.core.first_order import FirstOrder
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity, nodes_of
from gumlink.core.sampling import run as sampling

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_STEPS = (2**10, 2**12, 2**14, 2**16, 2**18, 2**20)


@dataclass(frozen=True)
class Step:
    """All errors are fractions of the first-order u, as root mean squares over runs and outputs.

    `error_*` is the distance from first order, which levels off if the model is not linear.
    `scatter_*` is the spread between runs, and `claimed_*` the standard error that runs reported.
    """

    sampling: str
    trials: int
    seconds: float
    error_u: float
    error_ends: float
    scatter_u: float
    scatter_ends: float
    claimed_u: float
    claimed_ends: float


@dataclass(frozen=True)
class Convergence(Presentable):
    title: str
    steps: tuple[Step, ...]
    repeats: int
    seed: int
    findings: tuple[Finding, ...] = ()
    files: tuple[InputFile, ...] = field(default=(), repr=False)

    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame([asdict(step) for step in self.steps])


def convergence(
    quantities: Quantity | Iterable[Quantity],
    trials: Sequence[int] = DEFAULT_STEPS,
    *,
    repeats: int = 8,
    seed: int = 1,
    probability: float = 0.95,
    samplings: Sequence[str] = sampling.SAMPLINGS,
    title: str = "Monte Carlo against first order",
    progress: sampling.Progress | None = None,
) -> Convergence:
    """Measure how Monte Carlo approaches first order, by trials and by time.

    Args:
        quantities: one or several.
        trials, samplings: the numbers of trials, and the kinds of sampling, to try.
        repeats, seed: the runs at each, which take consecutive seeds.
        probability: that of the intervals whose ends are compared.
        title, progress: for the report, and a function that is told the fraction done.

    Returns:
        A result with `table()`, `plot()` and `write(path)`. Its errors are fractions of u.

    >>> study = gl.convergence(gl.normal(0, 1), [64, 1024], samplings=["random"])
    >>> study.table()["trials"].tolist()
    [64, 1024]
    """
    repeats = sampling.whole_number(repeats, "repeats", 2, 1000)
    steps_wanted, samplings = items_of(trials, "the trials"), items_of(samplings, "the samplings")
    counts = [
        sampling.whole_number(n, "the number of trials", 32, limits.TRIALS) for n in steps_wanted
    ]
    nodes = nodes_of(quantities)
    whole = FirstOrder(nodes)
    nodes = [node for i, node in enumerate(nodes) if 0 < whole.u(i) < np.inf]
    if not nodes or not counts:
        raise GumlinkError("first order gives no uncertainty to compare Monte Carlo with")
    first_order = FirstOrder(nodes)
    value = np.array([node.value for node in nodes])
    u = np.array([first_order.u(i) for i in range(len(nodes))])
    k = np.array([sampling.safe_k(first_order, i, probability) for i in range(len(nodes))])
    analytic = np.array([u, value - k * u, value + k * u])

    def rms(figures: np.ndarray) -> tuple[float, float]:
        squares = np.mean(np.square(figures / u), axis=(0, 2))
        return float(np.sqrt(squares[0])), float(np.sqrt(np.mean(squares[1:])))

    steps, done = [], 0
    for method in samplings:
        sampling.sample(nodes, 32, seed=seed, sampling=method)  # loads its modules, untimed
        for count in counts:
            start = time.perf_counter()
            runs = [
                sampling.sample(
                    nodes, count, seed=seed + i, probability=probability, sampling=method
                )
                for i in range(repeats)
            ]
            seconds = (time.perf_counter() - start) / repeats
            figures = np.array([[run.u, run.low, run.high] for run in runs])
            errors = [run.standard_error for run in runs]
            steps.append(
                Step(
                    method,
                    runs[0].trials,
                    seconds,
                    *rms(figures - analytic),
                    *rms(np.std(figures, axis=0, ddof=1, keepdims=True)),
                    *rms(np.array([[e.u, e.low, e.high] for e in errors])),
                )
            )
            done += count
            if progress:
                progress(done / (sum(counts) * len(samplings)))
    return Convergence(title, tuple(steps), repeats, seed)
