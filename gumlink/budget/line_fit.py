"""The straight line of JCGM 100, H.3."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gumlink.budget.inputs import joined, series_of, student_t
from gumlink.core.errors import (
    GumlinkError,
    finite,
)
from gumlink.core.quantity import Quantity, nodes_of


@dataclass(frozen=True)
class LineFit:
    """y = intercept + slope * (x - x0). `s` is the standard deviation of the residuals."""

    intercept: Quantity
    slope: Quantity
    x0: float
    s: float

    def __call__(self, x: Quantity | float) -> Quantity:
        """The value of the line at x."""
        return self.intercept + self.slope * (x - self.x0)


def fit_line(
    x: Iterable[float],
    y: Iterable[float],
    *,
    x0: float = 0.0,
    names: tuple[str, str] = ("intercept", "slope"),
    section: str = "",
) -> LineFit:
    """Ordinary least squares, as in JCGM 100, H.3. The two parameters are one group."""
    x0 = finite(x0, "x0")
    t, b = series_of(x, 3, "x values") - x0, series_of(y, 3, "y values")
    if len(t) != len(b):
        raise GumlinkError(f"there are {len(t)} x values but {len(b)} y values")
    n, centre = len(t), float(np.mean(t))
    spread = float(np.sum((t - centre) ** 2))
    if spread == 0:
        raise GumlinkError("a line needs at least two different x values")
    slope = float(np.sum((t - centre) * (b - np.mean(b)))) / spread
    intercept = float(np.mean(b)) - slope * centre
    s = math.sqrt(float(np.sum((b - np.mean(b) - slope * (t - centre)) ** 2)) / (n - 2))
    lever = math.sqrt(spread / n + centre**2)
    u_slope, r = s / math.sqrt(spread), -centre / lever
    if 1 - r * r < 1e-10:
        raise GumlinkError(
            f"the x values lie too far from x0 for an accurate fit; set x0 near {centre + x0:g}"
        )
    parameters = [
        student_t(intercept, u_slope * lever, dof=n - 2, name=names[0], section=section),
        student_t(slope, u_slope, dof=n - 2, name=names[1], section=section),
    ]
    a, m = joined(nodes_of(parameters), np.array([[1.0, r], [r, 1.0]]), True)
    return LineFit(a, m, x0, s)
