"""Where the random numbers of one batch come from. A batch depends on the seed and its number."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from gumlink.core.distributions import Array, Distribution

SOBOL_DIMENSIONS = 21201  # the most that scipy has direction numbers for


def generator(seed: int, stream: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream,))))


class RandomSampler:
    def __init__(self, seed: int, stream: int) -> None:
        self._rng = generator(seed, stream)
        self._size = 0

    def start_block(self, size: int) -> RandomSampler:
        self._size = size
        return self

    def draw(self, shape: Distribution) -> Array:
        return shape.draw(self._rng, self._size)

    def draw_rows(self, shape: Distribution, rows: int) -> Array:
        return shape.draw(self._rng, rows * self._size).reshape(rows, self._size)

    def in_parts(self, most: int) -> Iterator[int]:
        """Draws the block as smaller ones, and gives the size of each."""
        size = self._size
        for start in range(0, size, most):
            self._size = min(most, size - start)
            yield self._size

    def chi_squared(self, dof: float) -> Array:
        return self._rng.chisquare(dof, self._size)


class SobolSampler:
    """One scrambling of the Sobol sequence, a coordinate for each draw."""

    def __init__(self, seed: int, stream: int, dimensions: int) -> None:
        from scipy.stats import qmc

        self._engine = qmc.Sobol(max(dimensions, 1), rng=generator(seed, stream))

    def start_block(self, size: int) -> SobolSampler:
        self._size = size
        # The points lie on a grid of 2^-30 that includes zero, where a quantile is infinite.
        self._coordinates = iter(np.ascontiguousarray(self._engine.random(size).T) + 2.0**-31)
        return self

    def draw(self, shape: Distribution) -> Array:
        return shape.quantile(next(self._coordinates))

    def draw_rows(self, shape: Distribution, rows: int) -> Array:
        return shape.quantile(np.array(list(islice(self._coordinates, rows))))

    def in_parts(self, most: int) -> Iterator[int]:
        """The points of a block are all made at once, so it stays whole."""
        yield self._size

    def chi_squared(self, dof: float) -> Array:
        from scipy.special import chdtri

        return np.asarray(chdtri(dof, next(self._coordinates)))
