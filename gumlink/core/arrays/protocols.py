"""Python's operators and numpy's protocols and methods, as an array of quantities has them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from gumlink.core.quantity import NO_ORDER

if TYPE_CHECKING:
    from gumlink.core.arrays.array import QuantityArray


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[..., QuantityArray]:
    def method(self: object, *others: object) -> Any:
        from gumlink.core.arrays.ufuncs import calculate

        return calculate(ufunc.__name__, *((*others, self) if reflected else (self, *others)))

    return method


def _in_place(ufunc: np.ufunc) -> Callable[..., QuantityArray]:
    def method(self: Any, other: object) -> Any:
        result = _operator(ufunc)(self, other)
        if not isinstance(result, NumpyLike):
            return result
        self[...] = result
        return self

    return method


def numpy_method(
    array: str, function: Callable[..., object], says: str, example: str, result: str
) -> Any:
    """The method that is numpy's function of the same name, with an example on `array`."""

    def method(self: object, *arguments: object, **options: object) -> object:
        return function(self, *arguments, **options)

    method.__name__ = function.__name__
    method.__doc__ = f"{says}\n\n>>> {array}.{example}\n{result}\n"
    return method


_method = partial(numpy_method, "gl.normal([1, 3], 0.1)")
_REDUCES = "of all elements, as a Quantity, or along `axis`, as an array."


class NumpyLike:
    """The part of QuantityArray that only passes calls on."""

    __slots__ = ()

    sum = _method(np.sum, f"The sum {_REDUCES}", "sum()", "4.00 ± 0.14")
    mean = _method(np.mean, f"The mean {_REDUCES}", "mean()", "2.000 ± 0.071")
    prod = _method(np.prod, f"The product {_REDUCES}", "prod()", "3.00 ± 0.32")
    max = _method(np.max, f"The greatest {_REDUCES}", "max()", "3.00 ± 0.10")
    min = _method(np.min, f"The least {_REDUCES}", "min()", "1.00 ± 0.10")
    var = _method(np.var, f"The variance, with `ddof`, {_REDUCES}", "var()", "1.00 ± 0.14")
    std = _method(np.std, f"The scatter, with `ddof`, {_REDUCES}", "std()", "1.000 ± 0.071")
    cumsum = _method(np.cumsum, "The running sums along `axis`.", "cumsum()[1]", "4.00 ± 0.14")
    dot = _method(np.dot, "The dot product with another array.", "dot([3, 4])", "15.00 ± 0.50")
    clip = _method(np.clip, "The elements, held within two limits.", "clip(0, 2)[1]", "2 ± 0")
    round = _method(np.round, "Estimates rounded to `decimals`.", "round(-1)[1]", "0.00 ± 0.10")
    ravel = _method(np.ravel, "The elements along one axis.", "ravel().shape", "(2,)")
    squeeze = _method(np.squeeze, "Without its axes of length 1.", "squeeze().shape", "(2,)")
    copy = _method(np.copy, "The same quantities, to assign to apart.", "copy()[0]", "1.00 ± 0.10")

    __add__, __radd__, __iadd__ = _operator(np.add), _operator(np.add, True), _in_place(np.add)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)
    __matmul__, __rmatmul__ = _operator(np.matmul), _operator(np.matmul, True)
    __isub__, __imul__ = _in_place(np.subtract), _in_place(np.multiply)
    __itruediv__, __ipow__ = _in_place(np.divide), _in_place(np.power)
    __neg__, __pos__, __abs__ = _operator(np.negative), _operator(np.positive), _operator(np.abs)

    def __round__(self, decimals: int | None = None) -> QuantityArray:
        return self.round(decimals or 0)  # type: ignore[no-any-return]

    def __eq__(self, other: object) -> Any:
        return np.asarray(self) == (np.asarray(other) if isinstance(other, NumpyLike) else other)

    def __ne__(self, other: object) -> Any:
        return np.logical_not(self == other)

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError(NO_ORDER)

    __le__ = __gt__ = __ge__ = __lt__

    def __float__(self) -> NoReturn:
        raise TypeError(
            "an array of quantities does not become floats, which would lose its uncertainty; "
            "take .value, or wrap the function with gl.function"
        )

    def __bool__(self) -> NoReturn:
        raise TypeError("an array of quantities is neither true nor false; test .value or .size")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        from gumlink.core.arrays.ufuncs import array_ufunc

        return array_ufunc(ufunc, method, inputs, options)

    def __array_function__(
        self,
        function: Callable[..., Any],
        types: Collection[type],
        arguments: Sequence[Any],
        options: Mapping[str, Any],
    ) -> Any:
        from gumlink.core.arrays.numpy_functions import array_function

        return array_function(function, types, arguments, options)
