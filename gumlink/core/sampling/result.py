"""The result of a Monte Carlo run."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, GumlinkWarning, coverage_probability
from gumlink.core.first_order import FirstOrder, coverage_factor, safe_dof
from gumlink.core.quantity import Quantity, nodes_of
from gumlink.core.regions import Distance, Region, check_shape
from gumlink.core.sampling.batches import View
from gumlink.core.sampling.plan import Plan
from gumlink.core.sampling.tally import Summary
from gumlink.core.sampling.validation import Validation, validate

_IN_A_TAIL = 10  # trials beyond each end of an interval, without which it is a guess


@dataclass(frozen=True)
class StandardErrors:
    """The sampling errors of a Monte Carlo result's own figures."""

    mean: Array
    u: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo:
    """What `monte_carlo` returns: arrays with one entry for each quantity, in the order given.

    Attributes:
        mean, u: the mean and standard deviation of the trials.
        low, high: the probabilistically symmetric interval for `probability`.
        standard_error: the sampling errors of those four, under the same names.
        trials, seed: what repeats the run.
        invalid: the trials that gave NaN or infinity. The other figures are those of the rest.
        converged: false only for an adaptive run that reached the limit on trials.
        samples: a row of trials for each quantity, if `keep_samples` was set.

    >>> run = gl.monte_carlo(gl.rectangular(0, half_width=1), seed=1)
    >>> run.u.round(2), run.high.round(2)
    (array([0.58]), array([0.95]))
    """

    mean: Array
    u: Array
    probability: float
    trials: int
    seed: int
    invalid: tuple[int, ...]
    converged: bool
    samples: Array | None
    _summary: Summary
    _quantities: Sequence[Quantity]
    _plan: Plan | None = None
    _unresolved: Mapping[int, str] | None = None
    _scatter: Array | None = None  # the standard errors of mean, u, low and high between batches

    def __repr__(self) -> str:
        shown = "mean u low high probability trials seed invalid converged"
        return f"MonteCarlo({', '.join(f'{n}={getattr(self, n)!r}' for n in shown.split())})"

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        """With thousands of outputs these take as long as the trials, so they wait for use."""
        return self._summary.quantiles_and_errors(ends_of(self.probability))

    @cached_property
    def low(self) -> Array:
        """The lower end of each probabilistically symmetric interval for `probability`."""
        return np.asarray(self._ends[0][0])

    @cached_property
    def high(self) -> Array:
        """The upper end of each probabilistically symmetric interval for `probability`."""
        return np.asarray(self._ends[0][1])

    @cached_property
    def standard_error(self) -> StandardErrors:
        """The sampling errors of `mean`, `u`, `low` and `high`, under those names."""
        plan, scatter, of_ends = self._plan, self._scatter, self._ends[1]
        if plan is None or scatter is None or not plan.sobol:
            return StandardErrors(*self._summary.errors_of_moments(), *of_ends)
        # Sobol points are not independent, so only independent scramblings show their error.
        # Those that have few trials beyond an end do not, and the random formula must serve.
        enough = plan.batch * ends_of(self.probability)[0] >= _IN_A_TAIL
        return StandardErrors(scatter[0], scatter[1], *(scatter[2:] if enough else of_ends))

    @cached_property
    def covariance(self) -> Array:
        """The covariance matrix of the trials; NaN for a pair of which one had invalid trials.

        For more than 256 quantities it is worked out on first use, by repeating the run.

        >>> x = gl.normal(0, 1)
        >>> gl.monte_carlo([x, 2 * x], seed=1).covariance.round(1).tolist()
        [[1.0, 2.0], [2.0, 4.0]]
        """
        matrix = self._summary.covariance
        matrix = _repeat(self, self.probability).covariance if matrix is None else matrix
        assert matrix is not None
        return matrix

    @property
    def shortest(self) -> Array:
        """The shortest coverage intervals: a row (low, high) for each quantity.

        >>> gl.monte_carlo(abs(gl.normal(0, 1)), seed=1).shortest.round(1).tolist()
        [[0.0, 2.0]]
        """
        return np.array([self.shortest_of(i) for i in range(len(self.u))])

    def shortest_of(self, index: int) -> tuple[float, float]:
        """The shortest coverage interval of the quantity at `index`, as (low, high).

        >>> low, high = gl.monte_carlo(abs(gl.normal(0, 1)), seed=1).shortest_of(0)
        >>> round(low, 1), round(high, 1)
        (0.0, 2.0)
        """
        return self._summary.curve(index).shortest(self.probability, self.trials)

    def histogram(self, index: int = 0, bins: int = 80) -> tuple[Array, Array]:
        """Bin edges and probability density of the quantity at `index`, over its central 99.9 %.

        >>> edges, density = gl.monte_carlo(gl.rectangular(0, half_width=1)).histogram(bins=2)
        >>> density.round(1).tolist()
        [0.5, 0.5]
        """
        return self._summary.curve(index).histogram(bins)

    def distribution(self, index: int = 0) -> tuple[Array, Array]:
        """The distribution function of the quantity at `index`, which rises in steps.

        Returns rising values, and the share of the valid trials at or below each. Of equal values
        the last counts. The steps get finer towards both ends, down to single trials.

        >>> values, below = gl.monte_carlo(gl.normal(0, 1), seed=1).distribution()
        >>> round(float(below[values <= 1][-1]), 2)
        0.84
        """
        curve = self._summary.curve(index)
        return curve.values, curve.levels

    def region(self, probability: float | None = None, *, shape: str = "ellipsoid") -> Region:
        """The region that holds `probability` of the trials, by default the run's (JCGM 102, 7.7).

        `shape` is "ellipsoid" or "rectangle". The same trials are drawn again to find its size,
        which takes as long as the run did.

        >>> run = gl.monte_carlo([gl.normal(0, 1), gl.normal(0, 1)], 10**5, seed=1)
        >>> round(run.region().k, 1), round(run.region(0.99, shape="rectangle").k, 1)
        (2.4, 2.8)
        """
        probability = coverage_probability(self.probability if probability is None else probability)
        check_shape(shape, len(self.u))
        if any(self.invalid):
            raise GumlinkError(f"no region holds the {max(self.invalid)} trials that were invalid")
        if message := too_few_trials(self, probability):
            warnings.warn(message, GumlinkWarning, stacklevel=2)
        covariance = self.covariance if shape == "ellipsoid" else None
        # The distance is wanted at one end only, which is that of an interval twice as far in.
        distances = _repeat(
            self, abs(2 * probability - 1), Distance.of(self.mean, self.u, covariance)
        )
        k = float(distances.quantiles([probability])[0, 0])
        return Region(shape, probability, k, self.mean, self.u, covariance, self.trials)

    def validate(self) -> list[Validation]:
        """JCGM 101, clause 8, for each quantity's first-order interval.

        Returns for each the `digits` of u (0, 1 or 2) to which the intervals agree, the distances
        `d_low` and `d_high` between their ends, and whether the trials were `conclusive`.

        >>> x = gl.normal(10, 0.01)
        >>> [v.digits for v in gl.monte_carlo([x**2, (x - 10) ** 2], seed=1).validate()]
        [2, 0]
        """
        first_order = FirstOrder(nodes_of(self._quantities))
        return [
            verdict(self, i, q.value, first_order.u(i), safe_k(first_order, i, self.probability))
            for i, q in enumerate(self._quantities)
        ]


