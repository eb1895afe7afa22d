"""The JSON of a budget, a model and a convergence study."""

from __future__ import annotations

import math

from gumlink.budget.convergence import Convergence
from gumlink.budget.result import BudgetResult, Output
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
    }


def budget(result: BudgetResult) -> Data:
    return {
        "seed": result.seed,
        "correlation": result.correlation.tolist(),
        "outputs": [_output(o) for o in result],
    }


def convergence(result: Convergence) -> Data:
    return {
        "repeats": result.repeats,
        "seed": result.seed,
        "steps": [vars(step) for step in result.steps],
    }
