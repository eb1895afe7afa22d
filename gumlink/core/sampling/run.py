"""A Monte Carlo run and its result."""

from __future__ import annotations

import itertools
import math
import numbers
import secrets
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gumlink.core import limits
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, GumlinkWarning, choice, coverage_probability
from gumlink.core.first_order import FirstOrder, coverage_factor
from gumlink.core.graph import Node, walk
from gumlink.core.quantity import Quantity, nodes_of
from gumlink.core.sampling.batches import BATCH_TRIALS, prepare, run_batches
from gumlink.core.sampling.program import compile_program
from gumlink.core.sampling.samplers import SOBOL_DIMENSIONS
from gumlink.core.sampling.tally import Summary, Tally
from gumlink.core.sampling.validation import Validation, tolerance, validate
from gumlink.core.source import Source

DEFAULT_TRIALS = 1_000_000
SAMPLINGS = ("random", "sobol")
SCRAMBLINGS = 16
Trials = int | Literal["adaptive"]
Progress = Callable[[float], None]


@dataclass(frozen=True)
class StandardErrors:
    """The sampling errors of a Monte Carlo result's own figures."""

    mean: Array
    u: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """Arrays with one entry for each quantity, in the order given.

    `low` and `high` are the probabilistically symmetric interval. `invalid` counts the trials
    that gave NaN or infinity; the other figures are those of the rest.
    """

    mean: Array
    u: Array
    low: Array
    high: Array
    probability: float
    trials: int
    seed: int
    invalid: tuple[int, ...]
    converged: bool  # false only for an adaptive run that reached the limit on trials
    covariance: Array = field(repr=False)
    standard_error: StandardErrors = field(repr=False)
    samples: Array | None = field(repr=False)
    _summary: Summary = field(repr=False)
    _quantities: Sequence[Quantity] = field(repr=False)

    @property
    def shortest(self) -> Array:
        """The shortest coverage intervals: a row (low, high) for each quantity."""
        return np.array([self.shortest_of(i) for i in range(len(self.u))])

    def shortest_of(self, index: int) -> tuple[float, float]:
        return self._summary.shortest(index, self.probability)

    def histogram(self, index: int = 0, bins: int = 80) -> tuple[Array, Array]:
        """Bin edges and probability density, over the central 99.9 % of the trials."""
        return self._summary.histogram(index, bins)

    def validate(self) -> list[Validation]:
        """JCGM 101, clause 8, for each quantity's first-order interval."""
        first_order = FirstOrder(nodes_of(self._quantities))
        return [
            verdict(self, i, q.value, first_order.u(i), safe_k(first_order, i, self.probability))
            for i, q in enumerate(self._quantities)
        ]


def safe_k(first_order: FirstOrder, index: int, probability: float) -> float:
    """The coverage factor; from the least dof of any input if the effective dof are undefined."""
    dof = first_order.dof(index)
    if math.isnan(dof):
        dof = min(source.dof for source, c in first_order.components(index) if c != 0)
    return coverage_factor(dof, probability)


def verdict(run: MonteCarlo, index: int, value: float, u: float, k: float) -> Validation:
    errors = float(run.standard_error.low[index]), float(run.standard_error.high[index])
    return validate(value, u, k, (float(run.low[index]), float(run.high[index])), errors)


