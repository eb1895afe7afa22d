"""Linear algebra and interpolation on uncertain numbers, with their exact derivatives."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from gumlink.core.arrays.steps import ArrayProcedure, Index, compressed
from gumlink.core.arrays.terms import check_count
from gumlink.core.covariance import Sparse
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.procedure import Record


@dataclass(frozen=True)
class _Sized(ArrayProcedure):
    """A procedure that a few whole numbers describe."""

    def record(self) -> Record:
        return asdict(self)

    @classmethod
    def from_record(cls, record: Record) -> Self:
        if not all(type(size) is int and size > 0 for size in record.values()):
            raise GumlinkError(f'the sizes of "{cls.kind}" must be whole numbers')
        return cls(**record)


def _by_system(blocks: Array) -> Sparse:
    """The Jacobian of a stack of separate systems, from that of each."""
    count, rows, columns = blocks.shape
    index = np.broadcast_to(np.arange(count * columns).reshape(count, 1, columns), blocks.shape)
    starts = np.arange(count * rows + 1) * columns
    return compressed(blocks.ravel(), index.ravel(), starts, count * columns)


@dataclass(frozen=True)
class Solve(_Sized):
    """X in A X = B, for a stack of systems. Each is given as the n rows of [A B]."""

    n: int
    columns: int
    kind = "linear system"
    name = "solve"

    def _systems(self, x: Array) -> tuple[Array, Array]:
        both = x.T.reshape(-1, self.n, self.n + self.columns)
        return both[..., : self.n], both[..., self.n :]

    def trials(self, x: Array) -> Array:
        A, B = self._systems(x)
        try:
            X = np.linalg.solve(A, B)
        except np.linalg.LinAlgError:
            regular = np.abs(np.linalg.slogdet(A).sign) == 1
            X = np.full(B.shape, np.nan)
            X[regular] = np.linalg.solve(A[regular], B[regular])
        return np.asarray(X.reshape(x.shape[1], -1).T, dtype=float)

    def jacobian(self, x: Array) -> Sparse:
        """dX = A⁻¹ (dB - dA X)."""
        check_count(len(x) * self.n * self.columns)
        A, B = self._systems(x[:, None])
        ones = np.broadcast_to(np.eye(self.columns), (len(A), self.columns, self.columns))
        right = np.concatenate([-np.linalg.solve(A, B), ones], axis=1)
        blocks = np.einsum("sia,sbj->sijab", np.linalg.inv(A), right)
        return _by_system(blocks.reshape(len(A), self.n * self.columns, -1))


@dataclass(frozen=True)
class Determinant(_Sized):
    """The determinant of each of a stack of n by n matrices."""

    n: int
    kind = "determinant"
    name = "det"

    def trials(self, x: Array) -> Array:
        return np.asarray(np.linalg.det(x.T.reshape(x.shape[1], -1, self.n, self.n)).T)

    def jacobian(self, x: Array) -> Sparse:
        """The cofactors, from the singular values, so that a singular matrix has them too."""
        U, s, V = np.linalg.svd(x.reshape(-1, self.n, self.n))
        others = np.where(np.eye(self.n, dtype=bool), 1.0, s[:, None, :]).prod(axis=2)
        sign = np.linalg.det(U) * np.linalg.det(V)
        cofactors = (U * (sign[:, None] * others)[:, None, :]) @ V
        return _by_system(cofactors.reshape(len(s), 1, -1))

    def doubtful(self, x: Array, u: Array) -> Array | None:
        singular = np.linalg.matrix_rank(x.reshape(-1, self.n, self.n)) < self.n
        return singular.astype(float) if singular.any() else None


@dataclass(frozen=True)
class Interpolate(_Sized):
    """np.interp(x, xp, fp), given x, xp and fp end to end. The table has `knots` rows."""

    knots: int
    kind = "interpolation"
    name = "interp"

    def _split(self, x: Array) -> list[Array]:
        return np.split(x, [len(x) - 2 * self.knots, len(x) - self.knots])

    def _segments(self, x: Array, xp: Array) -> Index:
        """The knot that starts the segment in which each x lies, or the nearest one."""
        if np.all(xp == xp[:, :1]):
            passed = np.searchsorted(xp[:, 0], x, side="right")
        else:
            passed = sum((x >= knot for knot in xp), np.zeros(x.shape, np.intp))
        return np.asarray(np.clip(passed - 1, 0, self.knots - 2))

    def trials(self, x: Array) -> Array:
        x, xp, fp = self._split(x)
        j = self._segments(x, xp)
        x0, x1, f0, f1 = (np.take_along_axis(a, j + k, 0) for a in (xp, fp) for k in (0, 1))
        t = np.clip((x - x0) / (x1 - x0), 0, 1)
        # A trial in which uncertain knots change places has no result.
        return np.where(np.all(np.diff(xp, axis=0) > 0, axis=0), f0 + t * (f1 - f0), np.nan)

    def jacobian(self, x: Array) -> Sparse:
        width = len(x)
        x, xp, fp = self._split(x)
        n, j = len(x), self._segments(x[:, None], xp[:, None])[:, 0]
        t = np.clip((x - xp[j]) / np.diff(xp)[j], 0, 1)
        slope = np.where((xp[0] <= x) & (x <= xp[-1]), np.diff(fp)[j] / np.diff(xp)[j], 0.0)
        data = np.column_stack([slope, slope * (t - 1), -slope * t, 1 - t, t])
        knot, value = n + j, n + self.knots + j
        columns = np.column_stack([np.arange(n), knot, knot + 1, value, value + 1])
        return compressed(data.ravel(), columns.ravel(), 5 * np.arange(n + 1), width)

    def doubtful(self, x: Array, u: Array) -> Array | None:
        (x, xp, _), (ux, uxp, _) = self._split(x), self._split(u)
        j = self._segments(x[:, None], xp[:, None])[:, 0]
        near = (np.abs(x - xp[j]) < ux + uxp[j]) | (np.abs(x - xp[j + 1]) < ux + uxp[j + 1])
        return near.astype(float) if near.any() else None
