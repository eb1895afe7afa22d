"""The coverage factor of each degree of equivalence, and of each pair."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from gumlink.comparison.model.modelled import Modelled
from gumlink.comparison.model.sources import loadings_of
from gumlink.core.first_order import FirstOrder, coverage_factor, whole_dof
from gumlink.core.quantity import nodes_of
from gumlink.core.source import Source


def is_equivalent(D: float, U: float) -> bool:
    """Whether |D| is within U, rounding aside."""
    return abs(D) <= U * (1 + 1e-12)


class Factors:
    """k is 2, or from the effective dof for a `probability`, or from a Bayesian posterior."""

    def __init__(self, model: Modelled, probability: float | None) -> None:
        self._model, self._probability = model.linear, probability
        self._stock = model.equation.sources

    def of_lab(
        self, lab: str, components: Sequence[tuple[Source, float]] | None = None
    ) -> tuple[float, float]:
        """The dof and k of one D, whose `components` the caller may have at hand."""
        if components is None:
            components = FirstOrder(nodes_of(self._model.D[lab])).components(0)
        dof = np.inf
        if any(source.dof < np.inf for source, _ in components):
            sources, sizes = zip(*components, strict=True)
            (dof,) = self._stock.effective_dof(sources, np.array([sizes])).tolist()
        return dof, self._posterior.get(lab) or self._k(dof)

    def of_pairs(self, labs: Sequence[str], firsts: int) -> list[list[float]] | None:
        """For each of the first `firsts` of `labs`, k with each later one. None if all are 2."""
        if self._probability is None:
            return None
        paired = self._model.paired
        sources, loadings = loadings_of(paired[lab] for lab in labs)
        k = cache(self._k)  # of truncated dof, so that many pairs share one calculation
        rows = (
            self._stock.effective_dof(sources, loadings[i + 1 :] - loadings[i])
            for i in range(firsts)
        )
        return [[k(dof) for dof in whole_dof(row).tolist()] for row in rows]

    def _k(self, dof: float) -> float:
        return 2.0 if self._probability is None else coverage_factor(dof, self._probability)

    @cached_property
    def _posterior(self) -> dict[str, float]:
        pooled = self._model.pooled
        if pooled is None or pooled.estimator is None:
            return {}
        factors = pooled.estimator.posterior_factors(pooled.estimate, self._probability)
        return {} if factors is None else dict(zip(self._model.D, factors.tolist(), strict=True))
