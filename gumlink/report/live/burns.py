"""The calculation of Burns as formulas, laid out as the tables of the APMP.RI(I)-K4 report.

Equation numbers are that report's; "2007" marks those of Burns and Allisy-Roberts, CCRI(I)/07-04.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

from gumlink.comparison.checks.burns import summation
from gumlink.comparison.declared.dataset import Route
from gumlink.comparison.declared.spreads import has_instrument_spread
from gumlink.comparison.results import ComparisonResult, MeasurandResult
from gumlink.report.live.formulas import (
    IF,
    MAX,
    MIN,
    SQRT,
    SUMSQ,
    Cell,
    Formula,
    constant,
    mean,
    times,
    total,
)
from gumlink.report.live.linking import Linking, weighted
from gumlink.report.live.readings import Readings, Scales
from gumlink.report.live.sheet import Column, Grid, confirm

MAX_PAIRS = 1225  # those of 50 laboratories
_TRANSFER = {
    "spread": "u_tr is the mean of u_tr,k or, with one instrument, its stability.",
    "spread-combined": "1/u_tr² = Σ 1/u_tr,k²; with one instrument, u_tr is its stability.",
    "stability": "u_tr is the mean u_stab over √p.",
    "stability, weighted": "1/u_tr² = Σ 1/u_stab².",
    "none": "There is no transfer term.",
}
_BUDGETS = {
    "quadrature": "√(Σ w_k² u_link,k²)",
    "inverse-variance": "1/√(Σ 1/u_link,k²)",
    "mean": "the mean u_link,k over √q",
}
_LINK = {
    "larger": "the larger",
    "budget": "that from budgets",
    "spread": "that from spread, if there is one",
}


def _inverse_variance(u: Collection[Cell]) -> Formula:
    """1/u² = Σ 1/u_k². It is zero if any u_k is."""
    if len(u) == 1:
        return mean(u)
    return IF(MIN(u) > 0, 1 / SQRT(total(1 / x**2 for x in u)), 0)


def _over_root(u: Collection[Cell]) -> Formula:
    return mean(u) / SQRT(len(u)) if len(u) > 1 else mean(u)


class Burns:
    """The cells of one measurand, by laboratory."""

    def __init__(self, result: ComparisonResult, measurand: MeasurandResult) -> None:
        self._measurand = measurand
        self._dataset = dataset = measurand.model.dataset
        self._scales = scales = Scales(result, measurand)
        self._readings = Readings(result.comparison, measurand, scales)
        self._linking = Linking(dataset, self._readings, scales)
        self._reported = {r.lab: r.burns for r in measurand if r.burns}
        self._labs = list(self._reported)
        self._everyone = list(dict.fromkeys([*dataset.values, dataset.reference]))
        self._u_i = {lab: scales.size(dataset.profiles[lab].u) for lab in self._everyone}
        self._u_corr = {lab: self._correlated(lab, dataset.reference) for lab in self._labs}
        self._R = self._linking.mean_ratios()
        routes = {lab: route for lab in self._labs if (route := dataset.routes[lab])}
        self._u_tr = {lab: Cell(self._transfer(route)) for lab, route in routes.items()}
        linked = routes if self._linking.u_link else {}
        self._budget = {lab: Cell(self._from_budgets(route)) for lab, route in linked.items()}
        self._spread = {lab: Cell(u) for lab, r in linked.items() if (u := self._from_spread(r))}
        self._u_link = {lab: Cell(self._link_term(lab)) for lab in linked}
        self._u = {lab: Cell(self._combined(lab)) for lab in self._labs}
        self._k = {lab: scales.factor(b.k) for lab, b in self._reported.items()}
        self._D = {lab: self._linking.D(self._R[lab]) for lab in self._labs}
        self._U = {lab: self._expanded(self._k[lab], self._u[lab]) for lab in self._labs}
        for lab, b in self._reported.items():
            confirm(self._D[lab], b.D * scales.D, (b.U or scales.least) * scales.D)
            confirm(self._U[lab], b.U * scales.D, (b.U or scales.least) * scales.D)

    def _correlated(self, a: str, b: str) -> Cell:
        profiles = self._dataset.profiles
        return self._scales.size((summation(profiles[a], profiles[b]) / 2) ** 0.5)

    def _transfer(self, route: Route) -> Formula:
        method, stability = self._dataset.method, self._readings.stability
        if method.u_transfer == "none":
            return constant(0)
        if method.u_transfer != "stability" and has_instrument_spread(route):
            own = self._linking.spreads[route.lab]
            spreads = [own[k] for k in route.links if k in own]
            return mean(spreads) if method.u_transfer == "spread" else _inverse_variance(spreads)
        # 2007 (3b) and section 4. A spread falls back on this, with one instrument for each link.
        combined = _inverse_variance if method.instruments == "weighted" else _over_root
        by_link = {
            k: combined([stability[j] for j in js]) if stability.keys() >= set(js) else constant(0)
            for k, js in route.instruments.items()
        }
        if len({frozenset(js) for js in route.instruments.values()}) == 1:
            return next(iter(by_link.values()))
        return weighted(by_link, self._linking.link_weights)

    def _from_budgets(self, route: Route) -> Formula:
        u, method = [self._linking.u_link[k] for k in route.links], self._dataset.method
        if method.link_formula == "mean" or len(u) == 1:  # 2007, section 5
            return _over_root(u)
        # Equation (5), which is also what the next comes to with weights of 1/u².
        if method.link_formula == "inverse-variance" or method.links == "weighted":
            return _inverse_variance(u)
        return SQRT(SUMSQ(u)) / len(u)  # APMP.RI(I)-K3, equation (5)

    def _from_spread(self, route: Route) -> Formula | None:
        """Equation (7). A check value through one other link takes in its own as well."""
        means = self._linking.R_ik[route.lab]
        values = [means[k] for k in (route.links if len(route.links) > 1 else means)]
        return self._linking.spread(values) if len(values) > 1 else None

    def _link_term(self, lab: str) -> Formula:
        budget, spread, choice = self._budget[lab], self._spread.get(lab), self._dataset.method
        if spread is None or choice.u_link == "budget":
            return budget
        return spread if choice.u_link == "spread" else MAX(budget, spread)

    def _combined(self, lab: str) -> Formula:
        terms = [own[lab] for own in (self._u_tr, self._u_link) if lab in own]
        return self._equation_2(lab, self._dataset.reference, self._u_corr[lab], terms)

    def _equation_2(self, a: str, b: str, u_corr: Cell, terms: list[Cell]) -> Formula:
        own = self._u_i[a] ** 2 + self._u_i[b] ** 2 - 2 * u_corr**2
        return SQRT(MAX(total([own, *(u**2 for u in terms)]), 0))

    def _expanded(self, k: Formula, u: Formula) -> Cell:
        return Cell(times(self._scales.D / self._scales.u, k * u))

    def notes(self) -> Iterator[str]:
        yield (
            "This is the calculation of Burns. The report's U is the model's, which a sheet cannot "
            "recalculate; the Reconciliation sheet says why the two differ."
            + " The model's D is by least squares, and Burns's the plain mean."
            * (self._measurand.least_squares is not None)
        )
        if len(self._measurand.pairs) > MAX_PAIRS:
            yield f"Pairs have no formulas, since there are more than {MAX_PAIRS}."

    def grids(self) -> Iterator[Grid]:
        yield self._results()
        yield from self._readings.grids()
        yield from self._linking.links_grid()
        yield from self._linking.ratio_grids()
        yield self._terms()
        yield self._equivalence()
        if 0 < len(self._measurand.pairs) <= MAX_PAIRS:
            yield from self._pairs()

    def _results(self) -> Grid:
        labs, scales = self._everyone, self._scales
        columns = [
            Column("Laboratory", labs),
            *self._readings.columns(labs),
            scales.of_u(labs, self._u_i, "u_i"),
            scales.of_u(labs, self._u_corr, "u_corr"),
            scales.of_D(labs, {lab: Cell(D) for lab, D in self._D.items()}, "D_i"),
            scales.of_D(labs, {lab: Cell(U) for lab, U in self._U.items()}, "U_i"),
        ]
        note = (
            "u_i is the reported standard uncertainty, else the budget's total. u_corr is what "
            "that has in common with the reference's: 2·u_corr² = Σ f²(u_i,n² + u_ref,n²). It "
            "comes from the budgets' lines, and does not follow u_i. D_i and U_i are from below."
        )
        return Grid(f"Results{', corrected for drift' * bool(self._dataset.drifts)}", columns, note)

    def _terms(self) -> Grid:
        labs, method, scales = self._labs, self._dataset.method, self._scales
        reference = self._u_i[self._dataset.reference]
        columns = [
            Column("Laboratory", labs),
            self._linking.of_R(labs, self._R, "R_i"),
            scales.of_u(labs, {lab: Cell(self._u_i[lab]) for lab in labs}, "u_i"),
            scales.of_u(labs, {lab: Cell(reference) for lab in labs}, "u_ref"),
            scales.of_u(labs, {lab: Cell(self._u_corr[lab]) for lab in labs}, "u_corr"),
            scales.of_u(labs, self._u_tr, "u_tr"),
            scales.of_u(labs, self._budget, "u_link from budgets"),
            scales.of_u(labs, self._spread, "u_link from spread"),
            scales.of_u(labs, self._u_link, "u_link"),
            scales.of_u(labs, self._u, "u"),
        ]
        transfer = _TRANSFER.get(f"{method.u_transfer}, {method.instruments}")
        note = "u² = u_i² + u_ref² − 2·u_corr² + u_tr²" + " + u_link²" * bool(self._u_link)
        note += f". {transfer or _TRANSFER[method.u_transfer]}"
        if self._u_link:
            note += (
                " R_i is the mean of R_ik over the links"
                f"{', weighted by 1/u_link,k²' * (method.links == 'weighted')}; a link's is over "
                f"the others. From budgets, u_link is {_BUDGETS[method.link_formula]}; from "
                "spread, √(Σ(R_ik − their plain mean)² / (q(q − 1.4))). The one used is "
                f"{_LINK[method.u_link]}."
            )
        return Grid("The terms of Burns's formula", columns, note)

    def _equivalence(self) -> Grid:
        labs, scales, own = self._labs, self._scales, self._reported.items()
        notes = {
            r.lab: "link" * r.link or "not eligible" * (not r.eligible) for r in self._measurand
        }
        columns = [
            Column("Laboratory", labs),
            scales.of_D(labs, self._D, "D_i"),
            scales.of_k(labs, self._k),
            scales.of_D(labs, self._U, "U_i"),
            scales.of_D(labs, {lab: b.D * scales.D for lab, b in own}, "D before any change"),
            scales.of_D(labs, {lab: b.U * scales.D for lab, b in own}, "U before any change"),
            *scales.in_the_report(labs),
            Column("Note", [notes[lab] for lab in labs]),
        ]
        note = f"D_i = R_i{' − 1' * (not self._dataset.additive)} and U_i = {scales.k}·u."
        return Grid("Degrees of equivalence", columns, note)

    def _pairs(self) -> Iterator[Grid]:
        """2007 (2a) and (2b). A link stands at its value through all links, itself included."""
        dataset, scales = self._dataset, self._scales
        own = {lab: route for lab, route in dataset.pair_routes.items() if route}
        R = {lab: Cell(self._linking.through(route)) for lab, route in own.items()}
        u_tr = {lab: Cell(self._u_tr.get(lab) or self._transfer(own[lab])) for lab in own}
        pairs = [p for p in self._measurand.pairs if p.burns_u is not None]
        names = [str(n) for n in range(len(pairs))]
        u_corr, k, D, U = {}, {}, {}, {}
        for n, pair in zip(names, pairs, strict=True):
            a, b = pair.labs
            u_corr[n], k[n] = self._correlated(a, b), scales.factor(pair.k)
            D[n] = Cell(times(scales.D, R[a] - R[b]))
            U[n] = self._expanded(k[n], self._equation_2(a, b, u_corr[n], [u_tr[a], u_tr[b]]))
            expected = pair.k * (pair.burns_u or 0.0) * scales.D
            confirm(U[n], expected, expected + scales.least * scales.D)
        labs = list(own)
        columns = [Column("Laboratory", labs), self._linking.of_R(labs, R, "R_i")]
        note = "In a pair, a link stands at its value through all links, itself included."
        yield Grid("Terms for pairs", [*columns, scales.of_u(labs, u_tr, "u_tr")], note)
        columns = [
            Column("Laboratory", [pair.labs[0] for pair in pairs]),
            Column("Other", [pair.labs[1] for pair in pairs]),
            scales.of_u(names, u_corr, "u_corr"),
            scales.of_k(names, k),
            scales.of_D(names, D, "D_ij"),
            scales.of_D(names, U, "U_ij"),
        ]
        note = (
            f"D_ij = R_i − R_j and U_ij = {scales.k}·√(u_i² + u_j² − 2·u_corr² + u_tr,i² + "
            "u_tr,j²), where u_corr is what the two have in common with each other."
        )
        yield Grid("Pairs", columns, note)
