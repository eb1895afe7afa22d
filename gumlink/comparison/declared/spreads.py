"""Uncertainties estimated from the scatter of the results themselves."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from gumlink.comparison.declared.dataset import Dataset, Number, Route, weighted


def spread_of_mean(values: Collection[Number]) -> Number:
    """Uncertainty of the mean of a few ratios: APMP.RI(I)-K4 report, equations (4) and (7)."""
    n = len(values)
    mean = sum(values) / n
    return (sum((x - mean) ** 2 for x in values) / (n * (n - 1.4))) ** 0.5


def inverse_variance(uncertainties: Collection[Number]) -> Number:
    """1/u² = Σ 1/u_k². It is zero if any u_k is."""
    with np.errstate(divide="ignore"):
        return sum(np.divide(1.0, np.square(u)) for u in uncertainties) ** -0.5


def has_instrument_spread(route: Route) -> bool:
    return any(len(instruments) > 1 for instruments in route.instruments.values())


def instrument_spread(dataset: Dataset, route: Route) -> Number:
    """u_tr,i from equation (4). With one instrument it is that one's stability, else nothing."""
    if not has_instrument_spread(route):
        stability = {k: dataset.stability.get(j, 0.0) for k, (j,) in route.instruments.items()}
        return weighted(route.links, stability)
    spreads = [spread_of_mean(R.values()) for R in dataset.ratios(route).values() if len(R) > 1]
    if dataset.method.u_transfer == "spread-combined":  # APMP.RI(I)-K3 report, section 3.2
        return inverse_variance(spreads)
    return sum(spreads) / len(spreads)


def link_means(dataset: Dataset, route: Route) -> dict[str, Number]:
    """R_ik: equation (3), or 2007 (3a) where the instruments are weighted."""
    return {k: weighted(route.instruments[k], R) for k, R in dataset.ratios(route).items()}


def link_spread(dataset: Dataset, route: Route) -> Number | None:
    """u_LINK from equation (7). A check value through one other link takes in its own as well."""
    wide = route if len(route.links) > 1 else dataset.pair_routes[route.lab]
    if wide is None or len(wide.links) < 2:
        return None
    return spread_of_mean(link_means(dataset, wide).values())


def pooled_scatter(dataset: Dataset) -> Number | None:
    """The standard deviation of one result about "laboratory plus instrument", if it has dof."""
    cells = [(lab, j) for lab, own in dataset.values.items() for j in own]
    labs, instruments = list(dataset.values), list(dict.fromkeys(j for _, j in cells))
    X = np.array(
        [[*(n == lab for n in labs), *(n == j for n in instruments)] for lab, j in cells], float
    )
    dof = len(cells) - np.linalg.matrix_rank(X)
    if dof == 0:
        return None
    y = np.array([dataset.values[lab][j] for lab, j in cells])
    y = y if dataset.additive else np.log(y)
    y = y - y[0]
    residuals = y - X @ (np.linalg.pinv(X, 1e-10) @ y)
    scatter: Number = np.sqrt(np.sum(residuals**2, axis=0) / dof)
    return scatter
