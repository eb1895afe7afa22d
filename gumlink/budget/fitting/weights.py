"""The covariance by which the points of a fit are weighted.

Each block is a matrix, or just its diagonal where that is all there is. Vectors are columns of
two-dimensional arrays, so that one column can be each Monte Carlo trial.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.procedure import Record


def times(block: Array, columns: Array) -> Array:
    return np.asarray(block[:, None] * columns if block.ndim == 1 else block @ columns)


def diagonal(block: Array) -> Array:
    return block if block.ndim == 1 else np.diag(block)


def dense(block: Array) -> Array:
    return np.diag(block) if block.ndim == 1 else block


def _compact(matrix: Array, only_diagonal: bool) -> Array:
    own = np.diag(matrix).copy()
    full = not only_diagonal and np.count_nonzero(matrix) > np.count_nonzero(own)
    return matrix.copy() if full else own


@dataclass(frozen=True, eq=False)
class Weights:
    """The covariances among the x, among the y, and of each x (a row) with each y (a column)."""

    xx: Array
    xy: Array
    yy: Array

    @classmethod
    def of(cls, covariance: Array, only_diagonal: bool) -> Self:
        """From the covariance of all the x and then all the y."""
        n = len(covariance) // 2
        xy = np.zeros(n) if only_diagonal else _compact(covariance[:n, n:], False)
        xx, yy = (_compact(covariance[s, s], only_diagonal) for s in (slice(n), slice(n, None)))
        return cls(xx, xy, yy)

    @classmethod
    def in_y(cls, variances: Array) -> Self:
        return cls(np.zeros(len(variances)), np.zeros(len(variances)), variances)

    @property
    def has_x(self) -> bool:
        return bool(np.any(diagonal(self.xx)))

    @property
    def independent(self) -> bool:
        """Whether no point is correlated with another."""
        return self.xx.ndim == self.xy.ndim == self.yy.ndim == 1

    def variances(self, slope: Array) -> Array:
        """The variance of each y − slope * x."""
        xx, xy, yy = (diagonal(block)[:, None] for block in (self.xx, self.xy, self.yy))
        return yy + slope * (slope * xx - 2 * xy) if self.has_x else yy

    def errors(self, multipliers: Array, slope: Array) -> tuple[Array, Array]:
        """The errors in x and in y that the Lagrange multipliers of the points stand for."""
        sloped = slope * multipliers
        return (
            times(self.xy, multipliers) - times(self.xx, sloped),
            times(self.yy, multipliers) - times(self.xy.T, sloped),
        )

    def whitening(self, slope: Array) -> Array:
        """The block W for which W (y − slope * x) has independent errors of unit variance."""
        from scipy.linalg import lapack

        variances = self.variances(slope)[:, 0]
        for index in np.flatnonzero(variances <= 0):
            raise GumlinkError(
                f"point {index + 1} has no uncertainty across the curve, so its weight would be "
                "infinite; give its y an uncertainty, or give every y as a plain number"
            )
        scale = np.asarray(variances**-0.5)
        if self.independent:
            return scale
        matrix = dense(self.yy)
        if self.has_x:
            mixed = slope * dense(self.xy)
            matrix = matrix + slope * dense(self.xx) * slope.T - mixed - mixed.T
        root, failed = lapack.dpotrf(matrix * np.outer(scale, scale), lower=True)
        if failed or np.min(np.diag(root)) ** 2 < 1e-14 * len(scale):
            raise GumlinkError(
                "the covariance of the points is singular: some are fixed by the others. Give "
                'each y an uncertainty of its own, or use weights = "diagonal"'
            )
        return np.asarray(lapack.dtrtri(root, lower=True)[0] * scale)

    def record(self) -> Record:
        return {name: getattr(self, name).tolist() for name in ("xx", "xy", "yy")}

    @classmethod
    def from_record(cls, record: Record, points: int) -> Self:
        blocks = [np.array(record[name], dtype=float) for name in ("xx", "xy", "yy")]
        if any(block.shape not in ((points,), (points, points)) for block in blocks):
            raise GumlinkError("the weights of a curve do not match its points")
        return cls(*blocks)
