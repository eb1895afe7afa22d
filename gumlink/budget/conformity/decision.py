"""The conformity of one measured item: its probability, and the decision (JCGM 106, 7 and 8)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NoReturn

from gumlink.budget.conformity import wording
from gumlink.budget.conformity.intervals import (
    Interval,
    Limits,
    Measurement,
    interval_of,
    limits_of,
    where_probable,
)
from gumlink.budget.conformity.laws import (
    Law,
    Tabulated,
    first_order_law,
    has_unsampled_dof,
)
from gumlink.budget.conformity.risk import Risk, global_risk, process_law, where_risk
from gumlink.budget.conformity.specification import Specification
from gumlink.core.display import Presentable
from gumlink.core.errors import Finding, GumlinkError
from gumlink.core.first_order import FirstOrder, safe_dof
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import node_of

if TYPE_CHECKING:
    from gumlink.budget.result import Output


@dataclass(frozen=True)
class Conformity(Presentable):
    """What `conformity` returns, and what an output with limits has as its `conformity`.

    `probability` is that of a true value within `tolerance`, by `method`: "first-order" or
    "monte-carlo". `probabilities` has it for each method that was run. `accepted` and `decision`
    say whether `value` lies within `acceptance`, which is None if no value could be accepted.
    `rule` and `statement` say all this in words for a certificate. `global_risk` is a `Risk`,
    where a process was given.

    >>> found = gl.conformity(gl.normal(509.7, 8.6), lower=490, guard=1)
    >>> found.decision, found.acceptance, round(found.specific_risk, 3)
    ('pass', (507.2, None), 0.011)
    """

    name: str
    value: float
    unit: str
    tolerance: Limits
    acceptance: Limits | None
    accepted: bool
    probability: float
    method: str
    probabilities: dict[str, float] = field(repr=False)
    rule: str = field(repr=False)
    statement: str = field(repr=False)
    global_risk: Risk | None = field(repr=False)
    findings: tuple[Finding, ...] = field(repr=False)
    law: Law = field(repr=False, compare=False)

    title: ClassVar[str] = "Conformity"
    files: ClassVar[tuple[InputFile, ...]] = ()

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a Conformity is neither true nor false; use .accepted for the decision, or `is None` "
            "to ask whether there is one"
        )

    @property
    def decision(self) -> str:
        """Either "pass" or "fail"."""
        return "pass" if self.accepted else "fail"

    @property
    def specific_risk(self) -> float:
        """The probability that the decision about this item is wrong (JCGM 106, clause 9)."""
        if not self.accepted:
            return self.probability
        return float(self.law.outside(*interval_of(self.tolerance, "tolerance")))


@dataclass(frozen=True)
class _View:
    """A result as one method sees it. `reach`: how far its coverage interval goes down and up."""

    law: Law
    reach: tuple[float, float]
    dof: float = math.inf


def assess(output: Output, specification: Specification) -> Conformity:
    """The conformity of an evaluated output."""
    first_order = FirstOrder([node_of(output.quantity)])
    views = _views(output, first_order)
    method = specification.method or _trusted_method(output, first_order)
    if method not in views:
        raise GumlinkError(
            f"the conformity of {output.name} needs Monte Carlo trials"
            if method == "monte-carlo"
            else f"{output.name} has no first-order uncertainty; decide by Monte Carlo"
        )
    tolerance = interval_of((specification.lower, specification.upper), "tolerance")
    process = None if specification.process is None else process_law(specification.process)
    intervals = {
        name: _acceptance(output.value, view, specification, tolerance, process)
        for name, view in views.items()
    }
    accepted = {name: _holds(interval, output.value) for name, interval in intervals.items()}
    probabilities = {name: float(view.law.within(*tolerance)) for name, view in views.items()}
    view, acceptance = views[method], intervals[method]
    risk = None
    if process is not None and acceptance is not None:
        risk = global_risk(process, Measurement(view.law, output.value), tolerance, acceptance)
    words = wording.Words(output, specification, method, acceptance, view.dof)
    return Conformity(
        output.name,
        output.value,
        output.unit,
        limits_of(tolerance),
        None if acceptance is None else limits_of(acceptance),
        accepted[method],
        probabilities[method],
        method,
        probabilities,
        words.rule(),
        words.statement(accepted[method], probabilities[method], risk),
        risk,
        _findings(output.name, method, acceptance, accepted),
        view.law,
    )


def _views(output: Output, first_order: FirstOrder) -> dict[str, _View]:
    views = {}
    if math.isfinite(output.u):
        dof = safe_dof(first_order)
        law = first_order_law(output.value, output.u, dof)
        views["first-order"] = _View(law, (output.U, output.U), dof)
    sampled = output.monte_carlo
    if sampled is not None and sampled.distribution is not None and math.isfinite(sampled.low):
        reach = output.value - sampled.low, sampled.high - output.value
        views["monte-carlo"] = _View(Tabulated(*sampled.distribution), reach)
    return views


def _trusted_method(output: Output, first_order: FirstOrder) -> str:
    """First order, unless Monte Carlo refutes it for a better reason than dof that it ignores."""
    sampled = output.monte_carlo
    if not math.isfinite(output.u):
        return "monte-carlo"
    refuted = sampled is not None and sampled.digits == 0 and not has_unsampled_dof(first_order)
    return "monte-carlo" if refuted else "first-order"


def _acceptance(
    value: float, view: _View, rule: Specification, tolerance: Interval, process: Law | None
) -> Interval | None:
    measurement = Measurement(view.law, value)
    if rule.acceptance is not None:
        return interval_of(rule.acceptance, "acceptance")
    if rule.min_probability is not None:
        return where_probable(measurement, tolerance, rule.min_probability)
    if rule.consumer_risk is not None and process is not None:
        return where_risk(process, measurement, tolerance, "consumer", rule.consumer_risk)
    down, up = ((rule.guard or 0.0) * reach for reach in view.reach)
    low, high = tolerance[0] + down, tolerance[1] - up
    return (low, high) if low <= high else None


def _holds(interval: Interval | None, value: float) -> bool:
    """A value on a limit is within it, though rounding error may have put it just beyond."""
    slack = 4 * math.ulp(value)
    return interval is not None and interval[0] - slack <= value <= interval[1] + slack


def _findings(
    name: str, method: str, acceptance: Interval | None, accepted: dict[str, bool]
) -> tuple[Finding, ...]:
    found = []
    if acceptance is None:
        message = "the uncertainty is too large for the tolerance: this rule accepts no value"
        found.append(Finding("nothing-acceptable", "warning", name, message))
    for other in (other for other in accepted if accepted[other] != accepted[method]):
        message = (
            f"the decision rests on {wording.METHOD_NAMES[method]}, and "
            f"{wording.METHOD_NAMES[other]} would reverse it"
        )
        found.append(Finding("decision-depends-on-method", "warning", name, message))
    return tuple(found)
