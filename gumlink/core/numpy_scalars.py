"""numpy's protocols, as a single quantity has them. For arrays, see `arrays/protocols.py`."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from gumlink.core.functions import FUNCTIONS
from gumlink.core.numpy_rules import DERIVED, as_numpy_would, makes_an_array

if TYPE_CHECKING:
    from gumlink.core.quantity import Quantity


class NumpyScalar:
    """The part of Quantity that answers numpy. Its `_apply` calculates a function of the table."""

    __slots__ = ()
    _apply: ClassVar[Callable[..., Quantity]]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        function = _UFUNCS.get(ufunc.__name__)
        if function and len(inputs) == 1 and method == "__call__" and not options:
            return function(self)
        if (
            function
            and method in ("__call__", "outer")
            and not options
            and any(map(makes_an_array, inputs))
        ):
            from gumlink.core.arrays.ufuncs import array_ufunc

            return array_ufunc(ufunc, method, inputs, options)
        if function is None or not all(isinstance(x, _ARRAY_LIKE) for x in inputs):
            plain = method == "__call__" and not options
            return with_complex(ufunc.__name__, *inputs) if plain else NotImplemented
        arrays = [np.asarray(x.item() if isinstance(x, np.generic) else x, object) for x in inputs]
        return getattr(np.frompyfunc(function, ufunc.nin, 1), method)(*arrays, **options)

    def __array_function__(
        self,
        function: Callable[..., Any],
        types: Collection[type],
        arguments: Sequence[Any],
        options: Mapping[str, Any],
    ) -> Any:
        if not all(issubclass(kind, NumpyScalar | np.ndarray) for kind in types):
            return NotImplemented
        if function not in (np.interp, np.clip, np.round, np.around, np.angle, np.where):
            return as_numpy_would(function, arguments, options)
        from gumlink.core.arrays.numpy_functions import array_function

        return array_function(function, types, arguments, options)

    def __getattr__(self, name: str) -> Callable[..., Quantity]:
        # For arrays and columns of objects, numpy calls a method named after the ufunc.
        if name not in _UFUNCS:
            raise AttributeError(f"a Quantity has no attribute {name!r}")
        return lambda *others: _UFUNCS[name](self, *others)


_ARRAY_LIKE = (NumpyScalar, float, int, numbers.Real, np.ndarray, list, tuple)


def with_complex(ufunc: str, *operands: object) -> Quantity:
    """A complex quantity if an operand is a complex number, and otherwise NotImplemented."""
    if not any(isinstance(x, complex | np.complexfloating) for x in operands):
        return cast("Quantity", NotImplemented)
    from gumlink.core.complex_numbers.quantities import calculate

    return cast("Quantity", calculate(ufunc, *operands))


def _from_table(op: str) -> Callable[..., Quantity | float]:
    """The ufunc for one element. In an array of objects, its operands may all be plain numbers."""

    def function(*x: Quantity | float) -> Quantity | float:
        for operand in x:
            if isinstance(operand, NumpyScalar):
                return type(operand)._apply(op, *x)
        return FUNCTIONS[op].real(*x)

    return function


_UFUNCS: dict[str, Callable[..., Any]] = {
    **{f.numpy.__name__: _from_table(op) for op, f in FUNCTIONS.items() if f.arity},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    **DERIVED,
}
