"""Reading a fitted curve in either direction, with findings where a reading is in doubt."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from gumlink.budget.fitting.points import Value, estimates
from gumlink.budget.fitting.readings import (
    Quantities,
    Range,
    Scatter,
    each,
)
from gumlink.budget.fitting.roots import crossings
from gumlink.budget.fitting.shapes import Polynomial, Shape
from gumlink.budget.inputs import type_a
from gumlink.core.arrays.array import QuantityArray
from gumlink.core.distributions import Array
from gumlink.core.errors import Finding, GumlinkError
from gumlink.core.implicit import solve
from gumlink.core.quantity import Quantity
from gumlink.core.source import Origin
from gumlink.units.meaning import amount

_NOT_KNOWN = "the points differ in uncertainty, so that of a further reading is not known"


@dataclass(frozen=True, eq=False)
class Calibration:
    """A curve's shape and arguments, and the points `x` and `y` that it was fitted to.

    `scatter` is that of one further reading, if it is known. The fit is `ordinary` if the scatter
    was taken from its residuals.
    """

    name: str
    shape: Shape
    arguments: tuple[Quantity, ...]
    scatter: Scatter | None
    ordinary: bool
    x: Array
    y: Array
    residuals: Array

    @cached_property
    @np.errstate(all="ignore")
    def range(self) -> Range:
        slopes = self.shape.slopes(self.x, list(estimates(self.arguments)))[1]
        return Range.of(self.x, self.residuals, slopes[0])

    def at(self, x: Value | QuantityArray) -> Quantities:
        """The curve's value. Adding zeros gives it the shape of x, even where it is a constant."""
        value = cast(Quantities, self.shape(x, self.arguments))
        return value + np.zeros(x.shape) if isinstance(x, QuantityArray) else value  # type: ignore[operator]

    def predicted(self, x: Value | QuantityArray, u: float | str | None = None) -> Quantities:
        """A further reading at x, whose own error is `u` or else the scatter of the points."""

        def read(mean: Quantity) -> Quantity:
            scatter = self.scatter
            if u is not None:
                size = amount(u, "u").absolute(mean.value)
                scatter = Scatter(size, origin=Origin(section=self.name))
            if scatter is None:
                raise GumlinkError(f"{_NOT_KNOWN}; give it as u, or add it to the curve's value")
            return mean + scatter.around(0.0, f"{self.name}: further reading")

        return each(read, self.at(x))

    def mean_of(
        self, readings: Sequence[float], where: str, name: str = ""
    ) -> tuple[Quantity, list[Finding]]:
        """The mean of repeated readings. It is Type A if the scatter of one is not known."""
        name = name or f"{self.name}: reading"
        if self.scatter is not None:
            return self.scatter.mean_of(readings, name, where)
        if not readings[1:]:
            raise GumlinkError(f"{_NOT_KNOWN}; give it with its own uncertainty, or give several")
        return type_a(readings, name=name, section=self.name), []

    def reading(self, y: Value | QuantityArray) -> Value | QuantityArray:
        """One plain number is a reading where the points were plain too."""
        if isinstance(y, float) and self.ordinary:
            return self.mean_of([y], self.name)[0]
        return y

    def inverted(
        self, y: Value | QuantityArray, near: float | None, where: str
    ) -> tuple[Quantities, list[Finding]]:
        """The x at which the curve is y."""
        shape, arguments = self.shape, self.arguments
        doubts: list[Finding] = []

        def solved(one: Value) -> Quantity:
            root = self._root(float(estimates([one])[0]), near, where, doubts)
            # Newton's method judges its progress by how far it has come, so start a little aside.
            guess = root + 1e-5 * min(*self.range.margins, np.max(np.abs(self.x)) or 1.0)
            found: Quantity = solve(lambda x: shape(x, arguments) - one, guess)
            return found

        if isinstance(shape, Polynomial) and shape.size == 2:
            x = along_line(y, *arguments) * shape.scale + shape.centre
        else:
            x = each(solved, y)
        return x, [*doubts[:1], *self.range.findings(x, where)]

    def _root(self, y: float, near: float | None, where: str, doubts: list[Finding]) -> float:
        """The x nearest to `near`, or else to the calibrated range, at which the curve is y."""
        at, calibrated = list(estimates(self.arguments)), self.range
        roots = np.array(crossings(lambda x: self.shape(x, at) - y, calibrated, self.x))
        if not roots.size:
            fitted = self.y - self.residuals
            raise GumlinkError(
                f"the curve does not pass through y = {y:.9g}; at the calibrated x it runs from "
                f"{fitted.min():.9g} to {fitted.max():.9g}"
            )
        ends = (calibrated.low, calibrated.high) if near is None else (near, near)
        root = float(roots[np.argmin(np.abs(roots - np.clip(roots, *ends)))])
        inside = roots[calibrated.holds(roots)]
        if near is None and inside.size > 1:
            listed = ", ".join(f"{x:.6g}" for x in inside[:6]) + ", ..." * (inside.size > 6)
            message = (
                f"the curve has y = {y:.6g} more than once in the calibrated range, at x = "
                f"{listed}; {root:.6g} is taken. Choose with near"
            )
            doubts.append(Finding("inverse-not-unique", "warning", where, message))
        return root


def along_line(y: Value | QuantityArray, intercept: Quantity, slope: Quantity) -> Quantities:
    """The x at which intercept + slope * x is y."""
    if slope.value == 0:
        raise GumlinkError("the line is level, so y does not determine x")
    return (y - intercept) / slope
