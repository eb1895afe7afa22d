"""The results of one measurand as cells: their rows, any drift, and the instruments' stability."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from gumlink.comparison.declared.dates import decimal_year
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import Result
from gumlink.comparison.results import ComparisonResult, MeasurandResult
from gumlink.report.live.formulas import (
    AVERAGE,
    COUNT,
    DEVSQ,
    SLOPE,
    SQRT,
    STDEV,
    Cell,
    Formula,
    constant,
    mean,
    times,
)
from gumlink.report.live.sheet import MAX_ROWS, Column, Entry, Grid, by_row, decimals_for, within


class Scales:
    """How figures are shown: `D` and `u` are the factors from working units.

    As in the papers, uncertainties are in % where D is in parts per thousand.
    """

    def __init__(self, result: ComparisonResult, measurand: MeasurandResult) -> None:
        self._measurand, shown = measurand, result.comparison.display_of(measurand.name)
        self.k = "2" if result.probability is None else "k"
        self.D, self.D_unit = shown.scale, shown.label
        self.u, self.u_unit = (100.0, "%") if shown.scale == 1000 else (shown.scale, shown.label)
        self.least = min((r.U for r in measurand if r.u), default=0.0)
        self.R_decimals = decimals_for(self.least)

    def size(self, u: float) -> Cell:
        """An uncertainty as an input."""
        return Cell(u * self.u, signed=False)

    def factor(self, k: float) -> Formula:
        """One that comes from the model's dof is an input."""
        return constant(k) if self.k == "2" else Cell(k, signed=False)

    def of_k(self, rows: Sequence[str], factors: Mapping[str, Formula]) -> Column:
        cells = {row: k for row, k in factors.items() if isinstance(k, Cell)}
        return by_row(rows, cells, "k, from the model's dof", "", 2)

    def in_the_report(self, labs: Sequence[str]) -> Iterator[Column]:
        yield self.of_D(labs, {r.lab: r.D * self.D for r in self._measurand}, "Report's D")
        yield self.of_D(labs, {r.lab: r.U * self.D for r in self._measurand}, "Report's U")

    def of_D(self, rows: Sequence[str], entries: Mapping[str, Entry], name: str) -> Column:
        return by_row(rows, entries, name, self.D_unit, decimals_for(self.least * self.D))

    def of_u(self, rows: Sequence[str], entries: Mapping[str, Entry], name: str) -> Column:
        return by_row(rows, entries, name, self.u_unit, decimals_for(self.least * self.u))


@dataclass(frozen=True, eq=False)
class _Row:
    result: Result
    value: Cell
    date: Cell | None


class _Line:
    """The line through the pilot's rows of one instrument, and every row corrected by it."""

    def __init__(self, pilot: Sequence[_Row], rows: Sequence[_Row]) -> None:
        self.dates, values = _dates(pilot), [row.value for row in pilot]
        self.t0, self.slope = Cell(AVERAGE(self.dates)), Cell(SLOPE(values, self.dates))
        self.corrected = {
            row: Cell(row.value - self.slope * (date - self.t0))
            for row, date in zip(rows, _dates(rows), strict=True)
        }


def _dates(rows: Sequence[_Row]) -> list[Cell]:
    return [row.date for row in rows if row.date]


