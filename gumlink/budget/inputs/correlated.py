"""Inputs that are correlated: by a stated matrix, or as draws from their joint distribution."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from gumlink.budget.inputs.stated import type_b
from gumlink.core import correlation as matrices
from gumlink.core.arrays.array import QuantityArray, array
from gumlink.core.containers import (
    by_name,
    check_paired,
    is_pandas,
    items_of,
    matrix_for,
    numbers_of,
)
from gumlink.core.distributions import NORMAL, Array
from gumlink.core.errors import GumlinkError
from gumlink.core.graph import Node
from gumlink.core.quantity import Quantity, from_source, nodes_of
from gumlink.core.source import join, root_of_product

if TYPE_CHECKING:
    import pandas as pd

Inputs: TypeAlias = "Quantity | QuantityArray | dict[str, Quantity] | pd.Series[Any]"
CORRELATED_INPUTS = 5_000


@overload
def correlate(
    inputs: Sequence[Quantity],
    correlation: ArrayLike | None = ...,
    *,
    one_sample: bool | None = ...,
) -> list[Quantity]: ...
@overload
def correlate(
    inputs: QuantityArray, correlation: ArrayLike | None = ..., *, one_sample: bool | None = ...
) -> QuantityArray: ...
def correlate(
    inputs: Sequence[Quantity] | QuantityArray,
    correlation: ArrayLike | None = None,
    *,
    one_sample: bool | None = None,
) -> list[Quantity] | QuantityArray:
    """The same inputs, correlated. From then on, use those that are returned.

    Args:
        inputs: a list or a QuantityArray of inputs, none of them correlated yet.
        correlation: a matrix, or one number for two inputs. The labels of a DataFrame are matched
            to the names of the inputs, or to the labels of a Series of them.
        one_sample: whether their uncertainties all come from one estimate of variance, and so
            share its dof. By default, correlated inputs of the same finite dof are taken to.

    Returns:
        A list in the same order, or an array for an array.

    >>> a, b = gl.correlate([gl.normal(5, 0.1), gl.normal(3, 0.1)], 0.98)
    >>> a - b
    2.000 ± 0.020
    >>> sum(gl.correlate([gl.normal(1, 1, dof=4), gl.normal(2, 1, dof=4)], one_sample=True)).dof
    4.0
    """
    nodes = nodes_of(inputs)
    names = _names_of_inputs(nodes)
    if correlation is None and not one_sample:
        raise GumlinkError("give the correlation, or one_sample=True, or both")
    stated = np.eye(len(nodes)) if correlation is None else correlation
    given: Any = inputs
    keys = given.index if is_pandas(given, "Series") else [None] * len(nodes)
    own_names = [
        key if isinstance(key, str) and key in getattr(stated, "columns", ()) else node.data.name
        for key, node in zip(keys, nodes, strict=True)
    ]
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
    return array(result).reshape(given.shape) if isinstance(given, QuantityArray) else result


def _names_of_inputs(nodes: list[Node]) -> list[str]:
    _check_size(len(nodes))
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
    return names


def _check_size(count: int) -> None:
    if count > CORRELATED_INPUTS:
        raise GumlinkError(
            f"one matrix correlates up to {CORRELATED_INPUTS} inputs, not {count}; write what "
            "they have in common as inputs of its own"
        )


def joined(
    nodes: list[Node], matrix: Array, one_sample: bool, root: Array | None = None
) -> list[Quantity]:
    members = join([node.data for node in nodes], matrix, one_sample, root=root)
    return [from_source(member, node.value) for member, node in zip(members, nodes, strict=True)]


def mean_and_deviations(series: Array) -> tuple[Array, Array]:
    """Along the last axis. They are found from the first reading, so equal ones have no scatter."""
    steps = series - series[..., :1]
    shift = steps.mean(axis=-1, keepdims=True)
    return (series[..., :1] + shift)[..., 0], steps - shift


def correlation_of(series: Array) -> tuple[Array, Array | None]:
    """The correlation matrix of rows of data and, where it is nearly singular, its square root.

    A large drift common to two rows rounds their coefficient to 1, and with it goes the scatter
    of their difference. A root taken from the data themselves keeps that.
    """
    centred = mean_and_deviations(series)[1]
    matrix = matrices.from_covariance(centred @ centred.T)
    if np.linalg.eigvalsh(matrix)[0] > 1e-4:
        return matrix, None
    lengths = np.linalg.norm(centred, axis=1)
    steady = np.eye(len(series))[:, lengths == 0]
    directions = centred / np.where(lengths == 0, 1.0, lengths)[:, None]
    return matrix, root_of_product(np.hstack([directions, steady]))


def from_covariance(
    values: ArrayLike | Mapping[str, float],
    covariance: ArrayLike,
    *,
    name: str | Sequence[str] = "",
    dof: float = math.inf,
    section: str = "",
) -> Inputs:
    """Normal inputs with a given covariance matrix, such as the parameters of another's fit.

    Args:
        values: the estimates: a list, an array, a pandas Series or a mapping by name.
        covariance: their matrix. The labels of a DataFrame are matched to their names.
        name: one name, which is numbered, or one for each.
        dof: those of the one estimate of variance that the matrix rests on.
        section: as for `normal`.

    Returns:
        A QuantityArray; or, under the same labels, a Series for a Series and a dict for a mapping.

    >>> a, b = gl.from_covariance([5, 3], [[0.04, 0.03], [0.03, 0.03]])
    >>> a, a - b
    (5.00 ± 0.20, 2.00 ± 0.10)
    """
    labelled = by_name(values, "the values") if hasattr(values, "items") else None
    numbers = numbers_of(values if labelled is None else [*labelled.values()], "the values")
    if labelled is not None and numbers.ndim != 1:
        raise GumlinkError("the values: expected one number under each label, not a table")
    _check_size(numbers.size)
    labels = [str(label) for label in labelled or ()]
    names = _names(name, labels, numbers.shape)
    matched = labels or ([""] * numbers.size if isinstance(name, str) else names)
    matrix = matrix_for(covariance, matched, "the covariance")
    u, correlation = _split(matrix, [own or f"input {i + 1}" for i, own in enumerate(names)])
    inputs = [
        type_b(value, NORMAL, u=own_u, name=own, dof=dof, section=section)
        for value, own_u, own in zip(numbers.ravel().tolist(), u.tolist(), names, strict=True)
    ]
    result = correlate(inputs, correlation, one_sample=dof != math.inf)
    return _as_given(result, values, labelled, numbers.shape)


def _split(covariance: Array, names: list[str]) -> tuple[Array, Array]:
    """The uncertainties, and the correlation matrix, which is left for `correlate` to check."""
    size = len(names)
    if covariance.shape != (size, size) or not size:
        raise GumlinkError(f"{size} values need a covariance matrix of {size} by {size}")
    for i in np.flatnonzero(np.diag(covariance) < 0):
        raise GumlinkError(f'the variance of "{names[i]}" is negative ({covariance[i, i]:g})')
    u = np.sqrt(np.diag(covariance))
    with np.errstate(all="ignore"):
        matrix = np.where(covariance == 0, 0.0, covariance / u / u[:, None])
    for i, j in np.argwhere(np.abs(matrix) > 1 + 1e-9):
        raise GumlinkError(
            f'the covariance of "{names[i]}" and "{names[j]}" is {covariance[i, j]:g}, which is '
            f"more than the product of their uncertainties, {u[i] * u[j]:g}"
        )
    np.fill_diagonal(matrix, 1.0)
    # A matrix that was found by inversion is symmetric only to rounding.
    matrix = np.where(np.abs(matrix - matrix.T) < 1e-9, (matrix + matrix.T) / 2, matrix)
    return u, np.clip(matrix, -1, 1)


def _names(name: str | Sequence[str], labels: list[str], shape: tuple[int, ...]) -> list[str]:
    if isinstance(name, str):
        if labels:
            return [f"{name}[{label}]" if name else label for label in labels]
        return [f"{name}{list(i)}" if name and shape else name for i in np.ndindex(shape)]
    names = [str(own) for own in items_of(name, "the names")]
    if len(names) != math.prod(shape):
        raise GumlinkError(f"there are {math.prod(shape)} inputs but {len(names)} names")
    return names


def _as_given(
    inputs: list[Quantity], given: Any, labelled: Mapping[Any, Any] | None, shape: tuple[int, ...]
) -> Inputs:
    if is_pandas(given, "Series", "DataFrame") and labelled is not None:
        from gumlink.core.arrays.frames import series

        return series(array(inputs), given.axes[-1])
    if labelled is not None:
        return dict(zip(labelled, inputs, strict=True))
    return array(inputs).reshape(shape)


def from_samples(
    draws: ArrayLike | Mapping[str, ArrayLike],
    *,
    axis: int | None = None,
    name: str | Sequence[str] = "",
    section: str = "",
) -> Inputs:
    """Inputs whose joint distribution is given by draws, such as those of a Bayesian analysis.

    The value is the mean of the draws and u is their standard deviation; for the mean of repeated
    readings, use `type_a`. Monte Carlo picks whole draws, which keeps shape and dependence.

    Args:
        draws: one series; or a table with a row for each draw; or series by name.
        axis: the axis along which the draws run, if it is not the first or is the shorter.
        name, section: as for `from_covariance`.

    Returns:
        A Quantity for one series, a QuantityArray for a table, a Series for a DataFrame and a
        dict for a mapping.

    >>> a, b = gl.from_samples([[1, 2], [2, 4], [3, 6]])
    >>> a, b - a
    (2.0 ± 1.0, 2.0 ± 1.0)
    """
    labelled = None
    if is_pandas(draws, "DataFrame") and axis in (1, -1):
        draws = draws.T  # type: ignore[union-attr]
    if isinstance(draws, Mapping) or is_pandas(draws, "DataFrame"):
        labelled = by_name(draws, "the draws")
        check_paired({f'"{key}"': column for key, column in labelled.items()})
        table = numbers_of([items_of(x, "the draws") for x in labelled.values()], "the draws")
    else:
        table = _draws_last(numbers_of(draws, "the draws"), axis)
    if table.shape[-1] < 2 or not table.size:
        raise GumlinkError(f"at least 2 draws are needed, not {min(table.shape[-1], table.size)}")
    rows = table.reshape(-1, table.shape[-1])
    _check_size(len(rows))
    names = _names(name, [str(label) for label in labelled or ()], table.shape[:-1])
    means, deviations = mean_and_deviations(rows)
    u = deviations.std(axis=1, ddof=1)
    sources = nodes_of(
        type_b(mean, NORMAL, u=own_u, name=own, section=section)
        for mean, own_u, own in zip(means.tolist(), u.tolist(), names, strict=True)
    )
    matrix, root = correlation_of(rows)
    standard = deviations / np.where(u == 0, 1.0, u)[:, None]
    members = join([node.data for node in sources], matrix, False, root=root, draws=standard)
    inputs = [
        from_source(member, node.value) for member, node in zip(members, sources, strict=True)
    ]
    return _as_given(inputs, draws, labelled, table.shape[:-1])


def _draws_last(table: Array, axis: int | None) -> Array:
    if not isinstance(axis or 0, int) or not -table.ndim <= (axis or 0) < table.ndim:
        raise GumlinkError(f"draws of the shape {table.shape} have no axis {axis or 0!r}")
    if axis is None and len(table) < max(table.shape):
        raise GumlinkError(
            f"draws of the shape {table.shape} would be fewer than their quantities; give axis=0 "
            "if each row is a draw, or axis=1 if each column is, as in monte_carlo's samples"
        )
    return np.moveaxis(table, axis or 0, -1)
