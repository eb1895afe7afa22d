"""Whether rounding to doubles, at any step of a calculation, matters beside the result's u.

Each uncertain value is rounded with a rectangular error one spacing of doubles wide, and that
error reaches the result through the same derivatives as any other. A quick bound on the total
clears nearly every result; only the rest have it worked out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from gumlink.core.derivatives import differentiate
from gumlink.core.first_order import FirstOrder
from gumlink.core.functions import FUNCTIONS, PIECEWISE
from gumlink.core.graph import Node, walk

_MARGIN = 32  # u must be this many times the u of rounding: nine spacings, for a single step
_CANCELLED = 1e-7  # what is left of a sum this small beside its terms may be rounding alone
_NOISE = 1e-12  # so may a derivative this small beside the others, from within a procedure
_EPSILON = 2.0**-52
_STRAIGHT = frozenset({"sum", "output", *PIECEWISE})  # where a slope of zero means no change

Slopes = list[tuple[Node, float]]


def unresolved(outputs: Sequence[Node], spreads: Sequence[float]) -> dict[int, str]:
    """A sentence for each output, by position, whose standard uncertainty is lost in rounding."""
    bounds = _bounds(outputs)
    return {
        index: message
        for index, (node, spread) in enumerate(zip(outputs, spreads, strict=True))
        if spread <= _MARGIN * bounds[node] and (message := _examine(node, spread))
    }


def unresolved_at_first_order(outputs: Sequence[Node], first_order: FirstOrder) -> dict[int, str]:
    """As `unresolved`. One large, independent component clears an output without its whole u."""
    bounds, sources, found = _bounds(outputs), first_order.sources, {}
    for index, (node, row) in enumerate(zip(outputs, first_order.sensitivities, strict=True)):
        limit = _MARGIN * bounds[node]
        if any(abs(c) * sources[j].u > limit and not sources[j].group for j, c in row.items()):
            continue
        if (u := first_order.u(index)) <= limit and (message := _examine(node, u)):
            found[index] = message
    return found


def too_fine(u: float, value: float, name: str = "") -> str:
    """What to tell a user whose `u` is lost where a step of the calculation has this `value`."""
    step = f'"{name}" is' if name else "a step of the calculation gives"
    return (
        f"u = {u:.2g} is too near the resolution of a double: {step} {value:.6g}, where doubles "
        f"lie {math.ulp(value):.2g} apart, so the value and Monte Carlo lose digits; calculate "
        "with deviations from a nominal value, and add that only in the report"
    )


def _bounds(outputs: Sequence[Node]) -> dict[Node, float]:
    """For each node, more than rounding can have changed its value."""
    bounds: dict[Node, float] = {}
    for node in walk(outputs):
        bound = _EPSILON * abs(node.value)
        if node.op == "sum":
            for c, operand in zip(node.data[1], node.operands, strict=True):
                bound += abs(c) * bounds[operand]
        elif node.operands:
            for operand, slope in _rough_slopes(node):
                bound += abs(slope) * bounds[operand]
        bounds[node] = bound
    return bounds


def _rough_slopes(node: Node) -> Slopes:
    """As `_slopes`, but quick: by a forward difference for a function of the table."""
    if node.op in ("multiply", "divide") or node.op not in FUNCTIONS:
        return _slopes(node)
    slopes = []
    for i, operand in enumerate(node.operands):
        values = [other.value for other in node.operands]
        step = 1e-6 * operand.value or 1e-6
        values[i] -= step
        if operand.op != "constant":
            with suppress(ArithmeticError, ValueError):
                slopes.append((operand, (node.value - FUNCTIONS[node.op].real(*values)) / step))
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
    if node.op in ("procedure", "array", "element") or not operands:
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
    return too_fine(first_order.u(), worst.value, name)


def _varying(slopes: dict[Node, Slopes]) -> dict[Node, None]:
    """The nodes that some error can change. Any other is a given number, however it was made."""
    varying: dict[Node, None] = {}
    for node, pairs in slopes.items():
        uncertain = [operand in varying for operand in node.operands]
        if node.op == "source":
            varies = node.data.u > 0
        elif node.op == "array":  # not examined here
            varies = False
        elif node.op in _STRAIGHT or (node.op in ("multiply", "divide") and not all(uncertain)):
            varies = any(slope and operand in varying for operand, slope in pairs)
        else:  # a smooth function varies even where it is flat
            varies = any(uncertain)
        if varies:
            varying[node] = None
    return varying
