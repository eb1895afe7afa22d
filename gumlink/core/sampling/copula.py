"""Drawing correlated sources together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from gumlink.core.correlation import is_possible, square_root
from gumlink.core.distributions import NORMAL, SHAPES, Array, Distribution
from gumlink.core.errors import GumlinkError
from gumlink.core.sampling.samplers import Sampler
from gumlink.core.source import Group, Source

_FINE, _COARSE = np.linspace(-8, 8, 6401), np.linspace(-7, 7, 1401)  # of a normal variable


class Unattainable(GumlinkError):
    """No Gaussian copula gives these distributions the requested correlation."""


@dataclass(frozen=True)
class Joint:
    """Normal variables mixed by `root`, then given their shapes.

    With `dof`, they are instead divided by one common estimate of scale: the multivariate t,
    whose margins are those of JCGM 101, 6.4.9.
    """

    root: Array
    shapes: tuple[Distribution, ...]
    dof: float | None = None

    @property
    def dimensions(self) -> int:
        return len(self.shapes) + (self.dof is not None)

    def draw(self, sampler: Sampler) -> list[Array]:
        independent = np.array([sampler.draw(NORMAL) for _ in self.shapes])
        z = np.einsum("ij,jn->in", self.root, independent)  # no BLAS: the same on any worker
        if self.dof is not None:
            return list(z / np.sqrt(sampler.chi_squared(self.dof) / self.dof))
        return [_shaped(shape, row) for shape, row in zip(self.shapes, z, strict=True)]


def joint(group: Group, sources: list[Source], as_normal: bool) -> Joint:
    """A Gaussian copula whose draws have the group's correlations, or an error if none has."""
    members = [source.index for source in sources]
    wanted = group.correlation[np.ix_(members, members)]
    shapes = tuple(NORMAL if as_normal else source.distribution for source in sources)
    if group.one_sample and all(shape.name == "t" for shape in shapes):
        return Joint(square_root(wanted), shapes, shapes[0].parameter)
    matrix = wanted.copy()
    shaped = np.array([shape != NORMAL for shape in shapes])
    for i, j in np.argwhere(np.triu((wanted != 0) & (shaped | shaped[:, None]), 1)):
        matrix[i, j] = matrix[j, i] = _normal_correlation(sources[i], sources[j], wanted[i, j])
    if shaped.any() and not is_possible(matrix):
        names = ", ".join(f'"{source.label}"' for source in sources)
        raise Unattainable(
            f"Monte Carlo cannot attain the correlations among {names} with their distributions"
        )
    return Joint(square_root(matrix), shapes)


def _shaped(shape: Distribution, z: Array) -> Array:
    from scipy.special import ndtr

    return z if shape == NORMAL else shape.quantile(np.clip(ndtr(z), 1e-16, 1 - 1e-16))


@cache
def _quadrature() -> tuple[Array, Array]:
    z = np.linspace(-8, 8, 321)
    weights = np.exp(-z * z / 2)
    return z, weights / weights.sum()


def _attained(a: Distribution, b: Distribution) -> Callable[[float], float]:
    """The correlation of two shaped variables, as a function of that of the normal ones."""
    stairs = [(_steps(shape), other) for shape, other in ((a, b), (b, a)) if _jumps(shape)]
    if stairs:
        return _attained_by_steps(*min(stairs, key=lambda pair: len(pair[0][0])))
    z, weights = _quadrature()
    x, y = _shaped(a, z), _shaped(b, _FINE)
    x = x - weights @ x
    on_grid = np.interp(z, _FINE, y)
    scale = np.sqrt((weights @ x**2) * (weights @ (on_grid - weights @ on_grid) ** 2))

    def attained(rho: float) -> float:
        partner = np.interp(rho * z[:, None] + np.sqrt(1 - rho * rho) * z, _FINE, y)
        return float((weights * x) @ (partner @ weights) / scale)

    return attained


def _jumps(shape: Distribution) -> bool:
    """Whether the quantile function leaps, as that of a count does, or at a gap in a histogram."""
    if shape.name in SHAPES:
        return False
    rises = np.diff(_shaped(shape, _FINE[np.abs(_FINE) < 5]))
    return bool(np.any(rises[1:-1] > 4 * (rises[:-2] + rises[2:]) + 1e-6))


def _steps(shape: Distribution) -> tuple[Array, Array]:
    """The shaped variable as a staircase in the normal one: where it steps, and by how much."""
    values = _shaped(shape, _COARSE)
    cells = np.flatnonzero(np.diff(values))
    low, high, middle = _COARSE[cells], _COARSE[cells + 1], (values[cells] + values[cells + 1]) / 2
    for _ in range(30):
        z = (low + high) / 2
        below = _shaped(shape, z) < middle
        low, high = np.where(below, z, low), np.where(below, high, z)
    return high, np.diff(values)[cells]


def _attained_by_steps(steps: tuple[Array, Array], other: Distribution) -> Callable[[float], float]:
    """Given the other's normal variable z, a step at e is climbed with probability Φ((ρz - e)/s).

    Here s² = 1 - ρ². That is averaged exactly over cells of z, in each of which the other variable
    is nearly constant, so the result holds as ρ nears 1, where a fixed grid would fail.
    """
    from scipy.special import ndtr

    places, rises = steps
    own = _steps(other)[0] if _jumps(other) else np.empty(0)
    edges = np.unique(np.round(np.r_[_COARSE, places, -places, own], 8))
    masses, y = np.diff(ndtr(edges)), _shaped(other, (edges[1:] + edges[:-1]) / 2)
    y -= masses @ y
    levels, shares = np.cumsum(np.r_[0.0, rises]), np.diff(np.r_[0.0, ndtr(places), 1.0])
    scale = np.sqrt((masses @ y**2) * (shares @ (levels - shares @ levels) ** 2))

    def attained(rho: float) -> float:
        if abs(rho) < 1e-6:
            return 0.0
        s = max(np.sqrt(1 - rho * rho), 1e-12)
        t = (rho * edges[:, None] - places) / s
        integral = (t * ndtr(t) + np.exp(-t * t / 2) / np.sqrt(2 * np.pi)) @ rises
        return float((masses * y) @ (np.diff(integral) / np.diff(edges)) * s / rho / scale)

    return attained


def _normal_correlation(a: Source, b: Source, wanted: float) -> float:
    """The correlation of two normal variables that, once shaped, are correlated by `wanted`."""
    from scipy.optimize import brentq

    for source in (a, b):
        if source.distribution.name == "t" and source.distribution.parameter <= 2:
            raise Unattainable(
                f'Monte Carlo cannot correlate "{source.label}": a t distribution with '
                "2 dof or fewer has no variance"
            )
    attained = _attained(a.distribution, b.distribution)
    least, most = attained(-1.0), attained(1.0)
    if not least - 1e-6 <= wanted <= most + 1e-6:
        raise Unattainable(
            f'Monte Carlo cannot attain a correlation of {wanted:g} between "{a.label}" '
            f'({a.distribution.name}) and "{b.label}" ({b.distribution.name}): those '
            f"distributions allow only {least:.3f} to {most:.3f}"
        )
    if not least + 1e-9 < wanted < most - 1e-9:
        return float(np.sign(wanted))
    return float(brentq(lambda rho: attained(rho) - wanted, -1.0, 1.0, xtol=1e-10))
