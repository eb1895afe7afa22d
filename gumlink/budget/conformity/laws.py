"""Distribution functions of quantities, and the probability that they give to an interval."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gumlink.core.distributions import NORMAL, Array, Distribution
from gumlink.core.first_order import FirstOrder, safe_dof
from gumlink.core.graph import walk
from gumlink.core.quantity import Quantity, node_of
from gumlink.core.sampling.run import DEFAULT_TRIALS, monte_carlo

_MANY_DOF = 100  # beyond this, t and the normal distribution give all but the same probabilities


class Law(ABC):
    """A probability distribution. Limits may be infinite, and belong to their interval."""

    @abstractmethod
    def below(self, x: ArrayLike) -> Array:
        """The probability of a value less than x."""

    @abstractmethod
    def above(self, x: ArrayLike) -> Array:
        """The probability of a value greater than x."""

    @abstractmethod
    def quantile(self, p: ArrayLike) -> Array:
        """The value below which the probability is p."""

    def outside(self, low: ArrayLike, high: ArrayLike) -> Array:
        return np.asarray(np.minimum(self.below(low) + self.above(high), 1.0))

    def within(self, low: ArrayLike, high: ArrayLike) -> Array:
        """Far outside, it is the difference of two small tails, which keeps its digits."""
        below, above = self.below(low), self.above(high)
        rest = np.maximum(1 - below - above, 0.0)
        tails = np.where(below > above, self.above(low) - above, self.below(high) - below)
        return np.where(rest < 1e-6, np.maximum(tails, 0.0), rest)


@dataclass(frozen=True)
class Shaped(Law):
    """centre + scale * error, for one of the core's shapes of error. `scale` may be negative."""

    centre: float
    scale: float
    shape: Distribution

    def below(self, x: ArrayLike) -> Array:
        return self._tail(x, lower=self.scale > 0)

    def above(self, x: ArrayLike) -> Array:
        return self._tail(x, lower=self.scale < 0)

    def quantile(self, p: ArrayLike) -> Array:
        p = np.asarray(p, dtype=float)
        return self.centre + self.scale * self.shape.quantile(p if self.scale > 0 else 1 - p)

    @np.errstate(all="ignore")
    def _tail(self, x: ArrayLike, lower: bool) -> Array:
        from scipy import special

        z = (np.asarray(x, dtype=float) - self.centre) / self.scale
        if self.shape.scipy is not None:
            frozen, mean, sd = self.shape.scipy
            upper = frozen.sf if hasattr(frozen, "sf") else frozen.ccdf
            # A count may lie exactly on a limit, and is then in neither tail.
            aside = 1e-12 * (abs(mean) + sd) * hasattr(frozen, "pmf")
            at = mean + sd * z
            return np.asarray(frozen.cdf(at - aside) if lower else upper(at + aside), dtype=float)
        z = z if lower else -z  # all the other shapes are symmetric
        if self.shape.name == "normal":
            return np.asarray(special.ndtr(z))
        if self.shape.name == "t":
            return np.asarray(special.stdtr(self.shape.parameter, z))
        p = np.zeros(z.shape)  # the bounded shapes know only their quantiles, so bisect those
        for bit in 0.5 ** np.arange(1, 53):
            p = np.where(self.shape.quantile(p + bit) < z, p + bit, p)
        return np.where(p > 1 - 1e-15, 1.0, p)


@dataclass(frozen=True, eq=False)
class Tabulated(Law):
    """A step function: rising values, and the probability at or below each."""

    values: Array
    probabilities: Array

    def below(self, x: ArrayLike) -> Array:
        steps = np.searchsorted(self.values, np.asarray(x, dtype=float), "left")
        return np.asarray(np.r_[0.0, self.probabilities][steps])

    def above(self, x: ArrayLike) -> Array:
        steps = np.searchsorted(self.values, np.asarray(x, dtype=float), "right")
        return np.asarray(1 - np.r_[0.0, self.probabilities][steps])

    def quantile(self, p: ArrayLike) -> Array:
        steps = np.searchsorted(self.probabilities, np.asarray(p, dtype=float))
        return np.asarray(self.values.take(steps, mode="clip"))


def first_order_law(value: float, u: float, dof: float) -> Law:
    """The normal distribution, or with finite dof the t distribution whose scale is u."""
    if u == 0:
        return Tabulated(np.array([value]), np.ones(1))
    return Shaped(value, u, NORMAL if dof > 1e9 else Distribution("t", dof))


def has_unsampled_dof(first_order: FirstOrder) -> bool:
    """Whether first order rests on few dof of inputs that Monte Carlo does not draw from t."""
    return safe_dof(first_order) < _MANY_DOF and any(
        c and source.dof < math.inf and source.distribution.name != "t"
        for source, c in first_order.components(0)
    )


def law_of(quantity: Quantity) -> Law:
    """Exact for one input or a sum of normal ones, and otherwise from a seeded Monte Carlo run."""
    node = node_of(quantity)
    first_order = FirstOrder([node])
    acting = [(source, c) for source, c in first_order.components(0) if c]
    linear = all(n.op in ("sum", "source", "constant") for n in walk([node]))
    normal = all(source.distribution == NORMAL for source, _ in acting)
    if linear and len(acting) == 1 and not normal:
        source, c = acting[0]
        return Shaped(node.value + c * source.shift / source.u, c, source.distribution)
    if (linear and normal) or (math.isfinite(first_order.u()) and has_unsampled_dof(first_order)):
        return first_order_law(node.value, quantity.u, safe_dof(first_order))
    return Tabulated(*monte_carlo(quantity, DEFAULT_TRIALS, seed=1).distribution())
