"""Combining the components c * u of sources that may be correlated (JCGM 100, 5.2.2)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gumlink.core.distributions import Array
from gumlink.core.source import Group, Source, grouped

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"


@np.errstate(all="ignore")
def independent_parts(components: list[tuple[Source, float]]) -> list[tuple[float, float]]:
    """(u, dof) of each independent source, and of each correlated group or sample taken whole."""
    parts = [(abs(c), source.dof) for source, c in components if source.group is None]
    if len(parts) == len(components):
        return parts
    acting = [(source, c) for source, c in components if c != 0]
    samples: dict[str, tuple[float, float]] = {}
    for group, positions in grouped([source for source, _ in acting]):
        sources = [acting[p][0] for p in positions]
        vector = np.array([acting[p][1] for p in positions])
        members = [source.index for source in sources]
        matrix = group.correlation[np.ix_(members, members)]
        alone = np.zeros(len(members), dtype=bool)
        if not group.one_sample:
            alone = np.count_nonzero(matrix, axis=1) == 1
            parts += [(abs(vector[p]), sources[p].dof) for p in np.flatnonzero(alone)]
        if alone.all():
            continue
        dofs = {source.dof for source, apart in zip(sources, alone, strict=True) if not apart}
        scale = float(np.max(np.abs(vector)))
        unit = np.where(alone, 0.0, vector / scale)
        variance = float(np.dot(*factors(group, sources, unit)))
        defined = group.one_sample or dofs == {math.inf}
        u = 0.0 if variance < 0 else scale * math.sqrt(variance)
        u = math.hypot(u, samples.get(group.sample, (0.0,))[0])
        samples[group.sample] = u, dofs.pop() if defined else math.nan
    return [*parts, *samples.values()]


def factors(group: Group, members: list[Source], components: Array) -> tuple[Array, Array]:
    """Two matrices with a row for each output, whose products by rows are the covariances."""
    index = [member.index for member in members]
    if group.root is None:
        return components @ group.correlation[np.ix_(index, index)], components
    independent = components @ group.root[index]
    return independent, independent


def by_group(
    components: Sparse, sources: list[Source]
) -> Iterator[tuple[Group, list[Source], NDArray[np.intp], Array]]:
    """Each group with its members, the outputs that have any of them, and those components."""
    groups = grouped(sources)
    by_column = components.tocsc() if groups else components
    for group, positions in groups:
        own = by_column[:, positions]
        rows = np.unique(own.indices).astype(np.intp)
        yield group, [sources[p] for p in positions], rows, own[rows].toarray()


@np.errstate(all="ignore")
def covariance_of(components: Sparse, sources: list[Source]) -> Array:
    """J V J', with V kept as u and correlations apart so that scale costs no accuracy.

    `components` has a row for each output. Its first columns are those of `sources`, and any
    others are independent.
    """
    count, size = components.shape
    matrix = np.zeros((count, count))
    by_column = components.tocsc()
    apart = np.ones(size, dtype=bool)
    apart[: len(sources)] = [source.group is None for source in sources]
    for group, members, rows, dense in by_group(components, sources):
        left, right = factors(group, members, dense)
        matrix[np.ix_(rows, rows)] += left @ right.T
    # Sources that most outputs contain would fill a sparse product; BLAS does those far faster.
    common = np.diff(by_column.indptr) > max(32, count // 8)
    dense = by_column[:, np.flatnonzero(apart & common)].toarray()
    rest = by_column[:, np.flatnonzero(apart & ~common)]
    matrix += (rest @ rest.T).toarray()
    matrix += dense @ dense.T
    return _tidied(matrix)


def dense_covariance(components: Array, sources: list[Source]) -> Array:
    """As `covariance_of`, for a small matrix of finite components."""
    apart = components[:, [source.group is None for source in sources]] if sources else components
    matrix = apart @ apart.T
    for group, positions in grouped(sources):
        left, right = factors(group, [sources[p] for p in positions], components[:, positions])
        matrix += left @ right.T
    return _tidied(matrix)


def _tidied(matrix: Array) -> Array:
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, np.maximum(np.diag(matrix), 0.0))
    return matrix
