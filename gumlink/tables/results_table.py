"""Reading a table of results: long, or wide as reports print them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gumlink.comparison.declared.entries import Result
from gumlink.core.errors import Finding, GumlinkError, place
from gumlink.core.provenance import InputFile, RowReading
from gumlink.sheets.content import Content
from gumlink.tables.notes import unheeded_factors, unheeded_units, unit_of_values
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import Intake, with_headings
from gumlink.tables.results.cells import CellReader
from gumlink.tables.results.layout import Layout, lay_out
from gumlink.tables.results.rows import Rows
from gumlink.tables.results.search import find_results
from gumlink.tables.vocabulary import read_words

ByRow = dict[int, list[Result]]


@dataclass(frozen=True)
class ResultsTable:
    results: list[Result]
    unit: str  # empty if the measurands have different ones
    file: InputFile
    findings: list[Finding]
    converted: set[str]  # the other units that values were written in


def read_results(content: Content, options: TableOptions) -> ResultsTable:
    """A table that no TOML file names is a whole comparison, and so needs its uncertainties."""
    if options.written:
        return Intake(_read, _outcome, "check", "results")(content, options)
    return Intake(_read, _outcome_if_whole, "compare", "results")(content, options)


def _outcome_if_whole(table: ResultsTable) -> str:
    if any(result.u is None for result in table.results if result.use):
        raise GumlinkError("a laboratory has no uncertainty")
    return _outcome(table)


def _outcome(table: ResultsTable) -> str:
    first, labs = table.results[0], {result.lab for result in table.results}
    counts = f"{len(table.results)} results of {len(labs)} laboratories"
    return f"{counts}, such as {first.lab} ({_described([first])})"


def _described(results: Sequence[Result]) -> str:
    parts = [f"{place(r.measurand, r.instrument)} {r.value:.12g}".strip() for r in results]
    if (u := results[0].u) is not None:
        parts.append(f"u = {u}" if isinstance(u, str) else f"u = {u:.6g}")
    return "; ".join(parts)


def _read(content: Content, options: TableOptions) -> ResultsTable:
    header, lab, findings = find_results(content, options)
    try:
        layout = lay_out(header, lab, bare=not options.written)
        rows = Rows(layout, options)
        if not rows.labs:
            raise GumlinkError(f"{header.where()}: no row under these headings holds a result")
        cells = CellReader(layout, list(rows.labs), options)
        measurands = rows.measurands(cells.rough_value)
        by_row = {r: list(cells.results(r, name, measurands[r])) for r, name in rows.labs.items()}
    except GumlinkError as error:
        raise with_headings(error, header.texts) from None
    findings += [*layout.findings, *rows.findings, *cells.findings]
    for repeats in rows.repeats([measurands]):
        findings += _supersede(repeats, by_row)
    results = [result for found in by_row.values() for result in found]
    findings += [*_about_rows(layout, by_row), *_about_notes(layout, options, results[0].unit)]
    units = {result.unit for result in results} - {""}
    readings = sorted(_readings(layout, rows, by_row), key=lambda reading: reading.row)
    verdict = "told" if options.columns or options.unit or options.lines else "headings"
    return ResultsTable(
        results,
        units.pop() if len(units) == 1 else "",
        content.record(readings, header.block.grid.name, verdict),
        list(dict.fromkeys(findings)),
        cells.converted,
    )


def _supersede(repeats: list[int], by_row: ByRow) -> list[Finding]:
    """Of a laboratory's rows, those that count for the reference value are its result."""
    counted = [row for row in repeats if by_row[row][0].in_reference and by_row[row][0].use]
    findings = []
    for row in (row for row in repeats if counted and not by_row[row][0].in_reference):
        by_row[row] = [replace(result, use=False, in_reference=True) for result in by_row[row]]
        first = by_row[row][0]
        message = f'"{first.lab}" is not used here: another of its rows is in the reference value'
        findings.append(Finding("row-not-used", "note", first.where, message))
    return findings


def _about_rows(layout: Layout, by_row: ByRow) -> Iterator[Finding]:
    header, grid = layout.header, layout.header.block.grid
    remarks = [i for i in header.having(None, "ignore") if i not in header.numeric]
    for row, (first, *_) in by_row.items():
        if row in grid.hidden:
            message = f'"{first.lab}" is hidden or struck through, but is read'
            yield Finding("hidden-row", "warning", first.where, message)
        if first.use and any(read_words(grid.rows[row][i]).mean("withdrawn") for i in remarks):
            message = f'"{first.lab}" is marked as withdrawn, but is used; set use to no for it'
            yield Finding("note-not-used", "warning", first.where, message)


def _about_notes(layout: Layout, options: TableOptions, unit: str) -> Iterator[Finding]:
    block = layout.header.block
    headings = [layout.header[i] for series in layout.series for i in series.u]
    if headings and "k" not in layout.columns:
        yield from unheeded_factors(block.grid, block.notes, headings)
    if headings and options.unit is None and not any(h.unit for h in headings):
        assumed = unit or unit_of_values(block.grid, block.notes)
        yield from unheeded_units(block.grid, block.notes, assumed)


def _readings(layout: Layout, rows: Rows, by_row: ByRow) -> Iterator[RowReading]:
    block, grid = layout.header.block, layout.header.block.grid
    for row, why in (dict.fromkeys(block.captions, "above the headings") | rows.skipped).items():
        if text := grid.text(row):
            yield RowReading(grid.numbers[row], "skipped", text[:120], why)
    for row in block.header[-1:]:
        yield RowReading(grid.numbers[row], "headings", "", _roles(layout, rows))
    for row, found in by_row.items():
        kind = "result" if found[0].use else "not used"
        yield RowReading(grid.numbers[row], kind, found[0].lab, _described(found))


def _roles(layout: Layout, rows: Rows) -> str:
    roles = dict.fromkeys(layout.header.filled, "not used") | {layout.lab: "lab"}
    roles |= {i: role for role, i in layout.columns.items()} | dict.fromkeys(rows.keys, "measurand")
    for series in layout.series:
        named = "measurand" if series.measurand else "value"
        roles[series.column] = "instrument" if series.instrument else named
        roles |= dict.fromkeys(series.u, "part of u" if series.u[1:] else "u")
    return "; ".join(f'"{layout.header[i].text}": {role}' for i, role in sorted(roles.items()))
