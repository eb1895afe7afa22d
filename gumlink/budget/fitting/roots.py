"""Where a curve takes a value."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gumlink.budget.fitting.readings import Range
from gumlink.core.distributions import Array


@np.errstate(all="ignore")
def crossings(gap: Callable[[Array], Array], calibrated: Range, x: Array) -> list[float]:
    """The zeros of `gap`, from a fine grid through the points `x` and a coarse one far beyond."""
    from scipy.optimize import brentq

    span = calibrated.high - calibrated.low or abs(calibrated.low) or 1.0
    marks = np.unique(x)
    between = np.interp(np.linspace(0, 1, 2049), np.linspace(0, 1, len(marks)), marks)
    beyond = span * np.geomspace(1e-9, 1e6, 1000)
    even = np.linspace(calibrated.low, calibrated.high, 2049)
    towards_zero = calibrated.low * np.geomspace(1e-12, 1, 200)  # where many models end
    grid = np.unique(
        np.r_[between, even, towards_zero, calibrated.low - beyond, calibrated.high + beyond]
    )
    values = gap(grid)
    grid, values = grid[values != 0], values[values != 0]
    found = []
    for i in np.flatnonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0):
        tolerance = 1e-12 * (grid[i + 1] - grid[i])
        root = brentq(lambda at: gap(np.array([at]))[0], grid[i], grid[i + 1], xtol=tolerance)
        if abs(gap(np.array([root]))[0]) < 0.01 * max(abs(values[i : i + 2])):  # and not a pole
            found.append(float(root))
    return found or [float(x) for x in marks[gap(marks) == 0]]
