"""The uncertain number that users calculate with."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

from gumlink.core import contributions, records, symbolic
from gumlink.core.arrays.nodes import ArrayNode, element
from gumlink.core.containers import items_of
from gumlink.core.display import presenter
from gumlink.core.errors import GumlinkError, GumlinkWarning, finite
from gumlink.core.first_order import coverage_factor
from gumlink.core.formats import formatted
from gumlink.core.graph import Node, call, linear
from gumlink.core.numpy_scalars import NumpyScalar, with_complex
from gumlink.core.procedure import Procedure, outputs_of
from gumlink.core.source import Source
from gumlink.core.trust import Figures, trusted_first_order

if TYPE_CHECKING:
    import pandas as pd
    import sympy
    from matplotlib.axes import Axes

_REAL = (float, int, numbers.Real)
UNDEFINED_DOF = (
    "the effective dof are undefined, because inputs with different, finite dof are correlated"
)
NO_ORDER = (
    "quantities have no order: a branch on the estimates would be wrong in some Monte Carlo "
    "trials; compare .value, or take np.maximum or np.minimum of quantities (of gl.array(values), "
    "if they are in a numpy array)"
)


class Quantity(NumpyScalar):
    """An immutable expression over sources of error. Make one with `normal`, `type_a` and so on.

    Arithmetic and numpy's functions give new quantities, which are correlated through the sources
    that they share. `round` rounds the estimate alone. A format takes a width and alignment, and
    then c (concise), .1u or .1c (one digit of u), or a float's format for both figures.

    >>> P = gl.normal(5, 0.004) ** 2 / gl.rectangular(100, half_width=0.2)
    >>> P, f"{P:>14c}", P - P
    (0.25000 ± 0.00049, '   0.25000(49)', 0 ± 0)
    """

    __slots__ = ("_first_order", "_node")

    def __init__(self, node: Node, first_order: Figures | None = None) -> None:
        self._node = node
        self._first_order = first_order

    @property
    def value(self) -> float:
        """The estimate."""
        return self._node.value

    @property
    def real(self) -> Quantity:
        """The quantity itself, as for any real number."""
        return self

    @property
    def imag(self) -> float:
        """Zero, as for any real number."""
        return 0.0

    @property
    def name(self) -> str:
        """The name of an input, or that given by `named`; otherwise empty."""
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
        """The coverage factor for `probability`: Student's t at the truncated effective dof.

        >>> round(gl.normal(1, 0.1, dof=4).k(0.95), 2)
        2.78
        """
        dof = self._linearised().dof()
        if math.isnan(dof):
            raise GumlinkError(f"{UNDEFINED_DOF}; take the interval from monte_carlo()")
        return coverage_factor(dof, probability)

    def interval(self, probability: float = 0.95) -> tuple[float, float]:
        """The first-order coverage interval for `probability`, as (low, high).

        >>> [round(end, 2) for end in gl.normal(10, 1).interval(0.95)]
        [8.04, 11.96]
        """
        expanded = self.k(probability) * self.u
        return self.value - expanded, self.value + expanded

    def named(self, name: str) -> Quantity:
        """The same quantity as an intermediate result called `name`, for budgets and equations.

        >>> area = (gl.normal(2, 0.1) * gl.normal(3, 0.1)).named("A")
        >>> (5 * area).symbolic(expand=False)
        5*A
        """
        return Quantity(Node("sum", self.value, (self._node,), (0.0, (1.0,)), str(name)))

    def budget(self, by: str | Sequence[Quantity] = "source") -> pd.DataFrame:
        """Signed contributions and correlation terms, none left out.

        Args:
            by: "source", "section", "laboratory", "role", "intermediate" (the nearest named
                results), or a list of intermediate quantities.

        Returns:
            A DataFrame whose column "variance" adds up to u². More than 20 elements of one input
            array make one row together.

        >>> y = gl.normal(6, 0.3, name="a") - 2 * gl.normal(1, 0.2, name="b")
        >>> y.budget()[["name", "sensitivity", "contribution", "share"]]
          name  sensitivity  contribution  share
        0    a          1.0           0.3   0.36
        1    b         -2.0          -0.4   0.64
        """
        self._linearised().u()
        grouping = by if isinstance(by, str) else nodes_of(list(by) if isinstance(by, set) else by)
        return contributions.frame(contributions.budget(self._node, grouping))

    def second_order_u(self) -> float:
        """The standard uncertainty with the higher-order terms of JCGM 100, 5.1.2.

        >>> round((gl.normal(0, 3) * gl.normal(0, 2)).second_order_u(), 6)
        6.0
        """
        from gumlink.core.second_order import second_order_u

        return second_order_u(self._node)

    def symbolic(self, *, expand: bool = True) -> sympy.Expr:
        """The equation in sympy. With `expand=False`, named intermediates stay symbols.

        >>> (gl.normal(5, 0.1, name="V") ** 2 / 50).symbolic()
        V**2/50
        """
        return symbolic.Equation(self._node, expand).expression

    def sensitivities(self, *, expand: bool = True) -> dict[str, sympy.Expr]:
        """The formula of each sensitivity coefficient, by name. `expand` is as for `symbolic`.

        >>> (gl.normal(5, 0.1, name="V") ** 2 / 50).sensitivities()
        {'V': V/25}
        """
        return symbolic.Equation(self._node, expand).sensitivities()

    def latex(self, *, expand: bool = True) -> str:
        """The equation as LaTeX text. `expand` is as for `symbolic`.

        >>> (gl.normal(5, 0.1, name="V") ** 2).latex()
        'V^{2}'
        """
        return symbolic.latex(self.symbolic(expand=expand))

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """A chart of the contributions, on the matplotlib axes `ax` or on new ones."""
        return presenter().plot(self, None, ax)

    def _repr_html_(self) -> str:
        return presenter().notebook(self)

    @staticmethod
    def _apply(op: str, *operands: Quantity | float) -> Quantity:
        """A function of the table, applied to quantities."""
        return Quantity(call(op, *map(node_of, operands)))

    def _linearised(self) -> Figures:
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
        return with_complex("add", self, other)

    __radd__ = __add__

    def __sub__(self, other: Quantity | float) -> Quantity:
        a = self._node
        if isinstance(other, Quantity):
            b = other._node
            return Quantity(linear(a.value - b.value, (a, b), (1.0, -1.0)))
        if isinstance(other, _REAL):
            return self + -float(other)
        return with_complex("subtract", self, other)

    def __rsub__(self, other: float) -> Quantity:
        return -self + other if isinstance(other, _REAL) else with_complex("subtract", other, self)

    def __mul__(self, other: Quantity | float) -> Quantity:
        a = self._node
        if isinstance(other, Quantity):
            return Quantity(call("multiply", a, other._node))
        if isinstance(other, _REAL):
            return Quantity(linear(a.value * float(other), (a,), (float(other),)))
        return with_complex("multiply", self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Quantity | float) -> Quantity:
        if isinstance(other, _REAL) and other != 0:
            divisor = finite(float(other), "a divisor")
            return Quantity(linear(self.value / divisor, (self._node,), (1 / divisor,)))
        return _binary("divide", self, other)

    def __rtruediv__(self, other: float) -> Quantity:
        return _binary("divide", other, self)

    def __pow__(self, other: Quantity | float) -> Quantity:
        return _binary("power", self, other)

    def __rpow__(self, other: float) -> Quantity:
        return _binary("power", other, self)

    def __neg__(self) -> Quantity:
        return self * -1.0

    def __pos__(self) -> Quantity:
        return self

    def __abs__(self) -> Quantity:
        return apply("abs", self)

    def __float__(self) -> NoReturn:
        raise TypeError(
            "a Quantity does not become a float, which would lose its uncertainty; use numpy's "
            "functions in place of those of math, or take .value (for a pandas column of objects, "
            'use .astype("quantity") first)'
        )

    def __round__(self, decimals: int | None = None) -> Quantity:
        value = round(self.value, decimals or 0)
        return Quantity(linear(value, (self._node,), (1.0,), value - self.value))

    def __eq__(self, other: object) -> bool:
        return self._node is other._node if isinstance(other, Quantity) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._node)

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError(NO_ORDER)

    __le__ = __gt__ = __ge__ = __lt__

    def __copy__(self) -> Quantity:
        return self

    def __deepcopy__(self, memo: object) -> Quantity:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        if self._node.op == "element":  # many of one array then share it in the pickle
            return _unpickle_element, (self._node.operands[0], self._node.data)
        return _unpickle, (records.to_records([self._node], pickling=True),)

    def __format__(self, spec: str) -> str:
        return formatted(self.value, self.u, spec)

    def __repr__(self) -> str:
        try:
            return format(self)
        except GumlinkError:
            return f"{self.value:.15g} ± undefined"


apply = Quantity._apply
_OPERAND = (Quantity, *_REAL)


def _binary(op: str, a: Quantity | float, b: Quantity | float) -> Quantity:
    real = isinstance(a, _OPERAND) and isinstance(b, _OPERAND)
    return apply(op, a, b) if real else with_complex(op, a, b)


def _unpickle(stored: dict[str, Any]) -> Quantity:
    return Quantity(records.from_records(stored)[0])


def _unpickle_element(array: ArrayNode, position: int) -> Quantity:
    return Quantity(element(array, position))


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
    """A node for each quantity. A QuantityArray, alone or in a list, gives all its elements."""
    if isinstance(quantities, Quantity):
        return [quantities._node]
    nodes: list[Node] = []
    items: list[Any] = (
        [quantities] if _is_array(quantities) else items_of(quantities, "the quantities")
    )
    for item in items:
        nodes += item._nodes() if _is_array(item) else [node_of(item)]
    return nodes


def _is_array(x: object) -> bool:
    return hasattr(type(x), "_nodes")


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


def labelled(quantity: Quantity, name: str) -> Quantity:
    """An input that has no name, under `name`: still the very same source. Others as they are."""
    node = quantity._node
    if node.op != "source" or node.data.name:
        return quantity
    return from_source(replace(node.data, name=name, original=node.data), node.value)


def from_source(source: Source, value: float = 0.0) -> Quantity:
    """An input with the estimate `value`, whose only error is that source."""
    return Quantity(Node("source", value, (), source))
