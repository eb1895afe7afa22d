"""The results that a consensus is made of, as cells: their variances, and in the end D and U."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from gumlink.comparison.results import ComparisonResult, MeasurandResult
from gumlink.report.live.formulas import IF, MAX, SQRT, Cell, Formula, times, total
from gumlink.report.live.readings import Readings, Scales
from gumlink.report.live.sheet import Column, Grid, NotLive, by_row, confirm, decimals_for


class Participants:
    """Those of one measurand. The `members` of the reference value come first, to form ranges.

    `x`, `variance` and `slope`, which is what a drift's u does to x, are in the results' unit.
    """

    def __init__(self, result: ComparisonResult, measurand: MeasurandResult) -> None:
        self.measurand, self.dataset = measurand, measurand.model.dataset
        outside = self.dataset.outside_reference
        self.scales = Scales(result, measurand)
        self._readings = Readings(result.comparison, measurand, self.scales)
        self._coded = result.comparison.coded
        self.labs = sorted(self.dataset.values, key=outside.__contains__)
        self.members = [lab for lab in self.labs if lab not in outside]
        (self._j,) = self._readings.instruments
        self.x = {lab: self._readings.values[lab][self._j] for lab in self.labs}
        level = 1.0 if self.dataset.additive else self.x[self.labs[0]].value
        self.decimals = decimals_for(self.scales.least * level)
        # The columns of two tables, which grow as the calculation goes.
        self._shown: list[Column] = []
        self._steps: list[Column] = []
        self.slope: dict[str, Cell] = {}
        median = self.dataset.method.reference_value == "median"
        self.variance = {} if median else self._variances()

    def inside(self, cells: Mapping[str, Cell]) -> list[Cell]:
        return [cells[lab] for lab in self.members]

    def step(self, name: str, formulas: Mapping[str, Formula]) -> dict[str, Cell]:
        """Cells for some of the laboratories, as the next column of the working."""
        cells = {lab: Cell(formula) for lab, formula in formulas.items()}
        self._steps.append(by_row(self.labs, cells, name, "", None))
        return cells

    def absolute(self, u: Formula, lab: str) -> Formula:
        return u if self.dataset.additive else times(1 / self.scales.u, u) * self.x[lab]

    def _variances(self) -> dict[str, Cell]:
        dataset, j, scales, labs = self.dataset, self._j, self.scales, self.labs
        if dataset.drifts:
            if self._coded:
                raise NotLive("they would need the dates, which give a laboratory away")
            self.slope = self.step("From slope", {n: self._readings.from_slope(n, j) for n in labs})
        u_i = {n: scales.size(sum(dataset.profiles[n].variance.values()) ** 0.5) for n in labs}
        own = {lab: scales.size(u) for lab in labs if (u := dataset.excess(lab, j))}
        self._shown += [scales.of_u(labs, u_i, "u_i"), scales.of_u(labs, own, "Result's own u")]
        stability = self._readings.stability.get(j) if dataset.method.u_transfer != "none" else None
        variances = {}
        for lab in labs:
            terms = [self.absolute(u[lab], lab) ** 2 for u in (u_i, own) if lab in u]
            if stability:
                terms.append(times(1 / dataset.rows[lab, j], self.absolute(stability, lab) ** 2))
            variances[lab] = total([*terms, self.slope[lab] ** 2] if self.slope else terms)
        return self.step("V_ii", variances)

    def compare(self, reference: Cell) -> dict[str, Cell]:
        """D of each laboratory."""
        scales, D = self.scales, {}
        for r in self.measurand:
            x = self.x[r.lab]
            difference = x - reference if self.dataset.additive else x / reference - 1
            D[r.lab] = Cell(times(scales.D, difference))
            confirm(D[r.lab], r.D * scales.D, (r.U + scales.least) * scales.D)
        self._shown.append(scales.of_D(self.labs, D, "D_i"))
        return D

    def conclude(
        self, reference: Cell, u: Cell, covariance: Mapping[str, Cell], tau: Cell | None = None
    ) -> None:
        """D, U and En. `covariance` is each result's with the reference; `tau` is added to each."""
        scales, D, U = self.scales, self.compare(reference), {}
        k = {r.lab: scales.factor(r.k) for r in self.measurand}
        for r in self.measurand:
            own = self.variance[r.lab] + tau**2 if tau else self.variance[r.lab]
            if self.dataset.additive:
                u_D = SQRT(MAX(own - 2 * covariance[r.lab] + u**2, 0))
            else:
                R = self.x[r.lab] / reference
                root = SQRT(MAX(own - 2 * R * covariance[r.lab] + (R * u) ** 2, 0))
                u_D = times(scales.D, root / reference)
            U[r.lab] = Cell(k[r.lab] * u_D)
            confirm(U[r.lab], r.U * scales.D, (r.U + scales.least) * scales.D)
        En = {lab: Cell(IF(U[lab] > 0, D[lab] / U[lab], 0)) for lab in U}
        self._shown += [
            scales.of_k(self.labs, k),
            scales.of_D(self.labs, U, "U_i"),
            by_row(self.labs, En, "En", "", 2),
        ]

    def results(self, of: str = "") -> Grid:
        """`of` ends the caption."""
        labs, scales, dataset = self.labs, self.scales, self.dataset
        columns = [
            Column("Laboratory", labs),
            *self._readings.columns(labs),
            *self._shown,
            *scales.in_the_report(labs),
            Column("Note", ["not in reference" * (n in dataset.outside_reference) for n in labs]),
        ]
        own, k = "V_ii + τ²" if dataset.method.add_excess else "V_ii", scales.k
        if dataset.additive:
            D, U = "x_i − x_ref", f"{k}·√({own} − 2·cov(x_i, x_ref) + u²(x_ref))"
        else:
            D, U = "R − 1, R = x_i/x_ref", f"{k}·√({own} − 2R·cov(x_i, x_ref) + R²·u²(x_ref))/x_ref"
        caption = f"Results{of}{', corrected for drift' * bool(dataset.drifts)}"
        return Grid(caption, columns, f"D_i = {D}{f'; U_i = {U}' * bool(self.variance)}.")

    def working(self, note: str, of: str = "") -> Iterator[Grid]:
        for grid in self._readings.grids():
            yield Grid(grid.caption + of, grid.columns, grid.note)
        if self._steps:
            note = (
                "In the unit of the results. A result's variance V_ii is u_i², with any "
                f"stability's square over the number of rows, and any own u and slope. {note}"
            )
            columns = [Column("Laboratory", self.labs), *self._steps]
            yield Grid(f"Variances and weights{of}", columns, note)
