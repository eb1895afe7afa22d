"""Reference values from the participants' own results, with their covariance.

For independent results each estimator is the published one. With correlation, the weighted mean
and its χ² are the generalised ones, so that a source common to all hides no inconsistency.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gumlink.comparison.model.least_squares import solve
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError


@dataclass(frozen=True)
class Estimate:
    """`u` is the estimator's own figure, and `tau` its excess standard deviation, if it has one."""

    weights: Array
    u: float
    tau: float | None


class Consensus:
    """Estimators for results with the covariance V."""

    def __init__(self, V: Array) -> None:
        self._V, self._n = V, len(V)
        self._solution = solve(np.ones((self._n, 1)), V)
        if np.max(np.diag(V)) > 1e12 * np.min(np.diag(V)):
            raise GumlinkError(
                "the results' uncertainties differ by more than a factor of a million"
            )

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

    def estimate(self, method: str, x: Array) -> Estimate:
        n = self._n
        if method == "weighted-mean" or n == 1:
            return self._weighted(None)
        if method == "mean":
            return Estimate(np.full(n, 1 / n), math.sqrt(np.var(x, ddof=1) / n), None)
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
        S2 = n * max(float(np.var(x, ddof=1)) / n, self._weighted(excess).u ** 2)
        g = (np.diag(self._V) + excess) ** (-alpha / 2) * S2 ** (alpha / 2 - 1)
        return Estimate(g / g.sum(), float(g.sum() ** -0.5), math.sqrt(excess))

    def _weighted(self, excess: float | None) -> Estimate:
        V = self._V + (excess or 0.0) * np.eye(self._n)
        weights = (solve(np.ones((self._n, 1)), V) if excess else self._solution).estimator[0]
        weights = np.where(np.abs(weights) < 1e-14, 0.0, weights)
        u = math.sqrt(max(float(weights @ V @ weights), 0.0))
        return Estimate(weights, u, None if excess is None else math.sqrt(excess))

    def _mandel_paule(self, x: Array) -> float:
        """The excess variance that brings χ² down to its dof."""
        from scipy.optimize import brentq

        if self.chi_squared(x) <= self._n - 1:
            return 0.0
        most = 2 * float(np.var(x, ddof=1))
        return most * float(
            brentq(lambda s: self.chi_squared(x, s * most) - (self._n - 1), 1e-30, 1, xtol=1e-15)
        )
