"""First derivatives by the `uncertainties` package, and conversion to and from its numbers.

No other module touches that package: its release 4.0 removes `derivatives`.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from uncertainties import umath
from uncertainties.core import AffineScalarFunc, LinearCombination, Variable

from gumlink.core.errors import GumlinkError, finite, non_negative
from gumlink.core.functions import FUNCTIONS, PIECEWISE
from gumlink.core.graph import Node, Residual, linear, walk
from gumlink.core.procedure import Call
from gumlink.core.source import Source


@dataclass(frozen=True)
class Derivatives:
    """`rows[i]` maps a position in `inputs` to the derivative of output i; NaN if it has none.

    `stationary` says that some function was flat, or had a corner, at the estimates.
    """

    inputs: list[Node]
    rows: list[dict[int, float]]
    stationary: bool


class HoldsArrays(Exception):
    """The expression is not one of scalars alone, and is for arrays.jacobian."""


def differentiate(outputs: Sequence[Node], stop: Collection[Node] = ()) -> Derivatives:
    """Derivatives with respect to the sources, or to the nodes in `stop` where they come first."""
    inputs: list[Node] = []
    columns: dict[str, int] = {}
    affine: dict[Node, Any] = {}
    stationary = False
    for node, uses in walk(outputs, stop).items():
        op = node.op
        if op == "source":
            column = columns.setdefault(node.data.id, len(inputs))
            if column == len(inputs):
                inputs.append(node)
            elif inputs[column].data is not node.data:
                node.data.check_same(inputs[column].data)
            affine[node] = _variable(node.value, column)
        elif node in stop:
            affine[node] = _variable(node.value, len(inputs))
            inputs.append(node)
        elif op == "constant":
            affine[node] = node.value
        else:
            operands = [affine[operand] for operand in node.operands]
            if op == "sum":
                result = _combine(node.value, node.data[1], operands)
            elif op == "procedure":
                estimates = [operand.value for operand in node.operands]
                affine[node] = _outputs(node.data, estimates, operands)
                stationary = stationary or _has_flat_input(node.data, estimates, operands)
                continue
            elif op == "output":
                result = operands[0][node.data]
            elif op == "array":
                raise HoldsArrays
            else:
                result = _apply(op, node.data, operands)
                stationary = stationary or _is_stationary(node, result)
            if uses > 1:
                # uncertainties follows every path to a variable, which is exponential in the
                # depth of reuse unless a shared node is flattened as soon as it is made.
                _gradient(result)
            affine[node] = result
    return Derivatives(inputs, [_gradient(affine[node]) for node in outputs], stationary)


def _variable(value: float, key: object) -> Any:
    # Plain integers as keys hash several times faster than uncertainties' own Variables.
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


def _has_flat_input(call: Call, x: list[float], operands: list[Any]) -> bool:
    acts = np.any(call.linearise(x)[1], axis=0)
    return any(type(operands[i]) is not float for i in np.flatnonzero(~acts))


def _values(operands: list[Any]) -> list[float]:
    return [x if type(x) is float else x.nominal_value for x in operands]


def _is_stationary(node: Node, result: Any) -> bool:
    if node.op == "multiply":
        return node.value == 0
    if node.op in PIECEWISE:
        return True
    terms = [] if type(result) is float else result._linear_part.linear_combo
    scale = 1e-12 * abs(node.value) if node.op != "divide" else 0.0
    return any(abs(partial) <= scale for partial, _ in terms)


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
