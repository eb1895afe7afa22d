"""The uncertain number that users calculate with."""

from __future__ import annotations

import math
import numbers
import operator
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from gumlink.core import contributions, records, symbolic
from gumlink.core.containers import items_of
from gumlink.core.display import Plottable
from gumlink.core.errors import (
    GumlinkError,
    GumlinkWarning,
    finite,
)
from gumlink.core.first_order import FirstOrder, coverage_factor
from gumlink.core.functions import FUNCTIONS
from gumlink.core.graph import Node, call, linear
from gumlink.core.notation import write_pair
from gumlink.core.procedure import Procedure, outputs_of
from gumlink.core.sampling.probe import distrust
from gumlink.core.source import Source

if TYPE_CHECKING:
    import pandas as pd
    import sympy

_REAL = (float, int, numbers.Real)
UNDEFINED_DOF = (
    "the effective dof are undefined, because inputs with different, finite dof are correlated"
)


class Quantity(Plottable):
    """An immutable expression over sources of error. Make one with `normal`, `type_a` and so on."""

    __slots__ = ("_first_order", "_node")

    def __init__(self, node: Node) -> None:
        self._node = node
        self._first_order: FirstOrder | None = None

    @property
    def value(self) -> float:
        """The estimate."""
        return self._node.value

    @property
    def name(self) -> str:
        node = self._node
        return str(node.data.name) if node.op == "source" else node.name

    @property
    def u(self) -> float:
        """The combined standard uncertainty, to first order."""
        return self._linearised().u()

    @property
    def dof(self) -> float:
        """The effective degrees of freedom. NaN, with a warning, where they are undefined."""
        dof = self._linearised().dof()
        if math.isnan(dof):
            warnings.warn(UNDEFINED_DOF, GumlinkWarning, stacklevel=2)
        return dof

    def k(self, probability: float = 0.95) -> float:
        """The coverage factor for a probability, from the effective degrees of freedom."""
        dof = self._linearised().dof()
        if math.isnan(dof):
            raise GumlinkError(f"{UNDEFINED_DOF}; take the interval from monte_carlo()")
        return coverage_factor(dof, probability)

    def interval(self, probability: float = 0.95) -> tuple[float, float]:
        """The first-order coverage interval."""
        expanded = self.k(probability) * self.u
        return self.value - expanded, self.value + expanded

    def named(self, name: str) -> Quantity:
        """The same quantity as a named intermediate result, for budgets and equations."""
        return Quantity(Node("sum", self.value, (self._node,), (0.0, (1.0,)), str(name)))

    def budget(self, by: str | Sequence[Quantity] = "source") -> pd.DataFrame:
        """Signed contributions and correlation terms, none left out.

        `by` is "source", "section", "laboratory", "role", "intermediate" (the nearest named
        results), or a list of intermediate quantities.
        """
        self._linearised()
        grouping = by if isinstance(by, str) else nodes_of(by)
        return contributions.frame(contributions.budget(self._node, grouping))

    def second_order_u(self) -> float:
        """The standard uncertainty with the higher-order terms of JCGM 100, 5.1.2."""
        from gumlink.core.second_order import second_order_u

        return second_order_u(self._node)

    def symbolic(self, *, expand: bool = True) -> sympy.Expr:
        """The equation in sympy. With `expand=False`, named intermediates stay symbols."""
        return symbolic.Equation(self._node, expand).expression

    def sensitivities(self, *, expand: bool = True) -> dict[str, sympy.Expr]:
        """The formula of each sensitivity coefficient."""
        return symbolic.Equation(self._node, expand).sensitivities()

    def latex(self, *, expand: bool = True) -> str:
        return symbolic.latex(self.symbolic(expand=expand))

    def _linearised(self) -> FirstOrder:
        if self._first_order is None:
            self._first_order = trusted_first_order([self._node])
        return self._first_order

    def __add__(self, other: Quantity | float) -> Quantity:
        a = self._node
        if isinstance(other, Quantity):
            b = other._node
            return Quantity(linear(a.value + b.value, (a, b), (1.0, 1.0)))
        if isinstance(other, _REAL):
            return Quantity(linear(a.value + float(other), (a,), (1.0,), float(other)))
        return NotImplemented

    __radd__ = __add__

    def __sub__(self, other: Quantity | float) -> Quantity:
        a = self._node
        if isinstance(other, Quantity):
            b = other._node
            return Quantity(linear(a.value - b.value, (a, b), (1.0, -1.0)))
        return self + -float(other) if isinstance(other, _REAL) else NotImplemented

    def __rsub__(self, other: float) -> Quantity:
        return -self + other if isinstance(other, _REAL) else NotImplemented

    def __mul__(self, other: Quantity | float) -> Quantity:
        a = self._node
        if isinstance(other, Quantity):
            return Quantity(call("multiply", a, other._node))
        if isinstance(other, _REAL):
            return Quantity(linear(a.value * float(other), (a,), (float(other),)))
        return NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, other: Quantity | float) -> Quantity:
        if isinstance(other, _REAL) and other != 0:
            divisor = finite(float(other), "a divisor")
            return Quantity(linear(self.value / divisor, (self._node,), (1 / divisor,)))
        return apply("divide", self, other) if isinstance(other, _OPERAND) else NotImplemented

    def __rtruediv__(self, other: float) -> Quantity:
        return apply("divide", other, self) if isinstance(other, _REAL) else NotImplemented

    def __pow__(self, other: Quantity | float) -> Quantity:
        return apply("power", self, other) if isinstance(other, _OPERAND) else NotImplemented

    def __rpow__(self, other: float) -> Quantity:
        return apply("power", other, self) if isinstance(other, _REAL) else NotImplemented

    def __neg__(self) -> Quantity:
        return self * -1.0

    def __pos__(self) -> Quantity:
        return self

    def __abs__(self) -> Quantity:
        return apply("abs", self)

    def __float__(self) -> NoReturn:
        raise TypeError(
            "a Quantity does not become a float, which would lose its uncertainty; use numpy's "
            "functions in place of those of math, or take .value"
        )

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError(
            "quantities have no order: a branch on the estimates would be wrong in some Monte "
            "Carlo trials; compare .value, or take np.maximum or np.minimum of quantities (of "
            "gl.array(values), if they are in a numpy array)"
        )

    __le__ = __gt__ = __ge__ = __lt__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        function = _UFUNCS.get(ufunc.__name__)
        if function is None or not all(isinstance(x, _ARRAY_LIKE) for x in inputs):
            return NotImplemented
        arrays = [np.asarray(x.item() if isinstance(x, np.generic) else x, object) for x in inputs]
        return getattr(np.frompyfunc(function, ufunc.nin, 1), method)(*arrays, **options)

    def __getattr__(self, name: str) -> Callable[..., Quantity]:
        # For arrays and columns of objects, numpy calls a method named after the ufunc.
        if name not in _UFUNCS:
            raise AttributeError(f"a Quantity has no attribute {name!r}")
        return lambda *others: _UFUNCS[name](self, *others)

    def __copy__(self) -> Quantity:
        return self

    def __deepcopy__(self, memo: object) -> Quantity:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (records.to_records([self._node], pickling=True),)

    def __format__(self, spec: str) -> str:
        """Takes c (concise), .1u or .1c (one digit of u), or a float's format for both."""
        if match := re.fullmatch(r"(?:\.([1-9])(?=[uc]))?(u|c|uS|S)?", spec):
            concise = match[2] not in (None, "u")
            return write_pair(self.value, self.u, int(match[1] or 2), concise)
        return f"{self.value:{spec}} ± {self.u:{spec}}"

    def __repr__(self) -> str:
        try:
            return format(self)
        except GumlinkError:
            return f"{self.value:.15g} ± undefined"


