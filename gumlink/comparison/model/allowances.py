"""The sizes of the sources that come from the comparison itself: transfer and link."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gumlink.comparison.declared.dataset import Dataset, Number, Route
from gumlink.comparison.declared.spreads import instrument_spread, link_spread, pooled_scatter


@dataclass(frozen=True)
class Allowances:
    """Standard uncertainties, in working units."""

    per_result: Mapping[tuple[str, str], Number]  # transfer, on each result
    on_ratio: Mapping[str, Number]  # transfer, on R_i
    stated: Mapping[str, float]  # tops a link up to its stated u_link
    common: Number  # tops the link term up to the spread between links, on every R_i
    per_link: Number  # the same, as one source for each link
    pooled: bool = False  # whether `per_result` is the scatter of all results, not a stability


def allowances(dataset: Dataset, *, scatter: bool = False) -> Allowances:
    """With `scatter`, every source sits on a result, as least squares and simulation need."""
    method = dataset.method.u_transfer
    per_result: dict[tuple[str, str], Number] = {}
    on_ratio = {}
    pooled = pooled_scatter(dataset) if scatter and method.startswith("spread") else None
    if pooled is not None:
        per_result = dict.fromkeys(dataset.rows, pooled)
    elif method == "stability" or (method != "none" and (scatter or not dataset.links)):
        per_result = {
            (lab, j): dataset.stability.get(j, 0.0) / rows**0.5
            for (lab, j), rows in dataset.rows.items()
        }
    elif method != "none":
        for lab, through_all in dataset.pair_routes.items():
            if route := dataset.routes[lab] or through_all:
                on_ratio[lab] = instrument_spread(dataset, route)
    stated = {
        k: max(link.u_link**2 - own_link_variance(dataset, k), 0.0) ** 0.5 if link.u_link else 0.0
        for k, link in dataset.links.items()
    }
    common, squared_weights = _common(dataset, stated)
    if scatter:
        return Allowances(
            per_result, on_ratio, stated, 0.0, common / squared_weights**0.5, pooled is not None
        )
    return Allowances(per_result, on_ratio, stated, common, 0.0)


def own_link_variance(
    dataset: Dataset, link: str, instruments: Mapping[str, float] | None = None
) -> float:
    """What a link's varying components give: they enter once on each occasion."""
    weights = instruments or dataset.instrument_weights(dataset.values[link])
    variance = dataset.profiles[link].variance
    readings = variance["reading"] * sum(w * w for w in weights.values())
    return variance["occasion"] + readings + dataset.second_occasion(link)


def link_variance(dataset: Dataset, route: Route, stated: Mapping[str, float]) -> float:
    return sum(
        w * w * (own_link_variance(dataset, k, route.instruments[k]) + stated.get(k, 0.0) ** 2)
        for k, w in route.links.items()
    )


def _common(dataset: Dataset, stated: Mapping[str, float]) -> tuple[Number, float]:
    """The top-up to equation (7), as a mean square over the non-link laboratories, and Σ w_k²."""
    routes = [
        r for r in dataset.routes.values() if r and r.lab not in dataset.links and len(r.links) > 1
    ]
    if dataset.method.u_link == "budget" or not routes:
        return 0.0, 1.0
    spreads = [u for route in routes if (u := link_spread(dataset, route)) is not None]
    missing = sum(u**2 for u in spreads) - sum(link_variance(dataset, r, stated) for r in routes)
    squared_weights = sum(w * w for route in routes for w in route.links.values())
    return np.sqrt(np.maximum(missing / len(routes), 0.0)), squared_weights / len(routes)
