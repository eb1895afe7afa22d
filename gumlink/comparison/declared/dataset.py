"""The figures of one measurand, which every calculation starts from.

A `Number` is a float or, in a simulation, an array with one entry for each replicate.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from gumlink.comparison.declared.drift import Drift, Stability
from gumlink.comparison.declared.entries import Method
from gumlink.comparison.declared.parts import Profile
from gumlink.core.distributions import Array

Number = float | Array


@dataclass(frozen=True)
class Bilateral:
    """A link's ratio to (or difference from) the reference.

    `in_parent` is the variance of its varying components in the parent, if the value is from one.
    """

    value: Number
    u_link: float | None
    occasion: str
    in_parent: float | None = None


@dataclass(frozen=True)
class Route:
    """How a laboratory is linked: the weight of each link, and within it of each instrument."""

    lab: str
    links: Mapping[str, float]
    instruments: Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Dataset:
    """Values are corrected for any drift. Uncertainties are in working units.

    `linking` says what ties the results to the reference, unless they form a consensus: the
    links' "bilateral" results, their results in the "parent", or the reference's own "direct"
    part in the comparison. The last stands as the only link, whose value is exact.
    """

    name: str
    method: Method
    reference: str
    values: Mapping[str, Mapping[str, Number]]  # by laboratory, then instrument
    rows: Mapping[tuple[str, str], int]  # how many rows each value is the mean of
    links: Mapping[str, Bilateral]
    profiles: Mapping[str, Profile]
    stability: Mapping[str, float]
    outside_reference: frozenset[str]
    linking: Literal["bilateral", "parent", "direct"] = "bilateral"
    stabilities: tuple[Stability, ...] = ()  # where each `stability` is from
    drifts: tuple[Drift, ...] = ()
    slopes: Mapping[tuple[str, str], float] | None = None  # each value's error from its slope's
    own_u: Mapping[tuple[str, str], float] | None = None  # each value's excess over its lab's u
    link_covariance: Array | None = None  # of the values from a parent, less the links' biases
    unit: str = ""  # of the results
    names: tuple[str, ...] = ()  # of the measurand, for figures that are given by measurand
    generation: int = 0  # 1 for a parent, 2 for its parent

    @property
    def additive(self) -> bool:
        return self.method.equivalence == "difference"

    @property
    def general(self) -> str:
        """The name of the measurand without that of its instrument."""
        return self.names[:2][-1]

    @property
    def unity(self) -> float:
        """The value of R for a laboratory that equals the reference."""
        return 0.0 if self.additive else 1.0

    def u_link(self, link: str) -> float:
        """u_LINK,k: the stated figure, else the link's varying components on two occasions."""
        stated, variance = self.links[link].u_link, self.profiles[link].variance
        here = variance["occasion"] + variance["reading"]
        return math.sqrt(here + self.second_occasion(link)) if stated is None else stated

    def second_occasion(self, link: str) -> float:
        """The variance of a link's varying components in its bilateral result, or in the parent."""
        variance, in_parent = self.profiles[link].variance, self.links[link].in_parent
        return variance["occasion"] + variance["reading"] if in_parent is None else in_parent

    def from_slope(self, lab: str, instrument: str) -> float:
        """The signed size with which the error of an instrument's slope enters a value."""
        return self.slopes.get((lab, instrument), 0.0) if self.slopes else 0.0

    def excess(self, lab: str, instrument: str) -> float:
        """The size of the source that a value has alone, where each result has its own u."""
        return self.own_u.get((lab, instrument), 0.0) if self.own_u else 0.0

    def dof_of_stability(self, instrument: str) -> float:
        return next((s.dof for s in self.stabilities if s.instrument == instrument), math.inf)

    def instrument_weights(self, instruments: Iterable[str]) -> dict[str, float]:
        weighted = self.method.instruments == "weighted"
        return _normalised({j: self.stability[j] ** -2 if weighted else 1.0 for j in instruments})

    def route(self, lab: str, links: Iterable[str]) -> Route | None:
        """The route through those of `links` that measured an instrument that `lab` did."""
        common = {k: [j for j in self.values[lab] if j in self.values[k]] for k in links}
        instruments = {k: self.instrument_weights(js) for k, js in common.items() if js}
        weighted = self.method.links == "weighted"
        weights = _normalised({k: self.u_link(k) ** -2 if weighted else 1.0 for k in instruments})
        return Route(lab, weights, instruments) if instruments else None

    @cached_property
    def routes(self) -> dict[str, Route | None]:
        """Each laboratory through every link but itself."""
        return {lab: self.route(lab, (k for k in self.links if k != lab)) for lab in self.values}

    @cached_property
    def pair_routes(self) -> dict[str, Route | None]:
        """In a pair a link stands at its value through all links, itself included."""
        return self.routes | {k: self.route(k, self.links) for k in self.links}

    def ratios(self, route: Route) -> dict[str, dict[str, Number]]:
        """The estimates R_ijk, by link and instrument."""
        own = self.values[route.lab]
        return {
            k: {
                j: own[j] - self.values[k][j] + self.links[k].value
                if self.additive
                else own[j] / self.values[k][j] * self.links[k].value
                for j in instruments
            }
            for k, instruments in route.instruments.items()
        }

    def with_values(
        self, values: Mapping[str, Mapping[str, Number]], links: Mapping[str, Number]
    ) -> Dataset:
        bilateral = {k: replace(link, value=links[k]) for k, link in self.links.items()}
        return replace(self, values=values, links=bilateral)


def _normalised(weights: Mapping[str, float]) -> dict[str, float]:
    total = math.fsum(weights.values())
    return {name: weight / total for name, weight in weights.items()}


def weighted(weights: Mapping[str, float], values: Mapping[str, Number]) -> Number:
    return sum(weight * values[name] for name, weight in weights.items())
