"""First derivatives by the `uncertainties` package, and conversion to and from its numbers.

No other module touches that package: its release 4.0 removes `derivatives`.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from uncertainties import umath
from uncertainties.core import AffineScalarFunc, LinearCombination, Variable

from gumlink.core.errors import GumlinkError, finite, non_negative
from gumlink.core.functions import FUNCTIONS, PIECEWISE
from gumlink.core.graph import Node, Residual, linear, walk
from gumlink.core.procedure import Call
from gumlink.core.source import Source

Row = dict[int, float]
_EPSILON = 2.0**-52
_HARMLESS = 0.55  # of u: what adds less in quadrature cannot make the probe's 20 %


class Derivatives(NamedTuple):
    """`rows[i]` maps a position in `inputs` to the derivative of output i; NaN if it has none.

    `stationary` says that a flat point or a corner at the estimates may matter. `rounding[i]` is
    more than rounding can have changed the value of output i.
    """

    inputs: list[Node]
    rows: list[Row]
    stationary: bool
    rounding: list[float]


class HoldsArrays(Exception):
    """The expression is not one of scalars alone, and is for arrays.jacobian."""


def differentiate(outputs: Sequence[Node], stop: Collection[Node] = ()) -> Derivatives:
    """Derivatives with respect to the sources, or to the nodes in `stop` where they come first."""
    found = _Pass(bool(stop))
    parts, bounds = found.parts, found.bounds
    for node, uses in walk(outputs, stop).items():
        op, bound = node.op, _EPSILON * abs(node.value)
        if op == "source" or node in stop:
            parts[node], bounds[node] = found.leaf(node), bound
            continue
        terms = []
        slopes = zip(node.data[1], node.operands) if op == "sum" else found.slopes(node)  # noqa: B905
        for slope, operand in slopes:
            if (part := parts[operand]) is not None:
                terms.append((slope, part))
            bound += abs(slope) * bounds[operand]
        if op == "multiply" and not node.value and len(terms) == 2:
            terms.append((1.0, found.neglected_product(terms[0][1], terms[1][1])))
        parts[node], bounds[node] = LinearCombination(terms) if terms else None, bound
        if uses > 1:
            # uncertainties follows every path to a variable, which is exponential in the depth
            # of reuse unless a shared node is flattened as soon as it is made.
            _expanded(parts[node])
    return found.result(outputs)


class _Pass:
    """What `differentiate` gathers. A node's part is a LinearCombination, or None if constant.

    First order gives a product of two errors no uncertainty. Each such product is followed as one
    more input, under a negative key, to see whether it could matter to the outputs.
    """

    __slots__ = ("_columns", "_cut", "_inputs", "_neglected", "_stationary", "bounds", "parts")

    def __init__(self, cut: bool) -> None:
        self.parts: dict[Node, Any] = {}
        self.bounds: dict[Node, float] = {}
        self._inputs: list[Node] = []
        self._columns: dict[str, int] = {}
        self._neglected: list[float] = []
        self._stationary = False
        self._cut = cut  # some inputs are not sources, so their u is not known

    def leaf(self, node: Node) -> Any:
        inputs = self._inputs
        column = new = len(inputs)
        if node.op == "source":
            column = self._columns.setdefault(node.data.id, new)
        if column == new:
            inputs.append(node)
        elif inputs[column].data is not node.data:
            node.data.check_same(inputs[column].data)
        # Plain integers as keys hash several times faster than uncertainties' own Variables.
        return LinearCombination({column: 1.0})

    def slopes(self, node: Node) -> Iterable[tuple[float, Node]]:
        """The derivative of any node but a sum by each node that it is calculated from."""
        op, operands = node.op, node.operands
        if op == "multiply":
            a, b = operands
            return (b.value, a), (a.value, b)
        if op == "divide" and node.value:
            a, b = operands
            return (1 / b.value, a), (-node.value / b.value, b)
        if op == "array":
            raise HoldsArrays
        if op == "constant":
            return ()
        if op == "procedure":
            self._note_procedure(node)
            return ()
        if op == "output":
            (call,) = operands
            jacobian = call.data.linearise([x.value for x in call.operands])[1]
            return zip(jacobian[node.data].tolist(), call.operands, strict=True)
        return self._of_function(node)

    def _note_procedure(self, node: Node) -> None:
        acts = np.any(node.data.linearise([x.value for x in node.operands])[1], axis=0)
        for operand, acting in zip(node.operands, acts.tolist(), strict=True):
            _expanded(self.parts[operand])  # every output uses it
            self._stationary |= not acting and self.parts[operand] is not None

    def _of_function(self, node: Node) -> list[tuple[float, Node]]:
        operands = node.operands
        own = [
            x.value if self.parts[x] is None else _variable(x.value, i)
            for i, x in enumerate(operands)
        ]
        gradient = _gradient(_apply(node.op, node.data, own))
        flat = 1e-12 * abs(node.value)
        self._stationary |= node.op in PIECEWISE or any(abs(c) <= flat for c in gradient.values())
        return [(gradient[i], operands[i]) for i in sorted(gradient)]

    def neglected_product(self, a: Any, b: Any) -> Any:
        """The variance of a product of normal errors is u(a)² u(b)² + u(a, b)²."""
        if self._cut:
            self._stationary = True
            return LinearCombination({})
        x, y = self._components(_expanded(a)), self._components(_expanded(b))
        if any(j >= 0 and self._inputs[j].data.group for j in (*x, *y)):
            size = math.sqrt(2) * sum(map(abs, x.values())) * sum(map(abs, y.values()))
        else:
            covariance = sum([c * y[j] for j, c in x.items() if j in y])
            size = math.hypot(math.hypot(*x.values()) * math.hypot(*y.values()), covariance)
        self._neglected.append(size)
        return LinearCombination({-len(self._neglected): 1.0})

    def _components(self, row: Row) -> Row:
        inputs, neglected = self._inputs, self._neglected
        return {j: c * (inputs[j].data.u if j >= 0 else neglected[~j]) for j, c in row.items()}

    def result(self, outputs: Sequence[Node]) -> Derivatives:
        rows = [_expanded(self.parts[node]) for node in outputs]
        if self._neglected:
            self._stationary = self._stationary or any(map(self._products_matter, rows))
            rows = [{j: c for j, c in row.items() if j >= 0} for row in rows]
        return Derivatives(self._inputs, rows, self._stationary, [self.bounds[y] for y in outputs])

    def _products_matter(self, row: Row) -> bool:
        neglected, independent = 0.0, []
        for j, component in self._components(row).items():
            if j < 0:
                neglected += abs(component)
            elif self._inputs[j].data.group is None:
                independent.append(component)
        return not neglected <= _HARMLESS * math.hypot(*independent)


def _expanded(part: Any) -> Row:
    """uncertainties applies the chain rule, once."""
    if part is None:
        return {}
    if not part.expanded():
        part.expand()
        part.linear_combo.default_factory = None
    row: Row = part.linear_combo
    return row


def _variable(value: float, key: object) -> Any:
    return AffineScalarFunc(value, LinearCombination({key: 1.0}))


def _gradient(x: Any) -> dict[Any, float]:
    return {} if type(x) is float else x.derivatives


def _combine(value: float, coefficients: Sequence[float], operands: Sequence[Any]) -> Any:
    terms = [
        (c, x._linear_part)
        for c, x in zip(coefficients, operands, strict=True)
        if type(x) is not float
    ]
    return AffineScalarFunc(value, LinearCombination(terms)) if terms else value


def _apply(op: str, data: Any, operands: list[Any]) -> Any:
    if op == "sum":
        offset, coefficients = data
        terms = zip(coefficients, _values(operands), strict=True)
        return _combine(offset + math.fsum(c * x for c, x in terms), coefficients, operands)
    if op == "root":  # the implicit function theorem: dx = -dF / (dF/dx)
        root, gradient = newton(data, data.root, _values(operands))
        return _combine(root, [-1 / gradient], [data(_apply, root, operands)])
    if op == "procedure":
        return _outputs(data, _values(operands), operands)
    if op == "output":
        return operands[0][data]
    try:
        return FUNCTIONS[op].umath(umath, *operands)
    except (ArithmeticError, TypeError, ValueError):
        value = FUNCTIONS[op].real(*_values(operands))
        return _combine(value, [math.nan] * len(operands), operands)


def _outputs(call: Call, x: list[float], operands: list[Any]) -> list[Any]:
    values, jacobian = call.linearise(x)
    for operand in operands:  # every output uses it
        _gradient(operand)
    rows = zip(values.tolist(), jacobian.tolist(), strict=True)
    outputs = [_combine(value, row, operands) for value, row in rows]
    for output in outputs:
        _gradient(output)
    return outputs


def _values(operands: list[Any]) -> list[float]:
    return [x if type(x) is float else x.nominal_value for x in operands]


def _slope(residual: Residual, unknown: float, parameters: list[float]) -> tuple[float, float]:
    """A residual and its derivative with respect to the unknown; NaN where it is undefined."""
    try:
        result = residual(_apply, _variable(unknown, 0), parameters)
    except (ArithmeticError, ValueError):
        return math.nan, math.nan
    return getattr(result, "nominal_value", result), _gradient(result).get(0, 0.0)


def newton(equation: Residual, guess: float, parameters: list[float]) -> tuple[float, float]:
    """Newton's method, halving any step that does not reduce the residual: root and slope."""
    x = guess
    f, gradient = _slope(equation, x, parameters)
    for _ in range(200):
        if gradient == 0 or not math.isfinite(gradient):
            break
        step = f / gradient
        for _ in range(60):
            trial = _slope(equation, x - step, parameters)
            if abs(trial[0]) < abs(f):
                break
            step /= 2
        else:  # nothing reduces it: either rounding error is all that is left, or this is no root
            if x == equation.root or abs(f / gradient) <= 1e-9 * max(abs(x), abs(guess - x)):
                return x, gradient
            break
        x, (f, gradient) = x - step, trial
    raise GumlinkError(
        f"no simple solution was found from the guess {guess:g}; give a guess nearer to it"
    )


