"""A model that only Python can calculate, such as one with branches or with `math` functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gumlink.budget.fitting.readings import each
from gumlink.budget.fitting.shapes import Shape
from gumlink.core.arrays.array import QuantityArray
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, finite
from gumlink.core.graph import walk
from gumlink.core.procedure import Procedure, Record
from gumlink.core.quantity import Quantity, apply_procedure, node_of

_HALVINGS = 0.5 ** np.arange(4, 48)


@dataclass(frozen=True, eq=False)
class Opaque(Shape, Procedure):
    """Its derivatives are central differences, with `steps` for x and for each coefficient."""

    size: int
    function: Callable[..., Any]
    vectorised: bool = False
    steps: tuple[float, ...] = ()
    name: str = "model"
    noise = 1e-11

    @classmethod
    def of(cls, function: Callable[..., Any], x: Array, guess: Array) -> Opaque:
        """Whole arrays are passed only if that gives what one point at a time does."""
        shape = cls(len(guess), function)
        block = np.broadcast_arrays(x[:, None], *guess[:, None] * np.array([1.0, 1.001]))
        single = shape._values(*block)
        try:
            whole = np.asarray(function(*block), dtype=float)
        except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError):
            return shape
        same = whole.shape == single.shape and np.allclose(whole, single, 1e-12, 0, equal_nan=True)
        return replace(shape, vectorised=bool(same))

    def _one(self, *numbers: float) -> float:
        try:
            value = self.function(*numbers)
        except (ArithmeticError, ValueError):
            return np.nan
        if isinstance(value, Quantity):
            if all(node.op != "source" for node in walk([node_of(value)])):
                return value.value
            raise GumlinkError(
                "a model that uses other quantities must be written with arithmetic and numpy's "
                "functions alone"
            )
        return np.nan if isinstance(value, complex) else float(value)

    def _values(self, *arguments: Array) -> Array:
        function = self.function if self.vectorised else np.frompyfunc(self._one, len(arguments), 1)
        return np.asarray(function(*np.broadcast_arrays(*arguments)), dtype=float)

    def __call__(self, x: Any, arguments: Sequence[Any]) -> Any:
        if isinstance(x, QuantityArray):
            return each(lambda element: self(element, arguments), x)
        if isinstance(arguments[0], Quantity):
            return apply_procedure(self, [x, *arguments])[0]
        return self._values(x, *arguments)

    def _slope(self, at: list[Array], index: int, step: float) -> Array:
        up, down = at[index] + step, at[index] - step
        high, low = (self._values(*at[:index], end, *at[index + 1 :]) for end in (up, down))
        slope = np.asarray((high - low) / (up - down))
        if np.all(np.isfinite(slope)):
            return slope
        middle = self._values(*at)  # at the edge of the model's domain, one side must do
        return np.where(np.isfinite(slope), slope, np.fmin(high - middle, middle - low) / step)

    def slopes(self, x: Array, arguments: Sequence[Array]) -> tuple[Array, Array]:
        at = [x, *arguments]
        found = [self._slope(at, index, step) for index, step in enumerate(self.steps)]
        return self._values(*at), np.array(found)

    def tuned(self, x: Array, arguments: Array) -> Opaque:
        """Each step is the one that halving changes least, allowing for rounding error."""
        at = [x, *arguments]
        rounding = 4e-16 * np.linalg.norm(self._values(*at))
        chosen = []
        for index, size in enumerate([np.ptp(x), *np.abs(arguments)]):
            steps = (size if size > 1e-300 else 1.0) * _HALVINGS
            slopes = np.array([self._slope(at, index, step) for step in steps])
            error = np.linalg.norm(np.diff(slopes, axis=0), axis=1) + rounding / steps[1:]
            relative = error / np.linalg.norm(slopes[1:], axis=1)
            chosen.append(float(steps[1 + np.argmin(np.nan_to_num(relative, nan=np.inf))]))
        return replace(self, steps=tuple(chosen))

    @np.errstate(all="ignore")
    def linearise(self, x: Array) -> tuple[Array, Array]:
        value, found = self.slopes(x[:1], list(x[1:]))
        finite(float(value[0]), f"the curve at x = {x[0]:g}")
        return value, found.T

    def trials(self, x: Array) -> Array:
        return self._values(*x)[None]

    def record(self) -> Record:
        return Procedure.record(self)
