"""Solving one equation, or several, in every trial of a block at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gumlink.core.distributions import Array

Row = Array | float  # a value for each trial, or one for all
Residuals = Callable[[Array, Array], Array]  # from rows of unknowns and rows of parameters
_CHORDS, _STEPS, _HALVINGS = 6, 60, 25


def solve_one(residual: Callable[[Row], Row], root: float, slope: float) -> Row:
    """The secant method from the solution at the estimates. NaN where it does not converge."""
    x: Row = root
    f = residual(x)
    step = f / slope
    tolerance = 1e-10 * np.abs(step) + 4e-16 * abs(root)
    solved = np.zeros(np.shape(f), dtype=bool)
    for _ in range(100):
        solved |= (np.abs(step) <= tolerance) | (f == 0)
        step = np.where(solved, 0.0, step)
        if not np.any(np.abs(step) > 0):
            break
        after = residual(x - step)
        better = np.abs(after) < np.abs(f)
        # A tiny step that does not help has reached the rounding error of the residual.
        solved |= ~better & (np.abs(f / slope) <= 1e3 * tolerance)
        x = np.where(better, x - step, x)
        step, f = np.where(better, after * step / (f - after), step / 2), np.where(better, after, f)
        tolerance = np.where(better, np.maximum(tolerance, 4e-16 * np.abs(x)), tolerance)
        solved &= np.isfinite(f)
        step = np.where(~better & (np.abs(step) <= tolerance) & ~solved, np.nan, step)
    return np.where(solved, x, np.nan)[()]


@np.errstate(all="ignore")
def solve_trials(residuals: Residuals, p: Array, root: Array, inverse: Array, size: Array) -> Array:
    """Newton's method from the `root` at the estimates. NaN where it does not converge.

    The first steps keep the `inverse` Jacobian of the estimates, which costs far less and is
    enough for most models. A trial drops out as soon as it is solved.
    """
    x = np.repeat(root[:, None], p.shape[1], axis=1)
    f = residuals(x, p)
    reach = np.nan_to_num(np.abs(np.einsum("ij,jn->in", inverse, f)), posinf=0.0)
    scale = size[:, None] + reach
    scale[scale == 0] = 1.0
    solved, left = np.full(x.shape, np.nan), np.arange(p.shape[1])
    for count in range(_STEPS):
        exact = count >= _CHORDS
        inverses = _inverses(residuals, x, p, f, scale) if exact else inverse[None]
        step = _times(inverses, f)
        # Small beside the trial's distance from the root, unless the first step overstated that.
        tolerance = 1e-7 * np.minimum(reach, size[:, None] + np.abs(x)) + 1e-15 * scale
        excess = np.max(np.abs(step) / tolerance, axis=0)
        done = (excess <= 1) | np.all(f == 0, axis=0)
        solved[:, left[done]] = (x - np.nan_to_num(step))[:, done]
        stuck = _advance(residuals, x, p, f, step, inverses, scale, ~done, _HALVINGS * exact + 1)
        # A tiny step that does not help has reached the rounding error of the equations.
        settled = stuck & exact & (excess <= 1e4)
        solved[:, left[settled]] = x[:, settled]
        going = ~done & ~(stuck & exact)
        if not going.any():
            break
        left = left[going]
        x, p, f, scale, reach = (part[:, going] for part in (x, p, f, scale, reach))
    return solved


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("nij,jn->in", matrices, vectors))


def _inverses(residuals: Residuals, x: Array, p: Array, f: Array, scale: Array) -> Array:
    """The inverse Jacobian of each trial, by forward differences. NaN where it is singular."""
    columns = []
    for j in range(len(x)):
        moved = x.copy()
        moved[j] += 1e-8 * (scale[j] + np.abs(x[j]))
        columns.append((residuals(moved, p) - f) / (moved[j] - x[j]))
    matrices = np.array(columns).T
    regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
    inverses = np.full(matrices.shape, np.nan)
    inverses[regular] = np.linalg.inv(matrices[regular])
    return inverses


def _advance(
    residuals: Residuals,
    x: Array,
    p: Array,
    f: Array,
    step: Array,
    inverses: Array,
    scale: Array,
    wanted: np.ndarray,
    tries: int,
) -> np.ndarray:
    """Move `x` and `f` in place, halving a step until the next would be shorter. True if stuck."""
    length, stuck = np.linalg.norm(step / scale, axis=0), wanted.copy()
    for part in (0.5**k for k in range(tries)):
        at = np.flatnonzero(stuck & np.isfinite(length))
        if not len(at):
            break
        moved = x[:, at] - part * step[:, at]
        after = residuals(moved, p[:, at])
        following = _times(inverses if len(inverses) == 1 else inverses[at], after)
        better = np.linalg.norm(following / scale[:, at], axis=0) < (1 - part / 4) * length[at]
        at = at[better]
        x[:, at], f[:, at], stuck[at] = moved[:, better], after[:, better], False
    return stuck
