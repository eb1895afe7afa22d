"""Using a curve: the scatter of a further reading, and the range that was calibrated."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gumlink.budget.fitting.points import Value, values_of
from gumlink.core.distributions import NORMAL, Array, Distribution
from gumlink.core.errors import Finding, GumlinkError, GumlinkWarning, finite
from gumlink.core.quantity import Quantity, from_source
from gumlink.core.source import Origin, Source, pooled


@dataclass(frozen=True)
class Scatter:
    """The standard deviation of one reading. Errors of one `pool` share its estimate."""

    s: float
    dof: float = math.inf
    pool: str = ""
    section: str = ""

    def around(self, value: float, name: str, count: int = 1) -> Quantity:
        """A mean of `count` readings, with an error that nothing else has."""
        shape = Distribution("t", self.dof) if self.pool else NORMAL
        source = Source(
            name, self.s / math.sqrt(count), shape, self.dof, Origin(section=self.section)
        )
        return from_source(pooled(source, self.pool) if self.pool else source, value)

    def mean_of(self, readings: Sequence[float], name: str) -> Quantity:
        if not readings:
            raise GumlinkError("at least one reading is needed")
        return self.around(math.fsum(readings) / len(readings), name, len(readings))


@dataclass(frozen=True)
class Range:
    """The x that were calibrated. An x up to `margins` beyond the ends is not remarked on."""

    low: float
    high: float
    margins: tuple[float, float]

    @classmethod
    def of(cls, x: Array) -> Range:
        """The margin is a twentieth of the step to the next point: a standard read again."""
        distinct = np.unique(x)
        steps = np.diff(distinct) if len(distinct) > 1 else np.full(1, np.inf)
        return cls(float(x.min()), float(x.max()), (float(steps[0]) / 20, float(steps[-1]) / 20))

    def holds(self, x: Array) -> NDArray[np.bool_]:
        return np.asarray((self.low - self.margins[0] <= x) & (x <= self.high + self.margins[1]))

    def findings(self, x: Array, where: str) -> Iterator[Finding]:
        outside = x[~self.holds(x)]
        if outside.size:
            others = f" (and {outside.size - 1} more)" * (outside.size > 1)
            message = (
                f"x = {outside[0]:.9g}{others} is outside the calibrated range, {self.low:.9g} to "
                f"{self.high:.9g}; the uncertainty assumes that the model still holds there"
            )
            yield Finding("extrapolation", "warning", where, message)


def warn(findings: Iterable[Finding]) -> None:
    """For the caller of a public function or method."""
    for finding in findings:
        warnings.warn(finding.message, GumlinkWarning, stacklevel=3)


def one_or_many(x: Value | Iterable[Value], what: str) -> tuple[list[Value], bool]:
    """The values, and whether they came in a container."""
    if isinstance(x, Iterable) and getattr(x, "shape", None) != ():
        return values_of(x, what), True
    return [x if isinstance(x, Quantity) else finite(np.asarray(x, object).item(), what)], False


def array_like(values: list[Quantity]) -> Any:
    return np.array(values, dtype=object)
