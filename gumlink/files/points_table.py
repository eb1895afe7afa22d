"""A table of points, whose columns take the place of a model file's values and uncertainties."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from gumlink.budget.equations import NAME
from gumlink.budget.points import PointColumn, Points
from gumlink.core import limits
from gumlink.core.errors import Finding, GumlinkError, located, place, suggestion
from gumlink.files.model_inputs import INPUT_KEYS, Inputs
from gumlink.files.toml_file import Section
from gumlink.tables.plain_columns import Column, PlainTable
from gumlink.units.calculus import given
from gumlink.units.meaning import converted, figure
from gumlink.units.numerals import split_pair
from gumlink.units.parsing import conversion, is_unit
from gumlink.units.scales import thermal_kind

_FIGURES = ("u", "U", "half_width")
_OF_INPUT = re.compile(r"(u|U|half.width|k|dof) ?(?:\((.+)\)|_(.+))")
_READING = re.compile(r"(.+?)[ _.#]*\d+")
_ONLY_A_LABEL = re.compile(r"(?i)#|(?:point|step|no|nr|id|index|row|range|nominal|date)\b.*")


class PointsTable:
    """`top` is the model file. A column gives an input's value, a reading, or a figure."""

    def __init__(self, table: PlainTable, top: Section) -> None:
        if len(table.places) > limits.POINTS:
            raise GumlinkError(f"{table.file.name}: over the limit of {limits.POINTS} points")
        self._table, self._top = table, top
        self.places, self.file, self._findings = table.places, table.file, list(table.findings)
        self._stated = {
            name: Section(
                top.content,
                f"inputs.{name}",
                x if isinstance(x, dict) else {"value": x},
                INPUT_KEYS,
            )
            for name, x in top.section("inputs").data.items()
        }
        self._columns: dict[str, dict[str, list[Column]]] = {}
        self._shown: list[Column] = []
        names = self._names()
        for column in table.columns:
            if re.search(r"\bk ?=", column.heading):
                raise GumlinkError(
                    f'{self.file.name}, column "{column.heading}": give k in the model file, or '
                    'in a column such as "k(x)"'
                )
            self._place(column, names)
        if not self._columns:
            raise GumlinkError(
                f"{self.file.name}: no column is named after an input; the inputs are "
                f"{', '.join(names)}"
            )
        self._data = {name: list(self._rows(name, keys)) for name, keys in self._columns.items()}
        self._check_apart()

    def _names(self) -> list[str]:
        """The inputs, with the names that equations use and that nothing defines."""
        top = self._top
        implicit = {n: str(s.data.get("equation")) for n, s in top.sections("implicit", None)}
        equations = top.texts("equations") | implicit
        used = (name for text in equations.values() for name in re.findall(rf"\b{NAME}", text))
        return [name for name in dict.fromkeys([*self._stated, *used]) if name not in equations]

    def _place(self, column: Column, names: list[str]) -> None:
        if (own := _OF_INPUT.fullmatch(column.heading)) and own[2] in names:  # k(x) is not k in x
            column = replace(
                column, name=column.heading, unit="" if column.unit == own[2] else column.unit
            )
        symbol, _, unit = column.name.partition("/")
        if symbol in names and not column.unit and is_unit(unit.strip("()")):  # V/mV
            column = replace(column, name=symbol, unit=unit)
        name, key = column.name, "value"
        if name not in names:
            if (own := _OF_INPUT.fullmatch(name)) and (own[2] or own[3]) in names:
                name, key = own[2] or own[3], re.sub(r"\W", "_", own[1])
            elif (reading := _READING.fullmatch(name)) and reading[1] in names:
                name, key = reading[1], "observations"
        if key == "value":
            self._shown.append(column)
        if name in names:
            self._columns.setdefault(name, {}).setdefault(key, []).append(column)
        elif column.numeric and not _ONLY_A_LABEL.fullmatch(name):
            message = (
                f"no input has this name, so the column is only shown{suggestion(name, names)}"
            )
            where = place(self.file.name, f'column "{column.heading}"')
            self._findings.append(Finding("column-not-used", "warning", where, message))

    def _rows(self, name: str, keys: dict[str, list[Column]]) -> Iterator[dict[str, Any]]:
        """The input's section of the model file, as it stands at each point."""
        stated = self._stated[name].data if name in self._stated else {}
        readings = keys.get("observations", []) + keys.get("value", [])
        observed = "observations" in stated or bool(readings[1:])
        with located(self.file.name, f'input "{name}"'):
            base = _kept(stated, keys, observed)
        own = next((column.unit for column in readings if column.unit), "")
        if own and "unit" not in base:
            self._check_unitless(name, stated, own)
            base["unit"] = own
        # A column without a unit has that of the input's other columns.
        readings = [replace(column, unit=column.unit or own) for column in readings]
        values = [self._values(column, base.get("unit", "")) for column in readings]
        others = {key: keys[key][0] for key in keys.keys() - {"value", "observations"}}
        numbers = {key: column.figures() for key, column in others.items()}
        for row in range(len(self.places)):
            data = dict(base)
            if values:
                here = [column[row] for column in values]
                data |= {"observations": here} if observed else {"value": here[0]}
            for key, column in others.items():
                data[key] = numbers[key][row]
                if key in _FIGURES and isinstance(data.get("value"), int | float):
                    data[key] = self._absolute(numbers[key][row], column, row, data, own)
            yield data

    def _check_unitless(self, name: str, stated: dict[str, Any], unit: str) -> None:
        if stated:
            raise GumlinkError(
                f'{self.file.name}: "{name}" is in {unit} here, but has no unit in '
                f"{self._top.content.name}; give it one there"
            )

    def _values(self, column: Column, unit: str) -> list[float]:
        figures = column.figures()
        with located(self.file.name, f'column "{column.heading}"'):
            return [converted(x, column.unit, unit) for x in figures]

    def _absolute(
        self, number: float, column: Column, row: int, data: dict[str, Any], own: str
    ) -> float:
        with located(column.places[row]):
            unit = data.get("unit", "")
            if not column.unit:  # absolute, in the unit of the values beside it
                return number * (conversion(own, unit) or 1.0)
            meant = figure(number, column.unit, unit, "column")
            doubt = meant.doubt(data["value"])
            if doubt and not any(f.code == "two-readings" for f in self._findings):
                self._findings.append(Finding("two-readings", "warning", column.places[row], doubt))
            return meant.absolute(float(data["value"]))

    def _check_apart(self) -> None:
        """An input of each point cannot be tied to one that all points have in common."""
        top, groups = self._top, dict[str, list[str]]()
        for name, section in self._stated.items():
            if "group" in section.data:
                groups.setdefault(str(section.data["group"]), []).append(name)
        tied = [s.listed("between", str) for _, s in top.sections("correlations", None)]
        for names in [*tied, *groups.values()]:
            if len({name in self._columns for name in names}) > 1:
                raise GumlinkError(
                    f"{self.file.name}: {', '.join(names)} are correlated, so either all or none "
                    "of them must be in the table"
                )
        for fit, section in top.sections("fits", None):
            texts = (
                str(section.data.get(key, "")) for key in ("model", "x_equation", "y_equation")
            )
            for name in {*re.findall(NAME, " ".join(texts))} & self._columns.keys() - {"x", "y"}:
                raise GumlinkError(
                    f'{self.file.name}: the fit "{fit}" is made once, so its input "{name}" cannot '
                    "be in the table"
                )

    def _part(self, inputs: dict[str, Any], *, ours: bool) -> Section:
        correlations = {
            number: section.data
            for number, section in self._top.sections("correlations", None)
            if ours == bool(self._columns.keys() & set(section.listed("between", str)))
        }
        return Section(self._top.content, "", {"inputs": inputs, "correlations": correlations})

    def common(self) -> Section:
        """The model file with only the inputs that the table does not give."""
        rest = {n: s.data for n, s in self._stated.items() if n not in self._columns}
        return self._part(rest, ours=False)

    def inputs(self, row: int) -> Inputs:
        """Those that it gives, at one point."""
        here = {name: rows[row] for name, rows in self._data.items()}
        read = Inputs(self._part(here, ours=True), [])
        read.thermal |= self._thermal
        return read

    @cached_property
    def _thermal(self) -> dict[str, str]:
        """0.01 °C alone could be a correction, but not in a column that reaches 100 °C."""
        kinds = {}
        for name, rows in self._data.items():
            values = [x for data in rows for x in data.get("observations", [data.get("value")])]
            if self._columns[name].keys() & {"value", "observations"}:
                largest = given(max(values, key=abs), rows[0].get("unit", ""), name)
                kinds[name] = "" if largest.correction else thermal_kind(largest)
        return kinds

    def described(self) -> Points:
        numbering = tuple(str(row + 1) for row in range(len(self.places)))  # reports have their own
        columns = tuple(
            PointColumn(c.name, c.unit, c.texts, tuple(c.figures()))
            if c.name in self._columns
            else PointColumn(c.heading, "", c.texts, None)
            for c in self._shown
            if c.name in self._columns or c.texts != numbering
        )
        return Points(columns, self.places, tuple(self._findings))


def _kept(stated: dict[str, Any], keys: dict[str, list[Column]], observed: bool) -> dict[str, Any]:
    """What the model file says about an input, less what the table's columns replace."""
    if stated.keys() & {"saved", "parameters"}:
        raise GumlinkError("a saved result, or a distribution of scipy's, cannot change by point")
    for key, columns in keys.items():
        if columns[1:] and key not in ("value", "observations"):
            raise GumlinkError(f"two columns give its {key}")
    kept = dict(stated)
    if observed:
        if (stated.keys() | keys.keys()) & {*_FIGURES, "budget"}:
            raise GumlinkError(
                "repeated readings give its uncertainty; make any other one an input of its own"
            )
        kept.pop("value", None)
    elif isinstance(kept.get("value"), str):  # "1.234(5)" holds an uncertainty too
        value, kept["u"] = split_pair(kept["value"])
        kept["value"] = float(value)
    if keys.keys() & set(_FIGURES):
        replaced = (*_FIGURES, "k" * ("U" not in keys))
        kept = {key: x for key, x in kept.items() if key not in replaced}
    return kept
