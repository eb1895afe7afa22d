"""Where the random numbers of one batch come from. A batch depends on the seed and its number."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Protocol

import numpy as np

from gumlink.core.distributions import RECTANGULAR, Array, Distribution
from gumlink.core.sampling.normals import Normals

SOBOL_DIMENSIONS = 21201  # the most that scipy has direction numbers for
_AT_ONCE = 10  # rectangular terms


def generator(seed: int, stream: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream,))))


class Sampler(Protocol):
    """Gives a fresh row of errors, one for each trial of the current block, at every call."""

    def draw(self, shape: Distribution, scale: float = 1.0) -> Array: ...

    def draw_rows(self, shape: Distribution, rows: int) -> Array: ...

    def sum_of_rectangles(self, u: Array) -> Array:
        """The sum of independent rectangular errors with these standard deviations."""

    def in_parts(self, most: int) -> Iterator[int]: ...

    def chi_squared(self, dof: float) -> Array: ...


class RandomSampler:
    def __init__(self, seed: int, stream: int) -> None:
        self._rng = generator(seed, stream)
        self._normals = Normals(self._rng)
        self._size = 0

    def start_block(self, size: int) -> RandomSampler:
        self._size = size
        return self

    def draw(self, shape: Distribution, scale: float = 1.0) -> Array:
        return self._numbers(shape, self._size, scale)

    def draw_rows(self, shape: Distribution, rows: int) -> Array:
        return self._numbers(shape, rows * self._size, 1.0).reshape(rows, self._size)

    def _numbers(self, shape: Distribution, count: int, scale: float) -> Array:
        if shape.name == "normal":
            return self._normals.draw(count, scale)
        if shape.name == "rectangular":
            values = self._rng.random(count)
            values -= 0.5
            scale *= 2 * shape.divisor
        else:
            values = shape.draw(self._rng, count)
        if scale != 1:
            values *= scale
        return values

    def sum_of_rectangles(self, u: Array) -> Array:
        """Each takes half a random word, which places it to 2⁻³² of its width."""
        steps, total = u * RECTANGULAR.divisor / 2.0**31, None
        for start in range(0, len(u), _AT_ONCE):
            part = steps[start : start + _AT_ONCE]
            count = len(part) * self._size
            halves = self._rng.bit_generator.random_raw((count + 1) // 2).view(np.int32)
            row = np.einsum("k,kn->n", part, halves[:count].reshape(len(part), self._size))
            total = row if total is None else np.add(total, row, out=total)
        return np.asarray(total)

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

    def draw(self, shape: Distribution, scale: float = 1.0) -> Array:
        return scale * shape.quantile(next(self._coordinates))

    def sum_of_rectangles(self, u: Array) -> Array:
        return np.asarray(sum(self.draw(RECTANGULAR, scale) for scale in u.tolist()))

    def draw_rows(self, shape: Distribution, rows: int) -> Array:
        return shape.quantile(np.array(list(islice(self._coordinates, rows))))

    def in_parts(self, most: int) -> Iterator[int]:
        """The points of a block are all made at once, so it stays whole."""
        yield self._size

    def chi_squared(self, dof: float) -> Array:
        from scipy.special import chdtri

        return np.asarray(chdtri(dof, next(self._coordinates)))
