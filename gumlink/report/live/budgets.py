"""The law of propagation as formulas: contributions, u, effective dof, k and U of each output."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gumlink.budget.result import Output
from gumlink.core.first_order import FirstOrder
from gumlink.core.quantity import node_of
from gumlink.core.source import Source, grouped
from gumlink.report.live.formulas import (
    IF,
    INFINITE,
    INT,
    ISNUMBER,
    MAX,
    NORMSINV,
    SQRT,
    SUM,
    SUMSQ,
    TINV,
    Cell,
    Formula,
)
from gumlink.report.live.sheet import (
    MAX_ROWS,
    Column,
    Entry,
    Grid,
    confirm,
    decimals_for,
    within,
)


@dataclass
class Inputs:
    """The inputs on a sheet. One that several outputs have is changed once, where it is first."""

    rows: int = 0
    _cells: dict[tuple[str, ...], Cell] = field(default_factory=dict)

    def cell(self, key: tuple[str, ...], value: float, *, signed: bool = False) -> Cell:
        if key in self._cells:
            return Cell(self._cells[key])
        return self._cells.setdefault(key, Cell(value, signed=signed))


@dataclass(frozen=True, eq=False)
class _Line:
    source: Source
    unit: str
    u: Cell
    dof: Cell
    c: Cell
    contribution: Cell


@dataclass(frozen=True)
class _Term:
    """What the correlation of two lines adds to the variance."""

    first: _Line
    second: _Line
    r: Cell
    variance: Cell


def _sample(source: Source) -> str:
    """Equal for the sources that share one estimate of variance, and empty for any other."""
    return source.group.sample if source.group and source.group.one_sample else ""


class Budget:
    """The cells of one output. `name` tells it from the others on the sheet."""

    def __init__(self, name: str, output: Output, inputs: Inputs) -> None:
        self._name, self._output, self._inputs = name, output, inputs
        self._scale = 100 / abs(output.value) if output.relative else 1.0
        self._unit = "%" if output.relative else output.unit
        self._lines = self._read()
        self._terms = list(self._correlations())
        inputs.rows += len(self._lines) + len(self._terms)
        within(inputs.rows, MAX_ROWS, "contributions and correlation terms")
        self._u = Cell(SQRT(self._variance(self._lines, self._terms)))
        self._shares = [self._share(line.contribution**2) for line in self._lines]
        self._satterthwaite = {} if math.isnan(output.dof) else dict(self._dof_terms())
        self._dof = Cell(self._effective_dof()) if self._satterthwaite else None
        self._probability: Cell | None = None
        self._k = self._coverage_factor()
        self._U = Cell(self._k * self._u)
        confirm(self._U, output.U * self._scale, output.U * self._scale)
        if self._dof and output.dof < 1e9:
            confirm(self._dof, output.dof, output.dof)

    def _read(self) -> list[_Line]:
        """In the order of the equation, but with the members of a sample side by side."""
        output, first_order = self._output, FirstOrder([node_of(self._output.quantity)])
        within(len(first_order.sources), MAX_ROWS, "contributions")
        places: dict[str, list[_Line]] = {}
        for j, source in enumerate(first_order.sources):
            unit = source.origin.unit or output.input_units.get(source.label, "")
            percent = unit == "relative" or (output.relative and not unit)
            unit = "%" if percent else unit or output.unit * (not output.equation)
            factor, slope = 100 if percent else 1, first_order.sensitivities[0].get(j, 0.0)
            if math.isfinite(slope):  # an exact input needs no derivative
                u = self._inputs.cell((source.id, unit), source.u * factor)
                dof = self._inputs.cell((_sample(source) or source.id, "dof"), source.dof)
                c = Cell(slope * self._scale / factor)
                line = _Line(source, unit, u, dof, c, Cell(c * u))
                places.setdefault(_sample(source) or source.id, []).append(line)
        return [line for lines in places.values() for line in lines]

    def _correlations(self) -> Iterator[_Term]:
        for group, positions in grouped([line.source for line in self._lines]):
            for n, i in enumerate(positions):
                for a, b in ((self._lines[i], self._lines[j]) for j in positions[n + 1 :]):
                    if value := float(group.correlation[a.source.index, b.source.index]):
                        key = tuple(sorted([a.source.id, b.source.id]))
                        r = self._inputs.cell(key, value, signed=True)
                        yield _Term(a, b, r, Cell(2 * r * a.contribution * b.contribution))

    def _variance(self, lines: Sequence[_Line], terms: Sequence[_Term]) -> Formula:
        squares = SUMSQ(line.contribution for line in lines)
        return MAX(squares + SUM(term.variance for term in terms), 0) if terms else squares

    def _share(self, variance: Formula) -> Cell:
        return Cell(IF(self._u > 0, 100 * variance / self._u**2, 0))

    def _dof_terms(self) -> Iterator[tuple[_Line, Cell]]:
        """Welch-Satterthwaite, in which a sample is one term, on the first of its lines."""
        samples: dict[str, list[_Line]] = {}
        for line, share in zip(self._lines, self._shares, strict=True):
            if sample := _sample(line.source):
                samples.setdefault(sample, []).append(line)
            else:
                yield line, Cell(IF(ISNUMBER(line.dof), (share / 100) ** 2 / line.dof, 0))
        for sample, lines in samples.items():
            terms = [term for term in self._terms if _sample(term.first.source) == sample]
            part = IF(self._u > 0, self._variance(lines, terms) / self._u**2, 0)
            yield lines[0], Cell(IF(ISNUMBER(lines[0].dof), part**2 / lines[0].dof, 0))

    def _effective_dof(self) -> Formula:
        terms = self._satterthwaite
        inverse = SUM(terms[line] for line in self._lines if line in terms)
        return IF(inverse > 1e-9, 1 / inverse, INFINITE)

    def _coverage_factor(self) -> Cell:
        """Student's t for the truncated dof. A spreadsheet has none for fewer than one."""
        probability, dof = self._output.probability, self._dof
        if probability is None or dof is None or dof.value < 1:
            return Cell(self._output.k, signed=False)
        self._probability = self._inputs.cell(("probability",), 100 * probability)
        p = self._probability / 100
        return Cell(IF(ISNUMBER(dof), TINV(1 - p, INT(dof + 1e-9)), NORMSINV((p + 1) / 2)))

    def grids(self) -> Iterator[Grid]:
        yield self._totals()
        yield self._contributions()
        if terms := self._terms:
            columns = [
                Column("Input", [term.first.source.label for term in terms]),
                Column("Other", [term.second.source.label for term in terms]),
                Column("r", [term.r for term in terms], "", 4),
                Column("2·r·(c·u)·(c·u)", [term.variance for term in terms]),
                Column("Share", [self._share(term.variance) for term in terms], "%", 1),
            ]
            yield Grid(f"Correlations in {self._name}", columns)

    def _totals(self) -> Grid:
        output, unit = self._output, self._unit
        decimals = decimals_for(self._u.value)
        dof: Entry = self._dof or "undefined"
        columns = [
            Column("Output", [output.name]),
            Column("u", [self._u], unit, decimals),
            Column("Effective dof", [dof], "", 1),
            Column("Probability", [self._probability], "%", 2),
            Column("k", [self._k], "", 3),
            Column("U", [self._U], unit, decimals),
            Column("Report's U", [output.U * self._scale], unit, decimals),
        ]
        note = "u² = Σ(c·u)²" + " + the correlation terms" * bool(self._terms) + ", and U = k·u."
        if self._dof:
            note += " The effective dof are 1/Σ(share²/dof), by Welch-Satterthwaite."
        return Grid(f"Uncertainty of {self._name}", columns, note)

    def _contributions(self) -> Grid:
        lines = self._lines
        columns = [
            Column("Input", [line.source.label for line in lines]),
            Column("u", [line.u for line in lines]),
            Column("Unit", [line.unit for line in lines]),
            Column("dof", [line.dof for line in lines]),
            Column("c", [line.c for line in lines]),
            Column(
                "c·u", [x.contribution for x in lines], self._unit, decimals_for(self._u.value, 4)
            ),
            Column("Share", self._shares, "%", 1),
            Column("share²/dof", [self._satterthwaite.get(line) for line in lines]),
        ]
        note = ""
        if any(_sample(line.source) for line in lines):
            note = "Inputs from one sample or fit have one dof, and count as one share."
        return Grid(f"Contributions to {self._name}", columns, note)
