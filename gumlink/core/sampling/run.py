"""A Monte Carlo run, and what a user should be told of it."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace

import numpy as np

from gumlink.core.arrays.steps import Inputs
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, GumlinkWarning, choice, coverage_probability
from gumlink.core.graph import Node, walk
from gumlink.core.quantity import Quantity, nodes_of
from gumlink.core.resolution import unresolved
from gumlink.core.sampling.batches import Job, prepare, run_batches, thinning
from gumlink.core.sampling.plan import Plan, Trials, sizes_for, whole_number
from gumlink.core.sampling.program import compile_program
from gumlink.core.sampling.result import (
    MonteCarlo,
    StandardErrors,
    ends_of,
    safe_k,
    too_few_trials,
    verdict,
)
from gumlink.core.sampling.samplers import SOBOL_DIMENSIONS
from gumlink.core.sampling.tally import Summary, Tally
from gumlink.core.sampling.validation import tolerance
from gumlink.core.source import Source

# The rest of gumlink samples through this module, and stored pickles name its classes here.
__all__ = [
    "MonteCarlo",
    "StandardErrors",
    "Trials",
    "safe_k",
    "too_few_trials",
    "verdict",
    "whole_number",
]

DEFAULT_TRIALS = 1_000_000
SAMPLINGS = ("random", "sobol")
Progress = Callable[[float], None]
_TOLD = 5  # doubts that one warning spells out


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

    Args:
        quantities: one quantity, or several that are to be sampled together.
        trials: their number, or "adaptive" to run until the results are stable (7.9).
        seed: gives the same numbers on any `executor`. Without one, the result records its own.
        probability: that of the coverage intervals.
        digits: the significant digits of u to which an adaptive run must be stable.
        sampling: "random", or "sobol" for 16 scramblings, each rounded up to a power of two.
        simplify: draw as one the normal sources that enter only the same sums, which is exact.
        keep_samples: keep every trial in the result's `samples`, which takes memory.
        executor: any of `concurrent.futures`, or Dask's. By default, a thread for each core.
        progress: is called with the fraction done, which an adaptive run can only estimate.

    Returns:
        A `MonteCarlo`, with `mean`, `u`, `low` and `high` for each quantity. One `GumlinkWarning`
        lists any doubts: invalid trials, too few trials, or a u that is lost in rounding.

    >>> run = gl.monte_carlo(gl.normal(0, 1) ** 2, seed=1)
    >>> run.mean.round(1), run.u.round(1), run.high.round(1)
    (array([1.]), array([1.4]), array([5.]))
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
    if doubts := list(dict.fromkeys(_doubts(result))):
        rest = [f"and {len(doubts) - _TOLD} more"] * (len(doubts) > _TOLD)
        warnings.warn("\n".join(doubts[:_TOLD] + rest), GumlinkWarning, stacklevel=2)
    return result


def _doubts(run: MonteCarlo) -> Iterator[str]:
    if message := too_few_trials(run):
        yield message
    if not run.converged:
        yield not_converged(run)
    for node in walk(nodes_of(run._quantities)):
        source = node.data.block.template if isinstance(node.data, Inputs) else node.data
        if isinstance(source, Source) and (message := heavy_tails(source)):
            yield message
    for index, message in (run._unresolved or {}).items():
        yield f"quantity {index}: {message}"
    for index in range(len(run.u)):
        if message := invalid_trials(run, index):
            yield f"quantity {index}: {message}"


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
    covariance: bool = False,
) -> MonteCarlo:
    """`monte_carlo` for callers that report trouble as findings, not as warnings.

    A caller that will want the `covariance` says so, which spares many outputs a second run.
    """
    if not outputs:
        raise GumlinkError("Monte Carlo needs at least one quantity")
    choice(sampling, SAMPLINGS, "sampling")
    probability = coverage_probability(probability)
    digits = whole_number(digits, "digits", 1, 6)
    seed = secrets.randbits(32) if seed is None else whole_number(seed, "the seed", 0)
    sobol = sampling == "sobol"
    program = compile_program(outputs, simplify=simplify)
    if sobol and program.dimensions > SOBOL_DIMENSIONS:
        raise GumlinkError(f"Sobol sampling takes up to {SOBOL_DIMENSIONS} sources")
    plan = Plan(seed, *sizes_for(trials, probability, sobol, program), sobol, simplify)
    run = _Run(prepare(program, seed, probability, sobol, keep_samples, products=covariance), plan)
    converged = run.go(executor, progress, digits if trials == "adaptive" else None)
    summary = Summary(run.total, run.job.frame)
    return MonteCarlo(
        summary.mean,
        summary.u,
        probability,
        run.total.trials,
        seed,
        tuple((run.total.trials - run.total.valid).astype(int).tolist()),
        converged,
        np.concatenate(run.kept, axis=1) if run.kept else None,
        summary,
        [Quantity(node) for node in outputs],
        replace(plan, trials=run.total.trials),
        unresolved(outputs, summary.u.tolist()),
        run.between.standard_error() if sobol else None,
    )


class _Run:
    """Gathers the batches of a job."""

    total: Tally

    def __init__(self, job: Job, plan: Plan) -> None:
        self.job, self._plan = job, plan
        self.kept: list[Array] = []
        self._ends = ends_of(job.frame.probability)
        self.between = _Scatter()

    def go(self, executor: Executor | None, progress: Progress | None, digits: int | None) -> bool:
        """Run all the batches, or until stable to `digits`. False if that was not reached."""
        job, plan, adaptive = self.job, self._plan, digits is not None
        rng = thinning(plan.seed, 0)
        with closing(run_batches(job, plan.sizes(), executor, may_stop=adaptive)) as batches:
            for number, (tally, samples) in enumerate(batches):
                if adaptive or plan.sobol:
                    one = Summary(tally, job.frame)
                    self.between.add(np.array([one.mean, one.u, *one.quantiles(self._ends)]))
                if number:
                    self.total.add(tally, job.frame, rng)
                else:
                    self.total = tally
                if samples is not None:
                    self.kept.append(samples)
                done = self.total.trials / plan.trials
                stable = 0.0 if digits is None else self._stability(digits)
                if progress:
                    progress(max(done, stable))
                if stable == 1:
                    return True
        return not adaptive

    @np.errstate(all="ignore")
    def _stability(self, digits: int) -> float:
        """1 once stable (JCGM 101, 7.9.4), and until then the share of the trials that will take.

        It is judged from ten batches on, since two often agree by luck.
        """
        if self.between.count < 10:
            return 0.0
        delta = np.array([tolerance(u, digits) for u in self.total.moments(self.job.frame)[1]])
        error = 2 * self.between.standard_error()
        return float(np.min((delta / error) ** 2, where=error > delta, initial=1.0))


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
