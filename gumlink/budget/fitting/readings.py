"""Using a curve: the scatter of a further reading, and the range that was calibrated."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from gumlink.budget.fitting.points import Value, estimates, values_of
from gumlink.core.arrays.array import QuantityArray, array
from gumlink.core.distributions import NORMAL, Array, Distribution
from gumlink.core.errors import Finding, GumlinkError, GumlinkWarning, finite
from gumlink.core.quantity import Quantity, from_source
from gumlink.core.source import NOWHERE, Origin, Source, pooled

if TYPE_CHECKING:
    import pandas as pd

_UNLIKE = 0.001  # the probability below which readings scatter too much to be of one item

Quantities = Quantity | QuantityArray
Many: TypeAlias = "Sequence[Value] | Array | QuantityArray | pd.Series[Any]"
V = TypeVar("V", bound=Value)


@dataclass(frozen=True)
class Scatter:
    """The standard deviation of one reading. Errors of one `pool` share its estimate."""

    s: float
    dof: float = math.inf
    pool: str = ""
    origin: Origin = NOWHERE

    def around(self, value: float, name: str, count: int = 1) -> Quantity:
        """A mean of `count` readings, with an error that nothing else has."""
        shape = Distribution("t", self.dof) if self.pool else NORMAL
        source = Source(name, self.s / math.sqrt(count), shape, self.dof, self.origin)
        return from_source(pooled(source, self.pool) if self.pool else source, value)

    def mean_of(
        self, readings: Sequence[float], name: str, where: str
    ) -> tuple[Quantity, list[Finding]]:
        """The mean of repeated readings, and a warning if an F test says that they are not."""
        from scipy.special import fdtrc

        count = len(readings)
        if not count:
            raise GumlinkError("at least one reading is needed")
        mean = self.around(math.fsum(readings) / count, name, count)
        sd = float(np.std(readings, ddof=1)) if np.ptp(readings) else 0.0
        ratio = min(sd / self.s, 1e100) if self.s else 1e100 * sd
        if sd == 0 or fdtrc(count - 1, min(self.dof, 1e9), ratio * ratio) >= _UNLIKE:
            return mean, []
        message = (
            f"{count} numbers are taken as repeated readings of one item, but their standard "
            f"deviation is {sd:.2g}, against {self.s:.2g} for the points. If they are of different "
            "items, take each alone; if not, give their mean as a Type A input"
        )
        return mean, [Finding("readings-scatter", "warning", where, message)]


@dataclass(frozen=True)
class Range:
    """The x that were calibrated. An x up to `margins` beyond the ends is not remarked on."""

    low: float
    high: float
    margins: tuple[float, float]

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, x: Array, residuals: Array, slopes: Array | float) -> Range:
        """The margins allow for a standard that is read again, or whose reading is read back.

        That is a twentieth of the step to the next point, and up to half of it for residuals.
        """
        low, high, distinct = float(x.min()), float(x.max()), np.unique(x)
        steps = np.diff(distinct)[[0, -1]] if len(distinct) > 1 else np.full(2, np.inf)
        back = x + np.nan_to_num(residuals / slopes)
        beyond = np.clip([low - back.min(), back.max() - high], 0, steps / 2)
        below, above = (steps / 20 + beyond).tolist()
        return cls(low, high, (below, above))

    def holds(self, x: Array) -> NDArray[np.bool_]:
        return np.asarray((self.low - self.margins[0] <= x) & (x <= self.high + self.margins[1]))

    def findings(self, at: Value | QuantityArray, where: str) -> Iterator[Finding]:
        x = np.ravel(at.value if isinstance(at, Quantity | QuantityArray) else at)
        outside = x[~self.holds(x)]
        if outside.size:
            others = f" (and {outside.size - 1} more)" * (outside.size > 1)
            message = (
                f"x = {outside[0]:.9g}{others} is outside the calibrated range, {self.low:.9g} to "
                f"{self.high:.9g}; the uncertainty assumes that the model still holds there"
            )
            yield Finding("extrapolation", "warning", where, message)


def residual_sd(residuals: Array, dof: int, y: Array) -> float:
    """s, which is zero for points that lie on the curve to their last bit."""
    s = math.sqrt(float(np.sum(residuals**2)) / dof)
    return s if s > math.ulp(float(np.max(np.abs(y)))) else 0.0


def warn(findings: Iterable[Finding]) -> None:
    """For the caller of a public function or method."""
    for finding in findings:
        warnings.warn(finding.message, GumlinkWarning, stacklevel=3)


def argument(x: object, what: str) -> Value | QuantityArray:
    """One number or quantity, or an array from any container of them."""
    if isinstance(x, Iterable) and getattr(x, "shape", None) != ():
        return array(x if hasattr(x, "shape") else values_of(x, what))
    return x if isinstance(x, Quantity) else finite(np.asarray(x, object).item(), what)


def repeated(y: Iterable[Value] | Value) -> list[float] | None:
    """The numbers of a container that holds nothing else: repeated readings of one item."""
    if not isinstance(y, Iterable) or isinstance(y, QuantityArray) or getattr(y, "shape", 0) == ():
        return None
    values = values_of(y, "y")
    uncertain = [isinstance(value, Quantity) for value in values]
    if any(uncertain) and not all(uncertain):
        raise GumlinkError("give plain readings of one item, or quantities, but not a mixture")
    return None if any(uncertain) else estimates(values).tolist()


def each(function: Callable[[V], Quantity], x: V | QuantityArray) -> Quantities:
    """The function of a value, or of each element of an array."""
    if isinstance(x, QuantityArray):
        return array([function(element) for element in x.flatten()]).reshape(x.shape)
    return function(x)
