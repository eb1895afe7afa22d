"""Combining the components c * u of sources that may be correlated (JCGM 100, 5.2.2)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.source import Source, grouped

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
        if group.root is None:
            variance = float(unit @ matrix @ unit)
        else:
            variance = float(np.sum(np.square(unit @ group.root[members])))
        defined = group.one_sample or dofs == {math.inf}
        u = 0.0 if variance < 0 else scale * math.sqrt(variance)
        u = math.hypot(u, samples.get(group.sample, (0.0,))[0])
        samples[group.sample] = u, dofs.pop() if defined else math.nan
    return [*parts, *samples.values()]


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
    for group, positions in grouped(sources):
        members = [sources[p].index for p in positions]
        own = by_column[:, positions]
        rows = np.unique(own.indices)
        dense = own[rows].toarray()
        if group.root is None:
            part = dense @ group.correlation[np.ix_(members, members)] @ dense.T
        else:
            dense = dense @ group.root[members]
            part = dense @ dense.T
        matrix[np.ix_(rows, rows)] += part
        apart[positions] = False
    # Sources that most outputs contain would fill a sparse product; BLAS does those far faster.
    common = np.diff(by_column.indptr) > max(32, count // 8)
    dense = by_column[:, np.flatnonzero(apart & common)].toarray()
    rest = by_column[:, np.flatnonzero(apart & ~common)]
    matrix += (rest @ rest.T).toarray()
    matrix += dense @ dense.T
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, np.maximum(np.diag(matrix), 0.0))
    return matrix
