"""The hierarchical Bayesian model of the NIST Consensus Builder, by quadrature.

    x_j ~ N(μ, τ² + σ_j²),    ν_j·u_j²/σ_j² ~ χ²(ν_j)
    μ flat,    τ ~ half-Cauchy(scaled MAD of x),    σ_j ~ half-Cauchy(median of u)

Given μ and τ the laboratories are independent, so each σ_j is an integral of its own, and one
grid over μ and τ holds the posterior. Every grid is even in a variable in which the integrand is
smooth and dies away, where the midpoint rule converges exponentially.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gumlink.comparison.model.robust import scaled_mad
from gumlink.core.distributions import Array

DOF_FOR_INFINITE = 1000.0
_NEGLIGIBLE = 1e-6  # of the probability outside an interval, for one node


class _Grid(NamedTuple):
    mu_steps: Array  # μ = centre + 2·spread·sinh(step)
    spacing: float  # of the nodes of τ and σ, as a multiple of the finest
    tolerance: float  # of a half-width


_FINE = _Grid(np.linspace(-3.6, 3.6, 49), 1.0, 1e-8)
_ROUGH = _Grid(np.linspace(-2.4, 2.4, 15), 1.5, 1e-4)


class Posterior:
    """Given the results at the positions `inside`. The others are only compared with μ.

    `mean` and `sd` are those of μ, and `tau` is the mean of τ. A `rough` posterior is
    several times quicker, and has half-widths within 1 %, which is enough for a simulation.
    """

    def __init__(
        self, x: Array, u: Array, dof: Array, inside: Sequence[int], rough: bool = False
    ) -> None:
        self._grid = grid = _ROUGH if rough else _FINE
        self._inside = members = list(inside)
        self._origin = float(np.median(x[members]))
        self._unit = scaled_mad(x[members]) or float(np.median(u[members]))
        self._x, self._u = (x - self._origin) / self._unit, u / self._unit
        self._known = bool(np.all(np.isinf(dof[members])))
        typical = float(np.median(self._u[members]))
        self._sigmas = [
            (np.array([u_j**2]), np.ones(1))
            if self._known and math.isinf(nu)
            else _sigma_grid(u_j, nu, typical, abs(x_j) + 3, grid.spacing)
            for x_j, u_j, nu in zip(self._x.tolist(), self._u.tolist(), dof.tolist(), strict=True)
        ]
        self._tau, prior = self._tau_grid()
        self._mu, self._spread, log_mass = self._given(self._tau)
        mass = np.exp(log_mass - log_mass.max()) * prior[:, None]
        self._mass = mass / mass.sum()
        # Without dof, μ given τ is exactly normal: one node, with a variance of its own.
        self._mu_variance = self._spread**2 * self._known
        self._mean = float(np.sum(self._mass * self._mu))
        variance = np.sum(self._mass * ((self._mu - self._mean) ** 2 + self._mu_variance))
        self.mean = self._origin + self._unit * self._mean
        self.sd = self._unit * math.sqrt(variance)
        self.tau = self._unit * float(np.sum(self._mass * self._tau))

    def variance_of_result(self, j: int) -> float:
        """The posterior mean of τ² + σ_j²."""
        mass, variances = self._with_sigma(j)
        return float(np.sum(mass * variances)) * self._unit**2

    def half_width(self, j: int, probability: float) -> float:
        """Of the interval, about its mean, of x_j - μ + N(0, τ² + σ_j²) over the posterior."""
        from scipy.special import ndtr, ndtri

        mass, variances = self._with_sigma(j)
        kept = mass > _NEGLIGIBLE * (1 - probability)
        shift, sd = (
            np.broadcast_to(a, mass.shape)[kept]
            for a in (
                (self._mu - self._mean)[..., None],
                np.sqrt(variances + self._mu_variance[..., None]),
            )
        )
        mass = mass[kept]

        def gap(U: float) -> float:
            """As a normal quantile it is nearly linear in U, so few steps find its root."""
            beyond = float(mass @ (ndtr((shift - U) / sd) + ndtr((-shift - U) / sd)) / mass.sum())
            return float(ndtri(max(beyond, 1e-300) / 2) - ndtri((1 - probability) / 2))

        most = math.sqrt(float(mass @ (shift**2 + sd**2)) / (1 - probability))  # Chebyshev
        return self._unit * _root(gap, 0.0, most, self._grid.tolerance)

    def interval(self, probability: float) -> tuple[float, float]:
        """The probabilistically symmetric interval of μ."""
        tail = (1 - probability) / 2
        most = self.sd / self._unit / math.sqrt(tail)

        def quantile(p: float) -> float:
            offset = _root(
                lambda d: self._below(self._mean + d) - p, -most, most, self._grid.tolerance
            )
            return self.mean + self._unit * offset

        return quantile(tail), quantile(1 - tail)

    def _below(self, mu: float) -> float:
        """The distribution function of μ. Between nodes it is that of their sinc series."""
        from scipy.special import ndtr, sici

        z = (mu - self._mu[:, [self._mu.shape[1] // 2]]) / self._spread
        if self._known:
            return float(np.sum(self._mass * ndtr(z)))
        nodes = self._grid.mu_steps
        steps = (np.arcsinh(z / 2) - nodes) / (nodes[1] - nodes[0])
        return float(np.sum(self._mass * (0.5 + sici(np.pi * steps)[0] / np.pi)))

    def _tau_grid(self) -> tuple[Array, Array]:
        """A column of nodes τ = a·sinh(t), and the prior's mass at each."""
        x, u, n = self._x[self._inside], self._u[self._inside], len(self._inside)
        a = min(float(u.min()), 1.0) / 4
        # The posterior mean of τ² has a tail that falls as τ^(2 - n).
        end = math.asinh(max(float(np.ptp(x)), float(u.max()), 1.0) / a) + 1 + 12 / (n - 2)
        step = self._grid.spacing * min(0.3, (2 * n) ** -0.5)
        t = np.arange(step / 2, end, step)
        tau = a * np.sinh(t)[:, None]
        prior = np.cosh(t) / (1 + tau[:, 0] ** 2)
        if (stride := len(t) // 40) > 1:  # many results leave only a narrow range of τ
            rough = self._given(tau[::stride])[2].max(axis=1) + np.log(prior[::stride])
            (matter,) = np.nonzero(rough > rough.max() - 40)
            kept = slice(max(matter[0] - 1, 0) * stride, (matter[-1] + 1) * stride + 1)
            return tau[kept], prior[kept]
        return tau, prior

    def _given(self, tau: Array) -> tuple[Array, Array, Array]:
        """For each τ: a row of nodes of μ, their spread, and the log of the likelihood's mass."""
        x, u = self._x[self._inside], self._u[self._inside]
        weights = 1 / (tau**2 + u**2)
        centre, spread = _weighted_mean(x, weights)
        if self._known:
            terms = np.log(weights) - weights * (x - centre) ** 2
            return centre, spread, terms.sum(axis=1, keepdims=True) / 2 + np.log(spread)
        # A result with few dof may be an outlier, so the mode may lie nearer the median.
        starts = np.hstack([centre, np.zeros_like(centre)])
        best = np.argmax(self._log_likelihood(tau, starts), axis=1)[:, None]
        centre = np.take_along_axis(starts, best, 1)
        for _ in range(3):
            precisions = [self._precision(j, tau, centre) for j in self._inside]
            centre, spread = _weighted_mean(x, np.hstack(precisions))
        steps = self._grid.mu_steps
        mu = centre + 2 * spread * np.sinh(steps)
        return mu, spread, self._log_likelihood(tau, mu) + np.log(spread * np.cosh(steps))

    def _densities(self, j: int, tau: Array, mu: Array) -> tuple[Array, Array]:
        """That of x_j at each τ, μ and σ_j, weighted for σ_j; and each τ² + σ_j²."""
        squares, prior = self._sigmas[j]
        variances = tau[..., None] ** 2 + squares
        exponent = (self._x[j] - mu)[..., None] ** 2 * (-0.5 / variances)
        return np.exp(np.maximum(exponent, -600)) * (prior / np.sqrt(variances)), variances

    def _log_likelihood(self, tau: Array, mu: Array) -> Array:
        logs = (np.log(self._densities(j, tau, mu)[0].sum(axis=-1)) for j in self._inside)
        return np.asarray(sum(logs))

    def _precision(self, j: int, tau: Array, mu: Array) -> Array:
        densities, variances = self._densities(j, tau, mu)
        return np.asarray(np.sum(densities / variances, axis=-1) / densities.sum(axis=-1))

    def _with_sigma(self, j: int) -> tuple[Array, Array]:
        """The posterior's mass at each τ, μ and σ_j; and each τ² + σ_j²."""
        densities, variances = self._densities(j, self._tau, self._mu)
        if j not in self._inside:
            densities = self._sigmas[j][1]
        return self._mass[..., None] * densities / densities.sum(-1, keepdims=True), variances


def _sigma_grid(
    u: float, dof: float, typical: float, distance: float, spacing: float
) -> tuple[Array, Array]:
    """Nodes of σ², and their mass given u alone. They reach a σ that would explain `distance`."""
    dof = DOF_FOR_INFINITE if math.isinf(dof) else dof
    width = (2 * dof) ** -0.5
    low = -min(5.5 * width, 0.5 * math.log1p(40 / dof))
    high = 0.5 * math.log1p((distance / u) ** 2 / dof) + min(max(6 * width, 12 / dof), 16.0)
    if dof < 3:  # so few dof leave it to the prior to cut off the tail
        high += max(math.log(typical / u), 0.0)
    t = np.linspace(low, high, min(2 + int((high - low) / spacing / min(0.35, width)), 1000))
    squares = (u * np.exp(t)) ** 2
    log_mass = (1 - dof) * t - dof / 2 * np.exp(-2 * t) - np.log1p(squares / typical**2)
    mass = np.exp(log_mass - log_mass.max())
    return squares, mass / mass.sum()


def _weighted_mean(x: Array, weights: Array) -> tuple[Array, Array]:
    total = weights.sum(axis=1, keepdims=True)
    return (weights @ x)[:, None] / total, total**-0.5


def _root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=tolerance * (high - low)))
