"""numpy's functions on complex quantities. Any that is not listed here is refused by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from operator import mul
from typing import Any

import numpy as np

from gumlink.core.arrays.array import shaped, wrap
from gumlink.core.arrays.linalg import check_square
from gumlink.core.complex_numbers import formulas
from gumlink.core.complex_numbers.quantities import NotComplex, is_complex, pair, parts, whole

Function = Callable[..., Any]


def _by_parts(function: Function, place: int, *arguments: Any, **options: Any) -> Any:
    """For a function that is linear in the argument at `place`, and has no other complex one."""
    before, after = arguments[:place], arguments[place + 1 :]
    if len(arguments) <= place or is_complex([*before, *after, *options.values()]):
        raise NotComplex(f"numpy.{function.__name__} with these arguments")
    if options.keys() & {"prepend", "append"} or (function is np.diff and len(after) > 2):
        raise NotComplex("numpy.diff with prepend= or append=")
    z = whole(arguments[place])
    real, imag = (function(*before, part, *after, **options) for part in (z.real, z.imag))
    return list(map(pair, real, imag)) if isinstance(real, list) else pair(real, imag)


def _joined(function: Function, arrays: Sequence[object], *rest: Any, **options: Any) -> Any:
    pieces = [whole(x) for x in arrays]
    both = [z.real for z in pieces], [z.imag for z in pieces]
    return pair(*(function(part, *rest, **options) for part in both))


def _bilinear(function: Function, a: object, b: object, *rest: Any, **options: Any) -> Any:
    z = formulas.product(lambda x, y: function(x, y, *rest, **options), parts(a), parts(b))
    return pair(z.x, z.imag)


def _where(condition: object, x: object, y: object) -> Any:
    return _joined(lambda both: np.where(condition, *both), [x, y])  # type: ignore[call-overload]


def _angle(z: object, deg: bool = False) -> Any:
    phase = formulas.phase(parts(z))
    return np.degrees(phase) if deg else phase


def _prod(a: Any, axis: int | None = None) -> Any:
    return reduce(mul, np.ravel(a) if axis is None else np.moveaxis(a, axis, 0), 1.0)


def _polyval(p: object, x: object) -> Any:
    at = whole(x)
    return reduce(lambda y, coefficient: y * at + coefficient, whole(p), 0 * at)


def _square(a: object) -> Any:
    A = whole(a)
    check_square(np.shape(A.value))
    return A


def _solve(a: object, b: object) -> Any:
    """As the real system of twice the size."""
    A, B = _square(a), whole(b)
    n, axis = A.shape[-1], -1 if np.ndim(B) == 1 else -2
    rows = [np.concatenate(row, -1) for row in ([A.real, -A.imag], [A.imag, A.real])]
    X = np.linalg.solve(np.concatenate(rows, -2), np.concatenate([B.real, B.imag], axis))
    return pair(*np.split(X, [n], axis))


def _det(a: object) -> Any:
    """By Bird's recurrence of matrix products, which neither divides nor needs a pivot."""
    A = X = _square(a)
    n = A.shape[-1]
    above = np.triu(np.ones((n, n)), 1)
    for _ in range(n - 1):
        later = np.diagonal(X, 0, -2, -1) @ above.T
        X = (X * above - later[..., None] * np.eye(n)) @ A
    return X[..., 0, 0] * (-1) ** (n - 1)


def _norm(x: Any, ord: None = None, axis: int | None = None) -> Any:
    if ord is not None:
        raise NotComplex("numpy.linalg.norm with ord=")
    return np.sqrt(np.sum(wrap(shaped(x.real**2 + x.imag**2)), axis))


def _of_value(function: Function, a: Any, *rest: Any) -> Any:
    return function(a.value, *rest)


_LINEAR = (
    "sum mean average cumsum diff trapezoid gradient trace round around copy zeros_like reshape "
    "ravel transpose swapaxes moveaxis squeeze expand_dims flip fliplr flipud roll tile repeat "
    "take delete diagonal diag tril triu broadcast_to split array_split atleast_1d atleast_2d"
)
_KINDS: list[tuple[Callable[[Function], Function], str]] = [
    (lambda f: partial(_by_parts, f, 0), _LINEAR),
    (lambda f: partial(_by_parts, f, 2), "interp"),
    (lambda f: partial(_joined, f), "concatenate stack vstack hstack column_stack"),
    (lambda f: partial(_bilinear, f), "dot inner outer kron convolve"),
    (lambda f: partial(_of_value, f), "shape ndim size iscomplexobj isrealobj"),
]
_FUNCTIONS: dict[Function, Function] = {
    **{getattr(np, n): kind(getattr(np, n)) for kind, names in _KINDS for n in names.split()},
    np.real: lambda z: z.real,
    np.imag: lambda z: z.imag,
    np.angle: _angle,
    np.where: _where,
    np.prod: _prod,
    np.polyval: _polyval,
    np.append: lambda a, b, axis=None: _joined(
        lambda both: np.append(both[0], both[1], axis), [a, b]
    ),
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, np.eye(_square(a).shape[-1])),
    np.linalg.det: _det,
    np.linalg.norm: _norm,
}


def array_function(function: Function, arguments: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """numpy's protocol, where some argument is complex and some is uncertain."""
    if function not in _FUNCTIONS:
        raise NotComplex(f"{function.__module__}.{function.__name__}")
    return _FUNCTIONS[function](*arguments, **options)
