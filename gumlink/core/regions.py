"""Coverage regions for several quantities at once (JCGM 102, 6.5 and 7.7)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gumlink.core.correlation import from_covariance, square_root
from gumlink.core.covariance import independent_parts
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, choice
from gumlink.core.first_order import FirstOrder, whole_dof
from gumlink.core.source import Source, grouped

DIMENSIONS = 2000  # of an ellipsoid
_FLAT = 1e-12  # an eigenvalue of a correlation matrix that counts as zero


@dataclass(frozen=True, eq=False)
class Region:
    """What holds the true values of several quantities together, with a stated probability.

    An "ellipsoid" is the points y with (y - centre)' covariance⁻¹ (y - centre) ≤ k². A
    "rectangle" is those with |y - centre| ≤ k u in every coordinate.

    Attributes:
        shape, probability: as asked for.
        k: the coverage factor.
        centre, u: those of each quantity: by first order, or of the Monte Carlo trials.
        covariance: the matrix of an ellipsoid; None for a rectangle, which needs none.
        trials: those of Monte Carlo, or 0 for first order.

    >>> region = gl.coverage_region([gl.normal(1, 0.1), gl.normal(2, 0.2)])
    >>> round(region.k, 2), region.high.round(2), round(region.volume, 3)
    (2.45, array([1.24, 2.49]), 0.376)
    """

    shape: str
    probability: float
    k: float
    centre: Array
    u: Array
    covariance: Array | None = field(repr=False)
    trials: int

    @property
    def low(self) -> Array:
        """The least value of each quantity within the region."""
        return self.centre - self.k * self.u

    @property
    def high(self) -> Array:
        """The greatest value of each quantity within the region."""
        return self.centre + self.k * self.u

    @property
    def volume(self) -> float:
        """The area, for two quantities; zero if one of them follows from the others."""
        m = len(self.u)
        if self.covariance is None:
            return float(np.prod(2 * self.k * self.u))
        lengths = principal_axes(self.covariance)[0]
        ball = math.exp(m / 2 * math.log(math.pi) - math.lgamma(m / 2 + 1))
        return ball * float(np.prod(self.k * self.u) * np.prod(lengths)) * (len(lengths) == m)

    def contains(self, points: ArrayLike) -> bool | np.ndarray:
        """Whether a point lies in the region. Several points, a row each, give an array.

        A complex number counts as its two parts.

        >>> region = gl.coverage_region([gl.normal(1, 0.1), gl.normal(2, 0.2)])
        >>> region.contains([1.2, 2.0]), region.contains([1.2, 2.4])
        (True, False)
        """
        y = np.asarray(points)
        if y.dtype.kind == "c":
            rows = y.shape if len(self.u) == 2 else y.shape[:-1]
            y = np.stack([y.real, y.imag], -1).reshape(*rows, -1)
        if y.dtype.kind not in "iuf" or y.shape[-1:] != self.u.shape:
            raise GumlinkError(f"a point of this region is {len(self.u)} plain numbers")
        columns = y.reshape(-1, len(self.u)).T
        distance = Distance.of(self.centre, self.u, self.covariance)
        inside = (distance(columns)[0] <= self.k) & distance.spans(columns)
        return inside.reshape(y.shape[:-1]) if y.ndim > 1 else bool(inside[0])

    def outline(self, i: int = 0, j: int = 1) -> tuple[Array, Array]:
        """The edge of the region's shadow on the plane of quantities `i` and `j`, to plot.

        >>> x, y = gl.coverage_region([gl.normal(1, 0.1), gl.normal(2, 0.2)]).outline()
        >>> round(float(x.max()), 2), round(float(y.min()), 2)
        (1.24, 1.51)
        """
        if not all(-len(self.u) <= index < len(self.u) for index in (i, j)):
            raise GumlinkError(f"this region has only {len(self.u)} quantities")
        if self.covariance is None:
            x, y = np.array([[1.0, -1, -1, 1, 1], [1, 1, -1, -1, 1]])
        else:
            turn = np.linspace(0, 2 * np.pi, 361)
            x, y = np.cos(turn), np.cos(turn - np.arccos(from_covariance(self.covariance)[i, j]))
        return self.centre[i] + self.k * self.u[i] * x, self.centre[j] + self.k * self.u[j] * y


def check_shape(shape: str, count: int) -> None:
    choice(shape, ("ellipsoid", "rectangle"), "shape")
    if not count:
        raise GumlinkError("a region needs at least one quantity")
    if shape == "ellipsoid" and count > DIMENSIONS:
        raise GumlinkError(
            f'an ellipsoid takes up to {DIMENSIONS} quantities, not {count}; use shape="rectangle"'
        )


def principal_axes(covariance: Array) -> tuple[Array, Array]:
    """The lengths and, as columns, directions in which the quantities vary, in units of their u."""
    varies = np.diag(covariance) > 0
    values, vectors = np.linalg.eigh(from_covariance(covariance) * np.outer(varies, varies))
    kept = values > _FLAT * len(values)
    return np.sqrt(values[kept]), vectors[:, kept]


@dataclass(frozen=True, eq=False)
class Distance:
    """The least k of a region that holds each point. `axes` is None for a rectangle."""

    centre: Array
    u: Array
    axes: tuple[Array, Array] | None

    @classmethod
    def of(cls, centre: Array, u: Array, covariance: Array | None) -> Distance:
        return cls(centre, u, None if covariance is None else principal_axes(covariance))

    def _scaled(self, columns: Array) -> Array:
        return (columns - self.centre[:, None]) / np.where(self.u > 0, self.u, np.inf)[:, None]

    @np.errstate(all="ignore")
    def __call__(self, columns: Array) -> Array:
        """One row, from a row for each quantity."""
        z = self._scaled(columns)
        if self.axes is None:
            return np.asarray(np.max(np.abs(z), axis=0, keepdims=True))
        lengths, directions = self.axes
        return np.asarray(np.linalg.norm((directions / lengths).T @ z, axis=0, keepdims=True))

    def spans(self, columns: Array) -> np.ndarray:
        """Whether each point differs from the centre only in ways that the quantities can."""
        exact = self.u == 0
        same = np.isclose(columns[exact], self.centre[exact, None], rtol=1e-12, atol=0).all(axis=0)
        if self.axes is None:
            return np.asarray(same)
        z, directions = self._scaled(columns), self.axes[1]
        return np.asarray(same & (np.abs(z - directions @ (directions.T @ z)).max(axis=0) < 1e-4))


def ellipsoid_factor(dimensions: int, dof: float, probability: float) -> float:
    """From χ² (JCGM 102, 6.5.3), or Hotelling's T² if the covariance has finite dof (6.5.4)."""
    from scipy import special

    m = max(dimensions, 1)
    if dof > 1e9:
        return math.sqrt(special.chdtri(m, 1 - probability))
    whole = float(whole_dof(dof))
    if whole <= m - 1:
        raise GumlinkError(
            f"an ellipsoid in {m} dimensions needs at least {m} dof, not {dof:.3g}; take more "
            'observations, or use shape="rectangle" or Monte Carlo'
        )
    return math.sqrt(m * whole / (whole + 1 - m) * special.fdtri(m, whole + 1 - m, probability))


