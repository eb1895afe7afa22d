"""Arithmetic, broadcasting and reductions on an array node together with its shape."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from gumlink.core.arrays.nodes import ArrayNode, constant, evaluated, take
from gumlink.core.arrays.steps import Index, Map, Product, Sum, at, compressed
from gumlink.core.arrays.terms import ONE, check_count
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, located
from gumlink.core.graph import Node, call

Shape = tuple[int, ...]
Axis = int | Sequence[int] | None
_ZERO: Array = np.zeros(1)
_RADIX = 8


class Shaped(NamedTuple):
    node: ArrayNode
    shape: Shape

    @property
    def values(self) -> Array:
        return self.node.values.reshape(self.shape)

    @property
    def positions(self) -> Index:
        return np.arange(self.node.size).reshape(self.shape)

    @property
    def is_plain(self) -> bool:
        """Whether it is numbers alone."""
        return isinstance(self.node.data, Sum) and not self.node.operands

    def at(self, positions: Index) -> Shaped:
        if self.is_plain:
            return plain(self.node.values[positions])
        return Shaped(take([self.node], np.ravel(positions)), np.shape(positions))


def plain(numbers: Array) -> Shaped:
    return Shaped(constant(np.ravel(numbers)), np.shape(numbers))


def place(position: int, shape: Shape) -> str:
    """An element, for a message."""
    return f"element {[int(i) for i in np.unravel_index(position, shape)]}" if shape else ""


def broadcast(operands: Sequence[Shaped]) -> tuple[list[ArrayNode], Shape]:
    """Nodes that each have the size of the common shape, or a single element."""
    try:
        shape = np.broadcast_shapes(*(x.shape for x in operands))
    except ValueError:
        shapes = " and ".join(str(x.shape) for x in operands)
        raise GumlinkError(f"arrays of the shapes {shapes} do not fit together") from None
    sizes = (1, math.prod(shape))
    return [
        (x if x.node.size in sizes else x.at(np.broadcast_to(x.positions, shape))).node
        for x in operands
    ], shape


@np.errstate(all="ignore")
def elementwise(function: str, *operands: Shaped) -> Shaped:
    """A function of the table, or "add" or "subtract", with broadcasting."""
    nodes, shape = broadcast(operands)
    if 0 in shape:
        return plain(np.zeros(shape))
    node = _linear(function, nodes, [x.is_plain for x in operands])
    node = node or evaluated(Map(function), *nodes)
    if not np.all(np.isfinite(node.values)):
        position = int(np.argmin(np.isfinite(node.values)))
        with located(place(position, shape)):
            if function not in ("add", "subtract"):  # the scalar operation says what is wrong
                values = (float(at(x.values, np.array([position]))[0]) for x in nodes)
                call(function, *(Node("constant", value) for value in values))
            raise GumlinkError("the result overflows")
    return (
        plain(node.values.reshape(shape))
        if all(x.is_plain for x in operands)
        else Shaped(node, shape)
    )


def _linear(function: str, x: list[ArrayNode], is_plain: list[bool]) -> ArrayNode | None:
    """The operation as a Sum, if it is one."""
    if function in ("add", "subtract"):
        sign = ONE if function == "add" else -ONE
        if is_plain[1]:
            return evaluated(Sum(sign * x[1].values, (ONE,)), x[0])
        if is_plain[0]:
            return evaluated(Sum(x[0].values, (sign,)), x[1])
        return evaluated(Sum(_ZERO, (ONE, sign)), *x)
    if function == "multiply" and any(is_plain):
        operand, factor = x if is_plain[1] else reversed(x)
        return evaluated(Sum(_ZERO, (factor.values,)), operand)
    if function == "divide" and is_plain[1]:
        return ArrayNode(Sum(_ZERO, (1 / x[1].values,)), x[:1], x[0].values / x[1].values)
    return None


def with_values(x: Shaped, values: Array) -> Shaped:
    """The same errors about other estimates."""
    flat = np.ravel(values)
    return Shaped(ArrayNode(Sum(flat - x.node.values, (ONE,)), [x.node], flat), x.shape)


def along(x: Shaped, axis: Axis) -> Index:
    """The positions of the elements, with the axes to be reduced made into the last one."""
    axes = range(len(x.shape)) if axis is None else normalize_axis_tuple(axis, len(x.shape))
    rest = [i for i in range(len(x.shape)) if i not in axes]
    length = math.prod(x.shape[i] for i in axes)
    return x.positions.transpose([*rest, *axes]).reshape(*(x.shape[i] for i in rest), length)


@np.errstate(all="ignore")
def weighted_sums(x: Shaped, positions: Index, weights: Array, values: Array) -> Shaped:
    """Sums over the last axis of weights times the elements at `positions`, which are `values`."""
    shape = np.broadcast_shapes(positions.shape, weights.shape)
    if not np.all(np.isfinite(values)):
        raise GumlinkError("a sum overflows")
    if 0 in shape or x.is_plain:
        return plain(values)
    check_count(math.prod(shape))
    data = np.broadcast_to(weights, shape).flatten()
    columns = np.broadcast_to(positions, shape).flatten()
    starts = np.arange(0, len(data) + 1, shape[-1])
    matrix = compressed(data, columns, starts, x.node.size)
    matrix.eliminate_zeros()
    return Shaped(ArrayNode(Product(matrix), [x.node], np.ravel(values)), shape[:-1])


def total(x: Shaped, positions: Index) -> Shaped:
    with np.errstate(all="ignore"):
        return weighted_sums(x, positions, ONE, x.node.values[positions].sum(axis=-1))


def mean(x: Shaped, positions: Index) -> Shaped:
    if not positions.shape[-1]:
        raise GumlinkError("there is nothing to take the mean of")
    with np.errstate(all="ignore"):
        values = x.node.values[positions].mean(axis=-1)
    return weighted_sums(x, positions, ONE / positions.shape[-1], values)


def by_group(x: Shaped, positions: Index, groups: Index, count: int) -> Shaped:
    """For each of `count` groups, the sum of those elements at `positions` that belong to it."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))])
    columns = positions[np.argsort(groups, kind="stable")]
    node = evaluated(
        Product(compressed(np.ones(len(columns)), columns, starts, x.node.size)), x.node
    )
    return plain(node.values) if x.is_plain or not len(columns) else Shaped(node, (count,))


