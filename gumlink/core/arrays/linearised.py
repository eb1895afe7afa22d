"""The law of propagation of uncertainty for an array: u and dof without a covariance matrix."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import cast

import numpy as np

from gumlink.core.arrays.jacobian import Jacobian
from gumlink.core.arrays.nodes import ArrayNode
from gumlink.core.arrays.norms import norms, weighted
from gumlink.core.arrays.parts import pruned
from gumlink.core.arrays.steps import Index
from gumlink.core.arrays.terms import check_count, in_chunks, live_columns
from gumlink.core.covariance import Sparse, by_group, covariance_of, factors, independent_parts
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.source import Source

COVARIANCE_ROWS = 10_000


class Linearised:
    """An array, linearised in its sources. Results are NaN where a derivative is lacking."""

    def __init__(self, output: ArrayNode) -> None:
        self.size = output.size
        self.jacobian = Jacobian(cast(ArrayNode, pruned([output])[output]))
        self._sources: list[Source] = [node.data for node in self.jacobian.inputs]
        count = len(self._sources)
        self._grouped = np.zeros(self.jacobian.width, dtype=bool)
        self._grouped[:count] = [source.group is not None for source in self._sources]

    def _independent(self, weights: Array, power: int) -> list[Array]:
        """Norms over the scalar sources outside groups, and over the blocks.

        They are taken apart because the first are few and often cancel, and the second are many.
        """
        count = len(self._sources)
        scalars, blocks = np.zeros_like(weights), weights.copy()
        scalars[:count], blocks[:count] = np.where(self._grouped[:count], 0, weights[:count]), 0
        return [
            norms(self.jacobian.terms, self.size, w, power) for w in (scalars, blocks) if w.any()
        ]

    def _components(self, weights: Array) -> Iterator[tuple[slice, Sparse]]:
        return in_chunks(weighted(self.jacobian.terms, weights), self.size, self.jacobian.width)

    @cached_property
    @np.errstate(all="ignore")
    def _groups(self) -> tuple[Array, Array]:
        """The u from all the groups, and the sum of (u of a sample / that u)^4 / its dof."""
        total, inverse = np.zeros(self.size), np.zeros(self.size)
        if self._grouped.any():
            for rows, components in self._components(self.jacobian.u * self._grouped):
                total[rows], inverse[rows] = _of_groups(components, self._sources)
        return total, inverse

    @cached_property
    @np.errstate(all="ignore")
    def u(self) -> Array:
        parts = self._independent(self.jacobian.u, 2)
        parts += [self._groups[0]] if self._grouped.any() else []
        total = reduce(np.hypot, parts) if parts else np.zeros(self.size)
        return np.where(np.isfinite(total), total, np.nan)

    @cached_property
    @np.errstate(all="ignore")
    def dof(self) -> Array:
        """Welch-Satterthwaite, JCGM 100 equation (G.2b)."""
        blocks = [np.full(b.size, b.data.block.template.dof) for b in self.jacobian.blocks]
        dofs = np.concatenate([[source.dof for source in self._sources], *blocks])
        inverse = (self._groups[0] / self.u) ** 4 * self._groups[1]
        for part in self._independent(self.jacobian.u / dofs**0.25, 4):
            inverse += (part / self.u) ** 4
        return np.where(self.u == 0, np.inf, 1 / inverse)

    def covariance(self) -> Array:
        from scipy.sparse import vstack

        if self.size > COVARIANCE_ROWS:
            raise GumlinkError(
                f"a covariance matrix has up to {COVARIANCE_ROWS} rows, not {self.size}; take that "
                "of a part of the array, or .u for its diagonal"
            )
        terms = weighted(self.jacobian.terms, self.jacobian.u)
        if not terms:
            return np.zeros((self.size, self.size))
        entries = sum(int(term.lengths(self.size).sum()) for term in terms)
        check_count(min(entries, self.size * live_columns(terms, self.jacobian.width)))
        chunks = [chunk for _, chunk in in_chunks(terms, self.size, self.jacobian.width)]
        return covariance_of(vstack(chunks, format="csr"), self._sources)

    def suspects(self, most: int) -> list[int]:
        """The elements likeliest to be flat or at a corner."""
        suspicion = self.jacobian.suspicion()
        doubted = np.flatnonzero(suspicion)
        return list(doubted[np.argsort(-suspicion[doubted], kind="stable")[:most]].tolist())


def _of_groups(components: Sparse, sources: list[Source]) -> tuple[Array, Array]:
    count = components.shape[0]
    scale = abs(components).max(axis=1).toarray().ravel()
    scale[scale == 0] = 1.0
    variance, inverse = np.zeros(count), np.zeros(count)
    samples: dict[str, tuple[list[Index], list[Array], float]] = {}
    for group, members, rows, dense in by_group(components, sources):
        dense /= scale[rows, None]
        own = np.maximum(np.einsum("ij,ij->i", *factors(group, members, dense)), 0.0)
        variance[rows] += own
        if group.one_sample:
            places, parts, _ = samples.setdefault(group.sample, ([], [], members[0].dof))
            places.append(rows)
            parts.append(own)
        elif any(member.dof != math.inf for member in members):
            inverse[rows] += [_inverse_dof(members, row) for row in dense.tolist()]
    for places, parts, dof in samples.values():
        inverse += np.bincount(np.concatenate(places), np.concatenate(parts), count) ** 2 / dof
    return scale * np.sqrt(variance), np.where(variance == 0, 0.0, inverse / variance**2)


def _inverse_dof(members: list[Source], components: list[float]) -> float:
    """Σ u⁴ / dof within a group that is no one sample, where it is defined only in some cases."""
    parts = independent_parts(list(zip(members, components, strict=True)))
    return math.fsum(u**4 / dof for u, dof in parts if u)
