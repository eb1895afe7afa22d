"""Rewriting an expression that holds arrays: cut down to what is needed, or as scalars alone."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import cast

import numpy as np

from gumlink.core.arrays.nodes import ArrayNode, element, take
from gumlink.core.arrays.steps import (
    Apply,
    Block,
    Index,
    Inputs,
    Map,
    Pack,
    Part,
    Product,
    Sum,
    Take,
    distinct,
)
from gumlink.core.errors import GumlinkError
from gumlink.core.graph import Node, linear, walk
from gumlink.core.procedure import outputs_of

LOWERED_ELEMENTS = 200_000


def pruned(outputs: Sequence[Node]) -> dict[Node, Node]:
    """For each node that `outputs` need, an equal one that calculates no other elements.

    So one element of a million costs what one scalar does. In the result each block of inputs
    is one node, which also stands in for those of its elements that were used as scalars.
    """
    return _Pruning(outputs).made


class _Pruning:
    def __init__(self, outputs: Sequence[Node]) -> None:
        order = list(walk(outputs))
        self._wanted: dict[Node, list[Index | None]] = {node: [None] for node in outputs}
        self._kept: dict[Node, Index | None] = {}  # None: all of it
        self._parts: dict[Node, Part] = {}
        self._blocks: dict[str, tuple[Block, list[Index]]] = {}
        for node in reversed(order):
            if node in self._wanted:
                self._ask_of_operands(node)
        order = [node for node in order if node in self._wanted]
        self._loose = self._loose_elements(order)
        self._inputs = {key: _united(*asked) for key, asked in self._blocks.items()}
        self.made: dict[Node, Node] = {}
        for node in order:
            self.made[node] = (
                self._array(node) if isinstance(node, ArrayNode) else self._scalar(node)
            )

    def _want(self, node: Node, index: Index | None = None) -> None:
        self._wanted.setdefault(node, []).append(index)

    def _ask_of_operands(self, node: Node) -> None:
        if not isinstance(node, ArrayNode):
            for operand in node.operands:
                self._want(operand, np.array([node.data]) if node.op == "element" else None)
            return
        step = node.data
        kept = None if isinstance(step, Apply) else _union(self._wanted[node], node.size)
        self._kept[node] = kept
        if isinstance(step, Inputs):
            block, asked = self._blocks.setdefault(step.block.template.id, (step.block, []))
            _check_same(block, step.block)
            asked.append(step.positions if kept is None else step.positions[kept])
        elif isinstance(step, Pack) or (kept is None and step.reads_all):
            for operand in _packed(node, kept):
                self._want(operand)
        else:
            wanted = np.arange(node.size) if kept is None else kept
            self._parts[node] = part = step.part(wanted, [a.size for a in node.arrays])
            for operand, read in zip(node.operands, part[1], strict=True):
                if len(read):
                    self._want(operand, read)

    def _loose_elements(self, order: list[Node]) -> dict[Node, tuple[str, int]]:
        """The scalar sources that belong to a block which is present, with their places in it."""
        loose = {}
        for node in order:
            key, _, place = node.data.id.partition(":") if node.op == "source" else ("", "", "")
            if key in self._blocks and place:
                block, asked = self._blocks[key]
                if node.data.group is None or any(int(place) in index for index in asked):
                    node.data.check_same(block.source(int(place)))
                    loose[node] = key, int(place)
        for key, position in loose.values():
            self._blocks[key][1].append(np.array([position]))
        return loose

    def _scalar(self, node: Node) -> Node:
        if node in self._loose:
            key, position = self._loose[node]
            array = self._inputs[key]
            place = int(np.searchsorted(array.data.positions, position))
            same = Node("element", float(array.values[place]), (array,), place)
            return linear(node.value, (same,), (1.0,), node.value - same.value)
        if node.op == "element":
            kept = self._kept[node.operands[0]]
            place = node.data if kept is None else int(np.searchsorted(kept, node.data))
            return Node("element", node.value, (self.made[node.operands[0]],), place)
        return _on(node, tuple(self.made[operand] for operand in node.operands))

    def _array(self, node: ArrayNode) -> ArrayNode:
        step, kept = node.data, self._kept[node]
        values = node.values if kept is None else node.values[kept]
        if isinstance(step, Inputs):
            whole = self._inputs[step.block.template.id]
            own = step.positions if kept is None else step.positions[kept]
            return _select(whole, whole.data.positions, own) if len(own) < whole.size else whole
        if node not in self._parts:
            return ArrayNode(step, [self.made[x] for x in _packed(node, kept)], values)
        step, reads = self._parts[node]
        operands = [
            _select(cast(ArrayNode, self.made[operand]), self._kept[operand], read)
            for operand, read in zip(node.operands, reads, strict=True)
            if len(read)
        ]
        if isinstance(step, Take):
            return take(operands, step.index)
        return ArrayNode(step, operands, values)


def _union(wanted: list[Index | None], size: int) -> Index | None:
    indices = [index for index in wanted if index is not None]
    if len(indices) < len(wanted):
        return None
    kept = distinct(np.concatenate(indices), size)
    return kept if len(kept) < size else None


def _packed(node: Node, kept: Index | None) -> Sequence[Node]:
    return node.operands if kept is None else [node.operands[i] for i in kept.tolist()]


def _united(block: Block, asked: list[Index]) -> ArrayNode:
    whole = [index for index in asked if len(index) == len(block.values)]
    if whole:
        return ArrayNode(Inputs(block, whole[0]), (), block.values)
    positions = distinct(np.concatenate(asked), len(block.values))
    return ArrayNode(Inputs(block, positions), (), block.values[positions])


def _select(array: ArrayNode, kept: Index | None, read: Index) -> ArrayNode:
    return take([array], read if kept is None else np.searchsorted(kept, read))


def _check_same(a: Block, b: Block) -> None:
    a.template.check_same(b.template)
    if a is not b and not (np.array_equal(a.u, b.u) and np.array_equal(a.values, b.values)):
        raise GumlinkError(
            f'"{a.template.label}" occurs with two different sets of figures; was a saved file '
            "edited?"
        )


def _on(node: Node, operands: tuple[Node, ...]) -> Node:
    """The same operation on equal operands."""
    if operands == node.operands:
        return node
    return Node(node.op, node.value, operands, node.data, node.name)


def lowered(outputs: Sequence[Node], involving: Collection[Node] | None = None) -> list[Node]:
    """Scalar outputs as expressions of scalars alone, for the methods that know no arrays.

    With `involving`, only the arrays that depend on one of those constant nodes are taken apart.
    """
    if not any(node.op == "array" for node in walk(outputs)):
        return list(outputs)
    made = pruned(outputs)
    outputs = [made[node] for node in outputs]
    involved = set(involving or ())
    scalars: dict[Node, Node] = {}
    arrays: dict[Node, list[Node]] = {}
    count = 0

    def one(array: Node, position: int) -> Node:
        if array in arrays:
            return arrays[array][position]
        return element(cast(ArrayNode, array), position)

    for node in walk(outputs):
        if involving is None or not involved.isdisjoint(node.operands):
            involved.add(node)
        if node.op == "element":
            scalars[node] = one(node.operands[0], node.data)
        elif not isinstance(node, ArrayNode):
            scalars[node] = _on(node, tuple(scalars[operand] for operand in node.operands))
        elif isinstance(node.data, Pack):
            arrays[node] = [scalars[operand] for operand in node.operands]
        elif node in involved and node.operands:
            count += node.size + sum(array.size for array in node.arrays)
            if count > LOWERED_ELEMENTS:
                raise GumlinkError(
                    "this takes the arrays of the equation apart into scalars, and can do so for "
                    f"up to {LOWERED_ELEMENTS} elements, counted at each step"
                )
            operands = [[one(array, i) for i in range(array.size)] for array in node.arrays]
            arrays[node] = _scalars(node, operands)
    return [scalars[node] for node in outputs]


def elements_behind(outputs: Sequence[Node]) -> int:
    """How many elements of arrays, over all steps, the outputs need."""
    made = pruned(outputs)
    steps = walk(made[node] for node in outputs)
    return sum(step.size for step in steps if isinstance(step, ArrayNode))


def _scalars(node: ArrayNode, operands: list[list[Node]]) -> list[Node]:
    step, values = node.data, node.values.tolist()
    if isinstance(step, Take):
        joined = [scalar for operand in operands for scalar in operand]
        return [joined[i] for i in step.index.tolist()]
    if isinstance(step, Apply):
        return outputs_of(step.procedure, operands[0])
    if isinstance(step, Product):
        columns = np.split(step.matrix.indices, step.matrix.indptr[1:-1])
        weights = np.split(step.matrix.data, step.matrix.indptr[1:-1])
        return [
            linear(value, tuple(operands[0][j] for j in read.tolist()), tuple(row.tolist()))
            for value, read, row in zip(values, columns, weights, strict=True)
        ]
    each = list(zip(*(x * node.size if len(x) == 1 else x for x in operands), strict=True))
    if isinstance(step, Map):
        return [Node(step.function, value, x) for value, x in zip(values, each, strict=True)]
    assert isinstance(step, Sum)
    numbers = [np.broadcast_to(c, node.size).tolist() for c in (step.offset, *step.coefficients)]
    return [
        linear(value, x, tuple(coefficients), offset)
        for value, x, offset, *coefficients in zip(values, each, *numbers, strict=True)
    ]
