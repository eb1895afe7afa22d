"""A curve in the equations of a model, with the units of its axes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from gumlink.budget.equations import CONSTANTS, Expression
from gumlink.budget.fitting.curve import Curve, calibration_of
from gumlink.budget.fitting.points import Value, estimates
from gumlink.core.errors import Finding, GumlinkError, choice
from gumlink.core.quantity import Quantity
from gumlink.units import calculus
from gumlink.units.measured import Measured
from gumlink.units.parsing import parse_unit
from gumlink.units.readings import Reading
from gumlink.units.scales import thermal_kind

METHODS = ("predict", "inverse")


@dataclass(frozen=True)
class Axis:
    """The unit of x or of y. `thermal` is "temperature" where its values plainly are."""

    label: str
    thermal: str = ""

    @classmethod
    def of(cls, label: str, values: Sequence[Value]) -> Axis:
        """0.3 °C alone could be a correction, but not among points that reach 100 °C."""
        largest = calculus.given(float(np.max(np.abs(estimates(values)), initial=0)), label)
        return cls(label, "" if largest.correction else thermal_kind(largest))

    def measured(self, magnitude: Value, name: str = "") -> Measured:
        return calculus.given(magnitude, self.label, name, thermal=self.thermal)

    def magnitude(self, x: Measured, reading: Reading) -> Value:
        """A number written in the equation itself is in the axis's unit, as the points are."""
        if x.literal:
            return x.magnitude
        return calculus.convert(x, parse_unit(self.label), reading).magnitude


@dataclass(frozen=True)
class ModelCurve:
    """`uses` names the inputs that the fit was made from, and `parameters` those that it gives."""

    curve: Curve
    x: Axis
    y: Axis
    uses: frozenset[str] = frozenset()
    parameters: tuple[str, ...] = ()
    near: float | None = None

    def apply(
        self, method: str, operands: list[Measured], reading: Reading
    ) -> tuple[Measured, list[Finding]]:
        """`name(x)`, where `method` is empty, or `name.predict(x)` or `name.inverse(y, ...)`."""
        curve = calibration_of(self.curve)
        if method:
            choice(method, METHODS, f"use of the curve {curve.name}:")
        if method == "inverse":
            return self._inverse([self.y.magnitude(y, reading) for y in operands], reading.where)
        if operands[1:]:
            raise GumlinkError(f"{curve.name}.{method} takes one x, not {len(operands)}")
        at = self.x.magnitude(operands[0], reading)
        value = curve.predicted(at) if method else curve.at(at)
        return self.y.measured(cast(Quantity, value)), list(curve.range.findings(at, reading.where))

    def _inverse(self, readings: list[Value], where: str) -> tuple[Measured, list[Finding]]:
        curve, doubts = calibration_of(self.curve), list[Finding]()
        if not readings[1:]:
            y = curve.reading(readings[0])
        elif any(isinstance(value, Quantity) for value in readings):
            raise GumlinkError(
                f"{curve.name}.inverse takes one quantity, or plain numbers that are repeated "
                "readings"
            )
        else:
            y, doubts = curve.mean_of(estimates(readings).tolist(), where)
        x, findings = curve.inverted(y, self.near, where)
        return self.x.measured(cast(Quantity, x)), doubts + findings


@dataclass
class Scope:
    """What the equations of a fit may use: the inputs, and the curves fitted before it."""

    known: dict[str, Measured]
    curves: dict[str, ModelCurve] = field(default_factory=dict)

    def evaluate(
        self, expression: Expression, own: Mapping[str, Measured], reading: Reading
    ) -> tuple[Measured, list[Finding]]:
        findings: list[Finding] = []

        def leaf(item: str | float) -> Measured:
            if not isinstance(item, str):
                return Measured.numeral(item)
            return own.get(item) or self.known.get(item) or Measured.numeral(CONSTANTS[item])

        def step(op: str, operands: list[Measured]) -> Measured:
            name, dot, method = op.partition(".")
            if not dot:
                return calculus.calculate(op, operands, reading)
            result, found = self.curves[name].apply(method, operands, reading)
            findings.extend(found)
            return result

        return expression.evaluate(leaf, step), findings
