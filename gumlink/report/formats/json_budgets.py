"""The JSON of a budget, a model, a curve, a decision of conformity and a convergence study."""

from __future__ import annotations

import math

from gumlink.budget.conformity.decision import Conformity
from gumlink.budget.conformity.risk import Risk
from gumlink.budget.convergence import Convergence
from gumlink.budget.fitting.curve import Curve
from gumlink.budget.result import BudgetResult, Output
from gumlink.core.operations import covariance
from gumlink.report.formats.json_output import Data, pick


def _output(o: Output) -> Data:
    keys = ("name", "section", "value", "u", "distribution", "dof", "sensitivity", "contribution")
    return {
        **(pick(o, "name", "value", "unit", "u", "dof", "k", "U", "probability") or {}),
        "dof_defined": not math.isnan(o.dof),
        "contributions": [pick(c, *keys) for c in o.contributions if c.contribution is not None],
        "correlation_terms": [
            pick(c, "name", "variance") for c in o.contributions if c.contribution is None
        ],
        "second_order": None if o.second_order_u is None else {"u": o.second_order_u},
        "monte_carlo": pick(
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
        "conformity": None if o.conformity is None else conformity(o.conformity),
    }


def budget(result: BudgetResult) -> Data:
    return {
        "seed": result.seed,
        "correlation": result.correlation.tolist(),
        "outputs": [_output(o) for o in result],
        "curves": [curve(c) for c in result.curves],
    }


def curve(c: Curve) -> Data:
    units = c.labels.units or [""] * len(c.names)
    points = {"x": c.x, "u_x": c.u_x, "y": c.y, "u_y": c.u_y, "residual": c.residuals}
    columns = [column.tolist() for column in (*points.values(), c.u_residuals)]
    return {
        **(pick(c, "name", "method", "dof", "chi_squared", "p", "gamma", "s") or {}),
        **(pick(c.labels, "equation", "x_unit", "y_unit") or {}),
        "parameters": [
            {"name": name, "value": q.value, "u": q.u, "unit": unit}
            for name, q, unit in zip(c.names, c.parameters, units, strict=True)
        ],
        "covariance": covariance(c.parameters).tolist(),
        "gauss_newton_covariance": c.gauss_newton_covariance.tolist(),
        "points": [
            dict(zip([*points, "u_residual"], row, strict=True))
            for row in zip(*columns, strict=True)
        ],
    }


def conformity(found: Conformity) -> Data:
    keys = ("name", "value", "unit", "tolerance", "acceptance", "decision", "probability")
    return {
        **(
            pick(found, *keys, "specific_risk", "method", "probabilities", "rule", "statement")
            or {}
        ),
        "global_risk": found.global_risk and risk(found.global_risk),
    }


def risk(found: Risk) -> Data:
    keys = ("consumer", "producer", "conforming", "accepted", "consumer_given_accepted")
    return pick(found, *keys, "tolerance", "acceptance") or {}


def convergence(result: Convergence) -> Data:
    return {
        "repeats": result.repeats,
        "seed": result.seed,
        "steps": [vars(step) for step in result.steps],
    }
