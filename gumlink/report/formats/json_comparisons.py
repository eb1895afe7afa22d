"""The JSON of a comparison, an explanation and a simulation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict

from gumlink.comparison.checks.burns import Burns
from gumlink.comparison.checks.reconciliation import Difference
from gumlink.comparison.checks.simulation import Simulation
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.drift import Drift
from gumlink.comparison.explanation import Explanation
from gumlink.comparison.results import ComparisonResult, LabResult, MeasurandResult
from gumlink.comparison.what_if import WhatIf
from gumlink.report.formats.json_output import Data, pick


def _expanded(u: float | None, k: float) -> Data | None:
    return None if u is None else {"u": u, "U": k * u}


def _burns(burns: Burns | None) -> Data | None:
    return pick(
        burns,
        "D",
        "u",
        "U",
        "u_transfer",
        "u_link",
        "u_lab",
        "u_reference",
        "summation",
        "u_link_budget",
        "u_link_spread",
    )


def _differences(terms: Iterable[Difference]) -> list[Data]:
    return [vars(term) for term in terms]


def _lab(r: LabResult) -> Data:
    return {
        **(pick(r, "lab", "link", "eligible", "basis", "R", "D", "En") or {}),
        **(pick(r, "k", "dof", "equivalent", "zeta", "z", "z_prime") or {}),
        "burns": _burns(r.burns),
        "model": _expanded(r.u, r.k),
        "differences": _differences(r.differences),
        "monte_carlo": pick(r.monte_carlo, "mean", "u", "low", "high", "digits"),
        "through": [vars(through) for through in r.through],
    }


def _drift(line: Drift, coded: bool) -> Data:
    """The line's value is the pilot's result, which would tell its code."""
    figures = pick(line, "instrument", "unit", "value", "t0", "slope", "u_slope", "s", "dof")
    return (figures or {}) | ({"value": None} if coded else {})


def _measurand(m: MeasurandResult, comparison: Description) -> Data:
    return {
        "name": m.name,
        "unit": unit_of(comparison, m.name),
        "stability": [vars(stability) for stability in m.model.dataset.stabilities],
        "drift": [_drift(line, comparison.coded) for line in m.drift],
        "sigma_pt": m.sigma_pt,
        "reference": m.reference and vars(m.reference),
        "least_squares": m.least_squares and asdict(m.least_squares),
        "labs": [_lab(r) for r in m],
        "pairs": [
            {
                "labs": p.labs,
                "D": p.D,
                "burns": _expanded(p.burns_u, p.k),
                "model": _expanded(p.u, p.k),
                "monte_carlo": None if p.monte_carlo_u is None else {"u": p.monte_carlo_u},
            }
            for p in m.pairs
        ],
        "covariance": m.covariance.tolist(),
    }


def unit_of(comparison: Description, measurand: str | None = None) -> str:
    """That of the numbers here, where ratios are plain fractions however they are shown."""
    unit = comparison.display if measurand is None else comparison.display_of(measurand)
    return unit.label if comparison.additive else ""


def head(result: ComparisonResult | Explanation | Simulation | WhatIf) -> Data:
    """The keys with which every result about a comparison begins."""
    return {"unit": unit_of(result.comparison), "used": [vars(line) for line in result.used]}


def comparison(result: ComparisonResult) -> Data:
    return {
        **head(result),
        "method": vars(result.comparison.method),
        "probability": result.probability,
        "trials": result.trials,
        "seed": result.seed,
        "measurands": [_measurand(m, result.comparison) for m in result.measurands],
    }


def explanation(result: Explanation) -> Data:
    return {
        **head(result),
        "probability": result.probability,
        "measurands": [
            {
                "name": a.measurand,
                "unit": unit_of(result.comparison, a.measurand),
                **(pick(a, "labs", "basis", "D", "k", "correlated") or {}),
                "equation": str(a.equation),
                "model": _expanded(a.u, a.k),
                "burns": _burns(a.burns),
                "sources": [vars(source) for source in a.sources],
                "differences": _differences(a.differences),
            }
            for a in result.accounts
        ],
    }


def simulation(result: Simulation) -> Data:
    return {
        **head(result),
        "replicates": result.replicates,
        "seed": result.seed,
        "nominal": result.nominal,
        "coverage": [
            vars(row) | {"unit": unit_of(result.comparison, row.measurand)} for row in result.rows
        ],
    }
