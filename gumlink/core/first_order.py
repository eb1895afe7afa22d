"""The law of propagation of uncertainty (JCGM 100, 5.2) and effective degrees of freedom."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from statistics import NormalDist

import numpy as np

from gumlink.core.arrays import condensed
from gumlink.core.arrays.linearised import Linearised
from gumlink.core.arrays.nodes import gathered
from gumlink.core.arrays.steps import compressed
from gumlink.core.covariance import covariance_of, dense_covariance, independent_parts
from gumlink.core.derivatives import HoldsArrays, differentiate
from gumlink.core.distributions import Array
from gumlink.core.errors import coverage_probability
from gumlink.core.graph import Node
from gumlink.core.source import Source

_DENSE = 20_000  # derivatives, up to which sparse matrices cost more than they save
_CLEAR = 64  # times the bound on rounding; twice what resolution.py asks


class FirstOrder:
    """Some outputs, linearised in their sources. Results are NaN where a derivative is lacking.

    Where they come from `arrays`, one source may stand for many: see arrays.condensed.
    """

    def __init__(self, outputs: Sequence[Node]) -> None:
        self.arrays: Linearised | None = None
        try:
            found = differentiate(outputs)
        except HoldsArrays:
            self.arrays = Linearised(gathered(outputs))
            found = condensed.derivatives(self.arrays.jacobian, len(outputs))
        self.inputs = found.inputs
        self.sources: list[Source] = [node.data for node in found.inputs]
        self.sensitivities = found.rows
        self.stationary = found.stationary
        self._rounding = found.rounding
        self._grouped = any([source.group for source in self.sources])  # noqa: C419

    def is_sound(self) -> bool:
        """True if every output has derivatives, no flat point and a u far above its rounding.

        Errors that cancel exactly are sound too. This is quick, and clears nearly all results;
        False says only that they need a closer look.
        """
        u = [0.0 if source.group else source.u for source in self.sources]
        for row, rounding in zip(self.sensitivities, self._rounding, strict=True):
            least = math.hypot(*[c * u[j] for j, c in row.items()])
            if not _CLEAR * rounding < least < math.inf and (self.arrays or any(row.values())):
                return False
        return not self.stationary

    def components(self, output: int) -> list[tuple[Source, float]]:
        """Each source with its signed component c * u."""
        sources = self.sources
        return [
            (sources[j], c * sources[j].u if sources[j].u else 0.0)
            for j, c in self.sensitivities[output].items()
        ]

    @np.errstate(all="ignore")
    def covariance(self) -> Array:
        if self.arrays is not None:
            return self.arrays.covariance()
        rows, size = self.sensitivities, len(self.sources)
        starts = np.cumsum([0, *map(len, rows)])
        columns = np.fromiter(chain.from_iterable(rows), np.int64, starts[-1])
        slopes = np.fromiter(chain.from_iterable(row.values() for row in rows), float, starts[-1])
        u = np.array([source.u for source in self.sources])[columns]
        scaled = np.where(u > 0, slopes, 0.0) * u
        if len(rows) * size <= _DENSE and np.all(np.isfinite(scaled)):
            components = np.zeros((len(rows), size))
            components[np.repeat(np.arange(len(rows)), np.diff(starts)), columns] = scaled
            return dense_covariance(components, self.sources)
        return covariance_of(compressed(scaled, columns, starts, size), self.sources)

    def u(self, output: int = 0) -> float:
        if not self._grouped:
            sources, row = self.sources, self.sensitivities[output]
            return math.hypot(*[c * u for j, c in row.items() if (u := sources[j].u)])
        return math.hypot(*(u for u, _ in independent_parts(self.components(output))))

    def dof(self, output: int = 0) -> float:
        return effective_dof(independent_parts(self.components(output)))


def effective_dof(parts: Iterable[tuple[float, float]]) -> float:
    """Welch-Satterthwaite, JCGM 100 equation (G.2b). NaN where it is undefined."""
    acting = [(u, dof) for u, dof in parts if u != 0]
    total = math.hypot(*(u for u, _ in acting))
    inverse = math.fsum((u / total) ** 4 / dof for u, dof in acting)
    return math.inf if inverse == 0 else 1 / inverse


def safe_dof(first_order: FirstOrder, output: int = 0) -> float:
    """The effective dof; where those are undefined, the least of any input."""
    dof = first_order.dof(output)
    if math.isnan(dof):
        return min(source.dof for source, c in first_order.components(output) if c != 0)
    return dof


def whole_dof(dof: float | Array) -> Array:
    """Truncated to a whole number as in JCGM 100, G.6.4, rounding aside, but never to zero."""
    whole = np.floor(dof * (1 + 1e-12))
    return np.where(whole == 0, dof, whole)


def coverage_factor(dof: float, probability: float) -> float:
    """Student's t for the `whole_dof`."""
    quantile = (1 + coverage_probability(probability)) / 2
    if dof > 1e9:
        return NormalDist().inv_cdf(quantile)
    from scipy.special import stdtrit

    return float(stdtrit(whole_dof(dof), quantile))
