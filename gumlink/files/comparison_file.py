"""Reading a comparison: its TOML file, or a bare table of results."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath

from gumlink.comparison.comparison import Comparison
from gumlink.comparison.declared.description import METHODS, Laboratory, Link, Method
from gumlink.core.errors import Finding, GumlinkError, place
from gumlink.core.provenance import distinct
from gumlink.files.toml_file import NUMBER, STATED, Section, is_model, read_toml
from gumlink.sheets.content import Content, PathLike, read_file
from gumlink.tables.budget_file import files_of, one_budget
from gumlink.tables.budget_rows import LINE_KEYS
from gumlink.tables.options import TableOptions
from gumlink.tables.results_table import read_results
from gumlink.units.table_units import conversion

FILE_NAME = "comparison.toml"
_KEYS = ("title", "results", "reference", "unit", "pilot", "method", "instruments", "labs", "links")
_LAB_KEYS = ("budget", "type_a", "type_b", "traceable_to", "correlated", "eligible", "lines")


def is_toml(path: PathLike) -> bool:
    return os.fspath(path).casefold().endswith((".toml", ".toml.txt"))


def read_comparison(
    path: PathLike,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Comparison:
    """A comparison file, its folder, or a bare table of results, which the options are for."""
    return comparison_at(path, TableOptions(sheet, None, columns or {}, unit, decimal, encoding))


def comparison_at(path: PathLike, options: TableOptions) -> Comparison:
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
    return _from_toml(content)


def _from_toml(content: Content) -> Comparison:
    top, findings = read_toml(content, _KEYS)
    stated = top.need("results", (str, dict, list))
    listing = Section(
        content,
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
    value_units = list(dict.fromkeys(table.unit for table in tables if table.unit))
    if value_units[1:]:
        top.fail(
            "results", f"the tables give their values in different units: {', '.join(value_units)}"
        )
    links = [
        _link(name, s)
        for name, s in top.sections(
            "links", ("ratio", "difference", "u_link", "occasion", "published_U")
        )
    ]
    method = _method(top.section("method", [*METHODS, "add_excess"]))
    unit = top.get("unit", str)
    if (method.equivalence or ("ratio" if links else "difference")) == "difference":
        if unit and value_units and conversion(unit, value_units[0]) != 1:
            top.fail("unit", f"differences are in the unit of the results, {value_units[0]}")
        others = sorted({other for table in tables for other in table.converted})
        if links and others and not unit:
            message = (
                f"results in {', '.join(others)} are converted to {value_units[0]}, and the links' "
                f'values are all taken to be in it too; if they are, set unit = "{value_units[0]}"'
            )
            findings.append(
                Finding("unit-assumed", "warning", place(content.name, "links"), message)
            )
        unit = unit or next(iter(value_units), None)
    labs = [_laboratory(name, section) for name, section in top.sections("labs", _LAB_KEYS)]
    budgets = [lab.budget for lab in labs if lab.budget is not None]
    findings += [finding for table in tables for finding in table.findings]
    findings += [finding for budget in budgets for finding in budget.findings]
    return Comparison(
        [result for table in tables for result in table.results],
        labs,
        links,
        reference=top.get("reference", str),
        method=method,
        stability={
            name: s.need("stability", STATED)
            for name, s in top.sections("instruments", ["stability"])
            if s.data
        },
        pilot=top.get("pilot", str),
        unit=unit,
        title=top.get("title", str, "Comparison"),
        where=content.name,
        findings=tuple(dict.fromkeys(findings)),
        files=distinct([content.record(), *(table.file for table in tables), *files_of(budgets)]),
    )


def _method(section: Section) -> Method:
    chosen = {
        key: section.get(key, str).strip().casefold() for key in METHODS if key in section.data
    }
    return Method(**chosen, add_excess=section.get("add_excess", bool, False))


def _laboratory(name: str, section: Section) -> Laboratory:
    budget = None
    if "budget" in section.data:
        path, options = section.table_file("budget")
        lines = {}
        for label, line in section.sections("lines", LINE_KEYS):
            lines[label] = {key: line.get(key, STATED) for key in line.data}
            if "budget" in line.data:
                lines[label]["budget"] = section.content.beside(line.get("budget", str))
        with section.at("budget"):
            content = read_file(path)
        with section.at("lines") if lines else section.at("budget"):
            budget = one_budget(content, replace(options, lines=lines))
    elif "lines" in section.data:
        section.fail("lines", "there is no budget whose lines these could be")
    return Laboratory(
        name,
        budget,
        type_a=section.get("type_a", STATED),
        type_b=section.get("type_b", STATED),
        traceable_to=section.get("traceable_to", str),
        correlated=section.get("correlated", STATED),
        eligible=section.get("eligible", bool, True),
    )


def _link(name: str, section: Section) -> Link:
    return Link(
        name,
        section.get("ratio", (*NUMBER, dict)),
        difference=section.get("difference", (*NUMBER, dict)),
        u_link=section.get("u_link", STATED),
        occasion=str(section.get("occasion", (str, int), "")),
        published_U=section.get("published_U", (*STATED, dict)),
    )
