"""A few of the trials, each with a weight, that stand for the distribution of them all.

The sorted trials are cut into strata of ranks. One trial of each stratum is kept, chosen at random,
and weighs as much as the stratum. So the weight at or below any value is an unbiased count of the
trials there, whatever their distribution: no shape is assumed, and every kept value did occur.

Strata narrow towards both tails, down to single trials, and are narrowest round the ends of the
coverage interval. Sketches are thinned again in the same way, so that their size is bounded.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gumlink.core.distributions import Array

_NUMBERS = 2**19  # in one sketch of all the outputs, as far as _LEAST allows
_LEAST, _MOST = 128, 4096  # kept trials of one output
_WINDOW = 6  # standard deviations of rank, either side of an interval's end


@dataclass(frozen=True)
class Sketch:
    """A sorted row of `values` for each output, whose `valid` trials they stand for by `shares`."""

    values: Array
    shares: Array
    valid: Array
    trials: int

    @classmethod
    def of(cls, rows: Array, valid: Array, probability: float, rng: np.random.Generator) -> Sketch:
        """From sorted rows of trials, in which the invalid ones come last."""
        count, trials = rows.shape
        places, shares = _choose(trials, count, probability, rng)
        values = rows.take((places * trials).astype(np.intp), axis=1)
        for i in np.flatnonzero(valid < trials):
            values[i] = rows[i, (places * valid[i]).astype(np.intp)]
        return cls(values, shares, valid, trials)

    @classmethod
    def thinned(
        cls, parts: Sequence[Sketch], probability: float, rng: np.random.Generator
    ) -> Sketch:
        """One sketch in place of several."""
        count, trials = len(parts[0].values), sum(part.trials for part in parts)
        places, shares = _choose(trials, count, probability, rng)
        values = np.array([Curve.of(parts, i).quantile(places) for i in range(count)])
        return cls(values, shares, np.sum([part.valid for part in parts], axis=0), trials)


def _choose(
    trials: int, outputs: int, probability: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The place of one trial in each stratum, and the stratum's size, as fractions of all."""
    bounds = _strata(trials, min(max(_NUMBERS // outputs, _LEAST), _MOST), probability)
    sizes = np.diff(bounds)
    ranks = bounds[:-1] + np.floor(sizes * rng.random(len(sizes)))
    return (ranks + 0.5) / trials, sizes / trials


@lru_cache(maxsize=16)
def _strata(trials: int, most: int, probability: float) -> Array:
    """The ranks at which strata begin, and the number of trials.

    A rank r varies between runs by √(r(1 - r/n)). Even steps of arcsin √(r/n) are a fixed part of
    that, so thinning adds the same small share to the sampling variance at every probability.
    """
    if trials <= most:
        return np.arange(trials + 1.0)
    near = min(most // 4, 256)
    steps = min(most - 2 * near, math.ceil(8 * math.sqrt(trials)))
    overall = np.sin(np.linspace(0, np.pi / 2, steps)) ** 2
    tail = (1 - probability) / 2
    window = tail + _WINDOW * math.sqrt(tail * (1 - tail) / trials) * np.linspace(-1, 1, near)
    ranks = np.round(trials * np.clip(np.r_[overall, window, 1 - window], 0, 1))
    return np.unique(np.r_[ranks, 1, trials - 1])


@dataclass(frozen=True, eq=False)
class Curve:
    """The distribution function of an output: `levels[i]` of its trials are ≤ `values[i]`."""

    values: Array
    levels: Array

    @classmethod
    def of(cls, parts: Sequence[Sketch], output: int) -> Curve:
        parts = [part for part in parts if part.valid[output]]
        if not parts:
            return cls(np.full(1, np.nan), np.ones(1))
        if len(parts) == 1:
            levels = np.cumsum(parts[0].shares)
            return cls(parts[0].values[output], levels / levels[-1])
        values = np.concatenate([part.values[output] for part in parts])
        weights = np.concatenate([part.valid[output] * part.shares for part in parts])
        order = np.argsort(values)
        levels = np.cumsum(weights[order])
        return cls(values[order], levels / levels[-1])

    def quantile(self, probabilities: Array) -> Array:
        """The least value at or below which each probability lies."""
        return np.take(self.values, np.searchsorted(self.levels, probabilities), mode="clip")

    @np.errstate(all="ignore")
    def shortest(self, probability: float, trials: int) -> tuple[float, float]:
        """The shortest interval that holds `probability` (JCGM 101, 7.7.2).

        Its length hardly changes with its position, so the very least is placed by noise. Of those
        that equal it within the sampling error, the middle one is far steadier.
        """
        starts = np.linspace(0, 1 - probability, 1001)
        low, high = self.quantile(starts), self.quantile(starts + probability)
        lengths = high - low
        best = int(np.argmin(lengths))
        alike = np.flatnonzero(lengths <= lengths[best] * (1 + max(trials**-0.5, 1e-3)))
        if len(alike) and alike[0] > 0 and alike[-1] < len(starts) - 1:
            best = int(alike[len(alike) // 2])
        return float(low[best]), float(high[best])

    @np.errstate(all="ignore")
    def histogram(self, bins: int) -> tuple[Array, Array]:
        """Edges and probability density, over the central 99.9 %."""
        middles = self.levels - np.diff(self.levels, prepend=0.0) / 2
        low, high = np.interp([0.0005, 0.9995], middles, self.values)
        edges = np.linspace(low, high, bins + 1)
        held = np.interp(edges, self.values, middles)
        held[[0, -1]] = 0.0005, 0.9995  # a value that many trials take may lie on either edge
        return edges, np.diff(held) / np.diff(edges) if high > low else np.full(bins, np.nan)
