"""The points of a fit, and what their uncertainties say about its weights."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gumlink.budget.fitting.weights import Weights
from gumlink.core import limits
from gumlink.core.containers import items_of
from gumlink.core.correlation import from_covariance
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, finite
from gumlink.core.first_order import FirstOrder
from gumlink.core.quantity import Quantity, nodes_of
from gumlink.core.source import Source

POINTS = 1_000_000
UNCERTAIN_POINTS = 2_000  # their covariance is a full matrix

Value = Quantity | float


def values_of(stated: Iterable[Value], what: str) -> list[Value]:
    """Quantities and finite numbers, from a list, an array or a column."""
    return [
        item if isinstance(item, Quantity) else finite(item, f"{what} {number}")
        for number, item in enumerate(items_of(stated, f"the {what} values"), 1)
    ]


def estimates(values: Iterable[Value]) -> Array:
    return np.array([v.value if isinstance(v, Quantity) else v for v in values], dtype=float)


@dataclass(frozen=True, eq=False)
class Points:
    x: list[Value]
    y: list[Value]

    def __post_init__(self) -> None:
        if len(self.x) != len(self.y):
            raise GumlinkError(f"there are {len(self.x)} x values but {len(self.y)} y values")
        most = UNCERTAIN_POINTS if self.uncertain else POINTS
        if len(self.x) > most:
            kind = " with uncertainties" * self.uncertain
            raise GumlinkError(f"a fit takes up to {most} points{kind}, not {len(self.x)}")
        if np.max(np.abs(estimates([*self.x, *self.y])), initial=0) > limits.MAGNITUDE:
            raise GumlinkError(f"a point is beyond the limit of {limits.MAGNITUDE:g}")

    @cached_property
    def uncertain(self) -> bool:
        return any(isinstance(value, Quantity) for value in (*self.x, *self.y))

    @cached_property
    def covariance(self) -> Array:
        """That of all the x and then all the y."""
        matrix = FirstOrder(nodes_of([*self.x, *self.y])).covariance()
        if not np.all(np.isfinite(matrix)):
            raise GumlinkError("a point has no first-order uncertainty, or one that overflows")
        return matrix

    @property
    def u(self) -> tuple[Array, Array]:
        """The standard uncertainties of the x and of the y."""
        n = len(self.x)
        u = np.sqrt(np.diag(self.covariance)) if self.uncertain else np.zeros(2 * n)
        return u[:n], u[n:]

    @cached_property
    def state_their_scatter(self) -> bool:
        """Whether the y have uncertainties of their own, and not just a few errors in common.

        Plain numbers do not. Quantities without uncertainty do: they are stated to be exact.
        """
        if not any(isinstance(value, Quantity) for value in self.y):
            return False
        acting = len(self.x) + np.flatnonzero(self.u[1])
        correlation = from_covariance(self.covariance[np.ix_(acting, acting)])
        if np.count_nonzero(correlation) == len(acting):
            return True
        if 2 * np.linalg.matrix_rank(correlation, hermitian=True) <= len(acting):
            return False
        uses = Counter(source.id for row in self.components for source, _ in row)
        return len(uses) >= len(acting) or 1 in uses.values()

    @cached_property
    def components(self) -> list[list[tuple[Source, float]]]:
        """The sources that act on each y, with their components."""
        first_order = FirstOrder(nodes_of(self.y))
        return [[(s, c) for s, c in first_order.components(i) if c] for i in range(len(self.y))]

    def weights(self, only_diagonal: bool) -> Weights:
        if not self.state_their_scatter:
            return Weights.in_y(np.ones(len(self.x)))
        return Weights.of(self.covariance, only_diagonal)
