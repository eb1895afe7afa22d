"""A fitted curve, and reading it in either direction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gumlink.budget.fitting.points import Value, estimates
from gumlink.budget.fitting.readings import Range, Scatter, argument, each, repeated, warn
from gumlink.budget.fitting.roots import crossings
from gumlink.budget.fitting.shapes import Polynomial, Shape
from gumlink.budget.inputs import type_a
from gumlink.core.arrays.array import QuantityArray
from gumlink.core.containers import numbers_of
from gumlink.core.display import Presentable
from gumlink.core.distributions import Array
from gumlink.core.errors import Finding, GumlinkError, finite
from gumlink.core.implicit import solve
from gumlink.core.operations import covariance
from gumlink.core.provenance import InputFile
from gumlink.core.quantity import Quantity
from gumlink.core.source import Origin
from gumlink.units.meaning import amount

if TYPE_CHECKING:
    import pandas as pd

_NOT_KNOWN = "the points differ in uncertainty, so that of a further reading is not known"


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

    def __call__(self, x: Any) -> Any:
        """The curve's value at x: a quantity, or an array of them for an array of x."""
        at = argument(x, "x")
        found = self._at(at)
        warn(self._range.findings(at, self.name))
        return found

    def predict(self, x: Any, u: float | str | None = None) -> Any:
        """What one further reading at x would be: the curve, plus that reading's own error.

        For a fit to plain numbers, that error is `s`, with the same dof. Otherwise it is the
        points' own uncertainty in y if they all have the same; if not, give it as `u`.
        Each call, and each x of an array, is another reading.

        >>> curve = gl.fit([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9])
        >>> curve(2.5), curve.predict(2.5), round(curve.predict(2.5).dof)
        (5.000 ± 0.063, 5.00 ± 0.14, 2)
        """
        at = argument(x, "x")
        found = self._predicted(at, u)
        warn(self._range.findings(at, self.name))
        return found

    def inverse(self, y: Any, *, near: float | None = None) -> Any:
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
            sought, doubts = self._reading(argument(y, "y")), list[Finding]()
        else:
            sought, doubts = self._mean_of(readings, self.name)
        x, findings = self._inverted(sought, near, self.name)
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
    @np.errstate(all="ignore")
    def _range(self) -> Range:
        slopes = self._shape.slopes(self.x, list(estimates(self._arguments)))[1]
        return Range.of(self.x, self.residuals, slopes[0])

    def _at(self, x: Value | QuantityArray) -> Any:
        value: Any = self._shape(x, self._arguments)
        return value + np.zeros(x.shape) if isinstance(x, QuantityArray) else value

    def _predicted(self, x: Value | QuantityArray, u: float | str | None = None) -> Any:
        def read(mean: Quantity) -> Quantity:
            scatter = self._scatter
            if u is not None:
                size = amount(u, "u").absolute(mean.value)
                scatter = Scatter(size, origin=Origin(section=self.name))
            if scatter is None:
                raise GumlinkError(f"{_NOT_KNOWN}; give it as u, or add it to the curve's value")
            return mean + scatter.around(0.0, f"{self.name}: further reading")

        return each(read, self._at(x))

    def _mean_of(
        self, readings: Sequence[float], where: str, name: str = ""
    ) -> tuple[Quantity, list[Finding]]:
        name = name or f"{self.name}: reading"
        if self._scatter is not None:
            return self._scatter.mean_of(readings, name, where)
        if not readings[1:]:
            raise GumlinkError(f"{_NOT_KNOWN}; give it with its own uncertainty, or give several")
        return type_a(readings, name=name, section=self.name), []

    def _reading(self, y: Value | QuantityArray) -> Value | QuantityArray:
        """One plain number is a reading where the points were plain too."""
        if isinstance(y, float) and self.method == "ordinary":
            return self._mean_of([y], self.name)[0]
        return y

    def _inverted(
        self, y: Value | QuantityArray, near: float | None, where: str
    ) -> tuple[Any, list[Finding]]:
        shape, arguments = self._shape, self._arguments
        doubts: list[Finding] = []

        def solved(one: Value) -> Quantity:
            root = self._root(float(estimates([one])[0]), near, where, doubts)
            # Newton's method judges its progress by how far it has come, so start a little aside.
            guess = root + 1e-5 * min(*self._range.margins, np.max(np.abs(self.x)) or 1.0)
            found: Quantity = solve(lambda x: shape(x, arguments) - one, guess)
            return found

        if isinstance(shape, Polynomial) and shape.size == 2:
            x = along_line(y, *arguments) * shape.scale + shape.centre
        else:
            x = each(solved, y)
        return x, [*doubts[:1], *self._range.findings(x, where)]

    def _root(self, y: float, near: float | None, where: str, doubts: list[Finding]) -> float:
        """The x nearest to `near`, or else to the calibrated range, at which the curve is y."""
        at, calibrated = list(estimates(self._arguments)), self._range
        roots = np.array(crossings(lambda x: self._shape(x, at) - y, calibrated, self.x))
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


def along_line(y: Value | QuantityArray, intercept: Quantity, slope: Quantity) -> Any:
    if slope.value == 0:
        raise GumlinkError("the line is level, so y does not determine x")
    return (y - intercept) / slope
