"""The fit of `solver` again, for many Monte Carlo trials at once: one in each column.

scipy would take milliseconds for each. But every trial lies near the solution at the estimates,
so Gauss-Newton steps from there will do. The weights stay as they were stated.
"""

from __future__ import annotations

import numpy as np

from gumlink.budget.fitting.shapes import Polynomial
from gumlink.budget.fitting.solver import State
from gumlink.core.distributions import Array

_ITERATIONS = 200
_TOLERANCE = 1e-3  # of a standard uncertainty, for the last step; what is then left is far less


class Refitter:
    """`scale` is the size of a whitened error: s, or 1 where the points have uncertainties."""

    def __init__(self, solution: State, scale: float) -> None:
        self._solution, self._problem = solution, solution.problem
        self._tolerance = _TOLERANCE * scale + solution.rounding
        self._adjusts = self._problem.weights.has_x
        self._variances = self._problem.weights.variances(solution.slopes[0])

    def __call__(self, x: Array, y: Array, givens: Array) -> Array:
        """The coefficients, a row for each. NaN where a trial does not converge."""
        count, p = y.shape[1], len(self._solution.beta)
        found, pending = np.full((p, count), np.nan), np.arange(count)
        # What is sought, in rows: β, and where x is adjusted also x − ξ, λ and V λ.
        now = np.zeros((p + 3 * len(x) * self._adjusts, count))
        now[:p] = self._solution.beta[:, None]
        before, step, last = now, np.zeros_like(now), np.full(count, np.inf)
        for _ in range(_ITERATIONS):
            after, size = self._step(x, y, givens, now)
            if isinstance(self._problem.shape, Polynomial) and not self._adjusts:
                return after
            done = size <= self._tolerance
            found[:, pending[done]] = after[:p, done]
            worse = ~(size < 4 * last)  # go back, and take half the step
            if worse.any():
                before = np.where(worse, before, now)
                step, last = np.where(worse, step / 2, after - now), np.where(worse, last, size)
            else:
                before, step, last = now, after - now, size
            going = ~done & np.isfinite(last)
            if not going.any():
                break
            if not going.all():
                x, y, givens, before, step = (a[:, going] for a in (x, y, givens, before, step))
                pending, last = pending[going], last[going]
            now = before + step
        return found

    def _step(self, x: Array, y: Array, givens: Array, now: Array) -> tuple[Array, Array]:
        """Where one step leads, and its length in standard uncertainties."""
        weights, p = self._problem.weights, len(self._solution.beta)
        moved, multipliers, spread = np.split(now[p:], 3)
        xi = x - moved if self._adjusts else x
        f, slopes = self._problem.shape.slopes(xi, [*now[:p], *givens])
        gap, slope, whitening = y - f, slopes[0], self._solution.whitening
        if not self._adjusts:
            change, _, size = self._solve(slopes, gap, whitening[:, None], whitening)
            return now + change, size
        gap -= slope * moved
        variances = weights.variances(slope)
        if weights.independent:
            change, rest, size = self._solve(slopes, gap, variances**-0.5, whitening)
            multipliers = rest / variances
        else:
            # A matrix for each trial would cost too much, so solve with that of the estimates, V,
            # and correct for the difference. It is enlarged where it would overshoot.
            in_x, in_y = weights.errors(multipliers, slope)
            larger = np.maximum(1.0, np.max(variances / self._variances, axis=0) / 1.3)
            gap += larger * spread - (in_y - slope * in_x)
            change, rest, size = self._solve(slopes, gap, variances, whitening)
            spread = rest / larger
            multipliers = whitening.T @ (whitening @ spread)
        adjusted = weights.errors(multipliers, slope)[0]
        size = np.maximum(
            size, np.max(np.abs(slope * (adjusted - moved)) * variances**-0.5, axis=0)
        )
        return np.vstack([now[:p] + change, adjusted, multipliers, spread]), size

    def _solve(
        self, slopes: Array, gap: Array, factors: Array, whitening: Array
    ) -> tuple[Array, Array, Array]:
        """Linear least squares: the change in β, the gap that remains, and the change's length."""
        inverse = self._solution.factors[1]
        # In these combinations of the coefficients the normal equations are near to the identity.
        J = np.tensordot(inverse.T, slopes[1 : 1 + len(inverse)], 1)
        A, r = (factors * a if whitening.ndim == 1 else whitening @ a for a in (J, gap))
        right = np.einsum("inc,nc->ic", A, r)
        change = _eliminate(np.einsum("inc,jnc->ijc", A, A), right.copy())
        size = np.sqrt(np.abs(np.einsum("ic,ic->c", change, right)))
        rest = gap - np.einsum("inc,ic->nc", J, change) if self._adjusts else gap
        return inverse @ change, rest, size


def _eliminate(matrix: Array, right: Array) -> Array:
    """Solves a positive definite system for each column, in place. A singular one gives NaN."""
    for i in range(len(right)):
        factors = matrix[:, i] / matrix[i, i]
        factors[i] = 0.0
        right -= factors * right[i]
        matrix -= factors[:, None] * matrix[i]
    return np.asarray(right / np.einsum("iic->ic", matrix))
