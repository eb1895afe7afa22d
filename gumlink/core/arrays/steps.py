"""The few operations of which every array expression is made.

All arrays here are flat; shapes belong to QuantityArray, which turns them into indices.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gumlink.core.covariance import Sparse
from gumlink.core.distributions import Array
from gumlink.core.functions import FUNCTIONS
from gumlink.core.procedure import Procedure
from gumlink.core.source import Source

Index = NDArray[np.intp]
Part = tuple["Step", list[Index]]
FIRST: Index = np.zeros(1, np.intp)


def at(values: np.ndarray, index: Index | slice) -> np.ndarray:
    """Some entries of an array, of which a single entry stands for all."""
    return values if len(values) == 1 else values[index]


def distinct(index: Index, size: int) -> Index:
    """The different entries of an index into `size` things, in order."""
    if 16 * len(index) < size:
        return np.unique(index)
    seen = np.zeros(size, dtype=bool)
    seen[index] = True
    return np.flatnonzero(seen)


def compressed(data: Array, columns: Index, starts: Index, width: int) -> Sparse:
    """A sparse matrix whose row i has the entries from starts[i] up to starts[i + 1]."""
    from scipy.sparse import csr_array

    return csr_array((data, columns, starts), shape=(len(starts) - 1, width))


@dataclass(frozen=True, eq=False)
class Block:
    """An array of inputs, with an independent error each. All but u is as `template` has it."""

    template: Source
    values: Array
    u: Array
    shape: tuple[int, ...]
    _sources: dict[int, Source] = field(default_factory=dict, repr=False)

    def source(self, position: int) -> Source:
        """One of its errors as an ordinary source, whose id tells where it belongs."""
        if position not in self._sources:
            place = ", ".join(map(str, np.unravel_index(position, self.shape)))
            self._sources[position] = replace(
                self.template,
                name=f"{self.template.name}[{place}]" if self.template.name else "",
                u=float(self.u[position]),
                id=f"{self.template.id}:{position}",
            )
        return self._sources[position]


class Step(ABC):
    """How an array comes from its operands."""

    reads_all: ClassVar[bool] = True  # whether the whole result needs all of every operand

    @abstractmethod
    def evaluate(self, x: Sequence[Array]) -> Array:
        """A row for each element, from such rows. The columns are trials; one stands for all."""

    def part(self, wanted: Index, sizes: Sequence[int]) -> Part:
        """The step that gives only the elements `wanted`, and what it takes of each operand."""
        return self, [wanted if size > 1 else FIRST for size in sizes]


@dataclass(frozen=True, eq=False)
class Inputs(Step):
    """The inputs at some positions of a block. Monte Carlo draws them itself."""

    block: Block
    positions: Index

    def evaluate(self, x: Sequence[Array]) -> Array:
        return self.block.values[self.positions, None]


@dataclass(frozen=True, eq=False)
class Pack(Step):
    """Its operands, which are scalars, side by side."""

    def evaluate(self, x: Sequence[Array]) -> Array:
        rows = np.empty((len(x), max(map(np.size, x), default=1)))
        for row, scalar in zip(rows, x, strict=True):
            row[:] = scalar
        return rows


@dataclass(frozen=True, eq=False)
class Sum(Step):
    """offset + sum of coefficient * operand, element by element. Without operands, a constant."""

    offset: Array
    coefficients: tuple[Array, ...] = ()

    def evaluate(self, x: Sequence[Array]) -> Array:
        terms = [
            operand if len(c) == 1 and c[0] == 1 else c[:, None] * operand
            for c, operand in zip(self.coefficients, x, strict=True)
        ]
        if len(self.offset) != 1 or self.offset[0] or not terms:
            terms.append(self.offset[:, None])
        return sum(terms[1:], terms[0])

    def part(self, wanted: Index, sizes: Sequence[int]) -> Part:
        step = Sum(at(self.offset, wanted), tuple(at(c, wanted) for c in self.coefficients))
        return step, super().part(wanted, sizes)[1]


@dataclass(frozen=True, eq=False)
class Map(Step):
    """A function of the table, element by element."""

    function: str

    def evaluate(self, x: Sequence[Array]) -> Array:
        return np.asarray(FUNCTIONS[self.function].numpy(*x))


@dataclass(frozen=True, eq=False)
class Take(Step):
    """Elements of its operands, counted as if those were joined end to end."""

    index: Index
    reads_all = False

    def evaluate(self, x: Sequence[Array]) -> Array:
        if len(x) == 1:
            return x[0][self.index]
        trials = max(operand.shape[1] for operand in x)
        return np.concatenate([np.broadcast_to(a, (len(a), trials)) for a in x])[self.index]

    def part(self, wanted: Index, sizes: Sequence[int]) -> Part:
        pieces = split(self.index[wanted], sizes)
        order = np.empty(len(wanted), np.intp)
        order[np.concatenate([places for places, _ in pieces])] = np.arange(len(wanted))
        return Take(order), [own for _, own in pieces]


def split(index: Index, sizes: Sequence[int]) -> list[tuple[Index, Index]]:
    """For each of some arrays joined end to end: where `index` refers to it, and to what."""
    if len(sizes) == 1:
        return [(np.arange(len(index)), index)]
    starts = np.cumsum([0, *sizes])
    owner = np.searchsorted(starts, index, side="right") - 1
    ends = np.cumsum(np.bincount(owner, minlength=len(sizes)))
    places = np.split(np.argsort(owner, kind="stable"), ends[:-1])
    return [(own, index[own] - start) for own, start in zip(places, starts, strict=False)]


@dataclass(frozen=True, eq=False)
class Product(Step):
    """A matrix of plain numbers times its operand."""

    matrix: Sparse
    reads_all = False

    def evaluate(self, x: Sequence[Array]) -> Array:
        return np.asarray(self.matrix @ x[0])

    def part(self, wanted: Index, sizes: Sequence[int]) -> Part:
        rows = self.matrix if len(wanted) == self.matrix.shape[0] else self.matrix[wanted]
        read = distinct(np.asarray(rows.indices, np.intp), sizes[0])
        if 0 < len(read) < sizes[0]:
            starts = np.asarray(rows.indptr, np.intp)
            rows = compressed(rows.data, np.searchsorted(read, rows.indices), starts, len(read))
        return Product(rows), [read if len(read) else np.arange(sizes[0])]


class ArrayProcedure(Procedure):
    """A procedure on many numbers, whose Jacobian is mostly zeros."""

    @abstractmethod
    def jacobian(self, x: Array) -> Sparse: ...

    def doubtful(self, x: Array, u: Array) -> Array | None:
        """1 for each output that has a corner within a few `u` of `x`; None if it is smooth."""
        return None

    def linearise(self, x: Array) -> tuple[Array, Array]:
        return self.trials(x[:, None])[:, 0], self.jacobian(x).toarray()


@dataclass(frozen=True, eq=False)
class Apply(Step):
    """A procedure, applied to the whole of its operand."""

    procedure: ArrayProcedure

    def evaluate(self, x: Sequence[Array]) -> Array:
        return self.procedure.trials(x[0])
