"""Several equations in as many unknowns, as one operation (JCGM 102, 6.3)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

import numpy as np

from gumlink.core import records
from gumlink.core.derivatives import newton
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.first_order import FirstOrder
from gumlink.core.graph import Node, call, linear, walk
from gumlink.core.procedure import Procedure, Record
from gumlink.core.sampling.program import on_trials
from gumlink.core.sampling.roots import solve_trials
from gumlink.core.source import Source

T = TypeVar("T")
_SINGULAR = 1e13  # the condition number, after scaling rows and columns


def placeholder(value: float) -> Node:
    """A node that stands for an unknown or a parameter."""
    return Node("source", value, (), Source("", 0.0))


class System(Procedure):
    """`equations` are expressions in `unknowns` and `parameters`, which are placeholders.

    The values of the unknowns are where the search for a solution starts.
    """

    kind = "system of equations"
    name = "root"

    def __init__(
        self, unknowns: Sequence[Node], parameters: Sequence[Node], equations: Sequence[Node]
    ) -> None:
        self._inputs, self._equations = [*unknowns, *parameters], list(equations)
        self._guess = np.array([unknown.value for unknown in unknowns])
        given = set(self._inputs)
        self._steps = [node for node in walk(equations) if node not in given]
        self._first = self.solution(np.array([parameter.value for parameter in parameters]))
        self._guess = self._first[0]

    def residuals(self, apply: Callable[[Node, list[T]], T], inputs: Sequence[T]) -> list[T]:
        """The equations in any arithmetic, from the unknowns followed by the parameters."""
        found = dict(zip(self._inputs, inputs, strict=True))
        for node in self._steps:
            found[node] = apply(node, [found[operand] for operand in node.operands])
        return [found[node] for node in self._equations]

    def _linear(self, x: Array, p: Array) -> tuple[Array, Array]:
        """The residuals and their exact derivatives with respect to x and then p."""
        inputs = [placeholder(value) for value in [*x.tolist(), *p.tolist()]]
        residuals = self.residuals(rebuilt, inputs)
        first_order = FirstOrder(residuals)
        column = {node.data.id: j for j, node in enumerate(inputs)}
        matrix = np.zeros((len(x), len(inputs)))
        for row, slopes in zip(matrix, first_order.sensitivities, strict=True):
            for j, slope in slopes.items():
                row[column[first_order.sources[j].id]] = slope
        return np.array([node.value for node in residuals]), matrix

    @np.errstate(all="ignore")
    def solution(self, p: Array) -> tuple[Array, Array, Array]:
        """The root, the inverse of the Jacobian there, and the size of each unknown.

        That size is the one at which the rounding of the equations' terms acts on the unknown.
        """
        x, n = self._guess, len(self._guess)
        f, matrix = self._linear(x, p)
        for _ in range(200):
            inverse, regular = _inverse(matrix[:, :n])
            size = np.abs(inverse) @ (np.abs(np.nan_to_num(matrix)) @ np.abs(np.r_[x, p]))
            step = inverse @ f
            better = self._damped(x, p, step, inverse, size + np.abs(step))
            if better is None:  # either rounding error is all that is left, or this is no root
                if regular and np.all(np.abs(step) <= 1e-9 * (size + np.abs(x - self._guess))):
                    return x, inverse, size
                break
            x, f, matrix = better
        shown = ", ".join(f"{value:g}" for value in self._guess)
        cause = "" if regular else ", since the equations do not fix every unknown where it ended"
        raise GumlinkError(
            f"no simple solution was found from the guess ({shown}){cause}; give a guess nearer "
            "to it"
        )

    def _damped(
        self, x: Array, p: Array, step: Array, inverse: Array, scale: Array
    ) -> tuple[Array, Array, Array] | None:
        """The step, halved until the next would be shorter. That test has no units in it."""
        scale = np.where(scale > 0, scale, np.inf)
        length = np.linalg.norm(step / scale)
        for part in (0.5**k for k in range(40)):
            if not part * length > 1e-16:
                break
            try:
                f, matrix = self._linear(x - part * step, p)
            except GumlinkError:
                continue
            if np.linalg.norm(inverse @ f / scale) < (1 - part / 4) * length:
                return x - part * step, f, matrix
        return None

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """The implicit function theorem: JCGM 102, 6.3.1."""
        root, inverse, _ = self.solution(x)
        with np.errstate(all="ignore"):
            return root, -inverse @ self._linear(root, x)[1][:, len(root) :]

    def trials(self, x: Array) -> Array:
        def residuals(unknowns: Array, parameters: Array) -> Array:
            rows = self.residuals(_on_trials, [*unknowns, *parameters])
            return np.array([np.broadcast_to(row, unknowns.shape[1]) for row in rows])

        return solve_trials(residuals, x, *self._first)

    def record(self, pickling: bool = False) -> Record:
        stored = records.to_records([*self._equations, *self._inputs], pickling=pickling)
        return {"unknowns": len(self._equations), "expression": stored}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        nodes, n = records.from_records(record["expression"]), record["unknowns"]
        sources = {node for node in walk(nodes) if node.op == "source"}
        if not (type(n) is int and 0 < 2 * n < len(nodes) and sources == set(nodes[n:])):
            raise GumlinkError("a system of equations does not match its unknowns")
        return cls(nodes[n : 2 * n], nodes[2 * n :], nodes[:n])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_record, (self.record(pickling=True),)


def _inverse(matrix: Array) -> tuple[Array, bool]:
    """The inverse and whether it is a true one, whatever the units of equations and unknowns."""
    if not np.all(np.isfinite(matrix)):
        return np.full(matrix.shape, np.nan), True
    rows = columns = np.ones(len(matrix))
    for _ in range(20):  # Ruiz's scaling, which brings every row's and column's largest to 1
        sizes = np.abs(matrix) * np.outer(rows, columns)
        most = [np.where(sizes.any(axis), sizes.max(axis), 1.0) for axis in (1, 0)]
        rows, columns = rows / np.sqrt(most[0]), columns / np.sqrt(most[1])
    scaled = matrix * np.outer(rows, columns)
    inverse = np.linalg.pinv(scaled, rcond=1 / _SINGULAR) * np.outer(columns, rows)
    return inverse, bool(np.linalg.cond(scaled) < _SINGULAR)


def rebuilt(node: Node, operands: list[Node]) -> Node:
    """The same operation on other operands."""
    op, data, values = node.op, node.data, [operand.value for operand in operands]
    if not operands:
        return node
    if op == "sum":
        terms = (c * value for c, value in zip(data[1], values, strict=True))
        return linear(math.fsum([data[0], *terms]), tuple(operands), data[1], data[0])
    if op == "root":
        return Node(op, newton(data, data.root, values)[0], tuple(operands), data)
    if op == "procedure":
        return Node(op, 0.0, tuple(operands), data)
    if op == "output":
        outputs = operands[0].data.linearise([x.value for x in operands[0].operands])[0]
        return Node(op, float(outputs[data]), tuple(operands), data)
    return call(op, *operands)


def _on_trials(node: Node, operands: list[Any]) -> Any:
    return on_trials(node.op, node.data, operands) if operands else node.value
