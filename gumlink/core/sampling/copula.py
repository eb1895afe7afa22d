"""Drawing correlated sources together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from gumlink.core.correlation import is_possible, square_root
from gumlink.core.distributions import NORMAL, Array, Distribution
from gumlink.core.errors import GumlinkError
from gumlink.core.source import Group, Source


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

    def draw(self, sampler: Any) -> list[Array]:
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
    for i, j in combinations(range(len(sources)), 2):
        if wanted[i, j] and (shapes[i], shapes[j]) != (NORMAL, NORMAL):
            matrix[i, j] = matrix[j, i] = _normal_correlation(sources[i], sources[j], wanted[i, j])
    if not is_possible(matrix):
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


def _normal_correlation(a: Source, b: Source, wanted: float) -> float:
    """The correlation of two normal variables that, once shaped, are correlated by `wanted`."""
    from scipy.optimize import brentq

    for source in (a, b):
        if source.distribution.name == "t" and source.distribution.parameter <= 2:
            raise Unattainable(
                f'Monte Carlo cannot correlate "{source.label}": a t distribution with '
                "2 dof or fewer has no variance"
            )
    z, weights = _quadrature()
    fine = np.linspace(-8, 8, 6401)
    x, y = _shaped(a.distribution, z), _shaped(b.distribution, fine)
    x = x - weights @ x
    on_grid = np.interp(z, fine, y)
    scale = np.sqrt((weights @ x**2) * (weights @ (on_grid - weights @ on_grid) ** 2))

    def attained(rho: float) -> float:
        partner = np.interp(rho * z[:, None] + np.sqrt(1 - rho * rho) * z, fine, y)
        return float((weights * x) @ (partner @ weights) / scale)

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
