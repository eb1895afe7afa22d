"""Whether rounding to doubles, at any step of a calculation, matters beside the result's u.

Each uncertain value is rounded with a rectangular error one spacing of doubles wide, and that
error reaches the result through the same derivatives as any other. A quick bound on the total
clears nearly every result; only the rest have it worked out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from gumlink.core.arrays.nodes import ArrayNode
from gumlink.core.arrays.parts import elements_behind, lowered
from gumlink.core.arrays.slopes import SLOPES
from gumlink.core.arrays.steps import Map, Pack, Product, Sum, Take
from gumlink.core.derivatives import differentiate
from gumlink.core.distributions import Array
from gumlink.core.first_order import FirstOrder
from gumlink.core.functions import FUNCTIONS, PIECEWISE
from gumlink.core.graph import Node, walk

_MARGIN = 32  # u must be this many times the u of rounding: nine spacings, for a single step
_CANCELLED = 1e-7  # what is left of a sum this small beside its terms may be rounding alone
_NOISE = 1e-12  # so may a derivative this small beside the others, from within a procedure
_TAKEN_APART, _ELEMENTS = 4, 5000  # results of arrays, and the elements behind each
_EPSILON = 2.0**-52
_STRAIGHT = frozenset({"sum", "output", *PIECEWISE})  # where a slope of zero means no change

Slopes = list[tuple[Node, float]]


def unresolved(outputs: Sequence[Node], spreads: Sequence[float]) -> dict[int, str]:
    """A sentence for each output, by position, whose standard uncertainty is lost in rounding."""
    bounds = _bounds(outputs)
    pairs = enumerate(zip(outputs, spreads, strict=True))
    return _examined(outputs, {i: u for i, (node, u) in pairs if u <= _MARGIN * bounds[node]})


def unresolved_at_first_order(outputs: Sequence[Node], first_order: FirstOrder) -> dict[int, str]:
    """As `unresolved`. One large, independent component clears an output without its whole u."""
    bounds, sources, suspects = _bounds(outputs), first_order.sources, {}
    for index, (node, row) in enumerate(zip(outputs, first_order.sensitivities, strict=True)):
        limit = _MARGIN * bounds[node]
        if any(abs(c) * sources[j].u > limit and not sources[j].group for j, c in row.items()):
            continue
        if (u := first_order.u(index)) <= limit:
            suspects[index] = u
    return _examined(outputs, suspects) if suspects else {}


def rounding_bound(output: Node) -> float:
    """More than rounding alone can change a result by, at the estimates or near them."""
    return _MARGIN * float(_bounds([output])[output])


@np.errstate(all="ignore")
def suspect_elements(array: ArrayNode, u: Array) -> list[int]:
    """The element of an array, if any, whose `u` is likeliest to be lost in rounding."""
    shares = np.where(u > 0, _MARGIN * _bounds([array])[array] / u, 0.0)
    return [int(np.argmax(shares))] if np.any(shares >= 1) else []


def _examined(outputs: Sequence[Node], suspects: dict[int, float]) -> dict[int, str]:
    """Of many suspects among the elements of arrays, the first few answer for the rest."""
    found: dict[int, str | None] = {}
    of_arrays: list[str | None] = []
    for index, u in suspects.items():
        node = outputs[index]
        if not any(isinstance(step, ArrayNode) for step in walk([node])):
            found[index] = _examine(node, u)
            continue
        if len(of_arrays) < _TAKEN_APART:
            of_arrays.append(_examine_element(node, u))
        found[index] = of_arrays[-1]
    return {index: message for index, message in found.items() if message}


def _examine_element(node: Node, spread: float) -> str | None:
    """Rounding is followed through scalars. If those would be too many, only the result's is."""
    if elements_behind([node]) <= _ELEMENTS:
        return _examine(lowered([node])[0], spread)
    u, spacing = FirstOrder([node]).u(), math.ulp(node.value)
    # Far below one spacing, a u is likelier to be what is left of errors that cancel.
    return _too_fine(u, node.value) if spacing / 1000 < u < 9 * spacing else None


def _too_fine(u: float, value: float, name: str = "") -> str:
    step = f'"{name}" is' if name else "a step of the calculation gives"
    return (
        f"u = {u:.2g} is too near the resolution of a double: {step} {value:.6g}, where doubles "
        f"lie {math.ulp(value):.2g} apart, so the value and Monte Carlo lose digits; calculate "
        "with deviations from a nominal value, and add that only in the report"
    )


def _bounds(outputs: Sequence[Node]) -> dict[Node, Any]:
    """For each node, more than rounding can have changed its value, or each of its values."""
    bounds: dict[Node, Any] = {}
    for node in walk(outputs):
        op, operands = node.op, node.operands
        bound: Any = _EPSILON * abs(node.value)
        if op == "sum":
            for i, c in enumerate(node.data[1]):
                bound += abs(c) * bounds[operands[i]]
        elif op == "multiply":  # as common as sums, so spared the call below
            a, b = operands
            bound += abs(a.value) * bounds[b] + abs(b.value) * bounds[a]
        elif op == "array":
            bound = _of_array(cast(ArrayNode, node), [bounds[operand] for operand in operands])
        elif op == "element":
            bound = float(bounds[operands[0]][node.data])
        elif operands:
            for operand, slope in _rough_slopes(node):
                bound += abs(slope) * bounds[operand]
        bounds[node] = bound
    return bounds


