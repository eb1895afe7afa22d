"""Each laboratory's ratio to the reference as formulas, through each link and through them all.

Equation numbers are those of the APMP.RI(I)-K4 report; "2007" marks those of Burns and
Allisy-Roberts, CCRI(I)/07-04.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from gumlink.comparison.declared.dataset import Dataset, Route
from gumlink.report.live.formulas import (
    COUNT,
    DEVSQ,
    SQRT,
    Cell,
    Formula,
    mean,
    times,
    total,
)
from gumlink.report.live.readings import Readings, Scales
from gumlink.report.live.sheet import Column, Grid, by_row, within

MAX_WIDTH = 50  # instruments, and links


def weighted(values: Mapping[str, Formula], u: Mapping[str, Cell] | None) -> Formula:
    """The mean; with `u`, weighted by 1/u²."""
    if u is None or len(values) == 1:
        return mean(values.values())
    return total(x / u[n] ** 2 for n, x in values.items()) / total(1 / u[n] ** 2 for n in values)


class Linking:
    """`R[i][k][j]` is equation (1), `R_ik[i][k]` equation (3) and `spreads[i][k]` equation (4)."""

    def __init__(self, dataset: Dataset, readings: Readings, scales: Scales) -> None:
        within(
            max(len(dataset.links), len(readings.instruments)), MAX_WIDTH, "instruments or links"
        )
        self._dataset, self._readings, self._scales = dataset, readings, scales
        self._direct = dataset.linking == "direct"
        links = {} if self._direct else dataset.links
        self.bilateral = {k: Cell(float(link.value)) for k, link in links.items()}
        self._varying = {
            k: scales.size(dataset.second_occasion(k) ** 0.5)
            for k, link in links.items()
            if link.u_link is None and dataset.linking == "bilateral"
        }
        self.u_link = {
            k: Cell(SQRT(2) * self._varying[k])
            if k in self._varying
            else scales.size(dataset.u_link(k))
            for k in links
        }
        method = dataset.method
        self.link_weights = self.u_link if method.links == "weighted" else None
        weights = readings.stability if method.instruments == "weighted" else None
        self.R = {lab: self._ratios(route) for lab, route in dataset.pair_routes.items() if route}
        self.R_ik = {
            lab: {k: Cell(weighted(R, weights)) for k, R in own.items()}
            for lab, own in self.R.items()
        }
        self.spreads = {
            lab: {k: Cell(self.spread(R.values())) for k, R in own.items() if len(R) > 1}
            for lab, own in self.R.items()
        }

    def _ratios(self, route: Route) -> dict[str, dict[str, Cell]]:
        return {
            k: {
                j: Cell(self._ratio(route.lab, j, k)) for j in self._readings.instruments if j in js
            }
            for k, js in route.instruments.items()
        }

    def _ratio(self, lab: str, j: str, k: str) -> Formula:
        own, link = self._readings.values[lab][j], self._readings.values[k][j]
        if self._dataset.additive:
            return own - link if self._direct else own - link + self.bilateral[k]
        return own / link if self._direct else own / link * self.bilateral[k]

    def spread(self, values: Collection[Cell]) -> Formula:
        """Equations (4) and (7)."""
        n = COUNT(values)
        return times(self._scales.u, SQRT(DEVSQ(values) / (n * (n - 1.4))))

    def through(self, route: Route) -> Formula:
        """R_i: equation (6), or its weighted form (2007, section 5)."""
        return weighted({k: self.R_ik[route.lab][k] for k in route.links}, self.link_weights)

    def mean_ratios(self) -> dict[str, Cell]:
        """R_i of each laboratory. A link that no other link reaches keeps its own value."""
        return {
            lab: Cell(self.through(route) if route else self.bilateral[lab])
            for lab, route in self._dataset.routes.items()
            if route or lab in self.bilateral
        }

    def D(self, R: Formula) -> Cell:
        return Cell(times(self._scales.D, R if self._dataset.additive else R - 1))

    def of_R(self, rows: list[str], cells: Mapping[str, Cell], name: str) -> Column:
        unit = self._scales.D_unit * self._dataset.additive
        return by_row(rows, cells, name, unit, self._scales.R_decimals)

    def links_grid(self) -> Iterator[Grid]:
        if self._direct:
            return
        links, scales = list(self.bilateral), self._scales
        columns = [
            Column("Link k", links),
            self.of_R(links, self.bilateral, "R_k"),
            scales.of_u(links, self._varying, "Varying u"),
            scales.of_u(links, self.u_link, "u_link,k"),
        ]
        note = "R_k is the link's result in the parent comparison."
        if self._dataset.linking == "bilateral":
            note = (
                "R_k is the link's bilateral result. u_link,k is as stated, else √2 times the "
                "components of its budget that vary."
            )
        yield Grid("Links", columns, note)

    def ratio_grids(self) -> Iterator[Grid]:
        """One for each link, as Tables 7 to 9 of the report."""
        additive, method = self._dataset.additive, self._dataset.method
        equation = "R_ijk = x_ij − x_kj" if additive else "R_ijk = N_ij / N_kj"
        equation += "" if self._direct else " + R_k" if additive else " × R_k"
        weights = ", weighted by 1/u_stab²" * (method.instruments == "weighted")
        note = f"{equation} for instrument j. R_ik is their mean{weights}."
        if any(self.spreads.values()):
            note += " u_tr,k = √(Σ(R_ijk − their plain mean)² / (p(p − 1.4)))."
        for k in self._dataset.links:
            labs = [lab for lab, own in self.R.items() if k in own]
            columns = [Column("Laboratory", labs)]
            for j in self._readings.instruments:
                R = {lab: self.R[lab][k][j] for lab in labs if j in self.R[lab][k]}
                columns.append(self.of_R(labs, R, j or "R_ijk"))
            spreads = {lab: self.spreads[lab].get(k) for lab in labs}
            columns.append(self.of_R(labs, {lab: self.R_ik[lab][k] for lab in labs}, "R_ik"))
            columns.append(self._scales.of_u(labs, spreads, "u_tr,k"))
            what = "Differences from" if additive else "Ratios to"
            yield Grid(
                f"{what} the reference{f', through {k}' * (not self._direct)}", columns, note
            )
