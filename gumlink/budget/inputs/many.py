"""Lets a constructor of one input take arrays, and make an independent input of each element."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, Protocol, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from gumlink.core.arrays.array import QuantityArray, wrap
from gumlink.core.arrays.nodes import inputs, pack
from gumlink.core.arrays.shaped import Shape, Shaped, place
from gumlink.core.arrays.steps import Block
from gumlink.core.arrays.storage import Storage
from gumlink.core.complex_numbers.quantities import is_complex
from gumlink.core.containers import array_of, check_paired, is_pandas, join_pandas, numbers_of
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, located
from gumlink.core.quantity import Quantity, node_of
from gumlink.units.meaning import amount

if TYPE_CHECKING:
    import pandas as pd

Scalar = Callable[..., Quantity]
Arguments = dict[str, Any]
_SINGLE = frozenset({float, int, str, type(None), np.float64})
_FIGURES = ("u", "U", "half_width")
_OF_A_BLOCK = {"value", "k", *_FIGURES}  # the arguments that may differ between its elements


class Constructor(Protocol):
    @overload
    def __call__(
        self, value: float | str | None = None, *figures: Any, **named: Any
    ) -> Quantity: ...
    @overload
    def __call__(self, value: pd.Series[Any], *figures: Any, **named: Any) -> pd.Series[Any]: ...
    @overload
    def __call__(self, value: ArrayLike, *figures: Any, **named: Any) -> QuantityArray: ...


def elementwise(one: Scalar) -> Constructor:
    """The constructor `one`, made to take an array or a column for any of its figures."""
    signature = inspect.signature(one)

    @wraps(one)
    def constructor(*figures: object, **named: object) -> Any:
        join_pandas()
        if _SINGLE.issuperset(map(type, (*figures, *named.values()))):
            return one(*figures, **named)
        arguments = signature.bind(*figures, **named).arguments
        if is_complex(arguments.get("value")):
            raise GumlinkError(
                "the value must be a number that is real; a complex input needs an uncertainty for "
                "each part, as in normal(re, u) + 1j * normal(im, u), or by polar(modulus, phase)"
            )
        if "unnamed" in arguments or not any(map(_is_many, _flattened(arguments).values())):
            return one(*figures, **named)
        return _many(one, _flattened(arguments))

    return cast(Constructor, constructor)


def _is_many(x: object) -> bool:
    return isinstance(x, Iterable) and not isinstance(x, str) and getattr(x, "shape", None) != ()


def _flattened(arguments: Arguments) -> Arguments:
    """The pair of limits as two arguments, each of which may be an array."""
    rest = {key: x for key, x in arguments.items() if key != "limits"}
    if arguments.get("limits") is not None:
        rest["the lower limit"], rest["the upper limit"] = pair_of_limits(arguments["limits"])
    return rest


def pair_of_limits(limits: object) -> tuple[Any, Any]:
    if not isinstance(limits, tuple | list | np.ndarray) or len(limits) != 2:
        raise GumlinkError("limits must be a pair, as in limits=(low, high)")
    return limits[0], limits[1]


def _many(one: Scalar, arguments: Arguments) -> Any:
    check_paired(arguments, same=True)
    labelled = [x for x in arguments.values() if is_pandas(x, "Series", "DataFrame")]
    arrays = {key: _array(x, key, bool(labelled)) for key, x in arguments.items() if _is_many(x)}
    try:
        shape = np.broadcast_shapes(*(x.shape for x in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{key} has {x.shape}" for key, x in arrays.items())
        raise GumlinkError(f"the shapes do not fit together: {shapes}") from None
    arrays = {key: np.broadcast_to(x, shape) for key, x in arrays.items()}
    if not labelled:
        return _inputs(one, arguments, arrays, shape)

    from gumlink.core.arrays.frames import labelled_like

    if is_pandas(value := arguments.get("value"), "Series") and isinstance(value.name, str):  # type: ignore[union-attr]
        arguments = {"name": value.name, **arguments}  # type: ignore[union-attr]
    gaps = np.zeros(shape, dtype=bool)
    for x in arrays.values():
        gaps |= x != x
    # A missing element is made like a present one, so that names and messages keep their rows.
    if gaps.all():
        return labelled_like(labelled[0], wrap(Shaped(pack([]), (0,))), gaps)
    arrays = {key: np.where(gaps, x[~gaps][0], x) for key, x in arrays.items()}
    return labelled_like(labelled[0], _inputs(one, arguments, arrays, shape)[~gaps], gaps)


def _array(x: object, key: str, missing: bool) -> np.ndarray:
    what = "the values" if key == "value" else key
    if isinstance(x, QuantityArray):
        raise GumlinkError(f"{what} must be plain numbers; for those of quantities take .value")
    items = array_of(x, what)
    if items.dtype == object and any(isinstance(i, str) or i == math.inf for i in items.flat):
        return items
    return (
        items if key == "dof" and items.dtype == float else numbers_of(items, what, missing=missing)
    )


def _inputs(
    one: Scalar, arguments: Arguments, arrays: dict[str, np.ndarray], shape: Shape
) -> QuantityArray:
    numeric = all(key in _OF_A_BLOCK and x.dtype == float for key, x in arrays.items())
    if (
        numeric
        and not {"d", "the lower limit"} & arguments.keys()
        and not isinstance(arguments.get("value"), str | None)
    ):
        return _block(one, arguments | arrays, shape)
    scalars = []
    for position, index in enumerate(np.ndindex(shape)):
        own = arguments | {key: x.item(index) for key, x in arrays.items()}
        if own.get("name") and "name" not in arrays:
            own["name"] = f"{own['name']}{list(index)}"
        if "the lower limit" in own:
            own["limits"] = own.pop("the lower limit"), own.pop("the upper limit")
        with located(place(position, shape)):
            scalars.append(node_of(one(**own)))
    return QuantityArray(Storage(pack(scalars)), shape)


def _block(one: Scalar, arguments: Arguments, shape: Shape) -> QuantityArray:
    """One input, made with figures of 1, checks the arguments and gives all that they share."""
    stated = [key for key in _FIGURES if arguments.get(key) is not None]
    coverage = arguments.get("k")
    ones = dict.fromkeys([*stated, "value", *(["k"] if _is_many(coverage) else [])], 1.0)
    unit = one(**arguments | ones)
    values = np.broadcast_to(numbers_of(arguments["value"], "the value"), shape)
    figure = arguments[stated[0]]
    if isinstance(figure, np.ndarray) and figure.shape:
        u = _checked(figure, stated[0], "cannot be negative", figure >= 0)
    else:
        u = amount(figure, stated[0]).absolute(values) if values.size else values
    if _is_many(coverage):
        u = u / _checked(arguments["k"], "k", "must be greater than zero", arguments["k"] > 0)
    return block_like(unit, values, u)


def _checked(figures: Array, what: str, must: str, good: np.ndarray) -> Array:
    """The figures, unless one is not `good`; the first of those is refused by its position."""
    for position in np.flatnonzero(~good)[:1].tolist():
        where = place(position, figures.shape)
        raise GumlinkError(f"{where}: {what} {must} ({figures.flat[position]:g})")
    return figures


def block_like(unit: Quantity, values: Array, factors: Array) -> QuantityArray:
    """Inputs like `unit`, but with these values, and with its u times these factors."""
    source = node_of(unit).data
    u = np.broadcast_to(source.u * factors, values.shape).ravel()
    block = Block(replace(source, u=1.0), values.flatten(), u, values.shape)
    return QuantityArray(Storage(inputs(block)), values.shape)
