"""Quantities defined by equations in one or several unknowns (JCGM 102, 6.3)."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, overload

from gumlink.core.arrays.parts import lowered
from gumlink.core.complex_numbers.quantities import ComplexQuantity
from gumlink.core.containers import items_of
from gumlink.core.derivatives import newton
from gumlink.core.errors import GumlinkError, finite
from gumlink.core.graph import Node, Residual, walk
from gumlink.core.procedure import outputs_of
from gumlink.core.quantity import Quantity, node_of
from gumlink.core.systems import System, placeholder, rebuilt
from gumlink.core.wrapping.layout import Slot, filled, gathered, is_uncertain, leaves, scalars_of

UNKNOWNS = 200


@overload
def solve(residual: Callable[[Quantity], Any], guess: float) -> Quantity: ...
@overload
def solve(residual: Callable[..., Any], guess: complex) -> ComplexQuantity: ...
@overload
def solve(residual: Callable[..., Any], guess: Sequence[complex]) -> tuple[Any, ...]: ...
def solve(residual: Callable[..., Any], guess: Any) -> Any:
    """The unknowns, near `guess`, that make `residual` zero. Monte Carlo solves every trial.

    Args:
        residual: takes each unknown as an argument, and returns one expression for each unknown.
            It may use any other quantities. A complex unknown or expression counts as two.
        guess: a number for one unknown, or a sequence with a number for each. A complex guess
            makes a complex unknown.

    Returns:
        A quantity, or a tuple of them, correlated with each other and with what the equations use.

    >>> area, perimeter = gl.normal(6, 0.01), gl.normal(10, 0.02)
    >>> gl.solve(lambda x: x**2 - area, guess=2)
    2.4495 ± 0.0020
    >>> gl.solve(lambda x, y: (x * y - area, 2 * (x + y) - perimeter), guess=(1, 4))
    (2.000 ± 0.022, 3.000 ± 0.032)
    """
    alone = isinstance(guess, numbers.Number | str | Quantity) or getattr(guess, "shape", 1) == ()
    guesses = [guess] if alone else items_of(guess, "the guess")
    slots = [Slot((), isinstance(g, complex)) for g in guesses]
    parts = [x for g in guesses for x in ((g.real, g.imag) if isinstance(g, complex) else (g,))]
    if not 0 < len(parts) <= UNKNOWNS:
        raise GumlinkError(f"solve takes 1 to {UNKNOWNS} unknowns, not {len(parts)}")
    unknowns = [Node("constant", finite(x, "the guess")) for x in parts]
    _check_arguments(residual, len(slots))
    returned = residual(*filled(slots, list(map(Quantity, unknowns)), Slot.quantities))
    roots = _roots(unknowns, lowered(_equations(returned, len(unknowns)), unknowns))
    found = filled(slots, list(map(Quantity, roots)), Slot.quantities)
    return found[0] if alone else tuple(found)


def _check_arguments(residual: Callable[..., Any], count: int) -> None:
    try:
        with suppress(ValueError):  # a built-in function has no signature
            inspect.signature(residual).bind(*range(count))
    except TypeError:
        raise GumlinkError(
            f"the guess has {count} number(s), so the residual must be a function of that many "
            "arguments, as in solve(lambda x, y: (x * y - a, x + y - b), guess=(1, 2))"
        ) from None


def _equations(returned: object, count: int) -> list[Node]:
    items = map(gathered, leaves(returned))
    nodes = [node_of(q) for x in items for q in (scalars_of(x) if is_uncertain(x) else [x])]
    if len(nodes) != count:
        raise GumlinkError(
            f"{count} real unknown(s) need as many real equations, not {len(nodes)}; a complex "
            "unknown, which has a complex guess, counts as two, and so does a complex equation"
        )
    return nodes


def _roots(unknowns: list[Node], equations: list[Node]) -> list[Node]:
    """Split the expressions into the steps that involve an unknown and their parameters."""
    nodes, involved = walk(equations), dict.fromkeys(unknowns)
    for node in nodes:
        if any(operand in involved for operand in node.operands):
            involved[node] = None
    for number, (unknown, equation) in enumerate(zip(unknowns, equations, strict=True), 1):
        if equation not in involved and len(unknowns) == 1:
            raise GumlinkError("the equation does not contain its unknown")
        if equation not in involved:
            raise GumlinkError(f"equation {number} contains no unknown")
        if unknown not in nodes:
            raise GumlinkError(f"no equation contains unknown {number}")
    steps = list(involved)[len(unknowns) :]
    parameters = list({n: None for step in steps for n in step.operands if n not in involved})
    if len(unknowns) == 1:
        return [_single(unknowns[0], parameters, steps)]
    return _several(unknowns, parameters, steps, equations)


def _single(unknown: Node, parameters: list[Node], steps: list[Node]) -> Node:
    slot = {node: i for i, node in enumerate([unknown, *parameters, *steps])}
    listed = tuple((n.op, tuple(slot[o] for o in n.operands), n.data) for n in steps)
    equation = Residual(listed or (("sum", (0,), (0.0, (1.0,))),), float("nan"), float("nan"))
    root, slope = newton(equation, unknown.value, [parameter.value for parameter in parameters])
    return Node("root", root, tuple(parameters), replace(equation, root=root, slope=slope))


def _several(
    unknowns: list[Node], parameters: list[Node], steps: list[Node], equations: list[Node]
) -> list[Node]:
    """The same equations over placeholders alone make a System, which the real parameters feed."""
    # Monte Carlo needs at least one row of trials, even if nothing is uncertain.
    varying = [node for node in parameters if node.op != "constant"] or [node_of(0.0)]
    copies = {node: placeholder(node.value) for node in [*unknowns, *varying]}
    for step in steps:
        copies[step] = rebuilt(step, [copies.get(operand, operand) for operand in step.operands])
    system = System(*([copies[node] for node in part] for part in (unknowns, varying, equations)))
    return outputs_of(system, varying)
