"""The law of propagation of uncertainty (JCGM 100, 5.2) and effective degrees of freedom."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from statistics import NormalDist

import numpy as np

from gumlink.core.derivatives import differentiate
from gumlink.core.distributions import Array
from gumlink.core.errors import coverage_probability
from gumlink.core.graph import Node
from gumlink.core.source import Source, grouped


class FirstOrder:
    """Some outputs, linearised in their sources. Results are NaN where a derivative is lacking."""

    def __init__(self, outputs: Sequence[Node]) -> None:
        found = differentiate(outputs)
        self.inputs = found.inputs
        self.sources: list[Source] = [node.data for node in found.inputs]
        self.sensitivities = found.rows
        self.stationary = found.stationary

    def components(self, output: int) -> list[tuple[Source, float]]:
        """Each source with its signed component c * u."""
        sources = self.sources
        return [
            (sources[j], c * sources[j].u if sources[j].u else 0.0)
            for j, c in self.sensitivities[output].items()
        ]

    @np.errstate(all="ignore")
    def covariance(self) -> Array:
        """J V J', with V kept as u and correlations apart so that scale costs no accuracy."""
        from scipy import sparse

        rows, size = self.sensitivities, len(self.sources)
        starts = np.cumsum([0, *map(len, rows)])
        columns = np.fromiter(chain.from_iterable(rows), np.int64, starts[-1])
        slopes = np.fromiter(chain.from_iterable(row.values() for row in rows), float, starts[-1])
        u = np.array([source.u for source in self.sources])[columns]
        scaled = np.where(u > 0, slopes, 0.0) * u
        components = sparse.csr_array((scaled, columns, starts), shape=(len(rows), size))

        i, j, r = [np.arange(size)], [np.arange(size)], [np.ones(size)]
        for group, positions in grouped(self.sources):
            members = [self.sources[p].index for p in positions]
            i.append(np.repeat(positions, len(positions)))
            j.append(np.tile(positions, len(positions)))
            r.append((group.correlation[np.ix_(members, members)] - np.eye(len(members))).ravel())
        correlation = sparse.csr_array(
            (np.concatenate(r), (np.concatenate(i), np.concatenate(j))), shape=(size, size)
        )
        # Sources that most outputs contain would fill the product; BLAS does those far faster.
        common = np.bincount(columns, minlength=size) > max(32, len(rows) // 8)
        common &= np.array([source.group is None for source in self.sources], dtype=bool)
        dense = components[:, np.flatnonzero(common)].toarray()
        components.data[common[components.indices]] = 0.0
        components.eliminate_zeros()
        matrix = (components @ correlation @ components.T).toarray() + dense @ dense.T
        matrix = (matrix + matrix.T) / 2
        np.fill_diagonal(matrix, np.maximum(np.diag(matrix), 0.0))
        return np.asarray(matrix, dtype=float)

    def u(self, output: int = 0) -> float:
        return math.hypot(*(u for u, _ in independent_parts(self.components(output))))

    def dof(self, output: int = 0) -> float:
        return effective_dof(independent_parts(self.components(output)))


@np.errstate(all="ignore")
def independent_parts(components: list[tuple[Source, float]]) -> list[tuple[float, float]]:
    """(u, dof) of each independent source and of each correlated group taken whole."""
    parts = [(abs(c), source.dof) for source, c in components if source.group is None]
    acting = [(source, c) for source, c in components if c != 0]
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
        variance = float(unit @ matrix @ unit)
        defined = group.one_sample or dofs == {math.inf}
        u = 0.0 if variance < 0 else scale * math.sqrt(variance)
        parts.append((u, dofs.pop() if defined else math.nan))
    return parts


def effective_dof(parts: Iterable[tuple[float, float]]) -> float:
    """Welch-Satterthwaite, JCGM 100 equation (G.2b). NaN where it is undefined."""
    acting = [(u, dof) for u, dof in parts if u != 0]
    total = math.hypot(*(u for u, _ in acting))
    inverse = math.fsum((u / total) ** 4 / dof for u, dof in acting)
    return math.inf if inverse == 0 else 1 / inverse


def coverage_factor(dof: float, probability: float) -> float:
    """Student's t, with the dof truncated to a whole number as in JCGM 100, G.6.4."""
    quantile = (1 + coverage_probability(probability)) / 2
    if dof > 1e9:
        return NormalDist().inv_cdf(quantile)
    from scipy.special import stdtrit

    return float(stdtrit(math.floor(dof * (1 + 1e-12)) or dof, quantile))
