"""Least squares with errors in x and y: generalised Gauss-Markov regression (ISO/TS 28037).

χ² = e' V⁻¹ e is made least, where e holds the errors x − ξ and y − f(ξ, β). For given
coefficients β, the adjusted ξ follow from Lagrange multipliers λ, one for each point:

    x − ξ = Vxy λ − Vxx (f' λ),    y − f(ξ, β) = Vyy λ − Vyx (f' λ).

So V is never inverted, and may be singular, as it is where all the x come from one standard.
At the minimum, J' λ = 0, where J = ∂f/∂β. Vectors are columns, as in `weights`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gumlink.budget.fitting.shapes import Polynomial, Shape
from gumlink.budget.fitting.weights import Weights, dense, diagonal, times
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError

_EVALUATIONS = 3000
_NOT_CONVERGED = "the fit did not converge; give a guess nearer to the parameters"


@dataclass(frozen=True, eq=False)
class Problem:
    """`givens` are the model's other arguments, and `names` those of its coefficients."""

    shape: Shape
    x: Array
    y: Array
    givens: Array
    weights: Weights
    names: Sequence[str]

    @property
    def linear(self) -> bool:
        return isinstance(self.shape, Polynomial) and not self.weights.has_x

    @cached_property
    def _fixed_whitening(self) -> Array:
        return self.weights.whitening(np.zeros_like(self.x))

    def at(self, beta: Array) -> State:
        """The best adjustment of the points to the curve with these coefficients."""
        xi, weights = self.x, self.weights
        tolerance = 1e-11 * np.sqrt(diagonal(weights.xx))[:, None] + 1e-15 * np.abs(xi)
        state = None
        for _ in range(50):
            f, slopes = self.shape.slopes(xi, [*beta, *self.givens])
            if not weights.has_x:
                return State(self, beta, xi, slopes, self.y - f, self._fixed_whitening)
            gap = self.y - f - slopes[0] * (self.x - xi)
            if not np.all(np.isfinite(gap)):
                return State(self, beta, xi, slopes, gap, np.ones(len(xi)))
            if state is None or not np.array_equal(slopes[0], state.slopes[0]):  # as for a line
                whitening = weights.whitening(slopes[0])
            state = State(self, beta, xi, slopes, gap, whitening)
            xi = self.x - weights.errors(state.multipliers, slopes[0])[0]
            if np.all(np.abs(xi - state.xi) <= tolerance):
                break
        assert state is not None
        return state


@dataclass(frozen=True, eq=False)
class State:
    """`slopes` are the shape's, at `xi`. `gap` is each y less the curve's tangent there."""

    problem: Problem
    beta: Array
    xi: Array
    slopes: Array
    gap: Array
    whitening: Array

    @cached_property
    def residuals(self) -> Array:
        """Whitened, so that their squares add up to χ²."""
        return times(self.whitening, self.gap)[:, 0]

    @property
    def multipliers(self) -> Array:
        return times(self.whitening.T, self.residuals[:, None])

    @property
    def by_coefficient(self) -> Array:
        """J, with a row for each point."""
        return np.asarray(self.slopes[1 : 1 + len(self.beta), :, 0].T)

    @cached_property
    def design(self) -> Array:
        return times(self.whitening, self.by_coefficient)

    @property
    def finite(self) -> bool:
        return bool(np.all(np.isfinite(self.residuals)) and np.all(np.isfinite(self.design)))

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """Q and R⁻¹ of the whitened design. R⁻¹ R⁻¹' is the Gauss-Newton covariance."""
        norms = np.linalg.norm(self.design, axis=0)
        norms[norms == 0] = 1.0
        Q, R = np.linalg.qr(self.design / norms)
        _, sizes, directions = np.linalg.svd(R)
        if sizes[-1] <= 1e3 * self.problem.shape.noise * sizes[0]:
            lost = np.flatnonzero(np.abs(directions[-1]) > 0.05)
            names = " and ".join(self.problem.names[i] for i in lost.tolist())
            raise GumlinkError(
                f"the points cannot determine {names}"
                + (" apart from each other" if lost[1:].size else "")
                + "; simplify the model, add points, or give another guess"
            )
        signs = np.sign(np.diag(R))
        return Q * signs, np.linalg.inv(R) * signs / norms[:, None]

    @cached_property
    def distance(self) -> float:
        """How far the minimum is by Gauss-Newton, in standard uncertainties."""
        return float(np.linalg.norm(self.factors[0].T @ self.residuals))

    @property
    def rounding(self) -> float:
        """The distance that rounding error alone could give."""
        sizes = np.abs(self.problem.y) + np.abs(self.by_coefficient) @ np.abs(self.beta)[:, None]
        return 1e-14 * float(np.linalg.norm(times(np.abs(self.whitening), sizes)))


@np.errstate(all="ignore")
def minimise(problem: Problem, guess: Array) -> State:
    """The solution from a guess, which a polynomial does not need."""
    if problem.weights.has_x:  # its weights depend on the slope, so first find that without them
        own = diagonal(problem.weights.yy)
        rough = replace(problem, weights=Weights.in_y(own if own.all() else np.ones(len(own))))
        guess = minimise(rough, guess).beta
    # A model is searched twice: the second time with steps and scales that suit the solution.
    for _ in range(int(not problem.linear) if isinstance(problem.shape, Polynomial) else 2):
        shape = problem.shape.tuned(problem.x[:, 0], np.r_[guess, problem.givens])
        problem = replace(problem, shape=shape)
        guess = _search(problem, guess)
    return polished(problem, guess)


