"""Type A inputs, from repeated observations (JCGM 100, 4.2)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from gumlink.budget.inputs.correlated import correlation_of, joined, mean_and_deviations
from gumlink.budget.inputs.many import block_like
from gumlink.budget.inputs.stated import type_b
from gumlink.core.arrays.array import QuantityArray
from gumlink.core.complex_numbers.quantities import is_complex, pair
from gumlink.core.containers import (
    by_name,
    check_paired,
    is_pandas,
    items_of,
    join_pandas,
    numbers_of,
)
from gumlink.core.distributions import NORMAL, Array, Distribution
from gumlink.core.errors import GumlinkError, degrees_of_freedom, finite, non_negative
from gumlink.core.quantity import Quantity, nodes_of


def series_of(observations: Iterable[float], least: int, what: str = "observations") -> Array:
    """At least `least` finite numbers, from any container that holds one series."""
    listed = items_of(observations, f"the {what}")
    values = np.array([finite(x, f"each of the {what}") for x in listed])
    _check_count(len(values), least, what)
    return values


def _check_count(count: int, least: int, what: str) -> None:
    if count < least:
        raise GumlinkError(f"at least {least} {what} are needed, not {count}")


@overload
def type_a(
    observations: Iterable[float],
    *,
    pooled_sd: float | None = None,
    dof: float | None = None,
    name: str = "",
    section: str = "",
) -> Quantity: ...
@overload
def type_a(
    observations: ArrayLike,
    *,
    axis: int,
    pooled_sd: float | None = None,
    dof: float | None = None,
    name: str = "",
    section: str = "",
) -> QuantityArray: ...
def type_a(
    observations: Any,
    *,
    axis: int | None = None,
    pooled_sd: float | None = None,
    dof: float | None = None,
    name: str = "",
    section: str = "",
) -> Any:
    """The mean of observations, with its standard deviation and their number less one as dof.

    Args:
        observations: one series of numbers, or a table of them if `axis` is given. A series of
            complex numbers gives a complex mean, whose parts are correlated.
        axis: the axis of a table along which the readings are repeated: 0 down, 1 across.
        pooled_sd, dof: the deviation of one reading as known from earlier work, and the dof of
            that figure, which are otherwise infinite.
        name, section: as for `normal`.

    Returns:
        A Quantity. With `axis`, a QuantityArray of independent means, or from a DataFrame a
        column of them. For means that are correlated, see `simultaneous`.

    >>> gl.type_a([7.1, 7.3, 7.2])
    7.200 ± 0.058
    >>> gl.type_a([[1, 3], [10, 14]], axis=1)
    QuantityArray([2.0 ± 1.0, 12.0 ± 2.0])
    """
    join_pandas()
    if is_complex(observations):
        if (axis, pooled_sd, dof) != (None, None, None):
            raise GumlinkError("complex observations take no axis, pooled_sd or dof")
        values = np.array(items_of(observations, "the observations"))
        both = {f"{name}.{part}".lstrip("."): getattr(values, part) for part in ("real", "imag")}
        return pair(*simultaneous(both, section=section).values())
    if axis is None and sum(length > 1 for length in getattr(observations, "shape", ())) > 1:
        raise GumlinkError(
            "the observations are a table: give axis=0 for the mean of each column or axis=1 for "
            "that of each row, or pass np.ravel(table) if it is all one series"
        )
    least = 2 if pooled_sd is None else 1
    values = series_of(observations, least) if axis is None else _table(observations, axis, least)
    count, (means, deviations) = values.shape[-1], mean_and_deviations(values)
    if pooled_sd is not None:
        sd, dof = np.array(non_negative(pooled_sd, "pooled_sd")), math.inf if dof is None else dof
    elif dof is not None:
        raise GumlinkError("the dof of observations is their number less one; dof is for pooled_sd")
    else:
        sd, dof = np.std(deviations, axis=-1, ddof=1), count - 1
    shape = NORMAL if dof == math.inf else Distribution("t", degrees_of_freedom(dof))
    u = sd / math.sqrt(count)
    if values.ndim == 1:
        return type_b(float(means), shape, u=float(u), name=name, dof=dof, section=section)
    unit = type_b(0.0, shape, u=1.0, name=name, dof=dof, section=section)
    result = block_like(unit, numbers_of(means, "the means"), numbers_of(u, "u"))
    if not is_pandas(observations, "DataFrame"):
        return result
    from gumlink.core.arrays.frames import series

    return series(result, observations.columns if axis in (0, -2) else observations.index)


def _table(observations: object, axis: int, least: int) -> Array:
    """The observations with the axis of repeats last."""
    values = numbers_of(observations, "the observations")
    if not isinstance(axis, int) or not -values.ndim <= axis < values.ndim:
        raise GumlinkError(f"observations of the shape {values.shape} have no axis {axis!r}")
    _check_count(values.shape[axis], least, "observations")
    return np.moveaxis(values, axis, -1)


def simultaneous(
    observations: Mapping[str, Iterable[float]], *, section: str = ""
) -> dict[str, Quantity]:
    """The correlated means of series that were read together (JCGM 100, 5.2.3).

    Args:
        observations: series of one length by name, as a mapping or a DataFrame.
        section: as for `normal`.

    Returns:
        The means by name. They are one sample, so any result of them alone has their dof.

    >>> means = gl.simultaneous({"a": [1.0, 2.1, 2.9], "b": [1.0, 2.0, 3.0]})
    >>> means["a"], means["a"] - means["b"]
    (2.00 ± 0.55, 0.000 ± 0.058)
    """
    if not hasattr(observations, "items"):
        raise GumlinkError('simultaneous takes the series by name, as in {"V": [...], "I": [...]}')
    columns = by_name(observations, "the observations")
    check_paired({f'"{name}"': values for name, values in columns.items()})
    series = {name: series_of(values, 2) for name, values in columns.items()}
    if len({len(values) for values in series.values()}) != 1:
        counts = ", ".join(f'"{name}" has {len(values)}' for name, values in series.items())
        raise GumlinkError(f"simultaneous observations must be equal in number: {counts}")
    means = [type_a(values, name=str(name), section=section) for name, values in series.items()]
    matrix, root = correlation_of(np.array(list(series.values())))
    return dict(zip(series, joined(nodes_of(means), matrix, True, root), strict=True))
