"""Quantities defined by an equation in one unknown (JCGM 102, 6.3)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from gumlink.core.derivatives import newton
from gumlink.core.errors import GumlinkError, finite
from gumlink.core.graph import Node, Residual, walk
from gumlink.core.quantity import Quantity, node_of


def solve(residual: Callable[[Quantity], Quantity], guess: float) -> Quantity:
    """The x near `guess` for which `residual(x)` is zero. Monte Carlo solves it in every trial."""
    x = finite(guess, "the guess")
    unknown = Node("constant", x)
    equation, parameters = _trace(node_of(residual(Quantity(unknown))), unknown)
    values = [parameter.value for parameter in parameters]
    root, gradient = newton(equation, x, values)
    return Quantity(Node("root", root, parameters, replace(equation, root=root, slope=gradient)))


def _trace(output: Node, unknown: Node) -> tuple[Residual, tuple[Node, ...]]:
    """Split the expression into the steps that involve the unknown and their parameters."""
    involved = {unknown: None}
    for node in walk([output]):
        if any(operand in involved for operand in node.operands):
            involved[node] = None
    if output not in involved:
        raise GumlinkError("the equation does not contain its unknown")
    steps = list(involved)[1:]
    parameters = {n: None for step in steps for n in step.operands if n not in involved}
    slot = {node: i for i, node in enumerate([unknown, *parameters, *steps])}
    listed = tuple((n.op, tuple(slot[o] for o in n.operands), n.data) for n in steps)
    return Residual(listed or (("sum", (0,), (0.0, (1.0,))),), math.nan, math.nan), tuple(
        parameters
    )
