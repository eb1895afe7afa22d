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
_MARKS = 512
_EDGES = 3 * _MARKS


@dataclass(frozen=True)
class Grid:
    """For each output: bin edges, and a centre and scale that keep the sums of powers accurate.

    Where the edges are `even`, a trial's bin is calculated; elsewhere the trials are sorted,
    which is several times slower.
    """

    edges: Array
    even: tuple[bool, ...]
    centre: Array
    scale: Array


def grid(pilot: Sequence[Array], probability: float) -> Grid:
    edges, evens, centres, scales = [], [], [], []
    for values in pilot:
        valid = np.sort(values[np.isfinite(values)])
        valid = valid if len(valid) else np.zeros(1)
        marks = valid[np.linspace(0, len(valid) - 1, _MARKS).astype(int)]
        centre = marks[_MARKS // 2]
        with np.errstate(all="ignore"):
            span = marks[-1] - marks[0]
            width = marks[-8] - marks[7] or span or abs(centre) * 1e-9 or 1.0
            step = 2 * span / _EDGES
            # Even bins will do if none would hold 1 % of the trials and the tails are short.
            even = probability <= 0.999 and span < 3 * width
            even = even and np.min(marks[8:] - marks[:-8]) > 1.5 * step > 1e-13 * abs(centre)
            if even:
                edges.append(marks[0] - span / 2 + step * np.arange(_EDGES))
            else:
                edges.append(_fitted_edges(marks, width))
        evens.append(bool(even))
        centres.append(centre)
        scales.append(2.0 ** math.frexp(width)[1] if width < 1e300 else 1e300)
    return Grid(np.array(edges), tuple(evens), np.array(centres), np.array(scales))


def _fitted_edges(marks: Array, width: float) -> Array:
    """The pilot's quantiles, even steps between its extremes, and ever wider steps beyond."""
    # A value that many trials take exactly gets a bin of its own, of no width.
    apart = np.where(marks == np.roll(marks, -1), np.nextafter(marks, -np.inf), marks)
    apart[-1] = marks[-1]
    steps = np.linspace(0, 1, _MARKS // 2 + 1)[1:]
    beyond = width * (steps + np.expm1(25 * steps**4))
    between = np.linspace(marks[0], marks[-1], _MARKS)
    return np.sort(np.r_[apart, between, marks[0] - beyond, marks[-1] + beyond])


def _count_below(values: Array, edges: Array, even: bool) -> Array:
    if not even:
        return np.searchsorted(np.sort(values), edges, side="right").astype(float)
    bins = values - edges[0]
    bins *= (_EDGES - 1) / (edges[-1] - edges[0])
    bins += 1
    counts = np.bincount(np.clip(bins, 0, _EDGES, out=bins).astype(np.intp), minlength=_EDGES)
    return np.cumsum(counts[:_EDGES], dtype=float)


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
                kept = row
                least[i], most[i] = row.min(), row.max()
                if not math.isfinite(most[i] - least[i]):
                    kept = row[np.isfinite(row)]
                    row[~np.isfinite(row)] = on.centre[i]
                    valid[i] = len(kept)
                    least[i], most[i] = kept.min(initial=np.inf), kept.max(initial=-np.inf)
                below[i] = _count_below(kept, on.edges[i], on.even[i])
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

    @np.errstate(all="ignore")
    def shortest(self, output: int, probability: float) -> tuple[float, float]:
        values, p = self._curve(output)
        starts = np.linspace(0, 1 - probability, 1001)
        low, high = np.interp(starts, p, values), np.interp(starts + probability, p, values)
        best = int(np.argmin(high - low))
        return float(low[best]), float(high[best])

    @np.errstate(all="ignore")
    def histogram(self, output: int, bins: int) -> tuple[Array, Array]:
        """Edges and probability density, over the central 99.9 %."""
        values, p = self._curve(output)
        low, high = np.interp([0.0005, 0.9995], p, values)
        edges = np.linspace(low, high, bins + 1)
        return edges, np.diff(np.interp(edges, values, p)) / np.diff(edges)
