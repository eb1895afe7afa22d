"""What is kept of the trials: sums of powers and a fine histogram (JCGM 101, annex D).

Memory does not grow with the number of trials. The bins come from a pilot run, so they suit any
shape, and the error of interpolating within one is far below the sampling error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gumlink.core.distributions import Array

PILOT_TRIALS = 4096
_QUANTILE_EDGES, _EVEN_EDGES, _TAIL_EDGES = 512, 512, 256


@dataclass(frozen=True)
class Grid:
    """For each output: bin edges, and a centre and scale that keep the sums of powers accurate."""

    edges: Array
    centre: Array
    scale: Array


def grid(pilot: Sequence[Array]) -> Grid:
    edges, centres, scales = [], [], []
    for values in pilot:
        valid = np.sort(values[np.isfinite(values)])
        valid = valid if len(valid) else np.zeros(1)
        marks = valid[np.linspace(0, len(valid) - 1, _QUANTILE_EDGES).astype(int)]
        centre = marks[_QUANTILE_EDGES // 2]
        width = marks[-8] - marks[7] or marks[-1] - marks[0] or abs(centre) * 1e-9 or 1.0
        # A value that many trials take exactly gets a bin of its own, of no width.
        marks[:-1] = np.where(
            marks[:-1] == marks[1:], np.nextafter(marks[:-1], -np.inf), marks[:-1]
        )
        with np.errstate(all="ignore"):
            steps = np.linspace(0, 1, _TAIL_EDGES + 1)[1:]
            beyond = width * (steps + np.expm1(25 * steps**4))
            even = np.linspace(marks[0], marks[-1], _EVEN_EDGES)
            edges.append(np.sort(np.r_[marks, even, marks[0] - beyond, marks[-1] + beyond]))
        centres.append(centre)
        scales.append(2.0 ** math.frexp(width)[1] if width < 1e300 else 1e300)
    return Grid(np.array(edges), np.array(centres), np.array(scales))


@dataclass
class Tally:
    """Sums over the valid trials of each output, of d = (value - centre) / scale."""

    trials: int
    valid: Array
    powers: Array  # sums of d, d^3 and d^4
    products: Array  # sums of d_i * d_j
    below: Array  # trials at or below each edge
    least: Array
    most: Array

    @classmethod
    def of(cls, block: Sequence[Array], on: Grid) -> Tally:
        d = np.array(block)
        count, size = d.shape
        below = np.empty(on.edges.shape)
        valid, least, most = np.full(count, float(size)), np.zeros(count), np.zeros(count)
        powers = np.empty((3, count))
        with np.errstate(all="ignore"):
            for i, row in enumerate(d):
                ordered = np.sort(row)
                if not (math.isfinite(ordered[0]) and math.isfinite(ordered[-1])):
                    ordered = ordered[np.isfinite(ordered)]
                    row[~np.isfinite(row)] = on.centre[i]
                    valid[i] = len(ordered)
                least[i], most[i] = ordered[[0, -1]] if len(ordered) else (np.inf, -np.inf)
                below[i] = np.searchsorted(ordered, on.edges[i], side="right")
                row -= on.centre[i]
                row *= 1 / on.scale[i]
                square = row * row
                powers[:, i] = (
                    row.sum(),
                    np.einsum("n,n", square, row),
                    np.einsum("n,n", square, square),
                )
            return cls(size, valid, powers, d @ d.T, below, least, most)

    def add(self, other: Tally) -> Tally:
        return Tally(
            self.trials + other.trials,
            self.valid + other.valid,
            self.powers + other.powers,
            self.products + other.products,
            self.below + other.below,
            np.minimum(self.least, other.least),
            np.maximum(self.most, other.most),
        )


class Summary:
    """The statistics of a tally. They are NaN for an output without valid trials."""

    def __init__(self, tally: Tally, on: Grid) -> None:
        self._tally, self._grid = tally, on
        n = tally.valid
        with np.errstate(all="ignore"):
            m1, m3, m4 = tally.powers / n
            m2 = np.diag(tally.products) / n
            variance = np.maximum(m2 - m1**2, 0.0)
            fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
            self.mean: Array = on.centre + on.scale * m1
            self.u: Array = on.scale * np.sqrt(variance * n / (n - 1))
            self.error_of_mean: Array = self.u / np.sqrt(n)
            excess = np.where(variance > 0, np.maximum(fourth / variance**2 - 1, 0.0), 0.0)
            self.error_of_u: Array = self.u * np.sqrt(excess / (4 * n))
            scaled = (tally.products - n * np.outer(m1, m1)) / (n - 1)
            whole = n == tally.trials  # otherwise two outputs have different sets of valid trials
            matrix = np.where(np.outer(whole, whole), scaled * np.outer(on.scale, on.scale), np.nan)
            np.fill_diagonal(matrix, self.u**2)
        self.covariance: Array = matrix

    def _curve(self, output: int) -> tuple[Array, Array]:
        """The distribution function, as values and the probabilities at or below them."""
        tally = self._tally
        if not tally.valid[output]:
            return np.full(2, np.nan), np.array([0.0, 1.0])
        least, most = tally.least[output], tally.most[output]
        values = np.r_[least, np.clip(self._grid.edges[output], least, most), most]
        return values, np.r_[0.0, tally.below[output] / tally.valid[output], 1.0]

    def quantiles(self, probabilities: Sequence[float]) -> Array:
        """One row for each probability, one column for each output."""
        curves = map(self._curve, range(len(self.u)))
        return np.array([np.interp(probabilities, p, values) for values, p in curves]).T

    def error_of_quantile(self, probability: float) -> Array:
        """The standard error of an order statistic, from the slope of the distribution there."""
        sd = math.sqrt(probability * (1 - probability) / self._tally.trials)
        low, high = self.quantiles([probability - 2 * sd, probability + 2 * sd])
        return np.asarray((high - low) / 4)

    def shortest(self, output: int, probability: float) -> tuple[float, float]:
        values, p = self._curve(output)
        starts = np.linspace(0, 1 - probability, 1001)
        low, high = np.interp(starts, p, values), np.interp(starts + probability, p, values)
        best = int(np.argmin(high - low))
        return float(low[best]), float(high[best])

    def histogram(self, output: int, bins: int) -> tuple[Array, Array]:
        """Edges and probability density, over the central 99.9 %."""
        values, p = self._curve(output)
        low, high = np.interp([0.0005, 0.9995], p, values)
        edges = np.linspace(low, high, bins + 1)
        with np.errstate(all="ignore"):
            return edges, np.diff(np.interp(edges, values, p)) / np.diff(edges)
