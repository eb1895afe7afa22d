"""Operators and numpy's ufuncs, where at least one operand is an array."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gumlink.core.arrays.array import QuantityArray, shaped, wrap
from gumlink.core.arrays.objects import Unsupported as Unsupported
from gumlink.core.arrays.objects import on_objects
from gumlink.core.arrays.shaped import elementwise, matrix_product
from gumlink.core.containers import is_called_by_pandas, is_pandas
from gumlink.core.functions import FUNCTIONS
from gumlink.core.numpy_rules import DERIVED
from gumlink.core.quantity import NO_ORDER, Quantity

_OPERANDS = (QuantityArray, Quantity, numbers.Real, np.bool_, np.ndarray, list, tuple, range)
_ELEMENTWISE = {
    **{function.numpy.__name__: op for op, function in FUNCTIONS.items() if function.arity},
    "add": "add",
    "subtract": "subtract",
}
_COMPARISONS = ("less", "less_equal", "greater", "greater_equal")
_TESTS = {"isnan": False, "isinf": False, "isfinite": True}  # an estimate is always finite
_FOLDS: dict[tuple[str, str], Callable[..., Any]] = {
    ("add", "reduce"): np.sum,
    ("multiply", "reduce"): np.prod,
    ("maximum", "reduce"): np.max,
    ("minimum", "reduce"): np.min,
    ("add", "accumulate"): np.cumsum,
    ("multiply", "accumulate"): np.cumprod,
}


def is_supported(name: str) -> bool:
    return name in _ELEMENTWISE or name in DERIVED or name == "matmul"


def calculate(name: str, *operands: Any) -> Any:
    """The ufunc of that name. NotImplemented if an operand is of a kind that may know better."""
    from gumlink.core.complex_numbers import quantities as complex_numbers

    if complex_numbers.is_complex(operands):
        return complex_numbers.calculate(name, *operands)
    if any(is_pandas(x, "Series", "DataFrame") for x in operands):
        from gumlink.core.arrays.frames import calculate_labelled

        return calculate_labelled(name, operands)
    if not all(isinstance(x, _OPERANDS) for x in operands):
        return NotImplemented
    if name == "matmul":
        return wrap(matrix_product(*map(shaped, operands)))
    if name in DERIVED:
        return DERIVED[name](*(wrap(shaped(x)) for x in operands))
    return wrap(elementwise(_ELEMENTWISE[name], *map(shaped, operands)))


def array_ufunc(
    ufunc: np.ufunc, method: str, inputs: Sequence[Any], options: dict[str, Any]
) -> Any:
    """numpy's protocol. It must be called directly from an `__array_ufunc__`."""
    name = ufunc.__name__
    if (name, method) in _FOLDS and "out" not in options:
        return _FOLDS[name, method](*inputs, **{"axis": 0, **options})
    if name in _COMPARISONS:
        raise TypeError(NO_ORDER)
    if name in _TESTS:
        return np.full(np.shape(inputs[0]), _TESTS[name])
    if not is_supported(name) or method not in ("__call__", "outer") or options.keys() - {"out"}:
        written = name if method == "__call__" else f"{name}.{method}"
        return on_objects(written, getattr(ufunc, method), inputs, options)
    (out,) = options.get("out", (None,))
    if method == "outer":
        a, b = (wrap(shaped(x)) for x in inputs)
        result = calculate(name, np.reshape(a, np.shape(a) + (1,) * np.ndim(b)), b)
    elif out is None and is_called_by_pandas(2):
        # pandas hands over a column as a bare ndarray, and puts its labels on what comes back.
        # Only the caller shows that NaN means a missing value, and that a column is wanted.
        from gumlink.core.arrays.frames import calculate_for_pandas

        return calculate_for_pandas(name, inputs)
    else:
        result = calculate(name, *inputs)
    return result if out is None or result is NotImplemented else _into(out, result)


def _into(out: Any, result: QuantityArray) -> Any:
    if out.dtype != object:
        raise TypeError(
            "an array of floats cannot hold quantities; write a = a + b in place of a += b"
        )
    out[...] = result
    return out
