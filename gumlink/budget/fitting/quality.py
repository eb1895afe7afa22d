"""Whether a fit can be trusted."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gumlink.budget.fitting.points import Points
from gumlink.budget.fitting.solver import State
from gumlink.budget.fitting.weights import diagonal
from gumlink.core.errors import Finding

_POOR = 0.05


def chi_squared_test(state: State, dof: int) -> tuple[float, float, float]:
    """χ², the probability of a larger one, and the Γ of ISO 6143."""
    from scipy.special import chdtrc

    weights = state.problem.weights
    errors = np.concatenate(weights.errors(state.multipliers, state.slopes[0]))[:, 0]
    u = np.sqrt(np.r_[diagonal(weights.xx), diagonal(weights.yy)])
    chi_squared = float(state.residuals @ state.residuals)
    p = float(chdtrc(dof, chi_squared)) if dof else math.nan
    return chi_squared, p, float(np.max(np.abs(errors[u > 0]) / u[u > 0]))


def poor_fit(chi_squared: float, dof: int, p: float, where: str) -> Iterator[Finding]:
    if p < _POOR:
        message = (
            f"χ² = {chi_squared:.3g} with {dof} dof (p = {p:.2g}): the points scatter "
            f"{math.sqrt(chi_squared / dof):.2g} times as much as their uncertainties allow. The "
            "model or those uncertainties may be wrong; the curve's uncertainty is not enlarged"
        )
        yield Finding("poor-fit", "warning", where, message)


def counted_twice(state: State, points: Points, where: str) -> Iterator[Finding]:
    """Where s is from the residuals, stated errors that scatter the points are in it as well."""
    if not points.uncertain:
        return
    n, V, slope, Q = len(points.x), points.covariance, state.slopes[0], state.factors[0]
    across = V[n:, n:] + slope * V[:n, :n] * slope.T - slope * V[:n, n:] - V[n:, :n] * slope.T
    stated = float(np.trace(across) - np.sum(Q * (across @ Q)))
    seen = float(state.residuals @ state.residuals)
    if min(stated, seen) > 0.1 * (stated + seen) + state.rounding**2 + 1e-12 * np.trace(across):
        message = (
            f"the y have no uncertainties of their own, so their scatter is taken from the "
            f"residuals; but the stated uncertainties explain {min(stated / seen, 1):.0%} of its "
            "variance, which is then counted twice. Give the y an uncertainty, of 0 if they are "
            "exact"
        ).replace("%", " %")
        yield Finding("scatter-counted-twice", "warning", where, message)


def biased_by_a_factor(state: State, points: Points, where: str) -> Iterator[Finding]:
    """A factor common to all the y shrinks the residuals with them, so least squares favours it.

    This is known as Peelle's Pertinent Puzzle. The fit takes an error whose components in the y
    are c to be c·λ standard uncertainties.
    """
    if state.problem.weights.yy.ndim == 1:
        return
    components, n = [{s.id: c for s, c in row} for row in points.components], len(points.y)
    y = state.problem.y[:, 0]
    line = np.linalg.qr(np.c_[np.ones(n), y - y.mean()])[0]
    for source, _ in points.components[int(np.argmax(np.abs(y)))]:
        c = np.array([own.get(source.id, 0.0) for own in components])
        follows_y = np.linalg.norm(c - line @ (line.T @ c)) < 1e-9 * np.linalg.norm(c)
        if follows_y and (shift := abs(float(c @ state.multipliers[:, 0]))) > 0.25:
            message = (
                f'"{source.label}" scales every y, which biases a fit with full covariance towards '
                f"zero, here by {shift:.2g} times that source's contribution; fit without this "
                "factor, and apply it to the curve's values"
            )
            yield Finding("common-factor-bias", "warning", where, message)
