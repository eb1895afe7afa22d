"""Tolerance and acceptance intervals, and the measurement that is compared with them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gumlink.budget.conformity.laws import Law
from gumlink.core.containers import items_of
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, finite
from gumlink.core.quantity import Quantity

Limits = tuple[float | None, float | None]  # as users give and get them: None is no limit
Interval = tuple[float, float]  # for calculation: no limit is an infinite one


def pair_of(limits: object, what: str) -> list[Any]:
    pair = items_of(limits, f"the {what}") if isinstance(limits, Iterable) else []
    if len(pair) != 2:
        raise GumlinkError(f"the {what} is a pair (lower, upper), with None for no limit")
    return pair


def interval_of(limits: Limits, what: str) -> Interval:
    """Checked limits, of which there is at least one."""
    lower, upper = pair_of(limits, what)
    low = _limit(lower, -math.inf, f"the lower {what} limit")
    high = _limit(upper, math.inf, f"the upper {what} limit")
    if (low, high) == (-math.inf, math.inf):
        raise GumlinkError(f"give a lower or an upper {what} limit, or both")
    if low >= high:
        raise GumlinkError(
            f"the lower {what} limit ({low:.12g}) must be below the upper one ({high:.12g})"
        )
    return low, high


def _limit(stated: object, absent: float, what: str) -> float:
    if isinstance(stated, Quantity):
        raise GumlinkError(
            f"{what} must be a plain number; for an uncertain limit, subtract it from the "
            "quantity and use a limit of zero"
        )
    if stated is None or (isinstance(stated, float) and stated == absent):
        return absent
    return finite(stated, what)


def limits_of(interval: Interval) -> Limits:
    low, high = (float(end) if math.isfinite(end) else None for end in interval)
    return low, high


def probability_of(stated: object, what: str) -> float:
    probability = finite(stated, what)
    if not 0 < probability < 1:
        raise GumlinkError(f"{what} is a fraction between 0 and 1, not {probability:g}")
    return probability


@dataclass(frozen=True)
class Measurement:
    """`error` is the law of (true value − measured value), less the constant `origin`.

    If `relative`, it is a fraction of the value that is measured.
    """

    error: Law
    origin: float = 0.0
    relative: bool = False

    def scale(self, value: ArrayLike) -> Array:
        size = np.abs(np.asarray(value, dtype=float))
        return np.maximum(size, 1e-300) if self.relative else np.ones(size.shape)

    def width(self, value: float) -> float:
        """About the standard uncertainty at a value, as the first step of a search."""
        low, high = self.error.quantile([0.16, 0.84])
        return float(self.scale(value) * (high - low) / 2) or 1e-9 * abs(value) or 1e-300

    @np.errstate(over="ignore")
    def conforming(self, measured: ArrayLike, tolerance: Interval) -> Array:
        """The probability of conformity at a measured value: JCGM 106, clause 7."""
        value, scale = np.asarray(measured, dtype=float), self.scale(measured)
        return self.error.within(*(self.origin + (limit - value) / scale for limit in tolerance))

    @np.errstate(over="ignore")
    def rejected(self, true: Array, acceptance: Interval) -> Array:
        """The probability that an item with this true value is measured outside the interval."""
        low, high = (self.origin + (true - limit) / self.scale(true) for limit in acceptance[::-1])
        return self.error.outside(low, high)


def crossing(function: Callable[[float], float], start: float, step: float) -> float | None:
    """The zero that doubling steps from `start` first pass, or None if they pass none."""
    from scipy.optimize import brentq

    near, positive = start, function(start) >= 0
    for _ in range(80):
        far = near + step
        if (function(far) >= 0) != positive:
            return float(brentq(function, near, far, xtol=1e-12 * abs(step), maxiter=500))
        near, step = far, 2 * step
    return None


def where_probable(
    measurement: Measurement, tolerance: Interval, probability: float
) -> Interval | None:
    """The measured values that conform with at least this probability (JCGM 106, 8.3).

    None if there are none, which happens where the uncertainty is large for the tolerance.
    """

    def excess(measured: float) -> float:
        return float(measurement.conforming(measured, tolerance)) - probability

    ends = [limit for limit in tolerance if math.isfinite(limit)]
    step = max(map(measurement.width, ends))
    reach = step * np.r_[0.0, 2.0 ** np.arange(-3, 40)]
    candidates = np.r_[np.linspace(ends[0], ends[-1], 2001), ends[0] - reach, ends[-1] + reach]
    good = candidates[measurement.conforming(candidates, tolerance) >= probability]
    if not len(good):
        return None
    found = []
    for limit, sign in zip(tolerance, (-1, 1), strict=True):
        start = float(good[np.argmin(np.abs(good - limit))])
        end = crossing(excess, start, sign * step) if math.isfinite(limit) else None
        found.append(sign * math.inf if end is None else end)
    return found[0], found[1]
