"""What scalars and arrays of quantities have in common in their dealings with numpy."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gumlink.core.containers import is_pandas


def makes_an_array(x: object) -> bool:
    """Whether it makes a ufunc give a QuantityArray. Arrays of objects stay as they are."""
    if isinstance(x, np.ndarray):
        return x.ndim > 0 and x.dtype != object
    return isinstance(x, list | tuple) or is_pandas(x, "Series", "DataFrame")


def as_numpy_would(
    function: Callable[..., Any], arguments: Sequence[Any], options: Mapping[str, Any]
) -> Any:
    """numpy's own function, which treats a quantity as it does any object."""
    return np.empty(0).__array_function__(function, (np.ndarray,), tuple(arguments), dict(options))


def _cube_root(x: Any) -> Any:
    sign = np.where(x.value < 0, -1.0, 1.0)[()]
    return (x * sign) ** (1 / 3) * sign


# The ufuncs that are written in terms of others, for scalars and arrays alike.
DERIVED: dict[str, Callable[..., Any]] = {
    "negative": lambda x: x * -1.0,
    **dict.fromkeys(("positive", "conjugate"), copy.copy),
    "fabs": abs,
    "float_power": operator.pow,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "cbrt": _cube_root,
    "exp2": lambda x: 2**x,
    "log2": lambda x: np.log(x) / math.log(2),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
}
