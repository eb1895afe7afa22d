"""The tables of a comparison's result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping

from gumlink.comparison.checks.reconciliation import MEANINGS
from gumlink.comparison.declared.entries import DisplayUnit
from gumlink.comparison.results import LabResult, MeasurandResult
from gumlink.core.errors import place
from gumlink.report.document import Cell, Number, Table, fixed, general, rounder
from gumlink.report.maths import Rich, parse, rich

_BURNS = ("$R$", "$u_i$", "$u_ref$", "√summation", "$u_tr$", "$u_link$", "$u$")
_STATUS = {"check": "link, check", "bilateral": "link, bilateral", "parent": "link, in the parent"}


def squared_unit(unit: DisplayUnit) -> str:
    return unit.label and (f"({unit.label})²" if len(unit.label) > 3 else f"{unit.label}²")


def _verdict(r: LabResult) -> Cell:
    digits = r.monte_carlo.digits if r.monte_carlo else None
    return None if digits is None else Number(digits, ("fails", "1 digit", "2 digits")[digits])


class Tables:
    """The tables of one measurand. `coverage` says what U is for, as in "k = 2"."""

    def __init__(self, result: MeasurandResult, unit: DisplayUnit, coverage: str) -> None:
        self._result, self._unit, self._label = result, unit, unit.label
        self._coverage = coverage
        self._least = min((r.U for r in result if r.u), default=0.0)
        self._fine = rounder(self._least, 3, unit.scale)
        self._ratio = rounder(self._least)

    def _sheet(self, name: str) -> str:
        return f"{name} {self._result.name}".strip()

    def _status(self, r: LabResult) -> str:
        outside = self._result.reference is not None and r.lab not in self._result.reference.weights
        return place(
            _STATUS.get(r.basis), "not eligible" * (not r.eligible), "not in reference" * outside
        )

    def methods(self) -> Table:
        """D, U by each method, any scores, and the Monte Carlo verdict."""
        result, show, label = self._result, self._fine, self._label
        by_dof = self._coverage.endswith("coverage")
        scored = any((r.zeta, r.z) != (None, None) for r in result)
        rated = {r.lab for r in result if result.model.dataset.profiles[r.lab].stated}
        columns: list[tuple[str, str, Callable[[LabResult], Cell]]] = [
            ("Laboratory", "", lambda r: r.lab),
            (rich("$D$"), label, lambda r: show(r.D)),
            (
                rich("$D$ Burns"),
                label,
                lambda r: show(r.burns.D) if r.burns and result.least_squares else None,
            ),
            (rich("$U$ Burns"), label, lambda r: show(r.burns.U) if r.burns else None),
            (rich("$U$ model"), label, lambda r: show(r.U)),
            (
                rich("$U$ MC"),
                label,
                lambda r: show(r.k * r.monte_carlo.u) if r.monte_carlo else None,
            ),
            ("dof", "", lambda r: general(r.dof) if by_dof else None),
            (rich("$k$"), "", lambda r: fixed(r.k, 2) if by_dof else None),
            (
                Rich("En", [parse("E_{n}")]),
                "",
                lambda r: (
                    fixed(r.En, 2) if (result.reference or scored) and r.lab in rated else None
                ),
            ),
            (rich("$ζ$"), "", lambda r: fixed(r.zeta, 2)),
            (rich("$z$"), "", lambda r: fixed(r.z, 2)),
            (rich("$z$′"), "", lambda r: fixed(r.z_prime, 2)),
            ("MC verdict", "", _verdict),
            ("Note", "", self._status),
        ]
        names, units, cells = zip(*columns, strict=True)
        rows = [[cell(r) for cell in cells] for r in result]
        return Table(names, rows, units, sheet=self._sheet("Methods")).without_empty_columns()

    def drift(self, coded: bool) -> Table:
        """In a `coded` draft, the pilot's value would tell which code is the pilot's."""
        rows: list[list[Cell]] = []
        for line in self._result.drift:
            slope, value = rounder(line.u_slope), rounder(line.s)
            mean = None if coded else value(line.value)
            figures = mean, slope(line.slope), slope(line.u_slope), value(line.s)
            rows.append([line.instrument, line.unit, line.date, *figures, general(line.dof)])
        columns = ["Instrument", "Unit", "t₀", "Pilot at t₀", "Slope a year", "Its u", "s", "dof"]
        caption = "The line through the pilot's results, by which every result is corrected to t₀"
        return Table(columns, rows, (), caption, self._sheet("Drift")).without_empty_columns()

    def _published(
        self, rows: list[tuple[str, float, float | None]], caption: str, sheet: str
    ) -> Table:
        show = rounder(self._least, 2, self._unit.scale)
        cells: list[list[Cell]] = [[lab, show(D), show(U)] for lab, D, U in rows]
        return Table(
            ["Laboratory", rich("$D_i$"), rich("$U_i$")],
            cells,
            ["", self._label, self._label],
            caption,
            sheet,
        )

    def equivalence(self) -> Table:
        rows: list[tuple[str, float, float | None]] = [
            (r.lab, r.D, r.U) for r in self._result if r.eligible and not r.link
        ]
        return self._published(
            rows,
            place(f"Eligible laboratories, by the model ({self._coverage})", self._result.name),
            "",
        )

    def kcdb(self, existing_U: Mapping[str, float | None]) -> Table:
        """Eligible laboratories only. A link keeps its bilateral value, or that in the parent."""
        dataset = self._result.model.dataset
        rows = [
            (r.lab, float(dataset.links[r.lab].value) - dataset.unity, existing_U[r.lab])
            if r.link
            else (r.lab, r.D, r.U)
            for r in self._result
            if r.eligible
        ]
        return self._published(rows, "", self._sheet("KCDB-style"))

    def burns(self) -> Table:
        show = self._fine
        rows: list[list[Cell]] = [
            [
                r.lab,
                None if r.R is None else self._ratio(1 + b.D),
                *map(show, (b.u_lab, b.u_reference, b.summation**0.5, b.u_transfer, b.u_link, b.u)),
            ]
            for r in self._result
            if (b := r.burns)
        ]
        columns = ["Laboratory", *map(rich, _BURNS)]
        caption = "The terms of Burns's formula, as standard uncertainties"
        return Table(
            columns, rows, ["", "", *[self._label] * 6], caption, self._sheet("Burns")
        ).without_empty_columns()

    def terms(self) -> list[str]:
        return [
            name
            for name in MEANINGS
            if any(d.name == name for r in self._result for d in r.differences)
        ]

    def reconciliation(self) -> Table:
        names, scale = self.terms(), self._unit.scale**2
        show = rounder((self._least / 2) ** 2, 4, scale)
        rows: list[list[Cell]] = []
        for r in self._result:
            if r.burns is not None:
                terms = {d.name: d.variance for d in r.differences}
                rows.append(
                    [
                        r.lab,
                        show(r.burns.u**2),
                        *(show(terms.get(name)) for name in names),
                        show(r.u**2),
                    ]
                )
        columns = [
            "Laboratory",
            rich("$u²$ Burns"),
            *(f"+ {name}" for name in names),
            rich("= $u²$ model"),
        ]
        caption = place(
            "Reconciliation of the variances",
            squared_unit(self._unit) and f"in {squared_unit(self._unit)}",
        )
        return Table(columns, rows, caption=caption, sheet=self._sheet("Reconciliation"))

    def by_instrument(self) -> Table:
        instruments = list(
            dict.fromkeys(j for r in self._result for t in r.through for j in t.by_instrument)
        )
        additive = self._result.model.dataset.additive
        rows: list[list[Cell]] = [
            [
                r.lab,
                t.link,
                *(self._ratio(t.by_instrument.get(j)) for j in instruments),
                self._ratio(t.mean),
                self._fine(t.spread),
            ]
            for r in self._result
            for t in r.through
        ]
        columns = [
            "Laboratory",
            "Through",
            *(j or "Result" for j in instruments),
            "Mean",
            rich("Spread $u_tr$"),
        ]
        units = ["", "", *[self._label * additive] * (len(instruments) + 1), self._label]
        caption = (
            f"{'Differences from' if additive else 'Ratios to'} the reference, by link and "
            "instrument"
        )
        return Table(
            columns, rows, units, caption, self._sheet("By instrument")
        ).without_empty_columns()

    def pairs(self) -> Table:
        rows: list[list[Cell]] = [
            [
                *p.labs,
                self._fine(p.D),
                *(self._fine(u and p.k * u) for u in (p.burns_u, p.u, p.monte_carlo_u)),
                fixed(p.k, 2) if p.k != 2 else None,
            ]
            for p in self._result.pairs
        ]
        columns = [
            "Laboratory",
            "Other",
            *map(rich, ("$D$", "$U$ Burns", "$U$ model", "$U$ MC", "$k$")),
        ]
        return Table(
            columns, rows, ["", "", *[self._label] * 4, ""], sheet=self._sheet("Pairs")
        ).without_empty_columns()

    def covariance(self) -> Table:
        labs, scale = [r.lab for r in self._result], self._unit.scale**2
        rows: list[list[Cell]] = [
            [lab, *(general(x, 4, scale) for x in row)]
            for lab, row in zip(labs, self._result.covariance.tolist(), strict=True)
        ]
        return Table(
            ["Laboratory", *labs],
            rows,
            ["", *[squared_unit(self._unit)] * len(labs)],
            sheet=self._sheet("Covariance"),
        )

    def consensus(self) -> Iterator[Table]:
        reference, dataset = self._result.reference, self._result.model.dataset
        if reference is None:
            return
        rows: list[list[Cell]] = []
        for lab, j in dataset.rows:
            value, profile = float(dataset.values[lab][j]), dataset.profiles[lab]
            u = math.hypot(profile.u, dataset.excess(lab, j)) * (1 if dataset.additive else value)
            show = rounder(u or reference.u)
            weight = fixed(reference.weights.get(lab, 0.0), 3)
            rows.append([lab, show(value), show(u) if profile.stated else None, weight])
        for loop, weights in (reference.loop_weights or {}).items():
            rows += [
                [f"{lab} ({loop})", None, None, fixed(w, 3)]
                for lab, w in weights.items()
                if loop != self._result.name
            ]
        label = self._label if dataset.additive else dataset.unit
        caption = (
            f"The results{', corrected for drift' * bool(dataset.drifts)}, and their weights in "
            "the reference value"
        )
        columns, sheet = ["Laboratory", "Value", rich("$u$"), "Weight"], self._sheet("Reference")
        yield Table(columns, rows, ["", label, label, ""], caption, sheet).without_empty_columns()

    def residuals(self) -> Iterator[Table]:
        if fit := self._result.least_squares:
            rows: list[list[Cell]] = [
                [
                    x.lab,
                    self._result.model.dataset.linking if x.instrument is None else x.instrument,
                    self._fine(x.residual),
                    self._fine(x.u),
                ]
                for x in fit.residuals
            ]
            columns, units = (
                ["Laboratory", "Result", "Residual", rich("$u$")],
                ["", "", self._label, self._label],
            )
            yield Table(columns, rows, units, "Least-squares residuals", self._sheet("Residuals"))

    def link_weights(self) -> Iterator[Table]:
        linking = self._result.model.dataset.linking
        if (fit := self._result.least_squares) and linking != "direct":
            links = [(i, x.lab) for i, x in enumerate(fit.residuals) if x.instrument is None]
            rows: list[list[Cell]] = [
                [lab, *(fixed(w[i], 3) for i, _ in links)] for lab, w in fit.weights.items()
            ]
            yield Table(
                ["Laboratory", *(lab for _, lab in links)],
                rows,
                caption=f"Effective weight of each link's {linking} result",
            )

    def all_weights(self) -> Iterator[Table]:
        if fit := self._result.least_squares:
            rows: list[list[Cell]] = [
                [
                    x.lab,
                    self._result.model.dataset.linking if x.instrument is None else x.instrument,
                    *(fixed(w[i], 3) for w in fit.weights.values()),
                ]
                for i, x in enumerate(fit.residuals)
            ]
            yield Table(
                ["Laboratory", "Result", *(f"in {lab}" for lab in fit.weights)],
                rows,
                sheet=self._sheet("Weights"),
            )