@np.errstate(all="ignore")
def _of_array(node: ArrayNode, bounds: list[Any]) -> Array:
    step = node.data
    if isinstance(step, Pack | Take):
        return step.evaluate([np.reshape(bound, (-1, 1)) for bound in bounds])[:, 0]
    bound = _EPSILON * np.abs(node.values)
    if isinstance(step, Product):
        bound += abs(step.matrix) @ bounds[0]
    elif isinstance(step, Sum):
        for c, operand in zip(step.coefficients, bounds, strict=True):
            bound += np.abs(c) * operand
    elif isinstance(step, Map) and step.function in SLOPES:
        partials = SLOPES[step.function](node.values, *(x.values for x in node.arrays))
        for slope, operand in zip(partials, bounds, strict=True):
            bound += np.where(np.isfinite(slope), np.abs(slope), 0.0) * operand
    return bound


def _rough_slopes(node: Node) -> Slopes:
    """As `_slopes`, but quick: by a forward difference for a function of the table."""
    function = FUNCTIONS.get(node.op)
    if function is None or node.op == "divide":
        return _slopes(node)
    slopes, values = [], [operand.value for operand in node.operands]
    for i, operand in enumerate(node.operands):
        if operand.op != "constant":
            step = 1e-6 * operand.value or 1e-6
            values[i] -= step
            try:
                slopes.append((operand, (node.value - function.real(*values)) / step))
            except (ArithmeticError, ValueError):
                continue
            finally:
                values[i] = operand.value
    return slopes


def _slopes(node: Node) -> Slopes:
    """The derivative of a node with respect to each node that it is calculated from."""
    operands = node.operands
    if node.op == "sum":
        return list(zip(operands, node.data[1], strict=True))
    if node.op == "multiply":
        return [(operands[0], operands[1].value), (operands[1], operands[0].value)]
    if node.op == "divide":
        divisor = operands[1].value
        return [(operands[0], 1 / divisor), (operands[1], -node.value / divisor)]
    if node.op == "procedure" or not operands:
        return []
    if node.op == "output":
        call, inputs = operands[0].data, operands[0].operands
        row = call.linearise([operand.value for operand in inputs])[1][node.data]
        pairs = zip(inputs, row.tolist(), strict=True)
    else:
        found = differentiate([node], {x for x in operands if x.op != "constant"})
        pairs = zip([found.inputs[j] for j in found.rows[0]], found.rows[0].values(), strict=True)
    return [(operand, slope) for operand, slope in pairs if math.isfinite(slope)]


def _examine(output: Node, spread: float) -> str | None:
    slopes = {node: _slopes(node) for node in walk([output])}
    varying = _varying(slopes)
    # The derivative of the output with respect to each node, and the same without cancellation.
    net, gross = dict.fromkeys(slopes, 0.0), dict.fromkeys(slopes, 0.0)
    net[output] = gross[output] = 1.0
    for node in reversed(slopes):
        for operand, slope in slopes[node]:
            net[operand] += net[node] * slope
            gross[operand] += gross[node] * abs(slope)
    errors = {node: abs(net[node]) * math.ulp(node.value) for node in varying if node.value}
    first_order = FirstOrder([output])
    u = max(spread, first_order.u())
    if not u < _MARGIN * math.hypot(*errors.values()) / math.sqrt(12):
        return None
    reach: dict[str, float] = {}
    for node in varying:
        if node.op == "source":
            reach[node.data.id] = reach.get(node.data.id, 0.0) + gross[node] * node.data.u
    components = first_order.components(0)
    kept = [c for source, c in components if abs(c) > _CANCELLED * reach.get(source.id, 0.0)]
    noise = max(_CANCELLED * math.hypot(*kept), _NOISE * sum(reach.values()))
    if noise and not (kept and first_order.u() > noise):
        return None  # its errors cancel, as in x / x, so its u is rightly zero
    worst = max(errors, key=errors.__getitem__)
    name = worst.data.name if worst.op == "source" else worst.name
    return _too_fine(first_order.u(), worst.value, name)


def _varying(slopes: dict[Node, Slopes]) -> dict[Node, None]:
    """The nodes that some error can change. Any other is a given number, however it was made."""
    varying: dict[Node, None] = {}
    for node, pairs in slopes.items():
        uncertain = [operand in varying for operand in node.operands]
        if node.op == "source":
            varies = node.data.u > 0
        elif node.op in _STRAIGHT or (node.op in ("multiply", "divide") and not all(uncertain)):
            varies = any(slope and operand in varying for operand, slope in pairs)
        else:
            varies = any(uncertain) and not _is_level(node, uncertain)
        if varies:
            varying[node] = None
    return varying


def _is_level(node: Node, uncertain: list[bool]) -> bool:
    """Whether a function is constant, as atan2(0, x) is, and not just flat at the estimates."""
    if node.op not in FUNCTIONS:
        return False
    pairs = zip(node.operands, uncertain, strict=True)
    moved = [x.value - (0.1 * x.value or 0.1) * varies for x, varies in pairs]
    try:
        return FUNCTIONS[node.op].real(*moved) == node.value and not any(
            s for _, s in _slopes(node)
        )
    except (ArithmeticError, ValueError):
        return False
