"""Linear algebra, interpolation and differences, with the arguments that numpy gives them."""

from __future__ import annotations

from typing import Any

import numpy as np

from gumlink.core.arrays.array import array, shaped, wrap
from gumlink.core.arrays.nodes import evaluated, take
from gumlink.core.arrays.objects import Unsupported, on_objects
from gumlink.core.arrays.procedures import Determinant, Interpolate, Solve
from gumlink.core.arrays.shaped import Axis, Shaped, elementwise, matrix_product, plain
from gumlink.core.arrays.steps import Apply
from gumlink.core.containers import check_paired
from gumlink.core.errors import GumlinkError


def dot(a: object, b: object) -> Any:
    x, y = shaped(a), shaped(b)
    if len(x.shape) > 1 and len(y.shape) > 2:
        return on_objects("numpy.dot", np.dot, [a, b], {})
    return wrap(matrix_product(x, y) if x.shape and y.shape else elementwise("multiply", x, y))


def check_square(shape: tuple[int, ...]) -> None:
    if len(shape) < 2 or shape[-1] != shape[-2] or 0 in shape:
        raise GumlinkError(f"expected a square matrix or a stack of them, not the shape {shape}")


def _square(a: object) -> Shaped:
    x = shaped(a)
    check_square(x.shape)
    return x


def solve(a: object, b: object) -> Any:
    A, B = _square(a), shaped(b)
    try:
        values = np.asarray(np.linalg.solve(A.values, B.values), dtype=float)
    except ValueError as error:
        if isinstance(error, np.linalg.LinAlgError) and "ingular" in str(error):
            raise Singular("the matrix is singular") from None
        raise GumlinkError(
            f"a matrix of the shape {A.shape} and a right side of {B.shape} do not fit together"
        ) from None
    if A.is_plain or not values.size:
        return wrap(matrix_product(plain(np.asarray(np.linalg.inv(A.values), dtype=float)), B))
    right = A.node.size + (B.positions[:, None] if len(B.shape) == 1 else B.positions)
    stack = np.broadcast_shapes(A.shape[:-2], right.shape[:-2])
    sides = [np.broadcast_to(side, stack + side.shape[-2:]) for side in (A.positions, right)]
    both = take([A.node, B.node], np.concatenate(sides, axis=-1).ravel())
    return wrap(Shaped(evaluated(Apply(Solve(*right.shape[-2:])), both), values.shape))


class Singular(GumlinkError, np.linalg.LinAlgError):
    """Caught as either of the errors that a caller may expect."""


def inv(a: object) -> Any:
    return solve(a, np.eye(_square(a).shape[-1]))


def det(a: object) -> Any:
    x = _square(a)
    node = evaluated(Apply(Determinant(x.shape[-1])), x.node)
    if not np.all(np.isfinite(node.values)):
        raise GumlinkError("the determinant overflows")
    return wrap(Shaped(node, x.shape[:-2]))


def norm(x: object, ord: object = None, axis: Axis = None, keepdims: bool = False) -> Any:
    a: Any = array(x)
    of_vectors = isinstance(axis, int) or a.ndim == 1
    if ord not in (None, 2 if of_vectors else "fro"):
        raise Unsupported(f"numpy.linalg.norm with ord={ord!r}")
    return np.sqrt((a**2).sum(axis, keepdims=keepdims))


def interp(x: object, xp: object, fp: object) -> Any:
    """Any of the three may be uncertain. Beyond the table it keeps the end value, as numpy does."""
    check_paired({"xp": xp, "fp": fp})
    at, knots, heights = shaped(x), shaped(xp), shaped(fp)
    if len(knots.shape) != 1 or knots.shape != heights.shape or knots.node.size < 2:
        raise GumlinkError("np.interp needs xp and fp of one length, at least 2")
    if np.any(np.diff(knots.values) <= 0):
        raise GumlinkError("the xp of np.interp must increase")
    if at.is_plain and knots.is_plain:
        j = np.clip(np.searchsorted(knots.values, at.values, side="right"), 1, knots.node.size - 1)
        t = np.clip((at.values - knots.values[j - 1]) / np.diff(knots.values)[j - 1], 0, 1)
        return wrap(heights.at(j - 1)) * (1 - t) + wrap(heights.at(j)) * t
    nodes = [at.node, knots.node, heights.node]
    joined = take(nodes, np.arange(sum(node.size for node in nodes)))
    return wrap(Shaped(evaluated(Apply(Interpolate(knots.node.size)), joined), at.shape))


def gradient(f: object, spacing: object = 1.0, *, axis: int | None = None) -> Any:
    """Central differences of second order, and one-sided ones at the ends, along one axis."""
    y: Any = array(f)
    if axis is None and y.ndim > 1:
        raise Unsupported("numpy.gradient along several axes at once")
    y = np.moveaxis(y, axis or 0, -1)
    h: Any = (
        np.diff(array(spacing)) if shaped(spacing).shape else array([spacing] * (y.shape[-1] - 1))
    )
    slopes = np.diff(y) / h
    inner = (slopes[..., :-1] * h[1:] + slopes[..., 1:] * h[:-1]) / (h[:-1] + h[1:])
    return np.moveaxis(
        np.concatenate([slopes[..., :1], inner, slopes[..., -1:]], -1), -1, axis or 0
    )
