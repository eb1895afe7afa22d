"""Results as plain data: unrounded fractions, and null for what is infinite or does not apply."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from gumlink.budget.convergence import Convergence
from gumlink.budget.provenance import InputFile
from gumlink.budget.result import BudgetResult, Output
from gumlink.comparison.burns import Burns
from gumlink.comparison.description import Description
from gumlink.comparison.explanation import Explanation
from gumlink.comparison.reconciliation import Difference
from gumlink.comparison.results import ComparisonResult, LabResult, MeasurandResult
from gumlink.comparison.simulation import NOMINAL_COVERAGE, Simulation
from gumlink.core.errors import Finding
from gumlink.core.version import __version__
from gumlink.files.check import Audit

FORMAT = 1
Data = dict[str, Any]


def _plain(x: Any) -> Any:
    if isinstance(x, float):
        return float(x) if math.isfinite(x) else None
    if isinstance(x, Mapping):
        return {key: _plain(value) for key, value in x.items()}
    return [_plain(item) for item in x] if isinstance(x, list | tuple) else x


def document(
    title: str, findings: Iterable[Finding], files: Iterable[InputFile], body: Data
) -> Data:
    inputs = [
        {"file": f.name, "sha256": f.sha256, "rows": [vars(row) for row in f.rows]} for f in files
    ]
    head = {
        "format": FORMAT,
        "version": __version__,
        "title": title,
        "findings": [vars(f) for f in findings],
    }
    return dict(_plain(head | body | {"inputs": inputs}))


def _pick(source: object, *keys: str) -> Data | None:
    return None if source is None else {key: getattr(source, key) for key in keys}


def _expanded(u: float | None) -> Data | None:
    return None if u is None else {"u": u, "U": 2 * u}


def _burns(burns: Burns | None) -> Data | None:
    return _pick(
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
        **(_pick(r, "lab", "link", "eligible", "basis", "R", "D", "En") or {}),
        "burns": _burns(r.burns),
        "model": _expanded(r.u),
        "differences": _differences(r.differences),
        "monte_carlo": _pick(r.monte_carlo, "mean", "u", "low", "high", "digits"),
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


def _output(o: Output) -> Data:
    keys = ("name", "section", "value", "u", "distribution", "dof", "sensitivity", "contribution")
    return {
        **(_pick(o, "name", "value", "unit", "u", "dof", "k", "U", "probability") or {}),
        "dof_defined": not math.isnan(o.dof),
        "contributions": [_pick(c, *keys) for c in o.contributions if c.contribution is not None],
        "correlation_terms": [
            _pick(c, "name", "variance") for c in o.contributions if c.contribution is None
        ],
        "second_order": None if o.second_order_u is None else {"u": o.second_order_u},
        "monte_carlo": _pick(
            o.monte_carlo,
            "mean",
            "u",
            "low",
            "high",
            "shortest",
            "trials",
            "digits",
            "invalid",
            "probability",
        ),
    }


def budget(result: BudgetResult) -> Data:
    return {
        "seed": result.seed,
        "correlation": result.correlation.tolist(),
        "outputs": [_output(o) for o in result],
    }


def explanation(result: Explanation) -> Data:
    return {
        "unit": _unit(result.comparison),
        "measurands": [
            {
                "name": a.measurand,
                **(_pick(a, "labs", "basis", "D", "correlated") or {}),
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


def convergence(result: Convergence) -> Data:
    return {
        "repeats": result.repeats,
        "seed": result.seed,
        "steps": [vars(step) for step in result.steps],
    }


def audit(_: Audit) -> Data:
    return {}
