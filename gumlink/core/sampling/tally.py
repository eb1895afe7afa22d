"""What is kept of the trials: sums for the mean and covariance, and sketches for the rest.

Memory does not grow with the number of trials, and no output's shape needs to be foreseen.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.sampling.sketch import Curve, Sketch

PILOT_TRIALS = 64
_CACHED = 2**16  # numbers that are summed at a time
_FIRST_PILE, _PILE = 16, 4  # sketches of one size that are kept before they are thinned into one


@dataclass(frozen=True)
class Frame:
    """How to tally. The `centre` and `scale` of each output keep its sums accurate and in range.

    `products` asks for the sums that the covariance needs, whose size is the outputs squared.
    """

    centre: Array
    scale: Array
    rescaled: bool  # whether any scale is other than 1
    probability: float
    products: bool

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, pilot: Array, probability: float, products: bool) -> Frame:
        rows, valid = _sorted(pilot.copy())
        low, centre, high = (
            np.nan_to_num(rows[np.arange(len(rows)), (valid * part).astype(np.intp)])
            for part in (0.1, 0.5, 0.9)
        )
        width = np.where(high > low, high - low, 1e-9 * np.abs(centre))
        scale = np.ldexp(1.0, np.frexp(np.minimum(width, 1e300))[1].clip(-1000))
        scale[(scale > 1e-100) & (scale < 1e100)] = 1.0
        return cls(centre, scale, bool(np.any(scale != 1)), probability, products)


def _sorted(rows: Array) -> tuple[Array, Array]:
    """The rows sorted in place, with invalid trials last as NaN; and how many of each are valid."""
    rows.sort(axis=1)
    valid = np.full(len(rows), float(rows.shape[1]))
    for i in np.flatnonzero(~np.isfinite(rows[:, [0, -1]]).all(axis=1)):
        kept = rows[i, np.isfinite(rows[i])]
        valid[i] = len(kept)
        rows[i, : len(kept)], rows[i, len(kept) :] = kept, np.nan
    return rows, valid


@dataclass
class Tally:
    """Sums over the valid trials of each output, of d = (value - centre) / scale."""

    trials: int
    valid: Array
    sums: Array  # a row for d, and one for d²
    products: Array | None  # of d_i * d_j
    piles: list[list[Sketch]]  # those of each pile were thinned once more than the pile before

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, rows: Array, frame: Frame, rng: np.random.Generator) -> Tally:
        """One block of trials, a row for each output. It is left sorted."""
        count, trials = rows.shape
        sums, products = np.zeros((2, count)), np.zeros((count, count)) if frame.products else None
        step = max(_CACHED // count, 256)
        for start in range(0, trials, step):
            d = rows[:, start : start + step] - frame.centre[:, None]
            if frame.rescaled:
                d /= frame.scale[:, None]
            first = d.sum(axis=1)
            for i in np.flatnonzero(~np.isfinite(first)):
                d[i, ~np.isfinite(d[i])] = 0.0
                first[i] = d[i].sum()
            sums[0] += first
            if products is None:
                sums[1] += np.einsum("in,in->i", d, d)
            else:
                products += d @ d.T
                sums[1] = np.diag(products)
        rows, valid = _sorted(rows)
        return cls(
            trials, valid, sums, products, [[Sketch.of(rows, valid, frame.probability, rng)]]
        )

    @np.errstate(all="ignore")
    def add(self, other: Tally, frame: Frame, rng: np.random.Generator) -> None:
        """Take in the trials of another tally."""
        self.trials += other.trials
        self.valid = self.valid + other.valid
        self.sums = self.sums + other.sums
        if self.products is not None and other.products is not None:
            self.products += other.products
        for level, pile in enumerate(other.piles):
            for sketch in pile:
                self._put(sketch, level, frame, rng)

    @np.errstate(all="ignore")
    def moments(self, frame: Frame) -> tuple[Array, Array]:
        """The mean and the standard deviation."""
        n, (m1, m2) = self.valid, self.sums / self.valid
        variance = np.maximum(m2 - m1**2, 0.0)
        return frame.centre + frame.scale * m1, frame.scale * np.sqrt(variance * n / (n - 1))

    def _put(self, sketch: Sketch, level: int, frame: Frame, rng: np.random.Generator) -> None:
        if level == len(self.piles):
            self.piles.append([])
        if len(self.piles[level]) == (_PILE if level else _FIRST_PILE):
            full, self.piles[level] = self.piles[level], []
            self._put(Sketch.thinned(full, frame.probability, rng), level + 1, frame, rng)
        self.piles[level].append(sketch)


class Summary:
    """The statistics of a tally. They are NaN for an output without valid trials."""

    @np.errstate(all="ignore")
    def __init__(self, tally: Tally, frame: Frame) -> None:
        self._sketches = [sketch for pile in tally.piles for sketch in pile]
        self._valid = n = tally.valid
        self.mean, self.u = tally.moments(frame)
        self.covariance: Array | None = None
        if tally.products is not None:
            m1 = tally.sums[0] / n
            scaled = (tally.products - n * np.outer(m1, m1)) / (n - 1)
            whole = n == tally.trials  # otherwise two outputs have different sets of valid trials
            scaled[~np.outer(whole, whole)] = np.nan
            self.covariance = scaled * np.outer(frame.scale, frame.scale)
            np.fill_diagonal(self.covariance, self.u**2)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_grid" in state:
            self._sketches = [_sketch_of_histogram(vars(state["_tally"]), state["_grid"].edges)]

    def curve(self, output: int) -> Curve:
        return Curve.of(self._sketches, output)

    @np.errstate(all="ignore")
    def errors_of_moments(self) -> tuple[Array, Array]:
        """The standard errors of the mean and of u. The second rests on the fourth moment."""
        second = fourth = np.zeros(len(self.u))
        for sketch in self._sketches:
            squares = np.square((sketch.values - self.mean[:, None]) / self.u[:, None])
            squares[sketch.valid == 0] = 0.0
            weight = sketch.valid / self._valid
            second = second + weight * np.einsum("in,n->i", squares, sketch.shares)
            fourth = fourth + weight * np.einsum("in,in,n->i", squares, squares, sketch.shares)
        excess = np.where(self.u > 0, np.maximum(fourth / second**2 - 1, 0.0), 0.0)
        return self.u / np.sqrt(self._valid), self.u * np.sqrt(excess / (4 * self._valid))

    def quantiles(self, probabilities: Sequence[float]) -> Array:
        """A row for each probability, and a column for each output."""
        wanted = np.array(probabilities)
        return np.array([self.curve(i).quantile(wanted) for i in range(len(self.u))]).T

    @np.errstate(all="ignore")
    def quantiles_and_errors(self, probabilities: Sequence[float]) -> tuple[Array, Array]:
        """As `quantiles`, with their standard errors.

        The rank of a quantile is binomial, so its error is how far the value moves for one standard
        deviation of rank. The larger of two reaches is taken, in case a gap lies just beyond one.
        """
        p = np.array(probabilities)[:, None]
        sd = np.sqrt(p * (1 - p) / np.maximum(self._valid, 1))
        wanted = p[..., None] + sd[..., None] * np.array([-4, -2, 0, 2, 4])
        found = np.stack([self.curve(i).quantile(wanted[:, i]) for i in range(len(self.u))], 1)
        near, far = (found[..., 3] - found[..., 1]) / 4, (found[..., 4] - found[..., 0]) / 8
        beyond_the_trials = np.minimum(p, 1 - p) * self._valid < 1
        return found[..., 2], np.where(beyond_the_trials, math.inf, np.maximum(near, far))


class Grid:
    """The bin edges of a Monte Carlo result that release 0.1 pickled, with counts in its Tally."""


def _sketch_of_histogram(tally: dict[str, Any], edges: Array) -> Sketch:
    bounds = np.sin(np.linspace(0, np.pi / 2, 4097)) ** 2
    middles, rows = (bounds[1:] + bounds[:-1]) / 2, []
    for i, valid in enumerate(tally["valid"]):
        least, most = tally["least"][i], tally["most"][i]
        values = np.r_[least, np.clip(edges[i], least, most), most]
        rows.append(np.interp(middles * valid, np.r_[0.0, tally["below"][i], valid], values))
    return Sketch(np.array(rows), np.diff(bounds), tally["valid"], tally["trials"])