class _Marked(LinearCombination):  # type: ignore[misc]
    """The linear part of a Variable that remembers which error it stands for.

    A Variable takes neither attributes nor weak references, and its address may be reused, so
    this is the only place to keep its identity from one conversion to the next.
    """

    __slots__ = ("error", "std_dev")

    def __reduce__(self) -> tuple[Any, ...]:
        return LinearCombination, ({},), (self.linear_combo,)


def _mark(variable: Any, error: Node) -> Any:
    marked = _Marked({variable: 1.0})
    marked.error, marked.std_dev = error, variable.std_dev
    variable._linear_part = marked
    return variable


def _twin(source: Source) -> Any:
    """The error of a source as a number of `uncertainties`, the same one every time."""
    source = source.original or source
    if source.twin is None and source.group is None:
        variable = Variable(0.0, source.u, tag=source.name or None)
        source.twin = _mark(variable, Node("source", 0.0, data=source))
    elif source.twin is None and source.group is not None:
        # uncertainties knows only independent variables: use z, where errors = u * (root @ z).
        members = source.group.members
        root = source.group.root_of(list(range(len(members))))
        errors = tuple(Node("source", 0.0, data=member) for member in members)
        per_u = np.array([1 / member.u if member.u else 0.0 for member in members])
        z = [
            _mark(Variable(0.0, 1.0, tag=member.name or None), linear(0.0, errors, tuple(row)))
            for member, row in zip(
                members, (np.linalg.pinv(root, 1e-7) * per_u).tolist(), strict=True
            )
        ]
        for member, row in zip(members, root, strict=True):
            member.twin = _combine(0.0, (member.u * row).tolist(), z)
    return source.twin


def to_ufloats(outputs: Sequence[Node]) -> list[Any]:
    found = differentiate(outputs)
    twins = [_twin(node.data) for node in found.inputs]
    return [
        AffineScalarFunc(
            node.value, LinearCombination([(c, twins[j]._linear_part) for j, c in row.items()])
        )
        for node, row in zip(outputs, found.rows, strict=True)
    ]


def from_ufloat(x: Any) -> Node:
    if not isinstance(x, AffineScalarFunc):
        raise GumlinkError(f"expected a number of the uncertainties package, not {x!r}")
    errors = []
    for variable in x.derivatives:
        marked = variable._linear_part
        if not isinstance(marked, _Marked) or marked.std_dev != variable.std_dev:
            source = Source(str(variable.tag or ""), non_negative(variable.std_dev, "std_dev"))
            source.twin = variable
            marked = _mark(variable, Node("source", 0.0, data=source))._linear_part
        errors.append(marked.error)
    value = finite(x.nominal_value, "the nominal value")
    return linear(value, tuple(errors), tuple(x.derivatives.values()), value)
