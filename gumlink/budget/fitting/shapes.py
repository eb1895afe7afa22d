"""The form of a curve: its value and its derivatives, for whole arrays of points at once.

A shape takes x and a list of arguments: the coefficients that are fitted, and then any given
quantities that the model uses besides.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from gumlink.core.arrays.slopes import SLOPES
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, choice, finite, positive
from gumlink.core.functions import FUNCTIONS
from gumlink.core.graph import Node, walk
from gumlink.core.procedure import Record
from gumlink.core.quantity import Quantity, apply, node_of

_STEEP = ("sqrt", "power")
T = TypeVar("T")  # quantities, or arrays of numbers
Step = tuple[str, tuple[int, ...], Any]  # an operation of the core, the slots read, its data


class Shape(ABC):
    """`size` is the number of coefficients. `noise` is the relative error of the derivatives."""

    size: int
    noise = 1e-16

    @abstractmethod
    def __call__(self, x: T, arguments: Sequence[T]) -> T:
        """The value of the curve."""

    @abstractmethod
    def slopes(self, x: Array, arguments: Sequence[Array]) -> tuple[Array, Array]:
        """The values, and their derivatives by x and by each argument along a new first axis."""

    @abstractmethod
    def record(self) -> Record:
        """Plain data, from which `shape_from` makes the same shape."""

    def tuned(self, x: Array, arguments: Array) -> Shape:
        """The same shape, with any numerical steps suited to this point."""
        return self


@dataclass(frozen=True)
class Polynomial(Shape):
    """In t = (x − centre) / scale, which keeps it well conditioned wherever the points lie."""

    size: int
    centre: float
    scale: float

    @classmethod
    def over(cls, x: Array, degree: int) -> Polynomial:
        low, high = float(x.min()), float(x.max())
        scale = 2.0 ** math.frexp((high - low) / 2)[1]  # a power of two divides without error
        return cls(degree + 1, (low + high) / 2, scale)

    def __call__(self, x: Any, arguments: Sequence[Any]) -> Any:
        t = (x - self.centre) / self.scale
        total = arguments[-1] if arguments[1:] else arguments[0] + 0 * t
        for coefficient in reversed(arguments[:-1]):
            total = total * t + coefficient
        return total

    def slopes(self, x: Array, arguments: Sequence[Array]) -> tuple[Array, Array]:
        t = (x - self.centre) / self.scale
        found = np.zeros((1 + self.size, *np.broadcast_shapes(x.shape, np.shape(arguments[0]))))
        found[1] = 1.0
        for power in range(1, self.size):
            found[0] += power / self.scale * arguments[power] * found[power]
            np.multiply(found[power], t, out=found[power + 1])
        return self(x, arguments), found

    def about(self, x0: float) -> list[list[Fraction]]:
        """The exact matrix that turns its coefficients into those of the powers of (x − x0)."""
        shift, scale = Fraction(x0) - Fraction(self.centre), Fraction(self.scale)
        powers = range(self.size)
        return [
            [math.comb(j, i) * shift ** max(j - i, 0) / scale**j for j in powers] for i in powers
        ]

    def record(self) -> Record:
        return {"size": self.size, "centre": self.centre, "scale": self.scale}


@dataclass(frozen=True)
class Formula(Shape):
    """Steps of the core's operations. Slot 0 is x, the arguments follow, then each step's."""

    size: int
    steps: tuple[Step, ...]

    def __call__(self, x: T, arguments: Sequence[T]) -> T:
        return self._slots(x, arguments)[-1]

    def _slots(self, x: T, arguments: Sequence[T]) -> list[T]:
        slots: list[Any] = [x, *arguments]
        uncertain = isinstance(arguments[0], Quantity)
        for op, reads, data in self.steps:
            operands = [slots[i] for i in reads]
            if op == "sum":
                slots.append(sum((c * v for c, v in zip(data[1], operands, strict=True)), data[0]))
            elif uncertain and all(isinstance(operand, Quantity | float) for operand in operands):
                slots.append(apply(op, *operands))
            else:
                slots.append(FUNCTIONS[op].numpy(*operands))
        return slots

    def slopes(self, x: Array, arguments: Sequence[Array]) -> tuple[Array, Array]:
        """By the chain rule, from the last step back to the first."""
        slots, first = self._slots(x, arguments), 1 + len(arguments)
        weights: list[Array | float] = [0.0] * len(slots)
        weights[-1] = 1.0
        for slot, (op, reads, data) in reversed(list(enumerate(self.steps, first))):
            own = data[1] if op == "sum" else SLOPES[op](slots[slot], *(slots[i] for i in reads))
            for read, partial in zip(reads, own, strict=True):
                term = weights[slot] * partial
                if op in _STEEP:  # a * sqrt(b * x) has a slope of zero in b, at x = 0
                    term = np.clip(term, -1e300, 1e300)
                weights[read] = weights[read] + term
        value, *found = np.broadcast_arrays(slots[-1], *weights[:first], x)[:-1]
        return value, np.array(found)

    def record(self) -> Record:
        steps = [[op, list(reads), data and [data[0], *data[1]]] for op, reads, data in self.steps]
        return {"size": self.size, "steps": steps}


def traced(
    model: Callable[..., Quantity], x: float, guess: Sequence[float]
) -> tuple[Formula, list[Quantity]] | None:
    """A model as steps, and the given quantities in it; None if the core lacks one of its steps."""
    unknowns = [Node("constant", value) for value in (x, *guess)]
    output = node_of(model(*map(Quantity, unknowns)))
    involved = dict.fromkeys(unknowns)
    for node in walk([output]):
        if any(operand in involved for operand in node.operands):
            involved[node] = None
    steps = list(involved)[len(unknowns) :]
    if any(node.op != "sum" and node.op not in SLOPES for node in steps):
        return None
    used = [*(operand for node in steps for operand in node.operands), output]
    givens = list(dict.fromkeys(node for node in used if node not in involved))
    slot = {node: i for i, node in enumerate([*unknowns, *givens, *steps])}
    listed = [(n.op, tuple(slot[operand] for operand in n.operands), n.data) for n in steps]
    listed = listed or [("sum", (slot[output],), (0.0, (1.0,)))]
    return Formula(len(guess), tuple(listed)), [Quantity(node) for node in givens]


def shape_from(record: Record, arguments: int) -> Shape:
    """A shape from a file, checked."""
    size = int(record["size"])
    if not 0 < size <= arguments or ("steps" not in record and size != arguments):
        raise GumlinkError("a curve has the wrong number of coefficients")
    if "steps" not in record:
        centre = finite(record["centre"], "a centre")
        return Polynomial(size, centre, positive(record["scale"], "a scale"))
    steps = [_step(slot, *step) for slot, step in enumerate(record["steps"], 1 + arguments)]
    return Formula(size, tuple(steps))


def _step(slot: int, op: str, reads: list[int], data: list[float] | None) -> Step:
    choice(op, ["sum", *SLOPES], "operation")
    numbers = [finite(number, "a coefficient") for number in data or ()]
    expected = len(numbers) - 1 if op == "sum" else FUNCTIONS[op].arity
    if len(reads) != expected or not all(type(i) is int and 0 <= i < slot for i in reads):
        raise GumlinkError(f'"{op}" has the wrong operands in a curve')
    return op, tuple(reads), (numbers[0], tuple(numbers[1:])) if op == "sum" else None
