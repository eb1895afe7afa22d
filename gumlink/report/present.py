"""Each kind of result in each format: the one entry to this layer."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from gumlink.budget.evaluation import Settings, evaluate_outputs
from gumlink.budget.result import BudgetResult, Measurand, Output
from gumlink.core.arrays.array import Band
from gumlink.core.display import Presentable
from gumlink.core.errors import GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity
from gumlink.files import disk
from gumlink.report import formulas, maths
from gumlink.report.document import (
    Block,
    Heading,
    Paragraph,
    Table,
    reading_blocks,
    record_section,
)
from gumlink.report.figures import array_plots, budget_plots, drawing
from gumlink.report.formats import (
    html_page,
    json_output,
    terminal,
    text_formats,
    workbook,
)
from gumlink.report.kinds import kind_of
from gumlink.report.live import calculations
from gumlink.report.pages import (
    budget_pages,
    budget_tables,
)
from gumlink.sheets.content import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURES = (".svg", ".png", ".pdf")
FORMATS = (".html", ".htm", ".docx", ".xlsx", ".json", ".csv", ".md", ".tex", ".txt", *FIGURES)


class _FromFiles(Protocol):
    files: Sequence[InputFile]


def _inputs_of(result: Presentable) -> Sequence[InputFile]:
    """The files that it was read from. A result about a comparison has those of the comparison."""
    return cast(_FromFiles, getattr(result, "comparison", result)).files


def _full(result: Presentable) -> Iterator[Block]:
    kind = kind_of(result)
    if kind.full is not None:
        yield from kind.full(result)
    else:
        yield from kind.brief(result)
        yield from kind.figures(result).values()
        yield from record_section(_inputs_of(result), "")


def text(result: Presentable, *, rows: bool = False) -> str:
    """What a terminal shows. With `rows`, it ends with how each row of the input was read."""
    blocks = kind_of(result).brief(result)
    if rows and isinstance(result, BudgetResult):  # in place of a line for each table
        blocks = budget_pages.summary(result)
    readings = reading_blocks(_inputs_of(result) if rows else ())
    return terminal.render(result.title, [*blocks, *readings])


def notebook(result: Presentable | Quantity) -> str:
    """The HTML that a notebook shows."""
    if isinstance(result, Quantity):
        return _notebook_quantity(result)
    blocks = kind_of(result).brief(result)
    if isinstance(result, BudgetResult):  # the readings are long, and `files` has them
        blocks = budget_pages.summary(result)
    return html_page.fragment([Heading(result.title, 3), *blocks])


def to_dict(result: Presentable) -> json_output.Data:
    return json_output.document(
        result.title, result.findings, _inputs_of(result), kind_of(result).data(result)
    )


def to_json(result: Presentable) -> str:
    return json.dumps(to_dict(result), indent=1, allow_nan=False)


def plot(result: Presentable | Quantity | Band, name: str | None, ax: Axes | None) -> Axes:
    """Draw the figure called `name`, or else the first, on `ax` or on new axes."""
    if isinstance(result, Band):
        return drawing.show(array_plots.band(result), ax)
    if isinstance(result, Quantity):
        return drawing.show(budget_plots.contributions(_as_output(result)), ax)
    figures = kind_of(result).figures(result)
    for key, figure in figures.items():
        if name is None or name_key(key) == name_key(name):
            return drawing.show(figure, ax)
    raise GumlinkError(
        f'no figure "{name}"{suggestion(name, figures)}' if name else "there is nothing to plot"
    )


def _as_output(quantity: Quantity) -> Output:
    name = quantity.name or "result"
    measurand = Measurand(name, quantity, equations=(name,))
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
    """The path's extension in lower case, which must be that of a known format."""
    suffix = Path(path).suffix.casefold()
    if suffix not in FORMATS:
        raise GumlinkError(f"{path}: the extension must say the format: {', '.join(FORMATS)}")
    return suffix


def encode(result: Presentable, path: PathLike) -> bytes:
    """The content of a file in the format that the path's extension names."""
    suffix, kind = check_format(path), kind_of(result)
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


def write(result: Presentable, *paths: PathLike, also: Mapping[Path, bytes] | None = None) -> None:
    """Write all the files or none, and never over an input. `also` are other files to write."""
    files = {Path(path): encode(result, path) for path in paths}
    disk.write(dict(also or {}) | files, _inputs_of(result))  # a key goes before its draft
