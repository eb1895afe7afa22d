"""The points of a fit in a model file: lists or columns of a table, with their uncertainties."""

from __future__ import annotations

import re

import numpy as np

from gumlink.budget.fitting.points import Value
from gumlink.core.errors import Finding, GumlinkError, finite, located, non_negative, positive
from gumlink.core.names import name_key
from gumlink.core.quantity import from_source
from gumlink.core.source import Origin, Source
from gumlink.files.stated_inputs import settled
from gumlink.files.toml_file import NUMBER, STATED, Section
from gumlink.tables.plain_columns import Column, PlainTable
from gumlink.units.meaning import Amount, amount, converted, figure
from gumlink.units.parsing import conversion, is_unit, parse_unit

_COVERAGE = re.compile(r"[,;]?\s*\bk\s*=\s*(\d+(?:[.,]\d+)?)[,;]?")


class Series:
    """The x or the y of a fit, as `axis` says. `heading` names it, and `label` is its unit."""

    def __init__(
        self, axis: str, fit: str, section: Section, table: PlainTable | None, found: list[Finding]
    ) -> None:
        self._axis, self._fit, self._section, self._table = axis, fit, section, table
        self._findings = found
        self.label: str = section.get(f"{axis}_unit", str, "")
        self.heading, self._own_unit = axis, self.label
        with section.at(f"{axis}_unit"):
            parse_unit(self.label)
        if isinstance(section.need(axis, (list, str)), str):
            self._numbers = self._from_column(self._column(axis))
        else:
            listed = section.listed(axis, NUMBER)
            with section.at(axis):
                self._numbers = [finite(n, f"{axis} {i}") for i, n in enumerate(listed, 1)]

    def _column(self, key: str) -> Column:
        if self._table is None:
            self._section.fail(key, "this names a column, so the fit needs a table")
        with self._section.at(key):
            return self._table[self._section.data[key]]

    def _from_column(self, column: Column) -> list[float]:
        key, numbers = f"{self._axis}_unit", column.figures()
        self.heading = column.name
        if key not in self._section.data:
            try:
                parse_unit(column.unit)
            except GumlinkError as error:
                hint = f'{error}. Give {key}, which is "" for a plain number'
                self._section.fail(self._axis, f'the column "{column.heading}" has an {hint}')
            self.label = self._own_unit = column.unit
        elif is_unit(column.unit) and self.label:
            self._own_unit = column.unit
            with self._section.at(key):
                return [converted(number, column.unit, self.label) for number in numbers]
        return numbers

    def values(self) -> list[Value]:
        """Plain numbers, or quantities if they have uncertainties."""
        keys = [key for key in (f"u_{self._axis}", f"U_{self._axis}") if key in self._section.data]
        if keys[1:]:
            self._section.fail(keys[1], f"give {keys[0]} or {keys[1]}, not both")
        if not keys:
            self._check_unused_column()
            return list(self._numbers)
        k = self._section.need("k", NUMBER) if keys[0][0] == "U" else 1.0
        with self._section.at("k"):
            k = positive(k, "k")
        pairs = list(zip(self._numbers, self._uncertainties(keys[0], k), strict=True))
        # Points at one x are readings of one standard, which has the same error in each.
        identities = pairs if self._axis == "x" else list(enumerate(pairs))
        origin = Origin(section=self._fit, unit=self.label)
        made: dict[object, Value] = {}
        for number, (identity, (value, u)) in enumerate(zip(identities, pairs, strict=True), 1):
            if identity not in made:
                name = f"{self._fit}: {self.heading}[{number}]"
                made[identity] = from_source(Source(name, u / k, origin=origin), value)
        if len(made) < len(pairs):
            message = "points with the same x are taken to be of one standard, with one error"
            self._findings.append(Finding("repeated-x", "note", self._section.where("x"), message))
        return [made[identity] for identity in identities]

    def _uncertainties(self, key: str, k: float) -> list[float]:
        section, count = self._section, len(self._numbers)
        stated = section.get(key, (*STATED, list))
        if isinstance(stated, list):
            listed = section.listed(key, STATED)
            with section.at(key):
                meant = [amount(each, key, self.label) for each in listed]
        elif isinstance(stated, str) and self._names_a_column(stated):
            meant = self._column_of_u(key, k)
        else:
            with section.at(key):
                meant = [amount(stated, key, self.label)] * count
        if len(meant) != count:
            section.fail(key, f"there are {len(meant)} figures for {count} points")
        doubts: list[Finding] = []
        with section.at(key):
            for index in np.argsort(np.abs(self._numbers))[::-1].tolist():
                settled(meant[index], self._numbers[index], section, key, doubts)
        self._findings += doubts[:1]
        return [a.fixed + a.fraction * abs(x) for a, x in zip(meant, self._numbers, strict=True)]

    def _names_a_column(self, text: str) -> bool:
        return not re.match(r"\s*[-+±(]*\s*[\d.]", text) or bool(
            self._table and self._table.find(text)
        )

    def _column_of_u(self, key: str, k: float) -> list[Amount]:
        column = self._column(key)
        printed = _COVERAGE.search(column.heading)
        if printed and float(printed[1].replace(",", ".")) != k:
            self._section.fail(
                key,
                f'the column "{column.heading}" is for k = {printed[1]}; name it with '
                f"U_{self._axis}, and give that k",
            )
        if key[0] == "u" and not printed and re.match(r"U(?![a-zA-Z])|[Ee]xpanded", column.name):
            message = (
                f'"{column.heading}" is taken as standard uncertainties; if they are expanded, '
                f"name it with U_{self._axis}, and give k"
            )
            where = self._section.where(key)
            self._findings.append(Finding("standard-assumed", "warning", where, message))
        own = _COVERAGE.sub("", column.unit).strip()
        relative = bool(re.search(r"(?<![a-z])rel(?:ative)?(?![a-z])", column.heading, re.I))
        scale = conversion(self._own_unit, self.label) or 1.0  # a bare u is in its column's unit
        meant = []
        for number, where in zip(column.figures(), column.places, strict=True):
            with located(where):
                size = non_negative(number, "an uncertainty") * (1 if own or relative else scale)
                meant.append(figure(size, own, self.label, "column", relative=relative))
        return meant

    def _check_unused_column(self) -> None:
        wanted = {name_key(form.format(self.heading)) for form in ("u({})", "u_{}", "u {}", "u{}")}
        for column in self._table.columns if self._table else ():
            if name_key(column.name) in wanted:
                message = (
                    f'the table has a column "{column.heading}", which is not used; name it with '
                    f"u_{self._axis} or U_{self._axis}"
                )
                where = self._section.where(self._axis)
                self._findings.append(Finding("column-not-used", "warning", where, message))
