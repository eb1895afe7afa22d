"""What lets an array of quantities be sliced and assigned to as an ndarray is.

Expressions never change. Assignment makes the storage refer to a new one, which every view of
that storage then sees; results that were calculated earlier keep the old one.
"""

from __future__ import annotations

import numpy as np

from gumlink.core.arrays.nodes import ArrayNode, element, gathered, take
from gumlink.core.arrays.steps import Index
from gumlink.core.graph import Node


class Storage:
    """Single assignments are held back, so that a loop over n elements does not cost n²."""

    __slots__ = ("_node", "_written")

    def __init__(self, node: ArrayNode) -> None:
        self._node = node
        self._written: dict[int, Node] = {}

    @property
    def node(self) -> ArrayNode:
        if self._written:
            written, self._written = self._written, {}
            self.write_many(np.array(list(written)), gathered(list(written.values())))
        return self._node

    def holds(self, node: ArrayNode) -> bool:
        """Whether nothing has been assigned since it held `node`."""
        return self._node is node and not self._written

    def read(self, position: int) -> Node:
        return self._written.get(position) or element(self._node, position)

    def write(self, position: int, scalar: Node) -> None:
        self._written[position] = scalar

    def write_many(self, positions: Index, new: ArrayNode) -> None:
        old = self.node
        index = np.arange(old.size)
        index[positions] = old.size + np.arange(new.size)
        self._node = take([old, new], index)
