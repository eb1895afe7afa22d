"""Type B inputs, from a stated uncertainty (JCGM 100, 4.3) and its distribution (JCGM 101, 6.4)."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Never

import numpy as np

from gumlink.budget.inputs.many import Scalar, elementwise, pair_of_limits
from gumlink.core.arrays.array import array
from gumlink.core.distributions import NORMAL, Distribution, from_scipy
from gumlink.core.errors import GumlinkError, degrees_of_freedom, finite, non_negative, positive
from gumlink.core.quantity import Quantity, from_source
from gumlink.core.source import NOWHERE, Origin, Source
from gumlink.units.meaning import amount, read_pair

Stated = float | str | None
Limits = tuple[float, float] | None


def type_b(
    value: float | None,
    shape: Distribution,
    *,
    u: Stated = None,
    U: Stated = None,
    k: float | None = None,
    half_width: Stated = None,
    limits: Limits = None,
    name: str = "",
    dof: float = math.inf,
    section: str = "",
) -> Quantity:
    """An input from exactly one of u, U with k, a half-width, and limits."""
    if (u is not None) + (U is not None) + (half_width is not None) + (limits is not None) != 1:
        also = "" if limits is None else ", or else limits"
        raise GumlinkError(f"give exactly one of u, U with k, and half_width{also}")
    if (U is None) != (k is None):
        raise GumlinkError("U and its coverage factor k go together")
    origin, dof = Origin(section=str(section)) if section else NOWHERE, degrees_of_freedom(dof)
    if limits is not None:
        return _between(value, limits, Source(str(name), 0.0, shape, dof, origin))
    value = finite(value, "the value")
    if u is not None:
        standard = _absolute(u, value, "u")
    elif U is not None:
        standard = _absolute(U, value, "U") / positive(k, "k")
    else:
        standard = _absolute(half_width, value, "half_width") / shape.divisor
    return from_source(Source(str(name), standard, shape, dof, origin), value)


def _absolute(stated: Stated, value: float, what: str) -> float:
    if isinstance(stated, str):
        return amount(stated, what).absolute(value)
    return non_negative(stated, what)


def _between(value: float | None, limits: tuple[float, float], source: Source) -> Quantity:
    """JCGM 100, 4.3.8: the estimate need not be in the middle, and u follows from the width."""
    low, high = (finite(limit, "each limit") for limit in pair_of_limits(limits))
    if not low <= high:
        raise GumlinkError(f"the lower limit comes first, not as in ({low:g}, {high:g})")
    shape, mean = source.distribution, (low + high) / 2
    value = mean if value is None else finite(value, "the value")
    if not low <= value <= high:
        raise GumlinkError(
            f"the value {value:g} is outside its limits {low:g} and {high:g}; give the limits "
            "themselves, not their distances from the value"
        )
    u = (high - low) / 2 / shape.divisor
    if abs(mean - value) <= 1e-9 * u:
        mean = value
    elif shape.name == "triangular":
        from scipy import stats

        shape, centre, deviation = from_scipy(stats.triang((value - low) / (high - low)))
        mean, u = low + centre * (high - low), deviation * (high - low)
    return from_source(replace(source, u=u, distribution=shape, shift=mean - value), value)


@elementwise
def normal(
    value: float | str,
    u: Stated = None,
    *,
    U: Stated = None,
    k: float | None = None,
    name: str = "",
    dof: float = math.inf,
    section: str = "",
) -> Quantity:
    """An input with a normal distribution, from u, from U and k, or from text.

    Args:
        value: the estimate, or text that holds its uncertainty too, such as "1.234(5)".
        u: the standard uncertainty: a number, or text such as "0.2 %" or "0.1 % + 0.002".
        U, k: in place of u, an expanded uncertainty, written likewise, and its coverage factor.
        name, section: what budgets call it, and the heading that they group it under.
        dof: the degrees of freedom of its uncertainty.

    Returns:
        A Quantity. If any argument is an array, a QuantityArray with an independent error in
        each element; if it is a pandas column, a column of quantities, missing where that was.

    >>> gl.normal(5, U="0.2 %", k=2), gl.normal("1.234(5)")
    (5.0000 ± 0.0050, 1.2340 ± 0.0050)
    >>> gl.normal([10, 20], "1 %")
    QuantityArray([10.00 ± 0.10, 20.00 ± 0.20])
    """
    if isinstance(value, str):
        if u is not None or U is not None:
            raise GumlinkError(f'"{value}" is text; give the value as a number beside u or U')
        value, stated = read_pair(value)
        u = stated.absolute(value)
    return type_b(value, NORMAL, u=u, U=U, k=k, name=name, dof=dof, section=section)


@elementwise
def student_t(
    value: float,
    u: Stated = None,
    *,
    dof: float,
    U: Stated = None,
    k: float | None = None,
    name: str = "",
    section: str = "",
) -> Quantity:
    """An input with a scaled and shifted t distribution of `dof` (JCGM 101, 6.4.9).

    `u` is its scale, which is less than the deviation of its Monte Carlo trials. The other
    arguments, and the Quantity or array that is returned, are as for `normal`.

    >>> x = gl.student_t(10, 0.1, dof=4)
    >>> x, round(x.k(0.95), 2)
    (10.00 ± 0.10, 2.78)
    """
    shape = Distribution("t", degrees_of_freedom(dof))
    return type_b(value, shape, u=u, U=U, k=k, name=name, dof=dof, section=section)


_BOUNDED = """An input with the {shape} distribution, from one of half_width, u and limits.

    Args:
        value: the estimate. With `limits`, it may be left out for their middle.
        half_width, u: a number, or text such as "0.2 %". Either must be given by name.
        limits: (low, high), which need not be symmetric about the value (JCGM 100, 4.3.8). The
            value stays the estimate{peak}, and Monte Carlo draws between the limits.
        name, dof, section: as for `normal`.

    Returns:
        A Quantity; or, from arrays and pandas columns, what `normal` returns.

    >>> gl.{shape}(10, half_width=3), gl.{shape}(8, limits=(7, 13))
    ({results})
    """


def _bounded(shape: str, results: str, peak: str = "") -> Scalar:
    """The constructor for one shape. `results` and `peak` fill in its docstring."""
    distribution = Distribution(shape)

    def bounded(
        value: float | None = None,
        *unnamed: Never,
        half_width: Stated = None,
        u: Stated = None,
        limits: Limits = None,
        name: str = "",
        dof: float = math.inf,
        section: str = "",
    ) -> Quantity:
        if unnamed:
            raise GumlinkError("say what the second figure is: write half_width= or u= before it")
        return type_b(
            value,
            distribution,
            u=u,
            half_width=half_width,
            limits=limits,
            name=name,
            dof=dof,
            section=section,
        )

    bounded.__name__ = bounded.__qualname__ = shape
    bounded.__doc__ = _BOUNDED.format(shape=shape, results=results, peak=peak)
    return bounded


rectangular = elementwise(_bounded("rectangular", "10.0 ± 1.7, 8.0 ± 1.7"))
triangular = elementwise(_bounded("triangular", "10.0 ± 1.2, 8.0 ± 1.3", " and is the peak"))
arcsine = elementwise(_bounded("arcsine", "10.0 ± 2.1, 8.0 ± 2.1"))


@elementwise
def trapezoidal(
    value: float,
    *,
    beta: float,
    half_width: Stated = None,
    u: Stated = None,
    name: str = "",
    dof: float = math.inf,
    section: str = "",
) -> Quantity:
    """An input with a trapezoidal distribution whose top is `beta` times its base.

    Give the `half_width` of the base, or `u` (JCGM 101, 6.4.4). The other arguments, and the
    Quantity or array that is returned, are as for `normal`.

    >>> gl.trapezoidal(10, beta=0.5, half_width=1)
    10.00 ± 0.46
    """
    shape = Distribution("trapezoidal", finite(beta, "beta"))
    return type_b(value, shape, u=u, half_width=half_width, name=name, dof=dof, section=section)


@elementwise
def curvilinear_trapezoid(
    value: float,
    *,
    d: float,
    half_width: Stated = None,
    u: Stated = None,
    name: str = "",
    dof: float = math.inf,
    section: str = "",
) -> Quantity:
    """A rectangular input whose limits are themselves known only to ±`d` (JCGM 101, 6.4.3).

    Give `half_width` or `u`. The other arguments, and the Quantity or array that is returned, are
    as for `normal`.

    >>> gl.curvilinear_trapezoid(10, half_width=1, d=0.5)
    10.00 ± 0.60
    """
    d = non_negative(d, "d")
    if half_width is None and u is not None:
        width = math.sqrt(max(3 * _absolute(u, value, "u") ** 2 - d * d / 3, 0.0))
    else:
        width = _absolute(half_width, value, "half_width")
    shape = Distribution("curvilinear-trapezoid", d / width if width else math.inf if d else 0.0)
    return type_b(value, shape, u=u, half_width=half_width, name=name, dof=dof, section=section)


def from_distribution(
    distribution: Any, *, name: str = "", dof: float = math.inf, section: str = ""
) -> Quantity | Any:
    """An input from any scipy.stats `distribution`: its mean is the value, its deviation is u.

    `name`, `dof` and `section` are as for `normal`. Returns a Quantity, or a QuantityArray of
    independent inputs if the parameters of the distribution are arrays.

    >>> from scipy import stats
    >>> gl.from_distribution(stats.gamma(4, scale=0.1))
    0.40 ± 0.20
    """
    arguments, keywords = getattr(distribution, "args", ()), getattr(distribution, "kwds", {})
    parameters = np.broadcast_arrays(0, *arguments, *keywords.values())[1:]
    if not parameters or not parameters[0].ndim:
        shape, mean, sd = from_scipy(distribution)
        return type_b(mean, shape, u=sd, name=name, dof=dof, section=section)
    elements = []
    for index in np.ndindex(parameters[0].shape):
        own = [x.item(index) for x in parameters]
        named = dict(zip(keywords, own[len(arguments) :], strict=True))
        frozen = distribution.dist(*own[: len(arguments)], **named)
        label = name and f"{name}{list(index)}"
        elements.append(from_distribution(frozen, name=label, dof=dof, section=section))
    return array(elements).reshape(parameters[0].shape)
