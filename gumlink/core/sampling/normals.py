"""Normal random numbers by a ziggurat, a whole array at a time. No tail is cut or approximated.

Rectangles of equal area are stacked wholly under the density, so a point in one needs no test: ten
bits of a random word choose the rectangle, and the word scales its width. The 0.3 % of the area
that they leave, with both tails, is sampled by rejection. This takes half the time of numpy's own.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from gumlink.core.distributions import Array

_LAYERS = 1024
_WORTHWHILE = 8192  # numbers at a time, below which numpy's generator is as quick
_POOL = 16384


@cache
def _corners() -> tuple[Array, Array]:
    """Where each rectangle touches y = exp(-x²/2), from the lowest up, and then the peak."""
    area = math.sqrt(math.pi / 2) / _LAYERS
    xs, ys = [5.0], [0.0]
    while True:
        x, last = xs[-1], math.inf
        while x < last:  # x (y - the y below) = area
            y = ys[-1] + area / x
            if y >= 1:
                return np.array([*xs[1:], 0.0]), np.array([*ys[1:], 1.0])
            x, last = math.sqrt(-2 * math.log(y)), x
        xs.append(x)
        ys.append(math.exp(-x * x / 2))


@cache
def _widths() -> Array:
    """What turns a signed 64-bit word into a point of each rectangle."""
    x = _corners()[0]
    return np.pad(x / 2.0**63, (0, _LAYERS - len(x)))


def remainder(rng: np.random.Generator, tries: int) -> Array:
    """About half of `tries` numbers from what the rectangles leave of the density.

    Each sliver beside a rectangle lies in a box, and the tail under a falling exponential.
    """
    x, y = _corners()
    areas = np.cumsum(np.r_[y[0] / x[0], -np.diff(x) * np.diff(y)])
    which, across, up = rng.random((3, tries))
    i = np.searchsorted(areas, which * areas[-1])
    values = x[i] + across * (x[i - 1] - x[i])
    heights = y[i - 1] + up * (y[i] - y[i - 1])
    tail = np.flatnonzero(i == 0)
    beyond = rng.standard_exponential(len(tail))
    values[tail], heights[tail] = x[0] + beyond / x[0], up[tail] * y[0] * np.exp(-beyond)
    kept = values[heights < np.exp(-values * values / 2)]
    return np.asarray(np.copysign(kept, rng.random(len(kept)) - 0.5))


class Normals:
    """A stream of normal numbers, with a stock of those from the remainder."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._stock: Array = np.empty(0)
        self._used = 0

    def draw(self, size: int, scale: float) -> Array:
        """`size` numbers with the standard deviation `scale`."""
        if size < _WORTHWHILE or not 1e-250 < abs(scale) < 1e250:
            return scale * self._rng.standard_normal(size)
        words = self._rng.bit_generator.random_raw(size).view(np.int64)
        layers = words & (_LAYERS - 1)
        outside = np.flatnonzero(layers >= len(_corners()[0]) - 1)
        values = (scale * _widths()).take(layers, mode="wrap")
        values *= words
        values[outside] = scale * self._from_stock(len(outside))
        return values

    def _from_stock(self, count: int) -> Array:
        while len(self._stock) < count:
            tries = 3 * count + min(4 * self._used, _POOL)
            self._stock = np.concatenate([self._stock, remainder(self._rng, tries)])
        taken, self._stock = self._stock[:count], self._stock[count:]
        self._used += count
        return taken
