"""Reading a comparison: its TOML file, or a bare table of results."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from gumlink.budget.components import Budget
from gumlink.comparison.comparison import Comparison
from gumlink.comparison.declared.description import GENERATIONS
from gumlink.comparison.declared.entries import METHODS, Laboratory, Link, Method, Particulars
from gumlink.core.errors import Finding, GumlinkError, place
from gumlink.core.provenance import distinct
from gumlink.files.toml_file import NUMBER, STATED, Section, is_model, read_toml
from gumlink.sheets.content import Content, PathLike, read_file
from gumlink.tables.budget_file import files_of, one_budget
from gumlink.tables.options import LINE_KEYS, TableOptions
from gumlink.tables.results_table import ResultsTable, read_results

FILE_NAME = "comparison.toml"
METHOD_KEYS = (*METHODS, "add_excess", "sigma_pt")
_KEYS = (
    "title", "results", "reference", "parent", "unit", "pilot", "method", "instruments", "labs",
    "links",
)  # fmt: skip
_FIGURES = ("type_a", "type_b", "correlated")
_LAB_KEYS = ("budget", *_FIGURES, "traceable_to", "eligible", "lines", "measurands")
_LINK_KEYS = ("ratio", "difference", "u_link", "occasion", "published_U")


def is_toml(path: PathLike) -> bool:
    return os.fspath(path).casefold().endswith((".toml", ".toml.txt"))


def read_comparison(
    path: PathLike,
    *,
    sheet: str | None = None,
    table: int | str | None = None,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Comparison:
    """Read a comparison file, its folder, or a bare table of results, and return a `Comparison`.

    The options are for a bare table: the `sheet` of a workbook, which `table` of several,
    `columns` to read a heading as another, the `unit` of uncertainties that have none, the
    `decimal` mark and the `encoding`.

    >>> gl.read_comparison("comparisons/apmp-k4").reference
    'BIPM'
    """
    return comparison_at(path, TableOptions(sheet, table, columns or {}, unit, decimal, encoding))


def comparison_at(
    path: PathLike, options: TableOptions, children: Sequence[Content] = ()
) -> Comparison:
    """`children` are the files that led to this one as their parent."""
    if os.path.isdir(path):
        path = os.path.join(path, FILE_NAME)
    content = read_file(path)
    if not is_toml(path):
        table = read_results(content, options)
        return Comparison(
            table.results,
            unit=table.unit or None,
            title=PurePath(content.name).stem,
            where=content.name,
            findings=tuple(table.findings),
            files=(table.file,),
        )
    if options != TableOptions():
        raise GumlinkError(
            f"{content.name}: give a table's options beside its name in this file, as in results "
            f"= {{ file = ..., sheet = ... }}"
        )
    if is_model(content):
        raise GumlinkError(
            f"{content.name}: this is a measurement model, not a comparison; use gumlink budget"
        )
    return _from_toml(content, children)


def _from_toml(content: Content, children: Sequence[Content]) -> Comparison:
    top, findings = read_toml(content, _KEYS)
    parent = _parent(top, [*children, content])
    tables = _tables(top)
    labs = [_laboratory(name, section) for name, section in top.sections("labs", _LAB_KEYS)]
    budgets = [budget for lab in labs for budget in lab.budgets()]
    findings += [finding for table in tables for finding in table.findings]
    findings += [finding for budget in budgets for finding in budget.findings]
    files = [content.record(), *(table.file for table in tables), *files_of(budgets)]
    comparison = Comparison(
        [result for table in tables for result in table.results],
        labs,
        [_link(name, section) for name, section in top.sections("links", _LINK_KEYS)],
        reference=top.get("reference", str),
        method=_method(top.section("method", METHOD_KEYS)),
        stability={
            name: s.need("stability", STATED)
            for name, s in top.sections("instruments", ["stability"])
            if s.data
        },
        pilot=top.get("pilot", str),
        unit=top.get("unit", (str, dict)),
        parent=parent,
        title=top.get("title", str, "Comparison"),
        where=content.name,
        findings=tuple(dict.fromkeys(findings)),
        files=distinct([*files, *(parent.files if parent else ())]),
    )
    if comparison.unit or not comparison.additive:
        return comparison
    return _with_unit_of_results(comparison, sorted({u for t in tables for u in t.converted}))


def _parent(top: Section, chain: Sequence[Content]) -> Comparison | None:
    """`chain` holds the files read so far, each the parent of the one before."""
    if "parent" not in top.data:
        return None
    path, options = top.table_file("parent")
    path = os.path.join(path, FILE_NAME) if os.path.isdir(path) else path
    with top.at("parent"):
        again = read_file(path).path
    if again in (seen := [content.path for content in chain]):
        cycle = [content.name for content in chain[seen.index(again) :]]
        top.fail("parent", f"the parents form a cycle: {' → '.join([*cycle, cycle[0]])}")
    if len(chain) >= GENERATIONS:
        top.fail("parent", f"a chain of parents may have at most {GENERATIONS} comparisons")
    return comparison_at(path, options, chain)


def _tables(top: Section) -> list[ResultsTable]:
    stated = top.need("results", (str, dict, list))
    listing = Section(
        top.content,
        "",
        {f"results.{i}": x for i, x in enumerate(stated, 1)}
        if isinstance(stated, list)
        else {"results": stated},
    )
    tables = []
    for key in listing.data:
        path, options = listing.table_file(key)
        with listing.at(key):
            table = read_file(path)
        tables.append(read_results(table, options))
    return tables


def _with_unit_of_results(comparison: Comparison, converted: Sequence[str]) -> Comparison:
    """`converted` holds the other units that the tables wrote values in."""
    unit, findings = comparison.display.label, comparison.findings
    if converted and comparison.has_bare_figures:
        message = (
            f"results in {', '.join(converted)} are converted to "
            f"{unit or 'one unit for each measurand'}, and this file's plain numbers are all taken "
            "to be in it too; if they are, " + (f'set unit = "{unit}"' if unit else "set unit")
        )
        where = place(comparison.where, "links" if comparison.links else "unit")
        findings += (Finding("unit-assumed", "warning", where, message),)
    return replace(comparison, unit=unit or None, findings=findings)


def _method(section: Section) -> Method:
    chosen = {
        key: section.get(key, str).strip().casefold() for key in METHODS if key in section.data
    }
    return Method(
        **chosen,
        add_excess=section.get("add_excess", bool, False),
        sigma_pt=section.get("sigma_pt", (*STATED, dict)),
    )


def _laboratory(name: str, section: Section) -> Laboratory:
    """Its `lines` are for its own budget or, if it has none, for those of its measurands."""
    measurands: dict[str, Particulars] = {}
    general_lines = None if "budget" in section.data else section
    for measurand, own in section.sections("measurands", ("budget", *_FIGURES, "lines")):
        figures = measurands[measurand] = Particulars()
        for key in ("type_a", "type_b", "correlated"):
            if key in own.data:
                figures[key] = own.get(key, STATED)
        if budget := _budget(own, own if "lines" in own.data else general_lines):
            figures["budget"] = budget
    lent = any("budget" in figures for figures in measurands.values())
    return Laboratory(
        name,
        _budget(section, None if lent and general_lines else section),
        type_a=section.get("type_a", STATED),
        type_b=section.get("type_b", STATED),
        traceable_to=section.get("traceable_to", str),
        correlated=section.get("correlated", STATED),
        eligible=section.get("eligible", bool, True),
        measurands=measurands or None,
    )


def _budget(section: Section, settings: Section | None) -> Budget | None:
    """The one that `section` names, with the `lines` of `settings`."""
    if "budget" not in section.data:
        if settings is section and "lines" in section.data:
            section.fail("lines", "there is no budget whose lines these could be")
        return None
    path, options = section.table_file("budget")
    lines = {}
    for label, line in settings.sections("lines", LINE_KEYS) if settings else ():
        lines[label] = {key: line.get(key, STATED) for key in line.data}
        if "budget" in line.data:
            lines[label]["budget"] = section.content.beside(line.get("budget", str))
    with section.at("budget"):
        content = read_file(path)
    with settings.at("lines") if settings and lines else section.at("budget"):
        return one_budget(content, replace(options, lines=lines))


def _link(name: str, section: Section) -> Link:
    return Link(
        name,
        section.get("ratio", (*NUMBER, dict)),
        difference=section.get("difference", (*NUMBER, dict)),
        u_link=section.get("u_link", (*STATED, dict)),
        occasion=str(section.get("occasion", (str, int), "")),
        published_U=section.get("published_U", (*STATED, dict)),
    )
