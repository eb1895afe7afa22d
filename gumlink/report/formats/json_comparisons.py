"""The JSON of a comparison, an explanation and a simulation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict

from gumlink.comparison.checks.burns import Burns
from gumlink.comparison.checks.reconciliation import Difference
from gumlink.comparison.checks.simulation import NOMINAL_COVERAGE, Simulation
from gumlink.comparison.declared.description import Description
from gumlink.comparison.explanation import Explanation
from gumlink.comparison.results import ComparisonResult, LabResult, MeasurandResult
from gumlink.report.formats.json_output import Data, pick


def _expanded(u: float | None) -> Data | None:
    return None if u is None else {"u": u, "U": 2 * u}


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
        "burns": _burns(r.burns),
        "model": _expanded(r.u),
        "differences": _differences(r.differences),
        "monte_carlo": pick(r.monte_carlo, "mean", "u", "low", "high", "digits"),
        "through": [vars(through) for through in r.through],
    }


def _measurand(m: MeasurandResult) -> Data:
    return {
        "name": m.name,
        "reference": m.reference and vars(m.reference),
        "least_squares": m.least_squares and asdict(m.least_squares),
        "labs": [_lab(r) for r in m],
        "pairs": [
            {
                "labs": p.labs,
                "D": p.D,
                "burns": _expanded(p.burns_u),
                "model": _expanded(p.u),
                "monte_carlo": None if p.monte_carlo_u is None else {"u": p.monte_carlo_u},
            }
            for p in m.pairs
        ],
        "covariance": m.covariance.tolist(),
    }


def _unit(comparison: Description) -> str:
    """That of the numbers here, where ratios are plain fractions however they are shown."""
    return comparison.display.label if comparison.additive else ""


def comparison(result: ComparisonResult) -> Data:
    return {
        "unit": _unit(result.comparison),
        "method": vars(result.comparison.method),
        "trials": result.trials,
        "seed": result.seed,
        "measurands": [_measurand(m) for m in result.measurands],
    }


def explanation(result: Explanation) -> Data:
    return {
        "unit": _unit(result.comparison),
        "measurands": [
            {
                "name": a.measurand,
                **(pick(a, "labs", "basis", "D", "correlated") or {}),
                "equation": str(a.equation),
                "model": _expanded(a.u),
                "burns": _burns(a.burns),
                "sources": [vars(source) for source in a.sources],
                "differences": _differences(a.differences),
            }
            for a in result.accounts
        ],
    }


def simulation(result: Simulation) -> Data:
    return {
        "unit": _unit(result.comparison),
        "replicates": result.replicates,
        "seed": result.seed,
        "nominal": NOMINAL_COVERAGE,
        "coverage": [vars(row) for row in result.rows],
    }
