"""A decision and its rule, in words that can go on a certificate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gumlink.budget.conformity.intervals import Interval, Limits, interval_of, limits_of
from gumlink.budget.conformity.risk import Risk
from gumlink.budget.conformity.specification import Specification
from gumlink.core.notation import to_place_of, write_dof

if TYPE_CHECKING:
    from gumlink.budget.result import Output

METHOD_NAMES = {"first-order": "first order", "monte-carlo": "Monte Carlo"}


def chance(p: float, least: float | None = None) -> str:
    """A probability in per cent, never rounded to certainty, nor across the `least` required."""
    tail = min(p, 1 - p)
    if tail < 1e-4:
        return "less than 0.01 %" if p < 0.5 else "more than 99.99 %"
    decimals = 1 if tail >= 0.01 else 2
    if least is not None:
        met, threshold = p >= least, round(100 * least, 10)
        while decimals < 6 and (round(100 * p, decimals) >= threshold) != met:
            decimals += 1
    return f"{100 * p:.{decimals}f} %"


def span(limits: Limits, unit: str = "", texts: tuple[str, str] | None = None) -> str:
    """An interval in words, with `texts` for its limits if they are to be rounded."""
    ends = texts or tuple(f"{limit or 0:.12g}" for limit in limits)
    low, high = (f"{text} {unit}".strip() for text in ends)
    if limits[0] is None:
        return "any value" if limits[1] is None else f"at most {high}"
    return f"at least {low}" if limits[1] is None else f"{low} to {high}"


@dataclass(frozen=True)
class Words:
    """`dof` are those of the first-order distribution."""

    output: Output
    specification: Specification
    method: str
    acceptance: Interval | None
    dof: float

    def statement(self, accepted: bool, probability: float, risk: Risk | None) -> str:
        output, wanted = self.output, self.specification
        tolerance = limits_of(interval_of((wanted.lower, wanted.upper), "tolerance"))
        text = (
            f"{'Pass' if accepted else 'Fail'}: {output.name} = {self._result()} is "
            f"{'accepted' if accepted else 'not accepted'} as conforming to the tolerance, "
            f"{span(tolerance, output.unit)}. {self.rule()} The probability that the true value "
            f"lies within the tolerance is {chance(probability, wanted.min_probability)} "
            f"({self._basis()})."
        )
        if risk is not None:
            text += (
                f" Of all the items from this process, {chance(risk.consumer)} would be falsely "
                f"accepted and {chance(risk.producer)} falsely rejected."
            )
        return text

    def rule(self) -> str:
        wanted = self.specification
        if wanted.acceptance is not None:
            limits = span(limits_of(interval_of(wanted.acceptance, "acceptance")), self.output.unit)
            return f"Decision rule: the measured value must be within the agreed limits, {limits}."
        if wanted.min_probability is not None:
            kind = "acceptance" if wanted.min_probability >= 0.5 else "rejection"
            how = f"for a probability of conformity of at least {100 * wanted.min_probability:g} %"
        elif wanted.consumer_risk is not None:
            kind = "acceptance"
            how = f"for a global consumer's risk of at most {100 * wanted.consumer_risk:g} %"
        elif wanted.guard:
            kind = "acceptance" if wanted.guard > 0 else "rejection"
            how = f"with a guard band equal to {self._band(abs(wanted.guard))}"
        else:
            return (
                "Decision rule: simple acceptance (JCGM 106, 8.2), so the measured value must be "
                "within the tolerance, with no guard band."
            )
        return f"Decision rule: guarded {kind} (JCGM 106, 8.3) {how}, so {self._accepts()}."

    def _band(self, multiple: float) -> str:
        times = "" if multiple == 1 else f"{multiple:g} times "
        if self.method == "first-order":
            return f"{times}the expanded uncertainty"
        return f"{times}the distance to the end of the coverage interval"

    def _accepts(self) -> str:
        if self.acceptance is None:
            return "no measured value can be accepted"
        low, high = map(self._rounded, self.acceptance)
        limits = limits_of(self.acceptance)
        within = "from " * (None not in limits)
        return f"the measured value must be {within}{span(limits, self.output.unit, (low, high))}"

    def _width(self) -> float:
        sampled = self.output.monte_carlo
        if self.method == "first-order" or sampled is None:
            return self.output.U
        return (sampled.high - sampled.low) / 2

    def _rounded(self, number: float) -> str:
        """To the place of U, or further if a value and a limit that differ would look the same."""
        value, width = self.output.value, self._width()
        limits = [
            end for end in self.acceptance or () if not math.isclose(end, value, rel_tol=1e-14)
        ]
        for digits in range(2, 12):
            shown = float(to_place_of(value, width, digits))
            if all(
                (shown - text) * (value - end) > 0
                for end in limits
                for text in (end, float(to_place_of(end, width, digits)))
            ):
                break
        return to_place_of(number, width, digits)

    def _result(self) -> str:
        output, sampled = self.output, self.output.monte_carlo
        value = f"{self._rounded(output.value)} {output.unit}".strip()
        if self.method == "first-order" or sampled is None:
            expanded = f"{to_place_of(output.U, output.U)} {output.unit}".strip()
            return f"{value}, with U = {expanded} (k = {output.k:.3g}),"
        low, high = (to_place_of(end, self._width()) for end in (sampled.low, sampled.high))
        interval = span((sampled.low, sampled.high), output.unit, (low, high))
        return f"{value}, with a {100 * sampled.probability:g} % coverage interval of {interval},"

    def _basis(self) -> str:
        sampled = self.output.monte_carlo
        if self.method == "monte-carlo" and sampled is not None:
            return f"Monte Carlo, {sampled.trials - sampled.invalid} trials"
        if self.dof > 1e6:
            return "first order, normal distribution"
        return f"first order, t distribution with {write_dof(self.dof)} dof"
