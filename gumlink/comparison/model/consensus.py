"""Reference values from the participants' own results, with their covariance.

For independent results each estimator is the published one. With correlation, the weighted mean
and its χ² are the generalised ones, so that a source common to all hides no inconsistency.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gumlink.comparison.model.bayes import Posterior
from gumlink.comparison.model.least_squares import solve
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError


@dataclass(frozen=True)
class Estimate:
    """A reference value, and how its error is made up.

    That error is the results' errors by their `weights` or, without weights, the part that they
    all have in common; and a source of its own, of size `top_up`. `u` is the estimator's own
    figure, and `tau` its excess standard deviation, if it has one.
    """

    weights: Array | None
    u: float
    tau: float | None
    value: float = math.nan
    top_up: float = 0.0
    excess: Array | None = None  # the size of a source added to each laboratory's result
    remainder: float = 0.0  # what of a median's error its weights do not give
    s_star: float | None = None
    posterior: Posterior | None = None


class Consensus:
    """Estimators for results with the covariance V. `design` says which share one true value."""

    def __init__(self, V: Array, design: Array | None = None) -> None:
        self._V, self._n = V, len(V)
        self._solution = solve(np.ones((self._n, 1)) if design is None else design, V)

    @property
    def weights(self) -> Array:
        """Those of generalised least squares: a row for each true value."""
        return _cleaned(self._solution.estimator)

    @property
    def dof(self) -> int:
        return int(np.count_nonzero(self._solution.variances))

    def chi_squared(self, x: Array, excess: float = 0.0) -> float:
        """About the weighted mean, with the variance `excess` added to each result.

        It is infinite if two results differ although all their uncertainty is shared.
        """
        contrasts = self._solution.contrasts @ (x - x[0])
        variances = self._solution.variances + excess
        if np.any(np.abs(contrasts[variances == 0]) > 1e-9 * np.ptp(x)):
            return math.inf
        return float(np.sum(contrasts[variances > 0] ** 2 / variances[variances > 0]))

    def estimate(self, method: str, x: Array, own: Array) -> Estimate:
        """`own` holds each result's variance without the part that all have in common.

        The top-up is the variance that the estimator finds in the scatter beyond what V explains.
        So a source that the results share, which does not scatter them, leaves it as it is.
        """
        n = self._n
        if method == "weighted-mean" or n == 1:
            return self._weighted(None)
        if method == "mean":
            scatter = float(np.var(x, ddof=1)) / n
            expected = float(np.sum(self._solution.variances)) / (n * (n - 1))
            return _topped_up(np.full(n, 1 / n), scatter, expected, None)
        if method == "dersimonian-laird":
            if self.dof < n - 1:
                raise GumlinkError(
                    "two results share all their uncertainty, which DerSimonian-Laird cannot "
                    "weight; leave one out with in_reference"
                )
            excess = (self.chi_squared(x) - (n - 1)) / float(np.sum(1 / self._solution.variances))
            return self._weighted(max(excess, 0.0))
        excess = self._mandel_paule(x)
        if method == "mandel-paule":
            return self._weighted(excess)
        alpha = 2 - 3 / n  # the power-moderated mean
        S2 = n * max(float(np.var(x, ddof=1)) / n, 1 / float(np.sum(1 / (own + excess))))
        g = ((own + excess) / S2) ** (-alpha / 2) / S2
        weights = g / g.sum()
        return _topped_up(weights, 1 / float(g.sum()), float(weights**2 @ own), math.sqrt(excess))

    def _weighted(self, excess: float | None) -> Estimate:
        V = self._V + (excess or 0.0) * np.eye(self._n)
        weights = Consensus(V).weights[0] if excess else self.weights[0]
        u = math.sqrt(max(float(weights @ V @ weights), 0.0))
        tau = None if excess is None else math.sqrt(excess)
        return Estimate(weights, u, tau, top_up=(tau or 0.0) * math.hypot(*weights))

    def _mandel_paule(self, x: Array) -> float:
        """The excess variance that brings χ² down to its dof."""
        from scipy.optimize import brentq

        if self.chi_squared(x) <= self._n - 1:
            return 0.0
        most = 2 * float(np.var(x, ddof=1))
        return most * float(
            brentq(lambda s: self.chi_squared(x, s * most) - (self._n - 1), 1e-30, 1, xtol=1e-15)
        )


def _cleaned(weights: Array) -> Array:
    return np.where(np.abs(weights) < 1e-14, 0.0, weights)


def _topped_up(weights: Array, variance: float, expected: float, tau: float | None) -> Estimate:
    missing = variance - expected
    top_up = math.sqrt(missing) if missing > 1e-12 * variance else 0.0
    return Estimate(weights, math.sqrt(variance), tau, top_up=top_up)
