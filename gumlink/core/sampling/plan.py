"""Which trials a run draws. The same plan draws the same trials again, so none need be kept."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

from gumlink.core import limits
from gumlink.core.errors import GumlinkError
from gumlink.core.graph import Node
from gumlink.core.sampling import batches
from gumlink.core.sampling.program import Program, compile_program
from gumlink.core.sampling.tally import Summary

SCRAMBLINGS = 16
Trials = int | Literal["adaptive"]


@dataclass(frozen=True)
class Plan:
    """`trials` in all, in batches of `batch`."""

    seed: int
    trials: int
    batch: int
    sobol: bool
    simplify: bool

    def sizes(self) -> Iterator[int]:
        return (min(self.batch, self.trials - start) for start in range(0, self.trials, self.batch))

    def repeat(
        self, outputs: Sequence[Node], probability: float, view: batches.View | None = None
    ) -> Summary:
        """The statistics of the same trials, with their covariance, or those of a view of them."""
        program = compile_program(outputs, simplify=self.simplify)
        job = batches.prepare(
            program, self.seed, probability, self.sobol, False, products=True, view=view
        )
        rng = batches.thinning(self.seed, 0)
        with closing(batches.run_batches(job, self.sizes(), None)) as results:
            total = next(results)[0]
            for tally, _ in results:
                total.add(tally, job.frame, rng)
        return Summary(total, job.frame)


def sizes_for(trials: Trials, probability: float, sobol: bool, program: Program) -> tuple[int, int]:
    """The most trials that a run may take, and those of one batch."""
    if trials == "adaptive":
        size = max(math.ceil(100 / (1 - probability)), 10_000)
        size = 2 ** (size - 1).bit_length() if sobol else size
        size = whole_number(size, "a batch for that probability", 1, limits.ADAPTIVE_TRIALS)
        return limits.ADAPTIVE_TRIALS // size * size, size
    count = whole_number(trials, "the number of trials", 2, limits.TRIALS)
    if sobol:
        size = 2 ** max(1, (math.ceil(count / SCRAMBLINGS) - 1).bit_length())
        return size * SCRAMBLINGS, size
    if program.rows > batches.MANY_OUTPUTS:  # few trials are usual; share them out
        return count, batches.block_size(program)
    return count, batches.BATCH_TRIALS


def whole_number(value: object, what: str, least: int, most: float = math.inf) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise GumlinkError(f"{what} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        span = f"at least {least}" if int(value) < least else f"at most {most}"
        raise GumlinkError(f"{what} must be {span}, not {value}")
    return int(value)
