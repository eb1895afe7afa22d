"""The cells of a budget table's rows: figures, units, divisors, sensitivities and types."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import TypeVar

from gumlink.core.distributions import Distribution, shape_name
from gumlink.core.errors import GumlinkError, positive
from gumlink.sheets.cells import is_blank, is_number, plain
from gumlink.tables.budgets.labels import shape_named, type_in_cell, type_named
from gumlink.tables.budgets.layout import Layout
from gumlink.tables.budgets.remarks import without_remark
from gumlink.tables.budgets.rows import set_for
from gumlink.tables.budgets.wrapping import Row
from gumlink.tables.headings import read_heading
from gumlink.tables.numbers import Figure, numbers_of
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import Refusal, Undecided, in_units, placed
from gumlink.units.parsing import FRACTION, conversion, is_unit, parse_unit, ratio_size

T = TypeVar("T")
LIMITED = ("rectangular", "triangular", "arcsine")
_UNIT_WORDS = {"1": "", "dimensionless": "", "unitless": "", "absolute": "", "relative": FRACTION}
_UNITS_SAMPLE = 300  # lines, which show the table's unit


def times(unit: str, per: str) -> str:
    return f"({unit}) * ({'1' * per.startswith('/')}{per})"


def _is_known(unit: str) -> bool:
    return unit in _UNIT_WORDS or is_unit(unit) or bool(ratio_size(unit))


class CellReader:
    """Reads the cells of one table. `unit` is that of its contributions, and `size` its size."""

    def __init__(self, layout: Layout, rows: Sequence[Row], options: TableOptions) -> None:
        self.layout, self.header, self._rows, self._options = layout, layout.header, rows, options
        self._cells = layout.grid.rows
        numeric = [i for i in layout.used if i in self.header.numeric]
        cells = (self._cells[row.index][i] for row in rows if row.figures for i in numeric)
        self.numbers = numbers_of(layout.grid, cells, options)
        self._per = self._per_column()
        self._unit_columns = {
            i: self._unit_column(i) for i in (*layout.figures, *layout.worked_out)
        }
        self.unit = self._table_unit()
        self.relative = ratio_size(self.unit) is not None
        self.size = ratio_size(self.unit) or 1.0

    def text(self, row: Row, role: str, column: int | None = None) -> str:
        """A setting for the line, else its cell."""
        if role in row.settings:
            return str(row.settings[role])
        column = self.layout.columns.get(role) if column is None else column
        cell = "" if column is None else self.layout.grid.spread(row.index, column)
        return "" if is_blank(cell) else cell

    def read(self, row: Row, role: str, read: Callable[[str], T], column: int | None = None) -> T:
        column = self.layout.columns.get(role) if column is None else column
        try:
            return read(self.text(row, role, column))
        except GumlinkError as error:
            if column is None or role in row.settings:
                raise placed(self.layout.where(row.index), error) from None
            skip = set_for(self.layout, [row], kind="skip")
            ignore = self.header.option({column: "ignore"})
            raise placed(self.layout.where(row.index, column), error, ignore, skip) from None

    def figure(self, row: Row, column: int) -> Figure | None:
        """A remark beside it is passed over if it is harmless, or if nothing is left to divide."""
        cell = self._cells[row.index][column]
        settled = "divisor" in row.settings or row.kind == "total" or self._is_standard(column)
        try:
            converted = "→" in cell and self.layout.worked_out  # the printed result says to what
            return self.numbers.figure(
                cell if converted or not cell else without_remark(cell, settled)
            )
        except GumlinkError as error:
            remedies = [set_for(self.layout, [row], kind="skip")]
            if is_number(without_remark(cell, True)):
                divisors = (f"{read_heading(cell).k or 1:g}", "1", "√3")
                remedies = [set_for(self.layout, [row], divisor=d) for d in divisors]
            raise placed(self.layout.where(row.index, column), error, *remedies) from None

    def _is_standard(self, column: int) -> bool:
        heading = self.header[column]
        said = heading.standard or (heading.symbol and heading.words.text != "u")
        return (
            column in self.layout.worked_out
            or heading.role == "contribution"
            or (said and not heading.told)
        )

    def _unit_column(self, column: int) -> int | None:
        """The column of units just after a column; else, for a figure, the first that is free."""
        header, units = self.header, self.header.having("unit")
        if column + 1 in units:
            return column + 1
        if column not in self.layout.figures:
            return None
        heading, taken = header[column], [i + 1 for i in self.layout.worked_out]
        # A column of units before a relative figure is that of the quantity's value.
        relative = heading.relative or ratio_size(heading.unit)
        free = (
            i for i in units if i not in taken and i != self._per and (i > column or not relative)
        )
        return next(free, None)

    def _per_column(self) -> int | None:
        """The column with the units of the sensitivities: after them, or so headed."""
        header, column = self.header, self.layout.columns.get("sensitivity")
        for i in header.having("unit"):
            quotients = any("/" in cell for cell in header.block.cells(i))
            if header[i].words.mean("sensitivity") or (i - 1 == column and quotients):
                return i
        return None

    def unit_of(self, row: Row, column: int, figure: Figure) -> str:
        heading, units = self.header[column], self._unit_columns[column]
        footnote = heading.unit and re.fullmatch("[a-f]", figure.unit)
        own = "" if footnote else figure.unit
        beside = "" if units is None else plain(self.text(row, "unit", units))
        stated = own or beside or self._options.unit
        if not stated and heading.unit == "%" and re.search(r"[×x*] ?100\b", heading.text):
            message = 'has both % and a factor of 100; set the option unit to "%" or "1e-4"'
            where = self.layout.where(row.index, column)
            raise Refusal(f"{where}: the heading {message}", *in_units("%", "1e-4"))
        if not stated and not heading.unit and heading.relative:
            raise Refusal(
                f"{self.layout.where(row.index, column)}: the heading does not say whether the "
                'figures are in %; set the option unit to "%", "ppm" or "fraction"',
                *in_units(FRACTION, "%", "ppm"),
            )
        unit = stated or heading.unit
        return _UNIT_WORDS.get(unit, unit)

    def sensitivity(self, row: Row) -> tuple[Figure | None, str]:
        """The sensitivity and its unit. A contribution includes it already."""
        column = self.layout.columns.get("sensitivity")
        if column is not None and self.header[self.layout.figures[0]].role == "contribution":
            return None, ""
        figure = self.read(row, "sensitivity", self.numbers.factor)
        if figure is None or column is None:
            return figure, ""
        beside = "" if self._per is None else self.text(row, "unit", self._per)
        return figure, figure.unit or self.header[column].unit or beside * ("/" in beside)

    def _table_unit(self) -> str:
        """That of the printed contributions, if they have one; else that of the lines."""
        lines = [row for row in self._rows if row.kind == "component"][:_UNITS_SAMPLE]
        totals = [row for row in self._rows if row.kind == "total" and row.figures]
        for column, row in product(self.layout.worked_out[-1:], lines + totals[:1]):
            with suppress(GumlinkError):  # it is raised again if the line needs the cell
                figure = self.figure(row, column)
                if figure and (unit := self.unit_of(row, column, figure)):
                    return unit
        return "" if self._implies_sensitivities(lines) else self._unit_of_most(lines)

    def _unit_of_most(self, lines: Sequence[Row]) -> str:
        """Lines that no plain sensitivity converts come first, and then those that have a unit."""
        found: list[tuple[bool, bool, str]] = []
        for row in lines:
            with suppress(GumlinkError):
                found += self._line_units(row)
        if not found:
            unit = self._options.unit or self.header[self.layout.figures[0]].unit
            return _UNIT_WORDS.get(unit, unit)
        converted, bare, _ = min(found)
        counts = Counter(unit for *rank, unit in found if rank == [converted, bare])
        unit = max(counts, key=lambda u: sum(n for v, n in counts.items() if conversion(v, u)))
        mixed = any(conversion(other, unit) is None for *_, other in found)
        return "" if converted and mixed else unit

    def _implies_sensitivities(self, lines: Sequence[Row]) -> bool:
        """Whether no contribution is its line's figure, divided, so that its unit is another."""
        result, column = self.layout.result, self.layout.figures[0]
        if result is None or self.header[result].role != "contribution":
            return False
        ratios = []
        for row in lines if "sensitivity" not in self.layout.columns else ():
            with suppress(GumlinkError):
                if (own := self.figure(row, column)) and (printed := self.figure(row, result)):
                    ratios += [own.value / printed.value] if printed.value else []
        return bool(ratios) and not any(0.9 < abs(ratio) < 3.5 for ratio in ratios)

    def _line_units(self, row: Row) -> Iterator[tuple[bool, bool, str]]:
        """For each figure: whether a plain sensitivity may convert it, whether it has no unit, and
        the unit of its product with the sensitivity.
        """
        factor, per = self.sensitivity(row)
        for column in self.layout.figures:
            if figure := self.figure(row, column):
                unit = self.unit_of(row, column, figure)
                headed = self._options.unit or self.header[column].unit
                if per and unit:
                    simplest = parse_unit(times(unit, per)).simplest()
                    unit = "%" if simplest.is_ratio or not simplest else str(simplest)
                elif _is_known(headed) and not factor and conversion(unit, headed) is None:
                    unit = _UNIT_WORDS.get(headed, headed)
                yield not per and factor is not None and abs(factor.value) != 1, not unit, unit

    def is_described(self, row: Row) -> bool:
        """Whether a row has a divisor, a sensitivity or a type, as only a line has."""
        return any(self.text(row, role) for role in ("divisor", "k", "sensitivity", "type"))

    def distribution(self, row: Row) -> str:
        """Its name, or nothing for a word that is not known. An option must give a known one."""
        if "distribution" in row.settings:
            self.read(row, "distribution", lambda text: shape_named(text) or shape_name(text))
        return shape_named(text) if (text := self.text(row, "distribution")) else ""

    def type(self, row: Row) -> str:
        return (
            type_in_cell(self.text(row, "type")) or type_named(row.label) or type_named(row.section)
        )

    def divisor(self, row: Row, column: int) -> float:
        """What turns a line's figure into a standard uncertainty."""
        heading = self.header[column]
        role = "divisor" if self.text(row, "divisor") or "k" not in self.layout.columns else "k"
        if heading.role == "contribution":
            return 1.0
        if "divisor" not in row.settings and self.is_divided(column, role):
            return 1.0
        if stated := self.read(row, role, self.numbers.factor):
            if heading.standard and not heading.symbol and "divisor" not in row.settings:
                return self._despite_a_divisor(row, column, stated.value)
            return self.read(row, role, lambda _: positive(stated.value, "a divisor"))
        if heading.k or heading.standard or (heading.symbol and not heading.expanded):
            return heading.k or 1.0
        return self._by_distribution(row, column)

    def is_divided(self, column: int, role: str = "divisor") -> bool:
        """Whether the figures are standard uncertainties that a divisor, or a k, only explains."""
        heading, divisor = self.header[column], self.layout.columns.get(role)
        if heading.role != "u" or heading.expanded or divisor is None:
            return False
        spelt_out = heading.standard and not heading.symbol
        return (role == "divisor" and divisor < column) or (role == "k" and spelt_out)

    def _despite_a_divisor(self, row: Row, column: int, divisor: float) -> float:
        if divisor == 1:
            return 1.0
        raise Undecided(
            f"{self.layout.where(row.index, column)}: the heading says standard uncertainty, but a "
            'divisor follows; read it as "half-width", or the divisor as "ignore", with the option '
            "columns",
            self.header.option({self.layout.columns["divisor"]: "ignore"}),
            self.header.option({column: "half-width"}),
        )

    def _by_distribution(self, row: Row, column: int) -> float:
        """For a line without a divisor, under a heading that does not say "standard"."""
        heading, cell = self.header[column], self.text(row, "distribution")
        shape = self.distribution(row)
        if k := cell and read_heading(cell).k:
            return k
        limit = shape in LIMITED and self._cells[row.index][column].startswith("±")
        if heading.role == "u" and not heading.expanded and not limit:
            return 1.0
        if root := re.search(r"(?:\d ?)?√ ?\d+", cell):
            return (self.numbers.factor(root[0]) or Figure(1.0, 0.0)).value
        if heading.role != "u" and shape in LIMITED:
            return Distribution(shape).divisor
        if heading.role == "value" and self.type(row) == "A" and shape in ("normal", "t"):
            return 1.0
        raise self._no_divisor(row, column)

    def _no_divisor(self, row: Row, column: int) -> Refusal:
        heading, option = self.header[column], self.header.option
        message = (
            f"{self.layout.where(row.index, column)}: nothing says whether this is a standard "
            'uncertainty, an expanded one or a limit; add a divisor, or read the column as "u" or '
            '"U (k=2)" with the option columns'
        )
        shapes = {r.index: self.distribution(r) for r in self._rows if r.kind == "component"}
        if heading.role == "u" and self.distribution(row) in LIMITED:
            ways = [option({column: meant}) for meant in ("half-width", "u", "U (k=2)")]
        elif any(shape in LIMITED for shape in shapes.values()) or "divisor" in self.layout.columns:
            rest = [
                r
                for r in self._rows
                if shapes.get(r.index, "arcsine") not in LIMITED
                and not (self.text(r, "divisor") or self.text(r, "k"))
                and not read_heading(self.text(r, "distribution")).k
            ]
            ways = [set_for(self.layout, rest, divisor=d) for d in "12"] + [option({column: "u"})]
        else:
            ways = [option({column: meant}) for meant in ("u", "U (k=2)")]
            ways = ways[::-1] if heading.expanded else ways
        # A total under expanded uncertainties would agree with them undivided too.
        return (Refusal if heading.expanded else Undecided)(message, *ways)
