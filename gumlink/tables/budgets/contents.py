"""What the cells of a budget table show its columns to be, beyond what the headings say."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from itertools import product

from gumlink.budget.audit import Printed, exactly, near
from gumlink.core.errors import Finding, GumlinkError
from gumlink.sheets.cells import is_number
from gumlink.tables.budgets.labels import shape_named, type_in_cell
from gumlink.tables.header import Header
from gumlink.tables.headings import FIGURE_ROLES
from gumlink.tables.numbers import flag, numbers_of
from gumlink.tables.options import TableOptions
from gumlink.tables.vocabulary import read_words
from gumlink.units.parsing import FRACTION

KINDS = ("component", "total", "skip")
_SAMPLE = 200  # rows


def by_cells(header: Header, options: TableOptions) -> Header:
    """The header with the roles that the cells give. What an option says is never changed."""
    return by_context(_by_ratios(_without_shares(_by_words(header), options), options))


def _by_words(header: Header) -> Header:
    """Columns of words are what their cells show them to be."""
    headings = list(header.headings)
    for i in (i for i in header.filled if not header[i].told):
        cells, role = header.block.cells(i)[:_SAMPLE], header[i].role
        unfit = (
            (role == "kind" and not any(cell.casefold() in KINDS for cell in cells))
            or (role == "budget" and (i in header.numeric or not re.search("[./]", "".join(cells))))
            or (role == "f" and not any(h.role == "shared" for h in headings))
            or (role == "type" and not any(map(type_in_cell, cells)))
        )
        role = None if unfit else role
        if role in (None, "ignore", "u") and i not in header.numeric:
            if 2 * sum(len(c) > 3 and bool(shape_named(c)) for c in cells) > len(cells):
                role = None if header.having("distribution") else "distribution"
            elif role is None and {"A", "B"} == set(map(type_in_cell, cells)):
                role = "type" if len(header.filled) - len(header.numeric) > 1 else None
        if header[i].words.only("use", "included", "excluded"):
            role = "use" if all(flag(cell) is not None for cell in cells) else None
        headings[i] = replace(headings[i], role=role)
    if any(h.words.text in ("s i", "si") for h in headings):  # the BIPM's s_i and u_i
        headings = [replace(h, type="B") if h.words.text in ("u i", "ui") else h for h in headings]
    return replace(header, headings=headings)


def by_context(header: Header) -> Header:
    """Beside names that are headed as uncertainties, the only figures are those uncertainties."""
    names = [header[i].words for i in header.having("component")]
    titled = read_words(header.block.title).mean("uncertainty")
    about = any(
        words.mean("uncertainty") or "error" in words.text or (titled and words.mean("component"))
        for words in names
    )
    figures = sorted(header.having("value") + header.unknown_figures)
    alike = all(re.search(r"\d", header[i].text) for i in figures)  # such as "2016" and "2017"
    others = header.having("u", "half-width", "contribution", "divisor", "k", "distribution")
    if not about or others or not figures or (figures[1:] and not alike) or header[figures[0]].told:
        return header
    headings = [replace(h, role="u") if i in figures else h for i, h in enumerate(header.headings)]
    message = (
        'these figures are taken for standard uncertainties; to settle it, read them as "u", '
        '"U (k=2)" or "half-width" with the option columns'
    )
    finding = Finding("standard-assumed", "warning", header.where(None, figures[0]), message)
    return replace(header, headings=headings, findings=(*header.findings, finding))


def _without_shares(header: Header, options: TableOptions) -> Header:
    """Contributions that add up linearly to the whole are shares of the variance."""
    for i in header.having("contribution", None):
        if i in header.numeric and not header[i].told and _are_shares(header, i, options):
            message = "these figures add up to 100 %, so they are shares and not uncertainties"
            if header.having(*FIGURE_ROLES) == [i] and not header.unknown_figures:
                advice = 'if not, read them as "u (%)" with the option columns'
                raise header.refusal(i, f"{message}; {advice}", {i: "u (%)"})
            note = Finding("column-not-used", "note", header.where(None, i), message)
            header = replace(header.read_as({i: "ignore"}), findings=(*header.findings, note))
    return header


def _are_shares(header: Header, column: int, options: TableOptions) -> bool:
    cells = [cell for cell in header.block.cells(column) if is_number(cell)]
    numbers = numbers_of(header.block.grid, cells, options)
    try:
        figures = [figure for cell in cells if (figure := numbers.figure(cell))]
    except GumlinkError:  # reported, with its place, if the cell is needed
        return False
    units = {figure.unit or header[column].unit for figure in figures}
    alone = header.having(*FIGURE_ROLES) in ([column], [])
    for whole in (100,) if units == {"%"} else (100, 1) if units == {""} and not alone else ():
        parts = [figure for figure in figures if round(figure.value / whole, 8) != 1]
        parts = parts if any(figure.value for figure in parts) else figures
        slack = sum(figure.value if figure.bound else figure.slack for figure in parts) + 1e-6
        near = abs(sum(figure.value for figure in parts) - whole) <= min(slack, whole / 20)
        if near and (units == {"%"} or (len(parts) > 2 and slack < whole / 30)):
            return True
    return False


def _by_ratios(header: Header, options: TableOptions) -> Header:
    """A column that is u ÷ value is relative, in the unit that this shows.

    Where the values differ and there is no sensitivity, it is the one whose figures add up.
    """
    uncertainties = [i for i in header.having("u") if i in header.numeric and not header[i].told]
    relative = [i for i in uncertainties if header[i].relative or header[i].unit in ("%", FRACTION)]
    absolute = [i for i in uncertainties if i not in relative]
    for share, u, value in product(relative, absolute, header.having("value", "estimate")):
        rows = _figures(header, (share, u, value), options)
        for unit, size in ((FRACTION, 1), ("%", 100), ("ppm", 1e6)) if rows[1:] else ():
            if all(near(r, x.times(exactly(size / v.value))) for r, x, v in rows):
                headings = list(header.headings)
                headings[share] = replace(header[share], unit=unit)
                differ = len({v.value for *_, v in rows}) > 1
                if differ and not header.having("sensitivity", "contribution"):
                    headings[u] = replace(header[u], role="ignore")
                return replace(header, headings=headings)
    return header


def _figures(
    header: Header, columns: tuple[int, ...], options: TableOptions
) -> list[list[Printed]]:
    """The rows that have a figure, other than zero, in each of some columns."""
    grid = header.block.grid
    rows = [[grid.rows[r][i] for i in columns] for r in header.block.body[:_SAMPLE]]
    numbers, found = numbers_of(grid, (cell for row in rows for cell in row), options), []
    for row in rows:
        with suppress(GumlinkError):
            found.append([f.printed for f in map(numbers.figure, row) if f and f.value])
    return [row for row in found if len(row) == len(columns)]