class Readings:
    """`values` has a cell for each laboratory and instrument: an input, or a mean of rows.

    A coded draft has only the corrected values, since a date gives a laboratory away.
    """

    def __init__(self, comparison: Description, measurand: MeasurandResult, scales: Scales) -> None:
        self._dataset = dataset = measurand.model.dataset
        self._scales, self._pilot = scales, comparison.pilot or ""
        within(sum(dataset.rows.values()), MAX_ROWS, "results")
        self.instruments = list(dict.fromkeys(j for _, j in dataset.rows))
        used = [
            r
            for r in comparison.results
            if r.use
            and comparison.names_of(r)[0] == dataset.name
            and (r.lab, r.instrument) in dataset.rows
        ]
        self._units = {r.instrument: r.unit for r in used}
        self._decimals = self._as_written(used)
        self._rows = {} if comparison.coded and dataset.drifts else self._listed(used)
        self._lines = {
            j: _Line(self._rows[self._pilot, j], self._of_instrument(j))
            for j in (line.instrument for line in dataset.drifts if self._rows)
        }
        self.values = {
            lab: {
                j: Cell(mean(self._corrected(lab, j)) if (lab, j) in self._rows else float(x))
                for j, x in own.items()
            }
            for lab, own in dataset.values.items()
        }
        self.stability = {
            s.instrument: self._stability(s.instrument, s.basis) or scales.size(s.u)
            for s in dataset.stabilities
        }
        self._u_slope = {j: Cell(self._slope_u(j, line)) for j, line in self._lines.items()}

    def _as_written(self, used: Sequence[Result]) -> dict[str, int | None]:
        """The decimals that each instrument's results have, as far as they can matter."""
        decimals: dict[str, int | None] = {}
        for j in self.instruments:
            values = [r.value for r in used if r.instrument == j]
            written = max(-int(Decimal(repr(float(x))).as_tuple().exponent) for x in values)
            level = 1.0 if self._dataset.additive else values[0]
            enough = decimals_for(self._scales.least * level, 4)
            decimals[j] = enough and max(min(written, enough), 0)
        return decimals

    def _listed(self, used: Sequence[Result]) -> dict[tuple[str, str], list[_Row]]:
        """The rows that are not a laboratory's value as they stand, by instrument."""
        dataset = self._dataset
        keys = sorted(dataset.rows, key=lambda key: self.instruments.index(key[1]))
        rows: dict[tuple[str, str], list[_Row]] = {
            key: [] for key in keys if dataset.drifts or dataset.rows[key] > 1
        }
        for r in used:
            if (r.lab, r.instrument) in rows:
                date = Cell(decimal_year(r.date)) if dataset.drifts and r.date else None
                rows[r.lab, r.instrument].append(_Row(r, Cell(r.value), date))
        return rows

    def _of_instrument(self, instrument: str) -> list[_Row]:
        return [row for (_, j), rows in self._rows.items() if j == instrument for row in rows]

    def _corrected(self, lab: str, j: str) -> list[Cell]:
        line = self._lines.get(j)
        return [line.corrected[row] if line else row.value for row in self._rows[lab, j]]

    def _stability(self, j: str, basis: str) -> Cell | None:
        if basis == "stated" or not self._rows:
            return None
        own = self._corrected(self._pilot, j)
        s = STDEV(own) if basis == "repeats" else SQRT(DEVSQ(own) / (COUNT(own) - 2))
        return Cell(times(self._scales.u, s if self._dataset.additive else s / AVERAGE(own)))

    def _slope_u(self, j: str, line: _Line) -> Formula:
        s = times(1 / self._scales.u, self.stability[j])
        if not self._dataset.additive:
            every = [row.value for row in self._of_instrument(j)]
            s *= self.values[self._pilot][j] if self.stability[j].formula else AVERAGE(every)
        return s / SQRT(DEVSQ(line.dates))

    def from_slope(self, lab: str, j: str) -> Formula:
        """What the slope's u does to a value, in the unit of the results."""
        return self._u_slope[j] * (self._lines[j].t0 - mean(_dates(self._rows[lab, j])))

    def columns(self, labs: Sequence[str]) -> Iterator[Column]:
        """The values, with a column for each instrument."""
        for j in self.instruments:
            entries: dict[str, Entry] = {lab: self.values[lab].get(j, "–") for lab in self.values}
            yield by_row(labs, entries, j or "Result", self._units[j], self._shown([j]))

    def _shown(self, instruments: Sequence[str]) -> int | None:
        decimals = [self._decimals[j] for j in instruments]
        return None if None in decimals else max(d or 0 for d in decimals) + bool(self._rows)

    def grids(self) -> Iterator[Grid]:
        if self._rows:
            yield self._rows_grid()
        if self.stability:
            yield self._instruments_grid()

    def _rows_grid(self) -> Grid:
        rows = [row for own in self._rows.values() for row in own]
        corrected = {row: x for line in self._lines.values() for row, x in line.corrected.items()}
        decimals = self._shown(self.instruments)
        columns = [
            Column("Laboratory", [row.result.lab for row in rows]),
            Column("Instrument", [row.result.instrument for row in rows]),
            Column("Date t", [row.date for row in rows], "year", 3),
            Column("Value x", [row.value for row in rows], "", decimals),
            Column("Corrected", [corrected.get(row) for row in rows], "", decimals),
            Column("Unit", [row.result.unit for row in rows]),
        ]
        note = "A laboratory's result is the mean of its rows."
        if self._lines:
            return Grid("Results by date", columns, f"Corrected = x − b·(t − t₀). {note}")
        return Grid("Repeated results", columns, note)

    def _instruments_grid(self) -> Grid:
        names, lines = self.instruments, self._lines
        columns = [
            Column("Instrument", [j or "The instrument" for j in names]),
            self._scales.of_u(names, self.stability, "u_stab"),
            by_row(names, {j: line.t0 for j, line in lines.items()}, "t₀", "year", 3),
            by_row(names, {j: line.slope for j, line in lines.items()}, "Slope b", "a year", None),
            by_row(names, self._u_slope, "u(b)", "a year", None),
        ]
        note = "u_stab is the stability: as stated, or the standard deviation of the pilot's rows"
        if lines:
            note += " about their line (n − 2). t₀ is their mean date; u(b) = u_stab/√Σ(t − t₀)²"
        return Grid("Instruments", columns, f"{note}.")
