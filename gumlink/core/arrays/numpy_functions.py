"""numpy's functions on arrays of quantities. Any that is not listed here goes to `objects`."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from gumlink.core.arrays import linalg
from gumlink.core.arrays import shaped as core
from gumlink.core.arrays.array import QuantityArray, array, rearranged, shaped, wrap
from gumlink.core.arrays.nodes import constant, take
from gumlink.core.arrays.objects import on_objects
from gumlink.core.arrays.shaped import Axis, Shaped
from gumlink.core.arrays.steps import Index
from gumlink.core.arrays.ufuncs import calculate
from gumlink.core.complex_numbers import numpy_functions as complex_functions
from gumlink.core.complex_numbers.quantities import is_complex
from gumlink.core.containers import array_of, check_container
from gumlink.core.errors import GumlinkError
from gumlink.core.numpy_rules import as_numpy_would
from gumlink.core.quantity import Quantity

Function = Callable[..., Any]


def _reduction(how: Callable[[Shaped, Index], Shaped]) -> Function:
    def reduce(a: object, axis: Axis = None, *, keepdims: bool = False) -> Any:
        x = shaped(a)
        result = how(x, core.along(x, axis))
        if keepdims:
            axes = range(len(x.shape)) if axis is None else np.atleast_1d(axis).tolist()
            result = Shaped(result.node, np.expand_dims(result.values, tuple(axes)).shape)
        return wrap(result)

    return reduce


_sum, _mean = _reduction(core.total), _reduction(core.mean)


def _var(a: QuantityArray, axis: Axis = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    squares = _sum((a - _mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    count = a.size // max(np.size(squares), 1)
    if count <= ddof:
        raise GumlinkError(f"a variance with ddof={ddof} needs more than {count} elements")
    return squares / (count - ddof)


def _std(a: QuantityArray, axis: Axis = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return np.sqrt(_var(a, axis, ddof=ddof, keepdims=keepdims))


def _average(
    a: object, axis: Axis = None, weights: object = None, *, keepdims: bool = False
) -> Any:
    if weights is None:
        return _mean(a, axis, keepdims=keepdims)
    x = array(a)
    w: Any = array(weights)
    if w.shape != x.shape:
        if not isinstance(axis, int) or w.shape != (x.shape[axis],):
            raise GumlinkError("the weights must have the shape of the array, or of its one axis")
        w = np.moveaxis(w.reshape((-1,) + (1,) * (x.ndim - 1)), 0, axis)
    return _sum(x * w, axis, keepdims=keepdims) / _sum(w, axis, keepdims=keepdims)


def _cumsum(a: object, axis: int | None = None) -> Any:
    x = shaped(a)
    sums = wrap(core.running_sums(x, core.along(x, axis)))
    return sums if axis is None else np.moveaxis(sums, -1, axis)


def _cumprod(a: Any, axis: int | None = None) -> Any:
    """Each round doubles the number of factors that every element has gathered."""
    x: Any = copy(np.ravel(a) if axis is None else np.moveaxis(a, axis, 0))
    for k in range(math.ceil(math.log2(max(len(x), 1)))):
        x[2**k :] = x[2**k :] * x[: -(2**k)]
    return x if axis is None else np.moveaxis(x, 0, axis)


def _diff(
    a: object, n: int = 1, axis: int = -1, prepend: object = None, append: object = None
) -> Any:
    x: Any = array(a)
    edge = list(x.shape)
    edge[axis] = 1
    parts: list[Any] = [p for p in (prepend, x, append) if p is not None]
    parts = [p if np.ndim(p) else np.broadcast_to(array([p]), edge) for p in parts]
    x = np.moveaxis(np.concatenate(parts, axis), axis, 0)
    for _ in range(n):
        x = x[1:] - x[:-1]
    return np.moveaxis(x, 0, axis)


def _trapezoid(y: object, x: object = None, dx: object = 1.0, axis: int = -1) -> Any:
    heights: Any = array(y)
    heights = np.moveaxis(heights, axis, -1)
    if x is not None:
        points: Any = array(x)
        dx = _diff(points if points.ndim == 1 else np.moveaxis(points, axis, -1))
    return _sum((heights[..., 1:] + heights[..., :-1]) * dx, -1) / 2


def _clip(
    a: object, a_min: object = None, a_max: object = None, *, min: object = None, max: object = None
) -> Any:
    for name, limit in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        endless = -math.inf if name == "maximum" else math.inf
        if limit is not None and not (isinstance(limit, float) and limit == endless):
            a = calculate(name, a, limit)
    return copy(a)


def _polyval(p: object, x: object) -> Any:
    at = wrap(shaped(x))
    y = wrap(core.plain(np.zeros(np.shape(at))))
    for i, coefficient in enumerate(array(p)):
        y = (y * at if i else y) + coefficient
    return y


def _round(a: object, decimals: int = 0) -> Any:
    x = shaped(a)
    return wrap(core.with_values(x, np.round(x.values, decimals)))


def _where(condition: object, x: object, y: object) -> Any:
    if isinstance(condition, QuantityArray | Quantity):
        raise GumlinkError("the condition of np.where must be plain: compare .value")
    chosen = array_of(condition, "the condition")
    for choice in (x, y):
        if not isinstance(choice, str):
            check_container(choice, "the choices")
    try:
        return _arranged(lambda positions: np.where(chosen, *positions), [x, y])
    except GumlinkError:  # such as NaN or text, which only an array of objects holds
        return np.where(chosen, np.asarray(x, object), np.asarray(y, object))


def _arranged(how: Function, arrays: Sequence[object]) -> Any:
    """Let numpy move the positions of the elements about. Where it puts a zero, there is a zero."""
    operands = [shaped(x) for x in arrays]
    starts = np.cumsum([1, *(x.node.size for x in operands)])
    result = how([start + x.positions for start, x in zip(starts, operands, strict=False)])
    nodes = [constant(np.zeros(1)), *(x.node for x in operands)]

    def one(positions: Index) -> Any:
        index = np.ravel(positions).astype(np.intp)
        node = take(nodes[1:], index - 1) if index.all() else take(nodes, index)
        return wrap(Shaped(node, np.shape(positions)))

    return type(result)(map(one, result)) if isinstance(result, list | tuple) else one(result)


def _viewing(function: Function, a: QuantityArray, *rest: object, **options: object) -> Any:
    return rearranged(a, lambda positions: function(positions, *rest, **options))


def _moving(function: Function, a: object, *rest: object, **options: object) -> Any:
    return _arranged(lambda positions: function(positions[0], *rest, **options), [a])


def _joining(function: Function, arrays: Sequence[object], *rest: object, **options: object) -> Any:
    return _arranged(lambda positions: function(positions, *rest, **options), list(arrays))


def _of_values(function: Function, a: QuantityArray, *rest: object, **options: object) -> Any:
    return function(shaped(a).values, *rest, **options)


def _filled(function: Function, a: QuantityArray, fill_value: object = None) -> Any:
    fill = {np.ones_like: 1.0, np.full_like: fill_value}.get(function, 0.0)
    return copy(np.broadcast_to(array([fill]), a.shape))


_KINDS: dict[Function, str] = {
    _viewing: "reshape ravel transpose swapaxes moveaxis squeeze expand_dims flip fliplr flipud "
    "rot90 matrix_transpose",
    _moving: "roll tile repeat take take_along_axis delete diagonal diag tril triu broadcast_to "
    "split array_split hsplit vsplit resize atleast_1d atleast_2d atleast_3d",
    _joining: "concatenate stack vstack hstack dstack column_stack",
    _of_values: "shape ndim size iscomplexobj isrealobj",
    _filled: "zeros_like ones_like empty_like full_like",
}
_FUNCTIONS: dict[Function, Function] = {
    **{
        getattr(np, name): partial(kind, getattr(np, name))
        for kind, names in _KINDS.items()
        for name in names.split()
    },
    np.lib.stride_tricks.sliding_window_view: partial(
        _moving, np.lib.stride_tricks.sliding_window_view
    ),
    **dict.fromkeys((np.sum, np.nansum), _sum),
    **dict.fromkeys((np.mean, np.nanmean), _mean),
    **dict.fromkeys((np.max, np.amax), _reduction(core.in_pairs("max"))),
    **dict.fromkeys((np.min, np.amin), _reduction(core.in_pairs("min"))),
    **dict.fromkeys((np.round, np.around), _round),
    **dict.fromkeys((np.copy, np.real), lambda a: copy(a)),
    np.imag: lambda a: np.zeros(a.shape),
    np.prod: _reduction(core.in_pairs("multiply")),
    np.var: _var,
    np.std: _std,
    np.average: _average,
    np.cumsum: _cumsum,
    np.cumprod: _cumprod,
    np.diff: _diff,
    np.trapezoid: _trapezoid,
    np.clip: _clip,
    np.polyval: _polyval,
    np.where: _where,
    np.append: lambda arr, values, axis=None: _arranged(
        lambda positions: np.append(positions[0], positions[1], axis), [arr, values]
    ),
    np.insert: lambda arr, obj, values, axis=None: _arranged(
        lambda positions: np.insert(positions[0], obj, positions[1], axis), [arr, values]
    ),
    np.broadcast_arrays: lambda *arrays: _arranged(
        lambda positions: np.broadcast_arrays(*positions), arrays
    ),
    np.trace: lambda a, offset=0: _sum(np.diagonal(a, offset), -1),
    np.outer: lambda a, b: array(a).reshape(-1, 1) * array(b).ravel(),
    np.gradient: linalg.gradient,
    np.dot: linalg.dot,
    np.interp: linalg.interp,
    np.linalg.solve: linalg.solve,
    np.linalg.inv: linalg.inv,
    np.linalg.det: linalg.det,
    np.linalg.norm: linalg.norm,
}
_KNOWN = (QuantityArray, Quantity, np.ndarray)


def array_function(
    function: Function,
    types: Collection[type],
    arguments: Sequence[Any],
    options: Mapping[str, Any],
) -> Any:
    """numpy's protocol."""
    if not all(issubclass(kind, _KNOWN) for kind in types):
        return NotImplemented
    if function is np.angle or is_complex(list(arguments)):
        return complex_functions.array_function(function, arguments, options)
    name = f"{function.__module__}.{function.__name__}"
    options = {key: x for key, x in options.items() if x is not None or key not in ("out", "dtype")}
    if function in _FUNCTIONS and _takes(_FUNCTIONS[function], arguments, options):
        return _FUNCTIONS[function](*arguments, **options)
    name += "".join(f" with {option}=" for option in options if function in _FUNCTIONS)
    return on_objects(
        name, lambda *x, **named: as_numpy_would(function, x, named), arguments, options
    )


def _takes(function: Function, arguments: Sequence[Any], options: Mapping[str, Any]) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **options)
    except TypeError:
        return False
    return not options.keys() & {"out", "dtype"}
