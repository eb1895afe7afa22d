"""A quick test of whether first order can be trusted, for when no full Monte Carlo is run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gumlink.core.first_order import FirstOrder
from gumlink.core.graph import Node
from gumlink.core.sampling.program import compile_program
from gumlink.core.sampling.samplers import RandomSampler

_TRIALS = 4096
_RATIO = 1.2  # the sampling error of the probe's u is about 1 %


def distrust(outputs: Sequence[Node], first_order: FirstOrder) -> list[str | None]:
    """For each output, a sentence if normal inputs give a spread far from the first-order u."""
    program = compile_program(outputs, as_normal=True)
    samples = program.run(RandomSampler(0, 0).start_block(_TRIALS), _TRIALS)
    messages: list[str | None] = []
    for index, (node, values) in enumerate(zip(outputs, samples, strict=True)):
        valid = values[np.isfinite(values)]
        u = first_order.u(index)
        with np.errstate(all="ignore"):
            spread = float(np.std(valid - node.value)) if len(valid) else 0.0
        rounding = 1e-12 * max([abs(node.value), *(abs(n.value) for n in node.operands)])
        if spread > _RATIO * u + rounding or u > _RATIO * spread + rounding:
            messages.append(
                f"first order is not to be trusted here: it gives u = {u:.2g}, but the equation "
                f"is not linear over the inputs' spread and gives about {spread:.2g}; use Monte "
                "Carlo or second order"
            )
        else:
            messages.append(None)
    return messages