def joint_dof(first_order: FirstOrder, transform: Array, *, each_once: bool = False) -> float:
    """The effective dof of the covariance matrix V of `transform` times the outputs.

    An element of V that has ν dof has the variance (V_ii V_jj + V_ij²) / ν. The sum of those over
    all elements is matched to that of V's independent parts, which for one output is
    Welch-Satterthwaite. Willink and Hall take `each_once`, not V_ij and V_ji both. The result
    is NaN where the dof are undefined.
    """

    def total(trace: float, squares: float, diagonal: Array) -> float:
        return trace**2 + squares + 2 * float(diagonal @ diagonal) * each_once

    rows: dict[Source, Array] = {}
    for output, column in enumerate(transform.T):
        for source, c in first_order.components(output):
            if c and (source.dof < math.inf or source.group):
                rows[source] = rows.get(source, 0.0) + c * column
    if any(math.isnan(dof) for _, dof in independent_parts([(source, 1.0) for source in rows])):
        return math.nan
    inverse = 0.0
    for sample in _samples([source for source in rows if source.dof < math.inf]):
        F = square_root(_correlation(sample)) @ np.array([rows[source] for source in sample])
        diagonal = np.sum(F**2, axis=0)  # of this part of V, which is F' F
        inverse += total(diagonal.sum(), np.sum((F @ F.T) ** 2), diagonal) / sample[0].dof
    if not inverse:
        return math.inf
    V = transform @ first_order.covariance() @ transform.T
    return float(total(np.trace(V), np.sum(V**2), np.diag(V)) / inverse)


def _samples(sources: Sequence[Source]) -> list[list[Source]]:
    """The sources that share each estimate of variance."""
    found: dict[str, list[Source]] = {}
    for source in sources:
        shared = source.group is not None and source.group.one_sample
        found.setdefault(source.group.sample if source.group and shared else source.id, []).append(
            source
        )
    return list(found.values())


def _correlation(sources: list[Source]) -> Array:
    matrix = np.eye(len(sources))
    for group, positions in grouped(sources):
        members = [sources[p].index for p in positions]
        matrix[np.ix_(positions, positions)] = group.correlation[np.ix_(members, members)]
    return matrix
