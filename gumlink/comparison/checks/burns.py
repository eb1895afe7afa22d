"""The formulas of Burns, in plain arithmetic. Nothing here sees the model's covariance.

Equation numbers are those of the APMP.RI(I)-K4 report; "2007" marks those of Burns and
Allisy-Roberts, CCRI(I)/07-04.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gumlink.comparison.declared.dataset import Dataset, Number, Route, weighted
from gumlink.comparison.declared.parts import Part, Profile, variance_of
from gumlink.comparison.declared.spreads import (
    instrument_spread,
    inverse_variance,
    link_means,
    link_spread,
)


@dataclass(frozen=True)
class Burns:
    """D and the terms of equation (2). `summation` is a variance: the one that is subtracted."""

    D: float
    u: float
    u_lab: float
    u_reference: float
    summation: float
    u_transfer: float
    u_link: float
    u_link_budget: float | None = None
    u_link_spread: float | None = None
    k: float = 2.0  # the model's coverage factor, so that the two U can be compared

    @property
    def U(self) -> float:
        return self.k * self.u


def applies(dataset: Dataset) -> bool:
    """The formulas are for links to one reference laboratory, or for its own results."""
    return bool(dataset.reference)


def summation(a: Profile, b: Profile) -> float:
    """Σ f² (u_a² + u_b²) over the components that two budgets have in common."""
    same = a.fixed.keys() & b.fixed.keys()
    total = 2 * variance_of(part for key, part in a.fixed.items() if key in same)
    for name in sorted(a.named.keys() & b.named.keys()):
        (u_a, f_a), (u_b, f_b) = (
            _as_one([p for p in x.named[name] if p.key not in same]) for x in (a, b)
        )
        total += f_a * f_b * (u_a**2 + u_b**2)
    return total


def _as_one(lines: list[Part]) -> tuple[float, float]:
    """u and f of a budget's lines with one shared name, taken together."""
    u = math.sqrt(variance_of(lines))
    return u, abs(math.fsum(line.f * line.u for line in lines)) / u if u else 0.0


def mean_ratio(dataset: Dataset, route: Route) -> Number:
    """R_i: equation (6), or its weighted form (2007, section 5)."""
    return weighted(route.links, link_means(dataset, route))


def u_transfer(dataset: Dataset, route: Route) -> Number:
    method = dataset.method
    if method.u_transfer == "none":
        return 0.0
    if method.u_transfer != "stability":
        return instrument_spread(dataset, route)
    by_link = {}
    for k, instruments in route.instruments.items():
        u_stab = [dataset.stability[j] for j in instruments]
        if method.instruments == "weighted":
            by_link[k] = inverse_variance(u_stab)  # 2007 (3b)
        else:
            by_link[k] = sum(u_stab) / len(u_stab) / math.sqrt(len(u_stab))  # 2007, section 4
    return weighted(route.links, by_link)


def u_link_from_budgets(dataset: Dataset, route: Route) -> float:
    u = {k: dataset.u_link(k) for k in route.links}
    if dataset.method.link_formula == "inverse-variance":  # equation (5)
        return float(inverse_variance(u.values()))
    if dataset.method.link_formula == "mean":  # 2007, section 5
        return sum(u.values()) / len(u) / math.sqrt(len(u))
    return math.hypot(*(w * u[k] for k, w in route.links.items()))  # APMP.RI(I)-K3, equation (5)


def u_link(dataset: Dataset, route: Route) -> Number:
    budget, spread = u_link_from_budgets(dataset, route), link_spread(dataset, route)
    if spread is None or dataset.method.u_link == "budget":
        return budget
    return spread if dataset.method.u_link == "spread" else np.maximum(budget, spread)


def equation_2(a: Profile, b: Profile, common: float, u_tr: Number, u_link: Number) -> Number:
    """2007 (1b), with `common` for the summation."""
    variance = (a.u**2 + b.u**2 - common) + u_tr**2 + u_link**2
    # Below zero if a laboratory reports less than it shares; the reconciliation then says so.
    u: Number = (variance * (variance > 0)) ** 0.5 + 0.0
    return u


def uncertainty(dataset: Dataset, route: Route) -> Number:
    """u alone, which a simulation takes for all its replicates at once."""
    own, reference = dataset.profiles[route.lab], dataset.profiles[dataset.reference]
    terms = u_transfer(dataset, route), u_link(dataset, route)
    return equation_2(own, reference, summation(own, reference), *terms)


def degree_of_equivalence(dataset: Dataset, lab: str) -> Burns | None:
    """A link that no other link reaches keeps its bilateral value."""
    if not applies(dataset):
        return None
    route = dataset.routes[lab]
    own, reference = dataset.profiles[lab], dataset.profiles[dataset.reference]
    if route is None:
        if lab not in dataset.links:
            return None
        return _combine(dataset.links[lab].value - dataset.unity, own, reference, 0.0, 0.0)
    D, spread = mean_ratio(dataset, route) - dataset.unity, link_spread(dataset, route)
    return replace(
        _combine(D, own, reference, u_transfer(dataset, route), u_link(dataset, route)),
        u_link_budget=u_link_from_budgets(dataset, route),
        u_link_spread=None if spread is None else float(spread),
    )


class Pairs:
    """2007 (2a) and (2b), with u_tr,i² + u_tr,j² as the last term."""

    def __init__(self, dataset: Dataset) -> None:
        self._profiles = dataset.profiles
        self._terms = {
            lab: (mean_ratio(dataset, route), u_transfer(dataset, dataset.routes[lab] or route))
            for lab, route in dataset.pair_routes.items()
            if route is not None and applies(dataset)
        }

    def between(self, a: str, b: str) -> Burns | None:
        if a not in self._terms or b not in self._terms:
            return None
        (R_a, u_a), (R_b, u_b) = self._terms[a], self._terms[b]
        return _combine(R_a - R_b, self._profiles[a], self._profiles[b], math.hypot(u_a, u_b), 0.0)


def _combine(D: Number, a: Profile, b: Profile, u_tr: Number, u_link: Number) -> Burns:
    common = summation(a, b)
    u = equation_2(a, b, common, u_tr, u_link)
    return Burns(float(D), float(u), a.u, b.u, common, float(u_tr), float(u_link))