_OPERAND = (Quantity, *_REAL)
_ARRAY_LIKE = (*_OPERAND, np.ndarray, list, tuple)


def _unpickle(stored: dict[str, Any]) -> Quantity:
    return Quantity(records.from_records(stored)[0])


def node_of(x: object) -> Node:
    """The expression of a quantity or a plain number."""
    if isinstance(x, Quantity):
        return x._node
    if not isinstance(x, _REAL):
        if hasattr(x, "magnitude"):
            raise GumlinkError("this is a pint quantity; pass its .magnitude, or .m_as(unit)")
        raise GumlinkError(f"expected a quantity or a number, not {type(x).__name__}")
    return Node("constant", finite(float(x), "a number in an equation"))


def nodes_of(quantities: Quantity | Iterable[Quantity | float]) -> list[Node]:
    if isinstance(quantities, Quantity):
        return [quantities._node]
    return [node_of(q) for q in items_of(quantities, "the quantities")]


def apply(op: str, *operands: Quantity | float) -> Quantity:
    """A function of the table, applied to quantities."""
    return Quantity(call(op, *map(node_of, operands)))


def apply_procedure(procedure: Procedure, operands: Iterable[Quantity | float]) -> list[Quantity]:
    """The outputs of a procedure, applied to one or more quantities or numbers."""
    return [Quantity(node) for node in outputs_of(procedure, nodes_of(operands))]


def weighted_sum(
    quantities: Iterable[Quantity | float],
    weights: Iterable[float] | None = None,
    offset: float = 0.0,
) -> Quantity:
    """offset + sum of weight * quantity, as one operation."""
    nodes = tuple(nodes_of(quantities))
    coefficients = (1.0,) * len(nodes) if weights is None else tuple(map(float, weights))
    value = math.fsum([offset, *(c * n.value for c, n in zip(coefficients, nodes, strict=True))])
    return Quantity(linear(value, nodes, coefficients, offset))


def trusted_first_order(outputs: Sequence[Node]) -> FirstOrder:
    """Linearise; refuse where there is no derivative and warn where it is misleading."""
    first_order = FirstOrder(outputs)
    for row in first_order.sensitivities:
        if not math.isfinite(sum(row.values())):
            for column, slope in row.items():
                source = first_order.sources[column]
                if source.u and not math.isfinite(slope):
                    raise GumlinkError(
                        f"first order is undefined: there is no derivative with respect to "
                        f'"{source.label}" at the estimates; use monte_carlo()'
                    )
    if first_order.stationary:
        for message in filter(None, distrust(outputs, first_order)):
            warnings.warn(message, GumlinkWarning, stacklevel=4)
    return first_order


def _from_table(op: str) -> Callable[..., Any]:
    def function(*x: Any) -> Any:
        uncertain = any(isinstance(operand, Quantity) for operand in x)
        return apply(op, *x) if uncertain else FUNCTIONS[op].real(*x)

    return function


_UFUNCS: dict[str, Callable[..., Any]] = {
    **{f.numpy.__name__: _from_table(op) for op, f in FUNCTIONS.items() if f.arity},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "fabs": abs,
    "float_power": operator.pow,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: x ** (1 / 3) if x.value >= 0 else -((-x) ** (1 / 3)),
    "exp2": lambda x: 2**x,
    "log2": lambda x: apply("log", x) / math.log(2),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
}


def from_source(source: Source, value: float = 0.0) -> Quantity:
    return Quantity(Node("source", value, (), source))
