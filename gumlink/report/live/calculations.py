"""Which sheets with formulas each kind of result has."""

from __future__ import annotations

from collections.abc import Sequence

from gumlink.budget.points import PointsResult
from gumlink.budget.result import BudgetResult, Output
from gumlink.comparison.results import ComparisonResult, MeasurandResult
from gumlink.core.errors import place
from gumlink.report.live.budgets import Budget, Inputs
from gumlink.report.live.burns import Burns
from gumlink.report.live.consensus import Consensus
from gumlink.report.live.loops import Loops
from gumlink.report.live.parent import Parent
from gumlink.report.live.sheet import HOW_TO_USE, NotLive, Sheet

_NAME = "Calculation"


def sheets(result: object) -> list[Sheet]:
    """One for each measurand or set of joined loops, one for all a model's outputs, or none."""
    match result:
        case ComparisonResult():
            return [_of_measurands(result, group) for group in _together(result)]
        case BudgetResult():
            return [_of_outputs(result.title, [(output.name, output) for output in result])]
        case PointsResult():
            named = [(f"{o.name} at point {n}", o) for n, at in enumerate(result, 1) for o in at]
            return [_of_outputs(result.title, named)]
    return []


def _none(reason: NotLive) -> str:
    return f"This result has no live formulas, because {reason}."


def _together(result: ComparisonResult) -> list[list[MeasurandResult]]:
    groups: dict[tuple[str, ...], list[MeasurandResult]] = {}
    for measurand in result.measurands:
        loops = measurand.reference and measurand.reference.loop_weights
        groups.setdefault(tuple(loops or [measurand.name]), []).append(measurand)
    return list(groups.values())


def _of_measurands(result: ComparisonResult, group: Sequence[MeasurandResult]) -> Sheet:
    subject = "joined loops" if group[1:] else group[0].name
    name, title = f"{_NAME} {subject}".strip(), place(result.title, subject)
    kind = Consensus if group[0].reference else Parent if result.comparison.parent else Burns
    try:
        calculation = Loops(result, group) if group[1:] else kind(result, group[0])
        return Sheet(name, title, [HOW_TO_USE, *calculation.notes()], list(calculation.grids()))
    except NotLive as reason:
        return Sheet(name, title, [_none(reason)])


def _of_outputs(title: str, outputs: Sequence[tuple[str, Output]]) -> Sheet:
    inputs, notes = Inputs(), [HOW_TO_USE]
    if any(output.equation for _, output in outputs):
        notes.append(
            "The sensitivities c are those at the inputs' estimates, so a change of an estimate "
            "needs gumlink. An input of several outputs is changed where it first stands."
        )
    if lacking := dict.fromkeys(output.name for _, output in outputs if not output.u > 0):
        notes.append(f"Where first order gives no u there are no formulas: {', '.join(lacking)}.")
    try:
        budgets = [Budget(name, output, inputs) for name, output in outputs if output.u > 0]
    except NotLive as reason:
        return Sheet(_NAME, title, [_none(reason)])
    grids = [grid for budget in budgets for grid in budget.grids()]
    return Sheet(_NAME, title, notes if grids else notes[-1:], grids)
