"""numpy's own way with an ndarray of Quantity objects, for what arrays have no step for.

It goes element by element, so it is not fast. It cannot drop an uncertainty, since a quantity
neither becomes a float nor has an order.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gumlink.core.arrays.array import QuantityArray, shaped, wrap
from gumlink.core.errors import GumlinkError
from gumlink.core.quantity import Quantity


class Unsupported(GumlinkError, TypeError):
    """A function that cannot carry uncertainties."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} does not take arrays of quantities; apply it to .value if no uncertainty is "
            "wanted, or wrap it with gl.function"
        )


def on_objects(
    name: str, function: Callable[..., Any], arguments: Sequence[Any], options: Mapping[str, Any]
) -> Any:
    """The call with each QuantityArray as an ndarray, or an error that has its `name`."""
    lent: list[tuple[QuantityArray, np.ndarray, np.ndarray]] = []

    def objects(x: Any) -> Any:
        if isinstance(x, QuantityArray):
            before = np.asarray(x)
            lent.append((x, before, before.copy()))
            return lent[-1][2]
        return type(x)(map(objects, x)) if type(x) in (list, tuple) else x

    try:
        result = function(*map(objects, arguments), **{k: objects(x) for k, x in options.items()})
    except (TypeError, AttributeError, ValueError) as error:
        if isinstance(error, GumlinkError):
            raise
        raise Unsupported(name) from error
    for array, before, after in lent:  # such as by np.put
        if any(map(operator.is_not, before.flat, after.flat)):
            array[...] = after
    return _gathered(result)


def _gathered(result: Any) -> Any:
    if type(result) in (list, tuple):
        return type(result)(map(_gathered, result))
    held = result.flat if isinstance(result, np.ndarray) and result.dtype == object else ()
    if any(isinstance(x, Quantity) for x in held):
        with suppress(GumlinkError):  # with text or NaN among them, they stay objects
            return wrap(shaped(result))
    return result
