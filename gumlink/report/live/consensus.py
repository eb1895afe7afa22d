"""A consensus value that has a closed form, as formulas."""

from __future__ import annotations

from collections.abc import Iterator

from gumlink.comparison.results import ComparisonResult, MeasurandResult
from gumlink.report.live.formulas import (
    AVERAGE,
    COUNT,
    MAX,
    MEDIAN,
    SQRT,
    STDEV,
    SUM,
    SUMPRODUCT,
    Cell,
    Formula,
    constant,
    total,
)
from gumlink.report.live.matrices import Covariance
from gumlink.report.live.participants import Participants
from gumlink.report.live.sheet import Column, Grid, NotLive

NOT_BURNS = "The reference value is a consensus, so the calculation of Burns does not apply."
COMMON_RATIO = "its ratios all share a source, which the weights must not take for scatter"
_NO_CLOSED_FORM = {
    "mandel-paule": "Mandel-Paule finds τ by iteration",
    "power-moderated": "the power-moderated mean finds τ by iteration",
    "hierarchical-bayes": "the posterior of hierarchical Bayes has no closed form",
    "algorithm-a": "Algorithm A is an iteration",
}
_ESTIMATORS = {
    "weighted-mean": "The weighted mean: w_i = g_i/Σg, x_ref = Σ w_i·x_i and u² = 1/Σg.",
    "dersimonian-laird": (
        "DerSimonian-Laird: χ² is about the weighted mean, and τ² = (χ² − N + 1)/(Σ V⁻¹_ii − "
        "Σg²/Σg), or zero. With τ² added to each variance, w_i = g_i/Σg, x_ref = Σ w_i·x_i and "
        "u² = 1/Σg."
    ),
    "mean": (
        "The arithmetic mean. Its u is what the results' own uncertainties give, topped up where "
        "their scatter, s/√N, is more than those explain."
    ),
    "median": "The median. Its u and each U come from Monte Carlo, and so have no formulas.",
}


class Consensus:
    """The cells of one measurand."""

    def __init__(self, result: ComparisonResult, measurand: MeasurandResult) -> None:
        dataset, pooled = measurand.model.dataset, measurand.model.pooled
        self._method, self._add_excess = (
            dataset.method.reference_value or "",
            dataset.method.add_excess,
        )
        if reason := _NO_CLOSED_FORM.get(self._method):
            raise NotLive(reason)
        self._labs = labs = Participants(result, measurand)
        self._x = labs.inside(labs.x)
        self._figures = [Column("Results in it", [Cell(COUNT(self._x))], "", 0)]
        self._V: Covariance | None = None
        if self._method == "median":
            labs.compare(self._figure("x_ref", MEDIAN(self._x)))
            return
        if not dataset.additive and pooled and pooled.estimator and pooled.estimator.split.common():
            raise NotLive(COMMON_RATIO)
        self._V = Covariance([labs])
        if self._method == "mean" and self._x[1:]:
            self._mean()
        else:
            self._weighted_mean()

    def _figure(self, name: str, formula: Formula, *, in_unit: bool = True) -> Cell:
        unit, decimals = (self._labs.dataset.unit, self._labs.decimals) if in_unit else ("", None)
        self._figures.append(Column(name, [cell := Cell(formula)], unit, decimals))
        return cell

    def _mean(self) -> None:
        labs, x = self._labs, self._x
        w = labs.step("Weight w_i", dict.fromkeys(labs.members, 1 / COUNT(x)))
        value, covariance = self._figure("x_ref", AVERAGE(x)), self._with_reference(w, None)
        own = AVERAGE(labs.inside(covariance))
        explained = (AVERAGE(labs.inside(labs.variance)) - own) / (COUNT(x) - 1)
        u = self._figure("u(x_ref)", SQRT(own + MAX(STDEV(x) ** 2 / COUNT(x) - explained, 0)))
        labs.conclude(value, u, covariance)

    def _weighted_mean(self) -> None:
        labs, (g, matrix), added = self._labs, self._precisions(None), None
        if self._method == "dersimonian-laird" and self._x[1:]:
            tau = self._tau(labs.inside(g), matrix)
            g, added = self._precisions(tau)[0], tau if self._add_excess else None
        whole = self._figure("Σg", SUM(g.values()), in_unit=False)
        w = labs.step("Weight w_i", {lab: g[lab] / whole for lab in g})
        value = self._figure("x_ref", SUMPRODUCT(labs.inside(w), self._x))
        u = self._figure("u(x_ref)", 1 / SQRT(whole))
        labs.conclude(value, u, self._with_reference(w, added), added)

    def _precisions(self, tau: Cell | None) -> tuple[dict[str, Cell], list[list[Cell]]]:
        """g, which is 1/V_ii or the sum of a row of V⁻¹; and that inverse, if there is a V."""
        labs, own = self._labs, self._labs.variance
        if matrix := self._V.inverse(tau) if self._V else []:
            g = dict(zip(labs.members, map(SUM, matrix), strict=True))
        else:
            g = {lab: 1 / (own[lab] + tau**2 if tau else own[lab]) for lab in labs.members}
        return labs.step("g_i, with τ²" if tau else "g_i", g), matrix

    def _tau(self, g: list[Cell], matrix: list[list[Cell]]) -> Cell:
        labs = self._labs
        centre = self._figure("Weighted mean", SUMPRODUCT(g, self._x) / SUM(g))
        e = labs.inside(labs.step("x_i − mean", {n: labs.x[n] - centre for n in labs.members}))
        if matrix:
            columns = zip(labs.members, zip(*matrix, strict=True), strict=True)
            solved = labs.step("V⁻¹·(x − mean)", {n: SUMPRODUCT(c, e) for n, c in columns})
            chi_squared = SUMPRODUCT(e, labs.inside(solved))
        else:
            chi_squared = SUMPRODUCT(e, e, g)
        trace = SUM([row[i] for i, row in enumerate(matrix)] or g)
        excess = self._figure("χ²", chi_squared, in_unit=False) - (COUNT(g) - 1)
        return self._figure("τ", SQRT(MAX(excess / (trace - SUMPRODUCT(g, g) / SUM(g)), 0)))

    def _with_reference(self, w: dict[str, Cell], tau: Cell | None) -> dict[str, Cell]:
        """Each result's covariance with the reference value. `tau` is added to each result."""
        labs, weights, found = self._labs, self._labs.inside(w), {}
        for lab in labs.labs:
            terms = [w[lab] * tau**2] if tau and lab in w else []
            if self._V:
                terms.append(self._V.with_mean(labs, lab, weights))
            elif lab in w:
                terms.append(w[lab] * labs.variance[lab])
            found[lab] = total(terms) if terms else constant(0)
        return labs.step("cov(x_i, x_ref)", found)

    def notes(self) -> Iterator[str]:
        yield NOT_BURNS

    def grids(self) -> Iterator[Grid]:
        yield self._labs.results()
        yield Grid("Reference value", self._figures, _ESTIMATORS[self._method])
        g = "g_i is the sum of row i of V⁻¹." if self._V else "g_i is 1/V_ii."
        yield from self._labs.working(g * (self._method != "mean"))
        yield from self._V.grids if self._V else ()
