"""The uncertainty of every result of some models, by first order and by Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from gumlink.budget.evaluation import resolution_findings
from gumlink.comparison.model.modelled import Modelled
from gumlink.core.distributions import Array
from gumlink.core.errors import Finding, place
from gumlink.core.first_order import FirstOrder
from gumlink.core.graph import Node
from gumlink.core.quantity import Quantity, node_of
from gumlink.core.sampling.run import MonteCarlo, not_converged

Runner = Callable[[Sequence[Node]], MonteCarlo]


class Propagation:
    """Of one measurand or, since each has all the sources of the others, of all joined loops.

    `run` is there if there is a `runner`. A median has no `first_order`.
    """

    def __init__(self, models: Sequence[Modelled], runner: Runner | None) -> None:
        quantities = [
            quantity for model in models for quantity in (*model.D.values(), *model.paired.values())
        ] + [model.pooled.reference for model in models if model.pooled]
        # In the order of their values, so that renaming or reordering changes no random number.
        nodes = sorted(dict.fromkeys(map(node_of, quantities)), key=lambda node: node.value)
        self._models = models
        self._index = {node: i for i, node in enumerate(nodes)}
        self.run = runner(nodes) if runner else None
        self.first_order = None
        if models[0].stand_in is not None and self.run is not None:
            self._covariance: Array = self.run.covariance
        else:
            self.first_order = FirstOrder(nodes)
            self._covariance = self.first_order.covariance()

    def findings(self) -> Iterator[Finding]:
        if self.run is not None and not self.run.converged:
            names = place(*(model.dataset.name for model in self._models))
            yield Finding("not-converged", "warning", names, not_converged(self.run))
        degrees = [(place(lab, m.dataset.name), D) for m in self._models for lab, D in m.D.items()]
        yield from resolution_findings(
            [node_of(D) for _, D in degrees],
            [self.u(D) for _, D in degrees],
            [where for where, _ in degrees],
        )

    def index(self, quantity: Quantity) -> int:
        """Its position among the outputs of `run` and `first_order`."""
        return self._index[node_of(quantity)]

    def u(self, quantity: Quantity) -> float:
        index = self.index(quantity)
        return math.sqrt(self._covariance[index, index])

    def covariance(self, quantities: Iterable[Quantity], *, sampled: bool = False) -> Array:
        rows = [self.index(quantity) for quantity in quantities]
        return (self.run.covariance if sampled and self.run else self._covariance)[
            np.ix_(rows, rows)
        ]
