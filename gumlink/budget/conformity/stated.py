"""Limits as a file or a command states them, and the conformity of a result's outputs."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

from gumlink.budget.conformity.decision import assess
from gumlink.budget.conformity.intervals import pair_of
from gumlink.budget.conformity.specification import Specification
from gumlink.budget.fitting.in_model import ModelCurve
from gumlink.budget.result import BudgetResult, Output
from gumlink.core.errors import Finding, located
from gumlink.core.quantity import Quantity
from gumlink.units.meaning import converted, value_in
from gumlink.units.numerals import NUMBER
from gumlink.units.parsing import conversion, ratio_size

Limit = float | str | None


@dataclass(frozen=True)
class Stated:
    """A `Specification` whose limits may be text with a unit, and so wait for that of a result."""

    lower: Limit = None
    upper: Limit = None
    guard: float | None = None
    min_probability: float | None = None
    acceptance: tuple[Limit, Limit] | None = None
    consumer_risk: float | None = None
    process: Quantity | None = None
    method: str | None = None
    process_unit: str = ""
    where: str = ""

    def in_unit(self, unit: str) -> Specification:
        def number(limit: Limit) -> float | None:
            return value_in(limit, unit, "a limit") if isinstance(limit, str) else limit

        agreed = None if self.acceptance is None else pair_of(self.acceptance, "acceptance")
        process = self.process
        if process is not None and self.process_unit:
            value = converted(process.value, self.process_unit, unit)
            process = value + (process - process.value) * (conversion(self.process_unit, unit) or 1)
        return Specification(
            number(self.lower),
            number(self.upper),
            self.guard,
            self.min_probability,
            None if agreed is None else (number(agreed[0]), number(agreed[1])),
            self.consumer_risk,
            process,
            self.method,
        )


def decided(result: BudgetResult, specifications: Mapping[str, Stated]) -> BudgetResult:
    """The result, with the conformity of each output that is named, in place of any that it had."""
    changed, findings = {}, list(result.findings)
    for name, stated in specifications.items():
        with located(stated.where):
            changed[name] = _decided(result[name], stated)
        outdated = _findings(result[name])
        findings = [f for f in findings if f not in outdated] + _findings(changed[name])
    outputs = tuple(changed.get(output.name, output) for output in result)
    return replace(result, outputs=outputs, findings=tuple(findings))


def _decided(output: Output, stated: Stated) -> Output:
    wanted = stated.in_unit(output.unit)
    first_order = wanted.method != "monte-carlo" and math.isfinite(output.u)
    found = assess(output, wanted) if first_order or output.monte_carlo else None
    return replace(output, conformity=found, specification=stated)


def _findings(output: Output) -> list[Finding]:
    if output.conformity is not None and output.specification is not None:
        return [*output.conformity.findings, *_doubtful_limits(output, output.specification)]
    message = "its conformity is decided by Monte Carlo, which was not run"
    note = Finding("conformity-needs-trials", "note", output.name, message)
    return [note] if output.specification else []


def _doubtful_limits(output: Output, stated: Stated) -> list[Finding]:
    """Inputs in mg/kg or % can give a plain number, beside which a bare limit looks like theirs."""
    size = max(abs(output.value), output.U)
    units = [] if output.unit or not size > 0 else dict.fromkeys(output.input_units.values())
    for limit, unit in product((stated.lower, stated.upper), units):
        if limit is None or not re.fullmatch(NUMBER, str(limit).strip()):
            continue
        number, scale = float(limit), ratio_size(unit) or 1.0
        # It is nearer to the result, on a logarithmic scale, if it is in that unit.
        nearer = scale < 1 and abs(number) * math.sqrt(scale) > size
        if nearer and (output.value < number) != (output.value < number * scale):
            message = (
                f"{output.name} is the plain number {output.value:.6g}, and its limit is taken as "
                f'one too; write "{number:g} {unit}" if that is meant'
            )
            return [Finding("two-readings", "warning", stated.where or output.name, message)]
    return []


def concluded(
    result: BudgetResult, curves: Mapping[str, ModelCurve], specifications: Mapping[str, Stated]
) -> BudgetResult:
    """A model's result, with its curves and its decisions."""
    fitted = tuple(each.curve for each in curves.values())
    return decided(replace(result, curves=fitted), specifications)
