"""The kinds of result, and the pages, figures and data by which each is shown."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar, cast

from gumlink.budget.conformity.decision import Conformity
from gumlink.budget.conformity.risk import Risk
from gumlink.budget.convergence import Convergence
from gumlink.budget.fitting.curve import Curve
from gumlink.budget.points import PointsResult
from gumlink.budget.result import BudgetResult
from gumlink.comparison.checks.simulation import Simulation
from gumlink.comparison.explanation import Explanation
from gumlink.comparison.results import ComparisonResult
from gumlink.comparison.what_if import WhatIf
from gumlink.core.display import Presentable
from gumlink.files.check import Audit
from gumlink.report.document import (
    Block,
    Figure,
    Table,
    findings_table,
)
from gumlink.report.formats import (
    json_budgets,
    json_comparisons,
    json_output,
    json_points,
    json_what_if,
)
from gumlink.report.formats.json_output import Data
from gumlink.report.pages import (
    budget_pages,
    comparison_pages,
    conformity_pages,
    curve_pages,
    explanation_pages,
    points_pages,
    simulation_pages,
    study_pages,
    what_if_pages,
)

R = TypeVar("R", bound=Presentable)
R_contra = TypeVar("R_contra", bound=Presentable, contravariant=True)


@dataclass(frozen=True)
class Kind(Generic[R]):
    """How the results of one class are shown.

    `data` is their JSON, `brief` what a terminal shows, and `flat` the one table of a CSV file.
    `full` is the whole report, and `main_tables` are those for LaTeX; where either is None, it is
    made from `brief`. `sheets` are the tables that only a workbook has.
    """

    of: type[R]
    data: Callable[[R], Data]
    brief: Callable[[R], Iterable[Block]]
    flat: Callable[[R], Table]
    figures: Callable[[R], dict[str, Figure]] = lambda _: {}
    full: Callable[[R], Iterable[Block]] | None = None
    main_tables: Callable[[R], list[Table]] | None = None
    sheets: Callable[[R], Iterable[Table]] = lambda _: ()


class _Pages(Protocol[R_contra]):
    """A module of `pages` that has a function for every part of a Kind."""

    def brief(self, result: R_contra, /) -> Iterable[Block]: ...
    def flat(self, result: R_contra, /) -> Table: ...
    def figures(self, result: R_contra, /) -> dict[str, Figure]: ...
    def full(self, result: R_contra, /) -> Iterable[Block]: ...
    def main_tables(self, result: R_contra, /) -> list[Table]: ...
    def sheets(self, result: R_contra, /) -> Iterable[Table]: ...


def _with_pages(of: type[R], data: Callable[[R], Data], pages: _Pages[R]) -> Kind[R]:
    return Kind(
        of,
        data,
        pages.brief,
        pages.flat,
        pages.figures,
        pages.full,
        pages.main_tables,
        pages.sheets,
    )


_KINDS = (
    _with_pages(ComparisonResult, json_comparisons.comparison, comparison_pages),
    _with_pages(BudgetResult, json_budgets.budget, budget_pages),
    _with_pages(PointsResult, json_points.points, points_pages),
    _with_pages(Curve, json_budgets.curve, curve_pages),
    Kind(
        Conformity,
        json_budgets.conformity,
        conformity_pages.brief,
        conformity_pages.flat,
        conformity_pages.figures,
    ),
    Kind(
        Risk,
        json_budgets.risk,
        conformity_pages.risk,
        conformity_pages.risk_flat,
        conformity_pages.risk_figures,
    ),
    Kind(
        Explanation,
        json_comparisons.explanation,
        explanation_pages.brief,
        explanation_pages.flat,
        explanation_pages.figures,
    ),
    Kind(
        Simulation,
        json_comparisons.simulation,
        simulation_pages.simulation,
        simulation_pages.simulation_flat,
        simulation_pages.simulation_figures,
    ),
    Kind(
        WhatIf,
        json_what_if.what_if,
        what_if_pages.brief,
        what_if_pages.flat,
        what_if_pages.figures,
        sheets=what_if_pages.sheets,
    ),
    Kind(
        Convergence,
        json_budgets.convergence,
        study_pages.convergence,
        study_pages.convergence_flat,
        study_pages.convergence_figures,
    ),
    Kind(
        Audit, json_output.audit, study_pages.audit, lambda result: findings_table(result.findings)
    ),
)


def kind_of(result: R) -> Kind[R]:
    """How this result is shown."""
    return cast(Kind[R], next(kind for kind in _KINDS if isinstance(result, kind.of)))