def ends_of(probability: float) -> list[float]:
    return [(1 - probability) / 2, (1 + probability) / 2]


def _repeat(run: MonteCarlo, probability: float, view: View | None = None) -> Summary:
    """The statistics of a view of the very trials of a run."""
    if run._plan is None:
        raise GumlinkError("this run was stored by an earlier release; run monte_carlo again")
    return run._plan.repeat(nodes_of(run._quantities), probability, view)


def too_few_trials(run: MonteCarlo, probability: float | None = None) -> str | None:
    """Up to 95 % the ends are near the bulk, where even 100 trials show their standard error."""
    probability = probability or run.probability
    least = round(2 * _IN_A_TAIL / (1 - probability)) if probability > 0.95 else 100
    if run.trials >= least:
        return None
    return (
        f"{run.trials} trials are too few for a coverage probability of {probability:.12g}: the "
        f"limits rest on the last few trials; take at least {least}, and for the advice of "
        f"JCGM 101, 7.2.2, {1e4 / (1 - probability):.2g}"
    )


def safe_k(first_order: FirstOrder, index: int, probability: float) -> float:
    """The coverage factor; from the least dof of any input if the effective dof are undefined."""
    return coverage_factor(safe_dof(first_order, index), probability)


def verdict(run: MonteCarlo, index: int, value: float, u: float, k: float) -> Validation:
    """Trials that rounding has spoilt, or that stop short of the ends, confirm nothing."""
    errors = float(run.standard_error.low[index]), float(run.standard_error.high[index])
    usable = index not in (run._unresolved or ()) and math.isfinite(sum(errors))
    return validate(value, u, k, (float(run.low[index]), float(run.high[index])), errors, usable)