def monte_carlo(
    quantities: Quantity | Iterable[Quantity],
    trials: Trials = DEFAULT_TRIALS,
    *,
    seed: int | None = None,
    probability: float = 0.95,
    digits: int = 2,
    sampling: str = "random",
    simplify: bool = True,
    keep_samples: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> MonteCarlo:
    """Propagate the distributions through the full expression (JCGM 101).

    `trials="adaptive"` runs until the results are stable to `digits` digits of u (7.9).
    `sampling="sobol"` runs 16 independent scramblings, each rounded up to a power of two.
    A seed gives the same numbers on any `executor`, with any number of workers.
    """
    result = sample(
        nodes_of(quantities),
        trials,
        seed=seed,
        probability=probability,
        digits=digits,
        sampling=sampling,
        simplify=simplify,
        keep_samples=keep_samples,
        executor=executor,
        progress=progress,
    )
    for index in range(len(result.u)):
        if message := invalid_trials(result, index):
            warnings.warn(f"quantity {index}: {message}", GumlinkWarning, stacklevel=2)
    for node in walk(nodes_of(result._quantities)):
        if node.op == "source" and (message := heavy_tails(node.data)):
            warnings.warn(message, GumlinkWarning, stacklevel=2)
    if not result.converged:
        warnings.warn(not_converged(result), GumlinkWarning, stacklevel=2)
    return result


def invalid_trials(run: MonteCarlo, index: int) -> str | None:
    if not run.invalid[index]:
        return None
    return (
        f"{run.invalid[index]} of {run.trials} Monte Carlo trials gave NaN or infinity; "
        "the figures describe the other trials only"
    )


def heavy_tails(source: Source) -> str | None:
    if not (source.u and source.distribution.name == "t" and source.distribution.parameter <= 2):
        return None
    return (
        f'"{source.label}" is sampled from a t distribution with {source.dof:g} dof, which has '
        "no variance: use the Monte Carlo interval, not its u"
    )


def not_converged(run: MonteCarlo) -> str:
    return f"the adaptive Monte Carlo run had not settled after {run.trials} trials"


def whole_number(value: object, what: str, least: int, most: float = math.inf) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise GumlinkError(f"{what} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        span = f"at least {least}" if int(value) < least else f"at most {most}"
        raise GumlinkError(f"{what} must be {span}, not {value}")
    return int(value)


def sample(
    outputs: Sequence[Node],
    trials: Trials,
    *,
    seed: int | None,
    probability: float = 0.95,
    digits: int = 2,
    sampling: str = "random",
    simplify: bool = True,
    keep_samples: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> MonteCarlo:
    """`monte_carlo` for callers that report trouble as findings, not as warnings."""
    if not outputs:
        raise GumlinkError("Monte Carlo needs at least one quantity")
    choice(sampling, SAMPLINGS, "sampling")
    probability = coverage_probability(probability)
    digits = whole_number(digits, "digits", 1, 6)
    seed = secrets.randbits(32) if seed is None else whole_number(seed, "the seed", 0)
    sobol, adaptive = sampling == "sobol", trials == "adaptive"
    sizes, planned = _plan(trials, probability, sobol)
    program = compile_program(outputs, simplify=simplify)
    if sobol and program.dimensions > SOBOL_DIMENSIONS:
        raise GumlinkError(f"Sobol sampling takes up to {SOBOL_DIMENSIONS} sources")
    job = prepare(program, seed, probability, sobol, keep_samples)

    ends = [(1 - probability) / 2, (1 + probability) / 2]
    total: Tally | None = None
    kept, converged = [], not adaptive
    between = _Scatter()
    with closing(run_batches(job, sizes, executor)) as batches:
        for tally, samples in batches:
            total = tally if total is None else total.add(tally)
            if samples is not None:
                kept.append(samples)
            if progress and not adaptive:
                progress(total.trials / planned)
            if adaptive or sobol:
                one = Summary(tally, job.grid)
                between.add(np.array([one.mean, one.u, *one.quantiles(ends)]))
            if adaptive and between.count >= 10:  # JCGM 101, 7.9.4; two batches often agree by luck
                delta = [tolerance(u, digits) for u in Summary(total, job.grid).u]
                if converged := not np.any(2 * between.standard_error() > delta):
                    break
    assert total is not None
    summary = Summary(total, job.grid)
    low, high = summary.quantiles(ends)
    if sobol:  # its points are not independent, so only independent scramblings show the error
        errors = StandardErrors(*between.standard_error())
    else:
        errors = StandardErrors(
            summary.error_of_mean, summary.error_of_u, *map(summary.error_of_quantile, ends)
        )
    return MonteCarlo(
        summary.mean,
        summary.u,
        low,
        high,
        probability,
        total.trials,
        seed,
        tuple(int(total.trials - n) for n in total.valid),
        converged,
        summary.covariance,
        errors,
        np.concatenate(kept, axis=1) if kept else None,
        summary,
        [Quantity(node) for node in outputs],
    )


def _plan(trials: Trials, probability: float, sobol: bool) -> tuple[Iterable[int], int]:
    """The size of each batch, and their total."""
    if trials == "adaptive":
        size = max(math.ceil(100 / (1 - probability)), 10_000)
        size = 2 ** (size - 1).bit_length() if sobol else size
        size = whole_number(size, "a batch for that probability", 1, limits.ADAPTIVE_TRIALS)
        return itertools.repeat(size, limits.ADAPTIVE_TRIALS // size), limits.ADAPTIVE_TRIALS
    count = whole_number(trials, "the number of trials", 2, limits.TRIALS)
    if sobol:
        size = 2 ** max(1, (math.ceil(count / SCRAMBLINGS) - 1).bit_length())
        return [size] * SCRAMBLINGS, size * SCRAMBLINGS
    return (min(BATCH_TRIALS, count - start) for start in range(0, count, BATCH_TRIALS)), count


class _Scatter:
    """The running standard error of the mean of the batches' figures (Welford)."""

    def __init__(self) -> None:
        self.count = 0
        self._mean: Array = np.zeros(1)
        self._squares: Array = np.zeros(1)

    def add(self, figures: Array) -> None:
        self.count += 1
        step = figures - self._mean
        self._mean = self._mean + step / self.count
        self._squares = self._squares + step * (figures - self._mean)

    def standard_error(self) -> Array:
        return np.sqrt(self._squares / (self.count * (self.count - 1)))