def in_pairs(function: str) -> Callable[[Shaped, Index], Shaped]:
    """A reduction by a function of two operands, applied to neighbours until one is left."""

    def reduce(x: Shaped, positions: Index) -> Shaped:
        if not positions.shape[-1]:
            if function == "multiply":
                return plain(np.ones(positions.shape[:-1]))
            raise GumlinkError(f"there is nothing to take the {function}imum of")
        while (count := positions.shape[-1]) > 1:
            even = count - count % 2
            pairs = elementwise(function, *(x.at(positions[..., i:even:2]) for i in (0, 1)))
            index = np.concatenate([pairs.positions, pairs.node.size + positions[..., even:]], -1)
            x = Shaped(take([pairs.node, x.node], index.ravel()), index.shape)
            positions = x.positions
        return x.at(positions[..., 0])

    return reduce


def running_sums(x: Shaped, positions: Index) -> Shaped:
    """Cumulative sums along the last axis, without a triangular matrix of n² entries.

    The first 372 elements are 5 runs of 64, then 6 runs of 8, then 4 single ones. Each of those
    three parts is shared by many sums, so that all the parts together have n log n entries.
    """
    n = positions.shape[-1]
    with np.errstate(all="ignore"):
        values = np.cumsum(x.node.values[positions], axis=-1)
    if not np.all(np.isfinite(values)):
        raise GumlinkError("a sum overflows")
    if not positions.size or x.is_plain:
        return plain(values)
    lines, radix, run, parts = positions.reshape(-1, n), _RADIX if n > 64 else n + 1, 1, []
    while run <= n:
        runs = np.arange(n // run + 1)
        lengths = runs % radix * run
        ends = np.cumsum(lengths)
        read = np.arange(ends[-1]) + np.repeat(runs * run - ends, lengths)
        starts = np.concatenate([[0], np.cumsum(np.tile(lengths, len(lines)))])
        columns = lines[:, read].ravel()
        sums = Product(compressed(np.ones(len(columns)), columns, starts, x.node.size))
        index = np.arange(len(lines))[:, None] * len(runs) + np.arange(1, n + 1) // run
        parts.append(take([evaluated(sums, x.node)], index.ravel()))
        run *= radix
    return Shaped(ArrayNode(Sum(_ZERO, (ONE,) * len(parts)), parts, values.ravel()), values.shape)


def matrix_product(a: Shaped, b: Shaped) -> Shaped:
    """a @ b, by numpy's rules for vectors and for stacks of matrices."""
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(a.values @ b.values)
    except ValueError:
        raise GumlinkError(
            f"arrays of the shapes {a.shape} and {b.shape} have no matrix product"
        ) from None
    left = np.atleast_2d(a.positions)[..., :, None, :]
    right = b.positions[:, None] if len(b.shape) == 1 else b.positions
    right = np.swapaxes(right, -1, -2)[..., None, :, :]
    if a.is_plain:
        result = weighted_sums(b, right, a.node.values[left], values)
    elif b.is_plain:
        result = weighted_sums(a, left, b.node.values[right], values)
    else:
        check_count(values.size * a.shape[-1])
        products = elementwise("multiply", a.at(left), b.at(right))
        result = weighted_sums(products, products.positions, ONE, values)
    return Shaped(result.node, values.shape)
