"""Numerical derivatives, with steps that start from each input's standard uncertainty.

Differences at three steps are extrapolated to a step of zero (Richardson), and how far they
disagree is the error. The steps shrink for as long as that helps, or grow if rounding is what
limits them.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from gumlink.core.distributions import Array

_EPSILON = 2.0**-52
_ENOUGH = 1e-9  # the relative error at which the search ends
_RUNGS = 8  # steps that are tried either way, each 8 times the last
Along = Callable[[float], Array]  # the outputs when the input is moved by so many first steps


class Slopes(NamedTuple):
    """Derivatives with respect to one input: a row for each output, a column for each point."""

    slope: Array  # NaN where there is none
    error: Array
    secant: Array  # over the widest step that the domain allows

    def where(self, mask: np.ndarray, other: Slopes) -> Slopes:
        """With the entries of `other` where `mask` is set."""
        return Slopes(*np.where(mask, other, self))


Estimate = Callable[[Along, float], Slopes]


@np.errstate(all="ignore")
def slopes(function: Callable[[Array], Array], x: Array, u: Array) -> Slopes:
    """`function` gives the outputs from the input's value at each point; NaN beyond its domain."""
    # Powers of two, and well above the spacing of doubles, so that x + step is exact.
    least = 16 * np.spacing(np.abs(x))
    wanted = np.where(u > 0, u, 1e-4 * np.where(x == 0, 1.0, np.abs(x)))
    first = 2.0 ** np.floor(np.log2(np.maximum(wanted, 4 * least)))

    @cache
    def moved(steps: float) -> Array:
        usable = (steps == 0) | (abs(steps) * first >= least)
        values = function(x + steps * first)
        return np.where(usable & np.isfinite(values), values, np.nan)

    best = _refined(_central(moved, 1.0), _central, moved, 1.0, 1 / 8)
    for side in (1.0, -1.0):  # at the edge of the domain
        if (missing := np.isnan(best.error)).any():
            one_sided = _refined(_one_sided(moved, side), _one_sided, moved, side, 1 / 8)
            best = best.where(missing, one_sided)
    limited = (best.error < 100 * _rounding(moved, 1.0)) & (best.slope != 0)
    best = _refined(best, _central, moved, 1.0, 8, limited)
    best = _beyond_a_stair(best, moved, (u > 0) & np.all(best.secant == 0, axis=0))
    return Slopes(*(part / first for part in best))


def _rounding(moved: Along, step: float) -> Array:
    return 8 * _EPSILON * np.abs(moved(0.0)) / abs(step)


def _central(moved: Along, step: float) -> Slopes:
    steps = step, step / 2, step / 4
    wide, middle, narrow = ((moved(h) - moved(-h)) / (2 * h) for h in steps)
    coarse, fine = (4 * middle - wide) / 3, (4 * narrow - middle) / 3
    # A corner fools central differences, but the slopes on its two sides never come together.
    bends = [(moved(h) - 2 * moved(0.0) + moved(-h)) / h for h in steps[1:]]
    error = np.abs(fine - coarse) / 4 + np.abs(2 * bends[1] - bends[0]) / 2
    return Slopes((16 * fine - coarse) / 15, error + _rounding(moved, step), wide)


def _one_sided(moved: Along, step: float) -> Slopes:
    wide, middle, narrow = ((moved(h) - moved(0.0)) / h for h in (step, step / 2, step / 4))
    coarse, fine = 2 * middle - wide, 2 * narrow - middle
    return Slopes((4 * fine - coarse) / 3, np.abs(fine - coarse) + _rounding(moved, step), wide)


def _refined(
    best: Slopes,
    estimate: Estimate,
    moved: Along,
    step: float,
    ratio: float,
    going: np.ndarray | bool = True,
) -> Slopes:
    """Change the step by `ratio` for as long as the error falls as a smooth function's does."""
    for rung in range(1, _RUNGS):
        going = going & ~(best.error <= _ENOUGH * np.abs(best.slope))
        if not np.any(going):
            break
        found, outside = estimate(moved, step * ratio**rung), np.isnan(best.error)
        # A function that rounds its result is quite flat over a short enough step.
        stair = (found.secant == 0) & (best.secant != 0)
        going &= outside | ((found.error < best.error / 2) & ~stair)
        secant = np.where(outside, found.secant, best.secant)
        best = best.where(going, found._replace(secant=secant))
    return best


def _beyond_a_stair(best: Slopes, moved: Along, flat: np.ndarray) -> Slopes:
    """Where nothing changes near the estimate but wide steps rise evenly, the function rounds."""
    for size in (8.0**rung for rung in range(1, _RUNGS)):
        if not flat.any():
            break
        up, down = moved(size) - moved(0.0), moved(0.0) - moved(-size)
        even = flat & (np.abs(up - down) < 0.02 * np.abs(up))
        best = best.where(even, best._replace(slope=(up + down) / (2 * size)))
        flat = flat & ~even.any(axis=0)
    return best
