"""Input quantities: Type B from a stated uncertainty, Type A from observations."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Never

import numpy as np
from numpy.typing import ArrayLike

from gumlink.core import correlation as matrices
from gumlink.core.containers import by_name, check_paired, items_of, matrix_for
from gumlink.core.distributions import NORMAL, Array, Distribution, from_scipy
from gumlink.core.errors import (
    GumlinkError,
    degrees_of_freedom,
    finite,
    non_negative,
    positive,
)
from gumlink.core.graph import Node
from gumlink.core.quantity import Quantity, from_source, nodes_of
from gumlink.core.source import NOWHERE, Origin, Source, join, root_of_product
from gumlink.units.meaning import amount, read_pair

Stated = float | str | None


def type_b(
    value: float,
    shape: Distribution,
    *,
    u: Stated = None,
    U: Stated = None,
    k: float | None = None,
    half_width: Stated = None,
    name: str = "",
    dof: float = math.inf,
    section: str = "",
) -> Quantity:
    """An input from exactly one of u, U with k, and a half-width; each absolute or as "0.2 %"."""
    value = finite(value, "the value")
    if (u is not None) + (U is not None) + (half_width is not None) != 1:
        raise GumlinkError("give exactly one of u, U with k, and half_width")
    if (U is None) != (k is None):
        raise GumlinkError("U and its coverage factor k go together")
    if u is not None:
        standard = _absolute(u, value, "u")
    elif U is not None:
        standard = _absolute(U, value, "U") / positive(k, "k")
    else:
        standard = _absolute(half_width, value, "half_width") / shape.divisor
    source = Source(str(name), standard, shape, degrees_of_freedom(dof), _origin(section))
    return from_source(source, value)


def _absolute(stated: Any, value: float, what: str) -> float:
    if isinstance(stated, str):
        return amount(stated, what).absolute(value)
    return non_negative(stated, what)


def _origin(section: str) -> Origin:
    return Origin(section=str(section)) if section else NOWHERE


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
    """A normal input, from u, from U and k, or from text such as "1.234(5)"."""
    if isinstance(value, str):
        if u is not None or U is not None:
            raise GumlinkError(f'"{value}" is text; give the value as a number beside u or U')
        value, stated = read_pair(value)
        u = stated.absolute(value)
    return type_b(value, NORMAL, u=u, U=U, k=k, name=name, dof=dof, section=section)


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
    """A scaled and shifted t input (JCGM 101, 6.4.9). `u` is its scale."""
    shape = Distribution("t", degrees_of_freedom(dof))
    return type_b(value, shape, u=u, U=U, k=k, name=name, dof=dof, section=section)


class _Bounded:
    """Makes inputs of one bounded shape, from a half-width or from u, both named."""

    def __init__(self, shape: str) -> None:
        self._shape = Distribution(shape)
        self.__doc__ = f"An input with the {shape} distribution, from `half_width` or from `u`."

    def __call__(
        self,
        value: float,
        *unnamed: Never,
        half_width: Stated = None,
        u: Stated = None,
        name: str = "",
        dof: float = math.inf,
        section: str = "",
    ) -> Quantity:
        if unnamed:
            raise GumlinkError("say what the second figure is: write half_width= or u= before it")
        return type_b(
            value, self._shape, u=u, half_width=half_width, name=name, dof=dof, section=section
        )


rectangular = _Bounded("rectangular")
triangular = _Bounded("triangular")
arcsine = _Bounded("arcsine")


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
    """A trapezoidal input whose top is `beta` times its base (JCGM 101, 6.4.4)."""
    shape = Distribution("trapezoidal", finite(beta, "beta"))
    return type_b(value, shape, u=u, half_width=half_width, name=name, dof=dof, section=section)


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
    """A rectangular input whose limits are themselves known to ±`d` (JCGM 101, 6.4.3)."""
    d = non_negative(d, "d")
    if half_width is None and u is not None:
        width = math.sqrt(max(3 * _absolute(u, value, "u") ** 2 - d * d / 3, 0.0))
    else:
        width = _absolute(half_width, value, "half_width")
    shape = Distribution("curvilinear-trapezoid", d / width if width else math.inf if d else 0.0)
    return type_b(value, shape, u=u, half_width=half_width, name=name, dof=dof, section=section)


def from_distribution(
    distribution: Any, *, name: str = "", dof: float = math.inf, section: str = ""
) -> Quantity:
    """An input from any scipy.stats distribution: its mean is the value, its deviation is u."""
    shape, mean, sd = from_scipy(distribution)
    return type_b(mean, shape, u=sd, name=name, dof=dof, section=section)


def series_of(observations: Iterable[float], least: int, what: str = "observations") -> Array:
    """At least `least` finite numbers, from any container that holds one series."""
    listed = items_of(observations, f"the {what}")
    values = np.array([finite(x, f"each of the {what}") for x in listed])
    if len(values) < least:
        raise GumlinkError(f"at least {least} {what} are needed, not {len(values)}")
    return values


def type_a(
    observations: Iterable[float],
    *,
    pooled_sd: float | None = None,
    dof: float | None = None,
    name: str = "",
    section: str = "",
) -> Quantity:
    """The mean of observations (JCGM 100, 4.2). `dof` is that of `pooled_sd`; default infinite."""
    values = series_of(observations, 2 if pooled_sd is None else 1)
    if pooled_sd is not None:
        sd, dof = non_negative(pooled_sd, "pooled_sd"), math.inf if dof is None else dof
    elif dof is not None:
        raise GumlinkError("the dof of observations is their number less one; dof is for pooled_sd")
    else:
        sd, dof = float(np.std(values, ddof=1)), len(values) - 1
    shape = NORMAL if dof == math.inf else Distribution("t", degrees_of_freedom(dof))
    u = sd / math.sqrt(len(values))
    return type_b(float(np.mean(values)), shape, u=u, name=name, dof=dof, section=section)


def simultaneous(
    observations: Mapping[str, Iterable[float]], *, section: str = ""
) -> dict[str, Quantity]:
    """The correlated means of series read together (JCGM 100, 5.2.3). A DataFrame will do."""
    if not hasattr(observations, "items"):
        raise GumlinkError('simultaneous takes the series by name, as in {"V": [...], "I": [...]}')
    columns = by_name(observations, "the observations")
    check_paired({f'"{name}"': values for name, values in columns.items()})
    series = {name: series_of(values, 2) for name, values in columns.items()}
    if len({len(values) for values in series.values()}) != 1:
        counts = ", ".join(f'"{name}" has {len(values)}' for name, values in series.items())
        raise GumlinkError(f"simultaneous observations must be equal in number: {counts}")
    means = [type_a(values, name=str(name), section=section) for name, values in series.items()]
    matrix, root = _correlation_of(np.array(list(series.values())))
    return dict(zip(series, joined(nodes_of(means), matrix, True, root), strict=True))


def _correlation_of(series: Array) -> tuple[Array, Array | None]:
    """The correlation matrix of rows of data and, where it is nearly singular, its square root.

    A large drift common to two rows rounds their coefficient to 1, and with it goes the scatter
    of their difference. A root taken from the data themselves keeps that.
    """
    matrix = matrices.from_covariance(np.atleast_2d(np.cov(series)))
    if np.linalg.eigvalsh(matrix)[0] > 1e-4:
        return matrix, None
    centred = series - series.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1)
    steady = np.eye(len(series))[:, lengths == 0]
    directions = centred / np.where(lengths == 0, 1.0, lengths)[:, None]
    return matrix, root_of_product(np.hstack([directions, steady]))


def correlate(
    inputs: Sequence[Quantity],
    correlation: ArrayLike | None = None,
    *,
    one_sample: bool | None = None,
) -> list[Quantity]:
    """The same inputs, correlated by a matrix (or one number, for two). Use those returned.

    Correlated inputs that all have the same finite dof are taken to come from one sample.
    """
    nodes = nodes_of(inputs)
    if any(node.op != "source" for node in nodes):
        raise GumlinkError(
            "only inputs can be given a correlation; that of results follows from their equations"
        )
    names = [node.data.name or f"input {i + 1}" for i, node in enumerate(nodes)]
    seen = set()
    for name, node in zip(names, nodes, strict=True):
        if node.data.group is not None or node.data.id in seen:
            raise GumlinkError(
                f'"{name}" is correlated already; state all its correlations in one matrix'
            )
        seen.add(node.data.id)
    if correlation is None and not one_sample:
        raise GumlinkError("give the correlation, or one_sample=True, or both")
    stated = np.eye(len(nodes)) if correlation is None else correlation
    own_names = [node.data.name for node in nodes]
    matrix = matrices.checked(matrix_for(stated, own_names, "the correlation"), names)
    result = [Quantity(node) for node in nodes]
    for block in [list(range(len(nodes)))] if one_sample else matrices.blocks(matrix):
        if len(block) > 1:
            dofs = {nodes[i].data.dof for i in block}
            alike = len(dofs) == 1 and dofs != {math.inf}
            if one_sample and not alike:
                found = ", ".join(f'"{names[i]}" has {nodes[i].data.dof:g}' for i in block[:8])
                raise GumlinkError(f"inputs from one sample have the same, finite dof: {found}")
            shared = alike and one_sample is not False
            members = joined([nodes[i] for i in block], matrix[np.ix_(block, block)], shared)
            for i, member in zip(block, members, strict=True):
                result[i] = member
    return result


def joined(
    nodes: list[Node], matrix: Array, one_sample: bool, root: Array | None = None
) -> list[Quantity]:
    members = join([node.data for node in nodes], matrix, one_sample, root=root)
    return [from_source(member, node.value) for member, node in zip(members, nodes, strict=True)]
