"""Running batches of trials on an executor, and receiving them in a fixed order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.sampling.program import Program
from gumlink.core.sampling.samplers import RandomSampler, SobolSampler
from gumlink.core.sampling.tally import PILOT_TRIALS, Grid, Tally, grid

BATCH_TRIALS = 2**16
_LARGEST_BLOCK = 2**16
_BLOCK_NUMBERS = 2**23  # 64 MB for each worker
Batch = tuple[Tally, Array | None]


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs. Sizes depend on the program alone, never on the workers."""

    program: Program
    grid: Grid
    seed: int
    sobol: bool
    keep_samples: bool


def block_size(program: Program, sobol: bool = False) -> int:
    arrays = program.peak + len(program.outputs) + (3 * program.dimensions if sobol else 0)
    fits: int = 2 ** ((_BLOCK_NUMBERS // arrays) | 1).bit_length() // 2
    return max(64, min(_LARGEST_BLOCK, fits))


def draw(program: Program, seed: int, stream: int, trials: int) -> Array:
    """All the trials of one stream: a row for each output."""
    sampler, block = RandomSampler(seed, stream), block_size(program)
    sizes = [min(block, trials - start) for start in range(0, trials, block)]
    return np.concatenate([program.run(sampler.start_block(n), n) for n in sizes], axis=1)


def prepare(program: Program, seed: int, probability: float, sobol: bool, keep: bool) -> Job:
    pilot = list(draw(program, seed, 0, PILOT_TRIALS))
    return Job(program, grid(pilot, probability), seed, sobol, keep)


def run_batch(job: Job, number: int, trials: int) -> Batch:
    program, stream = job.program, number + 1
    sampler = (
        SobolSampler(job.seed, stream, program.dimensions)
        if job.sobol
        else RandomSampler(job.seed, stream)
    )
    block = block_size(program, job.sobol)
    kept = []

    def tally(start: int) -> Tally:
        size = min(block, trials - start)
        values = program.run(sampler.start_block(size), size)
        if job.keep_samples:
            kept.append(values)
        return Tally.of(values, job.grid)

    total = reduce(Tally.add, map(tally, range(0, trials, block)))
    return total, np.concatenate(kept, axis=1) if kept else None


def run_batches(
    job: Job, sizes: Iterable[int], executor: Executor | None
) -> Generator[Batch, None, None]:
    """The batches in order. Only a few are under way at once, so `sizes` may be endless."""
    from threadpoolctl import threadpool_limits

    pending: deque[Future[Batch]] = deque()
    with ExitStack() as stack:
        ahead = 64
        if executor is None:
            cores = min(os.cpu_count() or 1, 4)
            # The batches already fill the cores; BLAS threads would only fight them.
            stack.enter_context(threadpool_limits(1, "blas"))
            executor, ahead = stack.enter_context(ThreadPoolExecutor(cores)), 2 * cores
        try:
            for number, trials in enumerate(sizes):
                pending.append(executor.submit(run_batch, job, number, trials))
                if len(pending) > ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()
