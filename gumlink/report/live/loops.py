"""The reference values of joined loops as formulas: one generalised least squares."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from gumlink.comparison.results import ComparisonResult, MeasurandResult
from gumlink.report.live.consensus import COMMON_RATIO, NOT_BURNS
from gumlink.report.live.formulas import SQRT, SUM, SUMPRODUCT, Cell, total
from gumlink.report.live.matrices import Covariance, inverse_cells, matrix_grid
from gumlink.report.live.participants import Participants
from gumlink.report.live.sheet import Column, Grid, NotLive


class Loops:
    """X has a column for each loop, with 1 for its results. The weights are V⁻¹X·(XᵀV⁻¹X)⁻¹."""

    def __init__(self, result: ComparisonResult, measurands: Sequence[MeasurandResult]) -> None:
        self._loops = loops = [Participants(result, measurand) for measurand in measurands]
        self._V = V = Covariance(loops)
        sources = [set(loop.dataset.profiles[lab].loadings) for loop, lab in V.members]
        if not result.comparison.additive and set.intersection(*sources):
            raise NotLive(COMMON_RATIO)
        spans = [[n for n, (own, _) in enumerate(V.members) if own is loop] for loop in loops]
        precision = V.inverse()
        self._x = [Cell(loop.x[lab]) for loop, lab in V.members]
        self._g = [[Cell(SUM(row[n] for n in span)) for row in precision] for span in spans]
        self._normal = [[Cell(SUM(g[n] for n in span)) for g in self._g] for span in spans]
        self._covariance = inverse_cells(self._normal)
        self._weights = [
            [
                Cell(total(c * x for c, x in zip(row, g, strict=True)))
                for g in zip(*self._g, strict=True)
            ]
            for row in self._covariance
        ]
        self._values = [Cell(SUMPRODUCT(w, self._x)) for w in self._weights]
        self._u = [Cell(SQRT(row[n])) for n, row in enumerate(self._covariance)]
        for loop, w, value, u in zip(loops, self._weights, self._values, self._u, strict=True):
            covariances = {lab: V.with_mean(loop, lab, w) for lab in loop.labs}
            loop.conclude(value, u, loop.step("cov(x_i, x_ref)", covariances))

    def notes(self) -> Iterator[str]:
        yield NOT_BURNS

    def grids(self) -> Iterator[Grid]:
        loops, names = self._loops, [loop.dataset.name for loop in self._loops]
        yield from (loop.results(f" of {loop.dataset.name}") for loop in loops)
        decimals = max(loop.decimals or 0 for loop in loops) or None
        columns = [
            Column("Loop", names),
            Column("x_ref", self._values, "", decimals),
            Column("u(x_ref)", self._u, "", decimals),
            Column("Unit", [loop.dataset.unit for loop in loops]),
        ]
        note = "x_ref = Σ w·x over the results of all loops; u² is on the diagonal of (XᵀV⁻¹X)⁻¹."
        yield Grid("Reference values", columns, note)
        for loop in loops:
            yield from loop.working("", f" of {loop.dataset.name}")
        yield from self._V.grids
        columns = [
            Column("Result", self._V.names[: len(self._x)]),
            Column("x", self._x, "", decimals),
            *(Column(f"V⁻¹X, {name}", g) for name, g in zip(names, self._g, strict=True)),
            *(Column(f"w, {name}", w, "", 4) for name, w in zip(names, self._weights, strict=True)),
        ]
        note = "X has a column for each loop, with 1 for its results; w = V⁻¹X·(XᵀV⁻¹X)⁻¹."
        yield Grid("Weights", columns, note)
        yield matrix_grid("XᵀV⁻¹X", names, self._normal)
        yield matrix_grid("The inverse of XᵀV⁻¹X", names, self._covariance)
