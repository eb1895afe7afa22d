"""`function`, which lets any Python function take quantities."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gumlink.core.arrays.array import QuantityArray, array, shaped, wrap
from gumlink.core.arrays.linearised import Linearised
from gumlink.core.arrays.nodes import evaluated, take
from gumlink.core.arrays.shaped import Shape, Shaped
from gumlink.core.arrays.steps import Apply
from gumlink.core.containers import check_paired, is_pandas
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, GumlinkWarning
from gumlink.core.quantity import Quantity, apply_procedure
from gumlink.core.wrapping.black_box import BlackBox, Pointwise
from gumlink.core.wrapping.layout import (
    Slot,
    filled,
    gathered,
    is_uncertain,
    leaves,
    mapped,
    scalars_of,
    slot_of,
)

NUMBERS = 100_000  # uncertain ones in one call, unless it works element by element
_TRIED = 64  # elements on which that is checked


def function(f: Callable[..., Any], *, name: str | None = None) -> Callable[..., Any]:
    """Make a function of plain numbers take quantities. It also serves as a decorator.

    Derivatives are numerical, with steps chosen from the arguments' uncertainties, and a
    `GumlinkWarning` says where they are unstable. Monte Carlo calls `f` on whole arrays of trials
    if that works, and otherwise once for each; a trial in which it raises counts as invalid.
    A result cannot be saved, because a file holds no code.

    Args:
        f: takes floats, complex numbers or ndarrays, and returns such, or a tuple, list or dict of
            them. Arguments that are not uncertain, such as text, are passed on as they are. If it
            takes only single numbers, it is applied to each element of an array.
        name: for equations and messages, in place of the function's own.

    Returns:
        A function with the same arguments, whose result has quantities in place of numbers.

    >>> import math
    >>> pressure = gl.function(lambda t: 611.2 * math.exp(17.62 * t / (243.12 + t)))
    >>> pressure(gl.normal(20, 0.1))
    2333 ± 14
    """
    if not callable(f):
        raise GumlinkError(
            f"function takes a Python function, not {type(f).__name__}: write gl.function(f)(x)"
        )
    label = str(name or getattr(f, "__name__", "function")).strip("<>")

    @functools.wraps(f)
    def wrapped(*positional: Any, **keywords: Any) -> Any:
        arguments = mapped((positional, keywords), gathered)
        if not any(map(is_uncertain, leaves(arguments))):
            return f(*positional, **keywords)
        columns = [x for x in leaves((positional, keywords)) if is_pandas(x, "Series")]
        shape = _shape_of_points(f, arguments)
        result, doubt = (
            _at_each_point(f, label, arguments, shape) if shape else _once(f, label, arguments)
        )
        if doubt:
            warnings.warn(doubt, GumlinkWarning, stacklevel=2)
        return _labelled(result, columns) if columns and shape == columns[0].shape else result

    return wrapped


def _labelled(result: Any, columns: list[Any]) -> Any:
    """Columns in, columns out."""
    from gumlink.core.arrays.frames import series

    check_paired({f"column {i}": column for i, column in enumerate(columns, 1)})
    return mapped(result, lambda y: y if _is_complex(y) else series(y, columns[0].index))


def _once(f: Callable[..., Any], name: str, arguments: Any) -> tuple[Any, str | None]:
    """The result of one call, in which any output may depend on any input."""
    uncertain = list(filter(is_uncertain, leaves(arguments)))
    if sum(slot_of(x).size for x in uncertain) > NUMBERS:
        raise GumlinkError(f'"{name}" takes up to {NUMBERS} uncertain numbers in one call')
    scalars = [q for x in uncertain for q in scalars_of(x)]
    slots = mapped(arguments, lambda x: slot_of(x) if is_uncertain(x) else _as_it_is_now(x))
    x = np.array([[q.value] for q in scalars])
    box = BlackBox(f, name, slots, x, _uncertainties(array(scalars))[:, None])
    names = [f'"{q.name}"' if q.name else f"uncertain number {i}" for i, q in enumerate(scalars, 1)]
    return filled(box.layout, apply_procedure(box, scalars), Slot.quantities), box.doubt(names)


def _at_each_point(
    f: Callable[..., Any], name: str, arguments: Any, shape: Shape
) -> tuple[Any, str | None]:
    """The result for each element of the arrays, which needs n derivatives and not n²."""
    rows, u, names = [], [], []
    for number, x in enumerate(filter(_varies, leaves(arguments)), 1):
        for part in (np.real(x), np.imag(x)) if _is_complex(x) else (x,):
            rows.append(shaped(np.broadcast_to(array(part), shape)).node)
            own = _uncertainties(part) if is_uncertain(part) else np.full(1, np.nan)
            u.append(np.broadcast_to(own, shape).ravel())
            names.append(f"numerical argument {number}")
    slots = mapped(arguments, lambda x: Slot((), _is_complex(x)) if _varies(x) else x)
    box = BlackBox(f, name, slots, np.array([row.values for row in rows]), np.array(u))
    joined = take(rows, np.arange(box.u.size))
    outputs = evaluated(Apply(Pointwise(box)), joined)
    results = wrap(Shaped(outputs, (outputs.size // math.prod(shape), *shape)))
    return filled(box.layout, list(results), Slot.quantities), box.doubt(names)


def _varies(x: Any) -> bool:
    is_array = isinstance(x, np.ndarray) or is_pandas(x, "Series")
    return is_uncertain(x) or (is_array and x.dtype.kind in "iufc")


def _estimates(x: Any) -> Any:
    return x.value if is_uncertain(x) else np.asarray(x)


def _is_complex(x: Any) -> bool:
    return bool(np.iscomplexobj(_estimates(x)))


def _as_it_is_now(x: Any) -> Any:
    """Monte Carlo calls the function again later, when the user may have changed an array."""
    return x.copy() if isinstance(x, np.ndarray) or is_pandas(x, "Series") else x


def _uncertainties(x: Quantity | QuantityArray) -> Array:
    """Zero where first order has none, so that the step comes from the value."""
    real = shaped(x)
    return np.nan_to_num(Linearised(real.node).u, posinf=0.0).reshape(real.shape)


def _shape_of_points(f: Callable[..., Any], arguments: Any) -> Shape:
    """The common shape of the arrays, if `f` works element by element or takes only single ones.

    It is tried a little off the estimates, where a running sum of zeros cannot pass for that.
    """
    rng = np.random.default_rng(0)

    def nearby(x: Any) -> np.ndarray:
        if not is_uncertain(x):
            return np.array(x)
        u = _uncertainties(x.real if _is_complex(x) else x)
        return np.asarray(x.value + 1e-3 * u * rng.random(u.shape))

    def attempt(numbers: Iterable[Any]) -> list[Any] | None:
        rest = iter(numbers)
        positional, keywords = mapped(arguments, lambda x: next(rest) if _varies(x) else x)
        try:
            with np.errstate(all="ignore"):
                return leaves(f(*positional, **keywords))
        except Exception:
            return None

    varying = list(filter(_varies, leaves(arguments)))
    try:
        shape = np.broadcast_shapes(*(np.shape(_estimates(x)) for x in varying))
    except ValueError:
        return ()
    if not shape or 0 in shape:
        return ()
    arrays = list(map(nearby, varying))
    tried = np.unique(np.linspace(0, math.prod(shape) - 1, _TRIED).astype(int))
    singles = [attempt(np.broadcast_to(x, shape).flat[i].item() for x in arrays) for i in tried]
    return shape if _agree(attempt(x[()] for x in arrays), singles, tried, shape) else ()


def _agree(
    whole: list[Any] | None, singles: list[list[Any] | None], tried: np.ndarray, shape: Shape
) -> bool:
    known = [one for one in singles if one is not None and not any(map(np.ndim, one))]
    if whole is None:
        return bool(known)
    if len(known) < len(singles) or any(np.shape(x) != shape for x in whole):
        return False
    together = np.array([np.ravel(x)[tried] for x in whole]).T
    comparable = np.shape(known) == together.shape and together.dtype.kind in "iufc"
    return comparable and bool(np.allclose(known, together, rtol=1e-13, atol=0))
