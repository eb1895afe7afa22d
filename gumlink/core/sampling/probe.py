"""A quick test of whether first order can be trusted, for when no full Monte Carlo is run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gumlink.core.first_order import FirstOrder
from gumlink.core.graph import Node
from gumlink.core.resolution import rounding_bound, unresolved, unresolved_at_first_order
from gumlink.core.sampling.program import compile_program
from gumlink.core.sampling.samplers import RandomSampler

_TRIALS = 4096
_RATIO = 1.2  # the sampling error of the probe's u is about 1 %


@dataclass(frozen=True)
class Doubt:
    """The cause is either `rounding`, or an equation that is far from linear."""

    message: str
    rounding: bool


def doubts(
    outputs: Sequence[Node], first_order: FirstOrder, *, always: bool = False
) -> dict[int, Doubt]:
    """What is wrong with the first-order u of each output, by position, if anything is.

    The equation is tried on random inputs where it has a flat point or a corner, or `always`.
    """
    lost = unresolved_at_first_order(outputs, first_order)
    found = {index: Doubt(message, rounding=True) for index, message in lost.items()}
    if always or first_order.stationary:
        trials = _trials(first_order)
        ratio = max(_RATIO, 1 + 8 / math.sqrt(2 * trials))
        for index, spread in enumerate(_spreads(outputs, trials)):
            node = outputs[index]
            message = _not_linear(node, first_order.u(index), spread, ratio)
            # Rounding spoils the spread too, and is then the cause to name.
            if message and index in lost:
                message = None if unresolved([node], [spread]) else message
            elif message and max(spread, first_order.u(index)) <= rounding_bound(node):
                message = None
            if message:
                found[index] = Doubt(message, rounding=False)
    return found


def _trials(first_order: FirstOrder) -> int:
    """Fewer where arrays bring in very many inputs."""
    inputs = 1 if first_order.arrays is None else max(first_order.arrays.jacobian.width, 1)
    return max(32, min(_TRIALS, 2**23 // inputs))


@np.errstate(all="ignore")
def _spreads(outputs: Sequence[Node], trials: int) -> list[float]:
    program = compile_program(outputs, as_normal=True)
    samples = program.run(RandomSampler(0, 0).start_block(trials), trials)
    valid = (values[np.isfinite(values)] for values in samples)
    pairs = zip(outputs, valid, strict=True)
    return [float(np.std(values - node.value)) if len(values) else 0.0 for node, values in pairs]


def _not_linear(node: Node, u: float, spread: float, ratio: float) -> str | None:
    rounding = 1e-12 * max([abs(node.value), *(abs(n.value) for n in node.operands)])
    if not (spread > ratio * u + rounding or u > ratio * spread + rounding):
        return None
    return (
        f"first order is not to be trusted here: it gives u = {u:.2g}, but the equation is not "
        f"linear over the inputs' spread and gives about {spread:.2g}; use Monte Carlo or second "
        "order"
    )
