"""A fitted curve, as users see it. `calibration` works out what they read from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, overload

import numpy as np
from numpy.typing import ArrayLike

from gumlink.budget.fitting.calibration import Calibration
from gumlink.budget.fitting.points import Value, estimates
from gumlink.budget.fitting.readings import (
    Many,
    Quantities,
    Scatter,
    argument,
    repeated,
    warn,
)
from gumlink.budget.fitting.shapes import Polynomial, Shape
from gumlink.core.arrays.array import QuantityArray
from gumlink.core.containers import numbers_of
from gumlink.core.display import Presentable
from gumlink.core.distributions import Array
from gumlink.core.errors import Finding, finite
from gumlink.core.operations import covariance
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Labels:
    """What a report calls things. `units` are those of the parameters.

    `calculated` holds "x" or "y" where that axis's name is a formula.
    """

    x: str = "x"
    y: str = "y"
    x_unit: str = ""
    y_unit: str = ""
    equation: str = ""
    units: tuple[str, ...] = ()
    calculated: str = ""


@dataclass(frozen=True, eq=False)
class Curve(Presentable):
    """What `fit` returns. Call it for its value at an x, and see `predict` and `inverse`.

    `parameters` are quantities, in the order of `names`; a polynomial's constant term is first.
    `dof` is the number of points less that of the parameters. `residuals` are y − curve(x).

    Where the points had uncertainties, `chi_squared` and its probability `p` test them, `gamma`
    is ISO 6143's Γ, the largest adjustment of an x or a y over its u, and `s` is NaN. For plain
    numbers, `s` is the standard deviation of the residuals, and those three are NaN.

    `gauss_newton_covariance` is that of the parameters as ISO/TS 28037 prints it: from the
    weights alone. `gl.covariance(curve.parameters)` is the propagated one, which results use.

    >>> curve = gl.fit([0, 1, 2, 3], gl.normal([0.1, 0.9, 2.1, 2.9], 0.1))
    >>> curve.parameters, round(curve.chi_squared, 2), curve.dof
    ((0.060 ± 0.084, 0.960 ± 0.045), 3.2, 2)
    >>> curve(1.5)
    1.500 ± 0.050
    """

    name: str
    parameters: tuple[Quantity, ...]
    names: tuple[str, ...]
    dof: int
    chi_squared: float
    p: float
    gamma: float = field(repr=False)
    s: float
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    u_x: Array = field(repr=False)
    u_y: Array = field(repr=False)
    residuals: Array = field(repr=False)
    u_residuals: Array = field(repr=False)  # of each point across the curve, or else s
    gauss_newton_covariance: Array = field(repr=False)
    method: str = field(repr=False)
    labels: Labels = field(repr=False)
    findings: tuple[Finding, ...] = field(repr=False)
    _shape: Shape = field(repr=False)
    _arguments: tuple[Quantity, ...] = field(repr=False)
    _scatter: Scatter | None = field(repr=False)

    files: ClassVar[tuple[InputFile, ...]] = ()

    @property
    def title(self) -> str:
        return self.name

    @overload
    def __call__(self, x: Value) -> Quantity: ...
    @overload
    def __call__(self, x: Many) -> QuantityArray: ...
    def __call__(self, x: Value | Many) -> Quantities:
        """The curve's value at x: a quantity, or an array of them for an array of x."""
        at = argument(x, "x")
        found = self._calibration.at(at)
        warn(self._calibration.range.findings(at, self.name))
        return found

    @overload
    def predict(self, x: Value, u: float | str | None = None) -> Quantity: ...
    @overload
    def predict(self, x: Many, u: float | str | None = None) -> QuantityArray: ...
    def predict(self, x: Value | Many, u: float | str | None = None) -> Quantities:
        """What one further reading at x would be: the curve, plus that reading's own error.

        For a fit to plain numbers, that error is `s`, with the same dof. Otherwise it is the
        points' own uncertainty in y if they all have the same; if not, give it as `u`.
        Each call, and each x of an array, is another reading.

        >>> curve = gl.fit([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9])
        >>> curve(2.5), curve.predict(2.5), round(curve.predict(2.5).dof)
        (5.000 ± 0.063, 5.00 ± 0.14, 2)
        """
        at = argument(x, "x")
        found = self._calibration.predicted(at, u)
        warn(self._calibration.range.findings(at, self.name))
        return found

    @overload
    def inverse(
        self, y: Value | Sequence[float] | Array, *, near: float | None = None
    ) -> Quantity: ...
    @overload
    def inverse(self, y: Many | Iterator[Value], *, near: float | None = None) -> Quantities: ...
    def inverse(
        self, y: Value | Many | Iterator[Value], *, near: float | None = None
    ) -> Quantities:
        """The x at which the curve takes the value y.

        `y` is a quantity, which brings its own uncertainty, or an array of quantities, which
        gives an x for each. Or it is a list of plain numbers: repeated readings of one item, each
        with the error that `predict` adds (where that is not known, their mean is Type A). One
        plain number is a reading too for a fit to plain numbers, and is exact for other fits.

        If the curve takes that value more than once, `near` chooses the nearest x.

        >>> curve = gl.fit([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9])
        >>> curve.inverse([5.0, 5.2]), curve.inverse(gl.normal(5.1, 0.01))
        (2.551 ± 0.056, 2.551 ± 0.033)
        """
        near = None if near is None else finite(near, "near")
        y = list(y) if isinstance(y, Iterator) else y
        readings = repeated(y)
        if readings is None:
            sought, doubts = self._calibration.reading(argument(y, "y")), list[Finding]()
        else:
            sought, doubts = self._calibration.mean_of(readings, self.name)
        x, findings = self._calibration.inverted(sought, near, self.name)
        warn([*doubts, *findings])
        return x

    def table(self) -> pd.DataFrame:
        """One row for each point: x, y, their uncertainties, the residual and its u.

        >>> gl.fit([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9]).table()["residual"].round(2).tolist()
        [0.04, -0.12, 0.12, -0.04]
        """
        import pandas as pd

        columns = {"x": self.x, "u_x": self.u_x, "y": self.y, "u_y": self.u_y}
        return pd.DataFrame(columns | {"residual": self.residuals, "u_residual": self.u_residuals})

    @np.errstate(all="ignore")
    def band(self, x: ArrayLike) -> tuple[Array, Array]:
        """The curve's values at many x and their standard uncertainties, as numbers for a plot.

        >>> y, u = gl.fit([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9]).band([1, 2.5])
        >>> y.round(2), u.round(3)
        (array([2.06, 5.  ]), array([0.106, 0.063]))
        """
        at = numbers_of(x, "x").ravel()
        values, slopes = self._shape.slopes(at, list(estimates(self._arguments)))
        variances = np.einsum("in,ij,jn->n", slopes[1:], covariance(self._arguments), slopes[1:])
        return values, np.sqrt(np.maximum(variances, 0.0))

    @cached_property
    def _calibration(self) -> Calibration:
        return Calibration(
            self.name,
            self._shape,
            self._arguments,
            self._scatter,
            self.method == "ordinary",
            self.x,
            self.y,
            self.residuals,
        )


def calibration_of(curve: Curve) -> Calibration:
    """For callers that read a curve and report trouble as findings, and not as warnings."""
    return curve._calibration


def straight(curve: Curve, line: tuple[Quantity, Quantity], x0: float, scatter: Scatter) -> Curve:
    """The same straight curve, but made of this intercept at x0, this slope and this scatter."""
    shape = Polynomial(2, x0, 1.0)
    return replace(curve, parameters=line, _shape=shape, _arguments=line, _scatter=scatter)
