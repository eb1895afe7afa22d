"""Arrays as nodes of an expression, and the scalars that are their elements."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from gumlink.core.arrays.steps import Block, Index, Inputs, Pack, Step, Sum, Take, split
from gumlink.core.distributions import Array
from gumlink.core.graph import Node


class ArrayNode(Node):
    """A node whose `data` is a Step. Its estimates are `values`; `value` means nothing."""

    __slots__ = ("elements", "values")

    def __init__(self, step: Step, operands: Sequence[Node], values: Array) -> None:
        super().__init__("array", 0.0, tuple(operands), step)
        self.values = values
        self.elements: dict[int, Node] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        from gumlink.core.records import to_records

        return _unpickle, (to_records([self], pickling=True),)

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def arrays(self) -> tuple[ArrayNode, ...]:
        """The operands of any step but Pack."""
        return cast(tuple[ArrayNode, ...], self.operands)


def _unpickle(stored: dict[str, Any]) -> Node:
    from gumlink.core.records import from_records

    return from_records(stored)[0]


@np.errstate(all="ignore")
def evaluated(step: Step, *operands: ArrayNode) -> ArrayNode:
    values = step.evaluate([operand.values[:, None] for operand in operands])
    return ArrayNode(step, operands, values[:, 0])


def inputs(block: Block) -> ArrayNode:
    return ArrayNode(Inputs(block, np.arange(len(block.values))), (), block.values)


def constant(values: Array) -> ArrayNode:
    return ArrayNode(Sum(values), (), values)


def pack(scalars: Sequence[Node]) -> ArrayNode:
    return ArrayNode(Pack(), scalars, np.array([scalar.value for scalar in scalars], dtype=float))


def take(arrays: Sequence[ArrayNode], index: Index) -> ArrayNode:
    """The elements at `index` of some arrays joined end to end."""
    if not len(index):
        return constant(np.zeros(0))
    if len(arrays) == 1:
        (array,) = arrays
        if len(index) == array.size and np.array_equal(index, np.arange(array.size)):
            return array
        if isinstance(array.data, Take):
            return ArrayNode(Take(array.data.index[index]), array.operands, array.values[index])
    values = np.empty(len(index))
    for array, (places, own) in zip(arrays, split(index, [a.size for a in arrays]), strict=True):
        values[places] = array.values[own]
    return ArrayNode(Take(index), arrays, values)


def element(array: ArrayNode, position: int) -> Node:
    """One element as a scalar: the same node every time, however the array was rearranged."""
    while isinstance(array.data, Take):
        position = int(array.data.index[position])
        for array in array.arrays:  # noqa: B020
            if position < array.size:
                break
            position -= array.size
    if isinstance(array.data, Pack):
        return array.operands[position]
    if position not in array.elements:
        value, step = float(array.values[position]), array.data
        if isinstance(step, Inputs):
            node = Node("source", value, (), step.block.source(int(step.positions[position])))
        elif array.operands:
            node = Node("element", value, (array,), position)
        else:
            node = Node("constant", value)
        array.elements[position] = node
    return array.elements[position]


def gathered(scalars: Sequence[Node]) -> ArrayNode:
    """Scalars as one array. Those that are elements of arrays are taken from there directly."""
    others = [scalar for scalar in scalars if scalar.op != "element"]
    if len(others) == len(scalars):
        return pack(scalars)
    packed = pack(others)
    starts: dict[Node, int] = {packed: 0} if others else {}
    index, size, placed = [], len(others), 0
    for scalar in scalars:
        if scalar.op != "element":
            index.append(placed)
            placed += 1
            continue
        array = cast(ArrayNode, scalar.operands[0])
        if array not in starts:
            starts[array], size = size, size + array.size
        index.append(starts[array] + scalar.data)
    return take(cast(list[ArrayNode], list(starts)), np.array(index))
