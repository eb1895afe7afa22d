"""Each kind of result in each format: the one entry to this layer."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gumlink.budget.conformity.decision import Conformity
from gumlink.budget.conformity.risk import Risk
from gumlink.budget.convergence import Convergence
from gumlink.budget.evaluation import Settings, evaluate_outputs
from gumlink.budget.fitting.curve import Curve
from gumlink.budget.points import PointsResult
from gumlink.budget.result import BudgetResult, Measurand
from gumlink.comparison.checks.simulation import Simulation
from gumlink.comparison.explanation import Explanation
from gumlink.comparison.results import ComparisonResult
from gumlink.comparison.what_if import WhatIf
from gumlink.core.arrays.array import Band
from gumlink.core.errors import GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity
from gumlink.files import disk
from gumlink.files.check import Audit
from gumlink.report import formulas, maths
from gumlink.report.document import (
    Block,
    Figure,
    Heading,
    Paragraph,
    Table,
    findings_table,
    reading_blocks,
    record_section,
)
from gumlink.report.figures import array_plots, budget_plots, drawing
from gumlink.report.formats import (
    html_page,
    json_budgets,
    json_comparisons,
    json_output,
    json_points,
    json_what_if,
    terminal,
    text_formats,
    workbook,
)
from gumlink.report.live import calculations
from gumlink.report.pages import (
    budget_pages,
    budget_tables,
    comparison_pages,
    conformity_pages,
    curve_pages,
    explanation_pages,
    points_pages,
    simulation_pages,
    study_pages,
    what_if_pages,
)
from gumlink.sheets.content import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURES = (".svg", ".png", ".pdf")
FORMATS = (".html", ".htm", ".docx", ".xlsx", ".json", ".csv", ".md", ".tex", ".txt", *FIGURES)


@dataclass(frozen=True)
class _Kind:
    """How one kind of result is shown. What it leaves out is made from `brief`."""

    data: Callable[[Any], dict[str, Any]]
    brief: Callable[[Any], Iterable[Block]]
    flat: Callable[[Any], Table]
    figures: Callable[[Any], dict[str, Figure]] = lambda _: {}
    full: Callable[[Any], Iterable[Block]] | None = None
    main_tables: Callable[[Any], list[Table]] | None = None
    sheets: Callable[[Any], Iterable[Table]] = lambda _: ()


def _module(data: Callable[[Any], dict[str, Any]], pages: Any) -> _Kind:
    return _Kind(
        data, pages.brief, pages.flat, pages.figures, pages.full, pages.main_tables, pages.sheets
    )


_KINDS: dict[type, _Kind] = {
    ComparisonResult: _module(json_comparisons.comparison, comparison_pages),
    BudgetResult: _module(json_budgets.budget, budget_pages),
    PointsResult: _module(json_points.points, points_pages),
    Curve: _module(json_budgets.curve, curve_pages),
    Conformity: _Kind(
        json_budgets.conformity,
        conformity_pages.brief,
        conformity_pages.flat,
        conformity_pages.figures,
    ),
    Risk: _Kind(
        json_budgets.risk,
        conformity_pages.risk,
        conformity_pages.risk_flat,
        conformity_pages.risk_figures,
    ),
    Explanation: _Kind(
        json_comparisons.explanation,
        explanation_pages.brief,
        explanation_pages.flat,
        explanation_pages.figures,
    ),
    Simulation: _Kind(
        json_comparisons.simulation,
        simulation_pages.simulation,
        simulation_pages.simulation_flat,
        simulation_pages.simulation_figures,
    ),
    WhatIf: _Kind(
        json_what_if.what_if,
        what_if_pages.brief,
        what_if_pages.flat,
        what_if_pages.figures,
        sheets=what_if_pages.sheets,
    ),
    Convergence: _Kind(
        json_budgets.convergence,
        study_pages.convergence,
        study_pages.convergence_flat,
        study_pages.convergence_figures,
    ),
    Audit: _Kind(
        json_output.audit, study_pages.audit, lambda result: findings_table(result.findings)
    ),
}


def inputs_of(result: Any) -> Sequence[InputFile]:
    files: Sequence[InputFile] = getattr(result, "comparison", result).files
    return files


def _full(result: Any) -> Iterator[Block]:
    kind = _KINDS[type(result)]
    if kind.full is not None:
        yield from kind.full(result)
    else:
        yield from kind.brief(result)
        yield from kind.figures(result).values()
        yield from record_section(inputs_of(result), "")


def text(result: Any, *, rows: bool = False) -> str:
    """With `rows`, it ends with how each row of the input was read."""
    brief = _KINDS[type(result)].brief
    if rows and isinstance(result, BudgetResult):  # in place of a line for each table
        brief = budget_pages.summary
    readings = reading_blocks(inputs_of(result) if rows else ())
    return terminal.render(result.title, [*brief(result), *readings])


def notebook(result: Any) -> str:
    if isinstance(result, Quantity):
        return _notebook_quantity(result)
    blocks = _KINDS[type(result)].brief(result)
    if isinstance(result, BudgetResult):  # the readings are long, and `files` has them
        blocks = budget_pages.summary(result)
    return html_page.fragment([Heading(result.title, 3), *blocks])


def to_dict(result: Any) -> dict[str, Any]:
    return json_output.document(
        result.title, result.findings, inputs_of(result), _KINDS[type(result)].data(result)
    )


def to_json(result: Any) -> str:
    return json.dumps(to_dict(result), indent=1, allow_nan=False)


def plot(result: Any, name: str | None, ax: Axes | None) -> Axes:
    if isinstance(result, Band):
        return drawing.show(array_plots.band(result), ax)
    if isinstance(result, Quantity):
        return drawing.show(budget_plots.contributions(_as_output(result)), ax)
    figures = _KINDS[type(result)].figures(result)
    for key, figure in figures.items():
        if name is None or name_key(key) == name_key(name):
            return drawing.show(figure, ax)
    raise GumlinkError(
        f'no figure "{name}"{suggestion(name, figures)}' if name else "there is nothing to plot"
    )


def _as_output(quantity: Quantity) -> Any:
    measurand = Measurand(
        quantity.name or "result", quantity, equations=(quantity.name or "result",)
    )
    return evaluate_outputs("", [measurand], Settings()).outputs[0]


def _notebook_quantity(quantity: Quantity) -> str:
    name = [formulas.named(quantity.name), " = "] * bool(quantity.name)
    statement = Paragraph(
        maths.joined([*name, maths.figures(repr(quantity)), maths.rich(" ($k$ = 1)")])
    )
    table = budget_tables.contributions_table(_as_output(quantity))
    if len(table.rows) > 100:
        return html_page.fragment(
            [statement, Paragraph(f"budget() lists its {len(table.rows)} contributions.")]
        )
    return html_page.fragment([statement, table])


def check_format(path: PathLike) -> str:
    suffix = Path(path).suffix.casefold()
    if suffix not in FORMATS:
        raise GumlinkError(f"{path}: the extension must say the format: {', '.join(FORMATS)}")
    return suffix


def encode(result: Any, path: PathLike) -> bytes:
    suffix, kind = check_format(path), _KINDS[type(result)]
    if suffix in FIGURES:
        figures = list(kind.figures(result).values())
        if not figures:
            raise GumlinkError(f"{path}: this result has no figure")
        return drawing.render(figures, suffix[1:])
    if suffix == ".docx":
        from gumlink.report.formats import word  # its library is slow to load

        return word.render(result.title, _full(result))
    if suffix == ".xlsx":
        blocks = [*_full(result), *kind.sheets(result)]
        return workbook.render(result.title, blocks, calculations.sheets(result))
    if suffix == ".csv":  # with the mark by which Excel knows UTF-8, where it would matter
        content = text_formats.to_csv(kind.flat(result))
        return content.encode("utf-8" if content.isascii() else "utf-8-sig")
    if suffix == ".tex":
        tables = (
            kind.main_tables(result)
            if kind.main_tables
            else [b for b in kind.brief(result) if isinstance(b, Table)]
        )
        return text_formats.to_latex(tables).encode()
    if suffix == ".md":
        return text_formats.to_markdown(result.title, _full(result)).encode()
    if suffix in (".json", ".txt"):
        return ((to_json if suffix == ".json" else text)(result) + "\n").encode()
    return html_page.page(result.title, _full(result)).encode()


def write(result: Any, *paths: PathLike, also: Mapping[Path, bytes] | None = None) -> None:
    """All the files or none, and never over an input."""
    files = {Path(path): encode(result, path) for path in paths}
    disk.write(dict(also or {}) | files, inputs_of(result))  # a key goes before its draft
