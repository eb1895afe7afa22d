"""The stock of sources that all measurands of a comparison, and of its parents, draw on."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gumlink.comparison.declared.description import Description
from gumlink.core.distributions import NORMAL, Array, Distribution
from gumlink.core.first_order import FirstOrder
from gumlink.core.names import name_key
from gumlink.core.quantity import Quantity, from_source, nodes_of, weighted_sum
from gumlink.core.source import Origin, Source

Term = tuple[Quantity, float]


class Pool(NamedTuple):
    """One estimate of variance, on which the sizes of several sources rest."""

    key: Hashable
    dof: float


class Sources:
    """Each source is made once, when its key is first asked for."""

    _pools: dict[str, Pool] | None = None  # by the source's identity

    def __init__(self, description: Description) -> None:
        self._made: dict[Hashable, Term] = {}
        # Where the lines that name a source describe it differently, the one with the fewest dof
        # stands, so that the order of the laboratories does not matter.
        labs = [lab for comparison in description.lineage for lab in comparison.labs]
        lines = [c for lab in labs for budget in lab.budgets() for c in budget.components]
        lines.sort(key=lambda c: (c.dof, c.distribution == "normal", c.distribution), reverse=True)
        self.shared = {name_key(c.shared): c for c in lines if c.shared}

    def term(
        self,
        key: Hashable,
        size: float,
        name: str,
        origin: Origin,
        shape: Distribution = NORMAL,
        dof: float = math.inf,
        pool: Pool | None = None,
    ) -> list[Term]:
        """The source `key`, with the coefficient that gives it this size; nothing for size zero."""
        if size == 0:
            return []
        if key not in self._made:
            source = Source(name, abs(float(size)), shape, dof, origin)
            self._made[key] = from_source(source), source.u
            if pool is not None:
                self._pools = self._pools or {}
                self._pools[source.id] = pool
        error, u = self._made[key]
        return [(error, size / u)]

    def effective_dof(self, sources: Sequence[Source], loadings: Array) -> Array:
        """Welch-Satterthwaite for each row of `loadings`, with each pool as one term."""
        scale = np.max(np.abs(loadings), axis=1, keepdims=True, initial=0.0)
        squares = (loadings / np.where(scale > 0, scale, 1.0)) ** 2
        pools: dict[Pool, list[int]] = {}
        for column, source in enumerate(sources):
            if source.dof < math.inf:
                pool = (self._pools or {}).get(source.id) or Pool(source.id, source.dof)
                pools.setdefault(pool, []).append(column)
        columns = [column for members in pools.values() for column in members]
        starts = np.cumsum([0, *map(len, pools.values())])[:-1]
        inverse = np.zeros(len(loadings))
        if columns:
            dof = np.array([pool.dof for pool in pools])
            inverse = np.add.reduceat(squares[:, columns], starts, axis=1) ** 2 @ (1 / dof)
        total = squares.sum(axis=1) ** 2
        effective = np.full(len(total), np.inf)
        np.divide(total, inverse, out=effective, where=inverse > 1e-30)
        return effective


def total(terms: Iterable[Term], offset: float = 0.0) -> Quantity:
    listed = list(terms)
    return weighted_sum([q for q, _ in listed], [c for _, c in listed], offset)


def loadings_of(quantities: Iterable[Quantity]) -> tuple[list[Source], Array]:
    """The sources in some quantities, and a row of signed components for each quantity."""
    first_order = FirstOrder(nodes_of(list(quantities)))
    loadings = np.zeros((len(first_order.sensitivities), len(first_order.sources)))
    for row, slopes in zip(loadings, first_order.sensitivities, strict=True):
        row[list(slopes)] = list(slopes.values())
    return first_order.sources, loadings * [source.u for source in first_order.sources]
