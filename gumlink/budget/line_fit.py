"""The straight line of JCGM 100, H.3."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from gumlink.budget.fitting.calibration import along_line
from gumlink.budget.fitting.curve import Curve, straight
from gumlink.budget.fitting.points import Value
from gumlink.budget.fitting.readings import (
    Quantities,
    Range,
    Scatter,
    argument,
    each,
    repeated,
    residual_sd,
    warn,
)
from gumlink.budget.inputs import joined, series_of, student_t
from gumlink.core.arrays.array import QuantityArray
from gumlink.core.containers import check_paired, items_of
from gumlink.core.errors import GumlinkError, finite
from gumlink.core.quantity import Quantity, node_of, nodes_of
from gumlink.core.source import Source


@dataclass(frozen=True)
class LineFit:
    """What `fit_line` returns: y = intercept + slope * (x - x0).

    `s` is the standard deviation of the residuals. Call it for the line's value at an x, and see
    `predict` and `inverse`.

    >>> line = gl.fit_line([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9])
    >>> line(2.5), round(line.s, 3)
    (5.000 ± 0.063, 0.126)
    """

    intercept: Quantity
    slope: Quantity
    x0: float
    s: float
    _range: Range | None = field(default=None, repr=False)

    def __call__(self, x: Quantity | float) -> Quantity:
        """The value of the line at x."""
        return self.intercept + self.slope * (x - self.x0)

    def predict(self, x: Value | Iterable[Value]) -> Quantities:
        """What one further reading at x would be: the line, plus an error of size `s`.

        That error shares the line's dof. Each call is another reading.

        >>> gl.fit_line([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9]).predict(2.5)
        5.00 ± 0.14
        """
        at, scatter = argument(x, "x"), self._scatter()
        found = each(lambda one: self(one) + scatter.around(0.0, "further reading"), at)
        warn(self._range.findings(at, "") if self._range else ())
        return found

    def inverse(self, y: Value | Iterable[Value]) -> Quantities:
        """The x at which the line takes the value y.

        `y` is a plain reading or a list of repeated ones, which have the scatter `s` and share
        its dof; or a quantity, which brings its own uncertainty. An array of quantities gives
        an x for each.

        >>> x = gl.fit_line([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9]).inverse([5.0, 5.2])
        >>> x, round(x.dof)
        (2.551 ± 0.056, 2)
        """
        y = list(y) if isinstance(y, Iterator) else y
        readings = repeated(y)
        sought = argument(y, "y") if readings is None else readings
        if not isinstance(sought, Quantity | QuantityArray):
            sought, doubts = self._scatter().mean_of(np.ravel(sought).tolist(), "reading", "")
            warn(doubts)
        x = along_line(sought, self.intercept, self.slope) + self.x0
        warn(self._range.findings(x, "") if self._range else ())
        return x

    def _scatter(self) -> Scatter:
        source = node_of(self.slope).data
        if not isinstance(source, Source) or source.group is None:
            raise GumlinkError("this line is not from fit_line, so the dof of its s are not known")
        return Scatter(self.s, source.dof, source.group.sample, source.origin)


def fit_line(
    x: Iterable[float],
    y: Iterable[float],
    *,
    x0: float = 0.0,
    names: tuple[str, str] = ("intercept", "slope"),
    section: str = "",
) -> LineFit:
    """A straight line through plain numbers by ordinary least squares, as in JCGM 100, H.3.

    The intercept is the line's value at `x0`. The two parameters are correlated inputs with n − 2
    dof, which budgets list by their `names`, under `section`. Returns a `LineFit`. For weights,
    uncertain x or any other curve, use `fit`.

    >>> line = gl.fit_line([21, 22, 23, 24], [2.1, 3.9, 6.1, 7.9], x0=20)
    >>> line.intercept, line.slope
    (0.10 ± 0.15, 1.960 ± 0.057)
    """
    check_paired({"x": x, "y": y})
    x0, labels = finite(x0, "x0"), items_of(names, "names")
    if len(labels) != 2:
        raise GumlinkError("names is a pair: those of the intercept and of the slope")
    t, b = series_of(x, 3, "x values") - x0, series_of(y, 3, "y values")
    if len(t) != len(b):
        raise GumlinkError(f"there are {len(t)} x values but {len(b)} y values")
    n, centre = len(t), float(np.mean(t))
    spread = float(np.sum((t - centre) ** 2))
    if spread == 0:
        raise GumlinkError("a line needs at least two different x values")
    slope = float(np.sum((t - centre) * (b - np.mean(b)))) / spread
    intercept = float(np.mean(b)) - slope * centre
    residuals = b - np.mean(b) - slope * (t - centre)
    s = residual_sd(residuals, n - 2, b)
    lever = math.sqrt(spread / n + centre**2)
    u_slope, r = s / math.sqrt(spread), -centre / lever
    if 1 - r * r < 1e-10:
        raise GumlinkError(
            f"the x values lie too far from x0 for an accurate fit; set x0 near {centre + x0:g}"
        )
    parameters = [
        student_t(intercept, u_slope * lever, dof=n - 2, name=labels[0], section=section),
        student_t(slope, u_slope, dof=n - 2, name=labels[1], section=section),
    ]
    a, m = joined(nodes_of(parameters), np.array([[1.0, r], [r, 1.0]]), True)
    return LineFit(a, m, x0, s, Range.of(t + x0, residuals, slope))


def with_line(curve: Curve, line: LineFit) -> Curve:
    """A straight curve made of the line's own two inputs, so that budgets list those."""
    return straight(curve, (line.intercept, line.slope), line.x0, line._scatter())
