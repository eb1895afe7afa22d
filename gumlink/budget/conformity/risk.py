"""The global risks of inspecting a population of items (JCGM 106, 9.5), and limits to meet them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from gumlink.budget.conformity.intervals import (
    Interval,
    Limits,
    Measurement,
    crossing,
    interval_of,
    limits_of,
    probability_of,
    where_probable,
)
from gumlink.budget.conformity.laws import Law, first_order_law, law_of
from gumlink.core.display import Presentable
from gumlink.core.errors import Finding, GumlinkError, degrees_of_freedom
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity
from gumlink.units.meaning import amount

_PANELS = np.linspace(-7.5, 7.5, 121)  # the edges of the integrals' panels, as normal deviates
_EDGE = 1e-16


@dataclass(frozen=True)
class Risk(Presentable):
    """What `risk` returns. All figures are fractions of all the items, unless said otherwise.

    `consumer`: out of tolerance, yet accepted. `producer`: in tolerance, yet rejected.
    `conforming`: in tolerance. `accepted`: measured within the acceptance limits.
    `tolerance` and `acceptance` are (lower, upper), with None for no limit.

    >>> found = gl.risk(gl.normal(1500, 0.12), 0.04, tolerance=(1499.8, 1500.2))
    >>> round(found.conforming, 3), round(found.consumer, 3)
    (0.904, 0.019)
    """

    consumer: float
    producer: float
    conforming: float
    accepted: float
    tolerance: Limits
    acceptance: Limits
    process: Law = field(repr=False, compare=False)

    title: ClassVar[str] = "Global risks"
    findings: ClassVar[tuple[Finding, ...]] = ()
    files: ClassVar[tuple[InputFile, ...]] = ()

    @property
    def consumer_given_accepted(self) -> float:
        """The fraction of the accepted items that are out of tolerance; NaN if none is accepted."""
        return self.consumer / self.accepted if self.accepted else math.nan


def risk(
    process: Quantity,
    u: Quantity | float | str,
    tolerance: Limits,
    acceptance: Limits | None = None,
    *,
    dof: float = math.inf,
) -> Risk:
    """The global consumer's and producer's risks of measuring every item once (JCGM 106, 9.5).

    `process` is a quantity whose distribution is that of the items' true values, such as
    `gl.normal(mean, sd)` or `gl.from_distribution(...)`.
    `u` is the standard uncertainty of a measurement: a number or text such as "2 %", with its
    `dof`; or a measured quantity, whose distribution about its own value is used.
    `tolerance` and `acceptance` are (lower, upper), with None for no limit. Without
    `acceptance`, an item is accepted if it is measured within the tolerance.

    Returns a `Risk`, with `consumer` and `producer` as fractions of all the items.

    >>> resistors = gl.normal(1500, 0.12)
    >>> found = gl.risk(resistors, 0.04, tolerance=(1499.8, 1500.2), acceptance=(1499.82, 1500.18))
    >>> round(found.consumer, 2), round(found.producer, 2)
    (0.01, 0.07)
    """
    allowed = interval_of(tolerance, "tolerance")
    accepted = allowed if acceptance is None else interval_of(acceptance, "acceptance")
    return global_risk(process_law(process), _measurement(u, dof), allowed, accepted)


def acceptance_limits(
    u: Quantity | float | str,
    tolerance: Limits,
    *,
    min_probability: float | None = None,
    process: Quantity | None = None,
    consumer_risk: float | None = None,
    producer_risk: float | None = None,
    dof: float = math.inf,
) -> Limits:
    """The acceptance limits (lower, upper) that meet one target. None stands for no limit.

    `u`, `dof`, `tolerance` and `process` are as in `risk`. Give one of these targets:

    `min_probability`: every accepted item conforms with at least this probability. A small
    one, such as 0.05, rejects only what is 95 % sure not to conform (JCGM 106, 8.3).
    `consumer_risk` or `producer_risk`, with `process`: that global risk is at most this
    (JCGM 106, 9.5). Both limits move by the same multiple of u, and stay at the tolerance if
    that meets the target already.

    >>> lower, upper = gl.acceptance_limits("2 %", (None, 100), min_probability=0.001)
    >>> lower, round(upper, 1)
    (None, 106.6)
    >>> limits = gl.acceptance_limits(0.25, (-2, 2), process=gl.normal(0, 1), consumer_risk=0.001)
    >>> round(gl.risk(gl.normal(0, 1), 0.25, (-2, 2), limits).consumer, 6)
    0.001
    """
    allowed, measurement = interval_of(tolerance, "tolerance"), _measurement(u, dof)
    if sum(target is not None for target in (min_probability, consumer_risk, producer_risk)) != 1:
        raise GumlinkError("give exactly one of min_probability, consumer_risk and producer_risk")
    if (process is None) != (min_probability is not None):
        raise GumlinkError("a process goes with consumer_risk or producer_risk, and only with them")
    if process is None:
        target = probability_of(min_probability, "min_probability")
        found = where_probable(measurement, allowed, target)
    elif consumer_risk is not None:
        target = probability_of(consumer_risk, "consumer_risk")
        found = where_risk(process_law(process), measurement, allowed, "consumer", target)
    else:
        target = probability_of(producer_risk, "producer_risk")
        found = where_risk(process_law(process), measurement, allowed, "producer", target)
    if found is None:
        raise GumlinkError(
            f"no acceptance limits meet a target of {target:g}: the uncertainty is too large for "
            "this tolerance"
        )
    return limits_of(found)


def process_law(process: object) -> Law:
    if not isinstance(process, Quantity):
        raise GumlinkError(
            "the process is a quantity, such as gl.normal(mean, sd) or gl.from_distribution(...), "
            f"not {type(process).__name__}"
        )
    return law_of(process)


def _measurement(u: Quantity | float | str, dof: float) -> Measurement:
    if isinstance(u, Quantity):
        if dof != math.inf:
            raise GumlinkError("a quantity has its own dof; dof goes with a number")
        return Measurement(law_of(u), u.value)
    stated = amount(u, "u")
    law = first_order_law(0.0, stated.size, degrees_of_freedom(dof))
    return Measurement(law, relative=stated.relative)


def global_risk(
    process: Law, measurement: Measurement, tolerance: Interval, acceptance: Interval
) -> Risk:
    """The integrals of JCGM 106, 9.5, taken over the process's probability and not its value.

    That serves any distribution, bounded or skewed, without its density. Gauss-Legendre panels
    end at the tolerance limits, and are fine wherever the chance of rejection changes.
    """
    from scipy.special import ndtr

    marks = ndtr(_PANELS)
    errors = measurement.error.quantile(marks) - measurement.origin
    near = [a + measurement.scale(a) * errors for a in acceptance if math.isfinite(a)]
    first, last = float(process.below(tolerance[0])), 1 - float(process.above(tolerance[1]))
    edges = np.unique(np.r_[0.0, 1.0, first, last, marks, process.below(np.concatenate(near))])
    nodes, weights = np.polynomial.legendre.leggauss(6)
    middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    p = np.clip(middles[:, None] + halves[:, None] * nodes, _EDGE, 1 - _EDGE)
    rejected = measurement.rejected(process.quantile(p), acceptance) @ weights * halves
    accepted = np.maximum(2 * halves - rejected, 0.0)
    conforms = (first < middles) & (middles < last)
    return Risk(
        float(accepted[~conforms].sum()),
        float(rejected[conforms].sum()),
        float(process.within(*tolerance)),
        float(accepted.sum()),
        limits_of(tolerance),
        limits_of(acceptance),
        process,
    )


def where_risk(
    process: Law,
    measurement: Measurement,
    tolerance: Interval,
    whose: Literal["consumer", "producer"],
    target: float,
) -> Interval | None:
    """The acceptance interval nearest the tolerance at which a global risk is at most `target`."""
    widths = [measurement.width(limit) if math.isfinite(limit) else 0.0 for limit in tolerance]

    def guarded(band: float) -> Interval:
        return tolerance[0] + band * widths[0], tolerance[1] - band * widths[1]

    def excess(band: float) -> float:
        found = global_risk(process, measurement, tolerance, guarded(band))
        return (found.consumer if whose == "consumer" else found.producer) - target

    if excess(0.0) <= 0:
        return tolerance
    band = crossing(excess, 0.0, 1.0 if whose == "consumer" else -1.0)
    return None if band is None else guarded(band)
