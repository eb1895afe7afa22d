"""The JSON of a model that is evaluated over a table of points."""

from __future__ import annotations

from gumlink.budget.points import PointsResult
from gumlink.report.formats import json_budgets
from gumlink.report.formats.json_output import Data


def points(result: PointsResult) -> Data:
    each = [json_budgets.budget(one) for one in result]
    return {
        "seed": each[0]["seed"],
        "points": [
            {"cells": result.points.cells(row), "outputs": data["outputs"]}
            for row, data in enumerate(each)
        ],
        "curves": each[0]["curves"],
    }
