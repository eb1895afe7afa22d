"""Arguments and results of any shape as flat lists of real numbers, and back again."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from gumlink.core.arrays.array import QuantityArray, array
from gumlink.core.complex_numbers.quantities import Complex, pair
from gumlink.core.containers import is_pandas
from gumlink.core.errors import GumlinkError
from gumlink.core.quantity import Quantity, nodes_of


@dataclass(frozen=True)
class Slot:
    """The place of a number or an array of them. Complex ones take two real numbers each."""

    shape: tuple[int, ...]
    is_complex: bool

    @property
    def size(self) -> int:
        return math.prod(self.shape) * (1 + self.is_complex)

    def numbers(self, flat: Sequence[Any]) -> Any:
        """From floats, or, for a slot without a shape, from a row of trials for each float."""
        if not self.shape:
            return flat[0] + 1j * flat[1] if self.is_complex else flat[0]
        values = np.array(flat, dtype=float)
        return (values.view(complex) if self.is_complex else values).reshape(self.shape)

    def quantities(self, flat: Sequence[Quantity | QuantityArray]) -> Any:
        parts = [flat[::2], flat[1::2]] if self.is_complex else [flat]
        shaped = [array(part).reshape(self.shape) if self.shape else part[0] for part in parts]
        return pair(*shaped) if self.is_complex else shaped[0]


def mapped(tree: Any, change: Callable[[Any], Any]) -> Any:
    """The same nest of tuples, lists and dicts, with everything else in it changed."""
    if type(tree) is dict:
        return {key: mapped(item, change) for key, item in tree.items()}
    if type(tree) in (list, tuple):
        return type(tree)([mapped(item, change) for item in tree])
    if isinstance(tree, tuple) and hasattr(tree, "_make"):  # a named tuple
        return tree._make([mapped(item, change) for item in tree])
    return change(tree)


def leaves(tree: Any) -> list[Any]:
    found: list[Any] = []
    mapped(tree, found.append)
    return found


def filled(tree: Any, flat: Sequence[Any], make: Callable[[Slot, Sequence[Any]], Any]) -> Any:
    """The nest with each Slot made from its share of `flat`."""
    rest: Iterator[Any] = iter(flat)
    return mapped(tree, lambda x: make(x, list(islice(rest, x.size))) if type(x) is Slot else x)


def gathered(x: Any) -> Any:
    """An ndarray or a pandas column of quantities as an array of them; anything else as it is."""
    column = is_pandas(x, "Series")
    if (column or isinstance(x, np.ndarray)) and x.dtype.kind == "O":
        items = x if column else x.flat
        if any(isinstance(item, Quantity | Complex) for item in items):
            return array(x)
    return x


def is_uncertain(x: object) -> bool:
    return isinstance(x, Quantity | QuantityArray | Complex)


def slot_of(x: Any) -> Slot:
    return Slot(np.shape(x.value), isinstance(x, Complex))


def scalars_of(x: Any) -> list[Quantity]:
    """The real quantities in an uncertain argument, in the order of its Slot."""
    return [Quantity(node) for node in nodes_of(x)]


def layout_of(result: Any) -> Any:
    """The nest of Slots that a function's result fills."""

    def slot(x: Any) -> Slot:
        if is_uncertain(gathered(x)):
            raise GumlinkError("it uses a quantity that is not among its arguments; pass it as one")
        plain = isinstance(x, numbers.Number | np.ndarray) or is_pandas(x, "Series")
        if not plain or np.asarray(x).dtype.kind not in "iufc":
            raise GumlinkError(f"it must return numbers or arrays of them, not {type(x).__name__}")
        return Slot(np.shape(x), bool(np.iscomplexobj(x)))

    return mapped(result, slot)


def flattened(result: Any, slots: Sequence[Slot], trials: tuple[int, ...] = ()) -> np.ndarray:
    """A result as a row for each real number. A ValueError if it does not fit the slots."""
    rows = []
    for x, slot in zip(leaves(result), slots, strict=True):
        values = np.asarray(x)
        if trials and not values.shape:  # it is the same in every trial
            values = np.broadcast_to(values, trials)
        if values.shape != slot.shape + trials:
            raise ValueError("the shape of the result changed")
        if slot.is_complex:
            values = np.stack([values.real, values.imag], len(slot.shape))
        elif values.dtype.kind == "c":
            values = np.where(values.imag == 0, values.real, np.nan)
        rows.append(values.astype(float).reshape(slot.size, *trials))
    return np.concatenate(rows)