def _search(problem: Problem, guess: Array) -> Array:
    from scipy.optimize import least_squares

    last = problem.at(guess)
    for index in np.flatnonzero(~np.isfinite(last.gap[:, 0] + last.by_coefficient.sum(axis=1))):
        raise GumlinkError(
            f"with the guess, the model or its derivative is undefined at x = "
            f"{problem.x[index, 0]:g}"
        )

    def state(beta: Array) -> State:
        nonlocal last
        if not np.array_equal(beta, last.beta):
            last = problem.at(beta.copy())
        return last

    def residuals(beta: Array) -> Array:
        return state(beta).residuals if state(beta).finite else np.full(len(problem.x), 1e150)

    def jacobian(beta: Array) -> Array:
        return -state(beta).design

    found = least_squares(
        residuals,
        guess,
        jacobian,
        method="lm",
        x_scale="jac",
        ftol=1e-14,
        xtol=1e-14,
        gtol=1e-14,
        max_nfev=_EVALUATIONS,
    )
    return np.asarray(found.x)


@np.errstate(all="ignore")
def polished(problem: Problem, beta: Array) -> State:
    """Gauss-Newton steps for as long as they help. χ² is too flat to show the last digits."""
    state = problem.at(beta)
    if not state.finite:
        raise GumlinkError(_NOT_CONVERGED)
    for _ in range(100):
        if state.distance <= 1e-3 * state.rounding:
            break
        Q, inverse = state.factors
        after = problem.at(state.beta + inverse @ (Q.T @ state.residuals))
        try:
            if not (after.finite and after.distance < state.distance):
                break
        except GumlinkError:  # the step has left the region where the model is determined
            break
        state = after
    if state.distance > 1e-5 * np.linalg.norm(state.residuals) + state.rounding:
        raise GumlinkError(_NOT_CONVERGED)
    return state


def gauss_newton_sensitivities(state: State) -> Array:
    """The derivatives of β by every x, y and given, where the residuals are zero."""
    Q, inverse = state.factors
    by_y = times(state.whitening.T, Q @ inverse.T).T
    slopes = state.slopes[:, :, 0]
    return np.hstack([-by_y * slopes[0], by_y, -by_y @ slopes[1 + len(state.beta) :].T])


def sensitivities(state: State) -> Array:
    """The same at any solution, by the implicit function theorem on the conditions above."""
    weights, n, p = state.problem.weights, len(state.xi), len(state.beta)
    by_x, by_beta = _curvatures(state)
    xx, xy, yy = dense(weights.xx), dense(weights.xy), dense(weights.yy)
    slope, J, inverse = state.slopes[0, :, 0], state.by_coefficient, state.factors[1]
    mixed, summed = by_beta[:, 0].T, by_beta.sum(axis=2)
    conditions = np.block(
        [
            [np.eye(n) - xx * by_x[0], xy - xx * slope, -xx @ mixed],
            [np.diag(slope) - xy.T * by_x[0], yy - xy.T * slope, J - xy.T @ mixed],
            [mixed.T, J.T, summed[:, 1 : 1 + p]],
        ]
    )
    # The unknowns ξ, λ and β are put in units of their uncertainties, and the rows to match.
    u_x = np.sqrt(diagonal(weights.xx))
    u_x[u_x == 0] = u_x.max() or 1.0
    u_y = np.sqrt(weights.variances(state.slopes[0] if weights.has_x else state.xi)[:, 0])
    u_beta = np.linalg.norm(inverse, axis=1)
    rows, columns = np.r_[1 / u_x, 1 / u_y, u_beta], np.r_[u_x, 1 / u_y, u_beta]
    conditions *= rows[:, None] * columns
    wanted = np.vstack([np.zeros((2 * n, p)), np.diag(u_beta)])
    found = np.linalg.solve(conditions.T, wanted).T * rows
    given_x, given = by_x[1 + p :].T, state.slopes[1 + p :, :, 0].T
    by_given = np.vstack([xx @ given_x, xy.T @ given_x - given, -summed[:, 1 + p :]])
    return np.hstack([found[:, : 2 * n], found @ by_given])


def _curvatures(state: State) -> tuple[Array, Array]:
    """λ times the derivatives of the slopes by x and by each β, as small central differences."""
    problem, multipliers = state.problem, state.multipliers

    def change(dx: Array, dbeta: Array, size: Array) -> Array:
        up, down = (
            problem.shape.slopes(state.xi + s * dx, [*(state.beta + s * dbeta), *problem.givens])[1]
            for s in (1, -1)
        )
        second = multipliers * (up - down) / size
        return np.nan_to_num(second, nan=0.0, posinf=0.0, neginf=0.0)[:, :, 0]

    dx = 1e-3 * np.sqrt(diagonal(problem.weights.xx))[:, None]
    steps = np.diag(1e-3 / np.linalg.norm(state.design, axis=0))
    by_beta = [change(0 * dx, h, np.sum((state.beta + h) - (state.beta - h))) for h in steps]
    return change(dx, 0 * state.beta, (state.xi + dx) - (state.xi - dx)), np.array(by_beta)
