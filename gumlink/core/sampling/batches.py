"""Running batches of trials on an executor, and receiving them in a fixed order."""

from __future__ import annotations

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.sampling.program import Program
from gumlink.core.sampling.samplers import RandomSampler, SobolSampler
from gumlink.core.sampling.tally import PILOT_TRIALS, Frame, Tally

BATCH_TRIALS = 2**16
MANY_OUTPUTS = 256  # above this, the covariance is left until it is asked for
_LARGEST_BLOCK = 2**16
_BLOCK_NUMBERS = 2**23  # 64 MB for each worker
Batch = tuple[Tally, Array | None]
View = Callable[[Array], Array]


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs. Sizes depend on the program alone, never on the workers.

    A `view` turns each block of outputs into the rows that are tallied in their place.
    """

    program: Program
    frame: Frame
    seed: int
    sobol: bool
    keep_samples: bool
    view: View | None = None


def usable_cores() -> int:
    """Those that this process may run on, or fewer if its container is allowed less time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text("ascii").split())
        return max(1, min(cores or 1, math.ceil(quota / period)))
    return cores or 1


def block_size(program: Program, sobol: bool = False) -> int:
    arrays = program.peak + program.rows + (3 * program.dimensions if sobol else 0)
    fits: int = 2 ** ((_BLOCK_NUMBERS // arrays) | 1).bit_length() // 2
    return max(64, min(_LARGEST_BLOCK, fits))


def draw(program: Program, seed: int, stream: int, trials: int) -> Array:
    """All the trials of one stream: a row for each output."""
    sampler, block = RandomSampler(seed, stream), block_size(program)
    sizes = [min(block, trials - start) for start in range(0, trials, block)]
    return np.concatenate([program.run(sampler.start_block(n), n) for n in sizes], axis=1)


def prepare(
    program: Program,
    seed: int,
    probability: float,
    sobol: bool,
    keep: bool,
    *,
    products: bool = False,
    view: View | None = None,
) -> Job:
    """A job that tallies the `products` of outputs if asked to, or if they are few."""
    pilot = draw(program, seed, 0, PILOT_TRIALS)
    pilot = view(pilot) if view else pilot
    frame = Frame.of(pilot, probability, products or len(pilot) <= MANY_OUTPUTS)
    return Job(program, frame, seed, sobol, keep, view)


def thinning(seed: int, stream: int) -> np.random.Generator:
    """The random numbers that choose which trials a sketch keeps, apart from those of trials."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, 1)))


def run_batch(job: Job, number: int, trials: int) -> Batch:
    program, stream = job.program, number + 1
    sampler = (
        SobolSampler(job.seed, stream, program.dimensions)
        if job.sobol
        else RandomSampler(job.seed, stream)
    )
    block, rng = block_size(program, job.sobol), thinning(job.seed, stream)
    kept = []

    def tally(start: int) -> Tally:
        size = min(block, trials - start)
        rows = program.run(sampler.start_block(size), size)
        if job.keep_samples:
            kept.append(rows.copy())
        return Tally.of(job.view(rows) if job.view else rows, job.frame, rng)

    total = tally(0)
    for start in range(block, trials, block):
        total.add(tally(start), job.frame, rng)
    return total, np.concatenate(kept, axis=1) if kept else None


def run_batches(
    job: Job, sizes: Iterable[int], executor: Executor | None, *, may_stop: bool = False
) -> Generator[Batch, None, None]:
    """The batches in order. Only a few are under way at once, so `sizes` may be endless.

    If the caller `may_stop` early, those under way are fewer at first, so that few are wasted.
    """
    # glibc gives memory back to the system after each block, and must then fault it in again, until
    # it has once seen an array this large freed. The array is never touched, so it costs nothing.
    np.empty(2**18)
    pending: deque[Future[Batch]] = deque()
    with ExitStack() as stack:
        ahead = 64
        if executor is None:
            cores = usable_cores()
            stack.enter_context(BLAS.on_one_thread())
            executor, ahead = stack.enter_context(ThreadPoolExecutor(cores)), 2 * cores
        try:
            for number, trials in enumerate(sizes):
                pending.append(executor.submit(run_batch, job, number, trials))
                if len(pending) > (min(ahead, 8 + number // 3) if may_stop else ahead):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except (GeneratorExit, Exception):
            # Dask logs a traceback for each future that is cancelled just as it finishes.
            if not type(executor).__module__.startswith("concurrent."):
                wait(pending)
            raise
        finally:
            for future in pending:
                future.cancel()


class _Blas:
    """The batches already fill the cores, and BLAS's own threads would only fight them.

    Their number belongs to the whole process, so the first of several overlapping runs limits it
    and the last puts it back. threadpoolctl lets only the thread that set a limit lift it, so one
    thread is kept for both.
    """

    def __init__(self) -> None:
        self._lock, self._runs, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def on_one_thread(self) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._runs:
                keeper, held = self._limit.enter_context(ThreadPoolExecutor(1)), ExitStack()
                keeper.submit(lambda: held.enter_context(threadpool_limits(1, "blas"))).result()
                self._limit.callback(keeper.submit, held.close)
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if not self._runs:
                    self._limit.close()


BLAS = _Blas()
