"""The model's variance in closed form, from the sizes of its sources.

It serves the reconciliation, which must not lean on the propagated figure that it explains, and
the simulation, which analyses thousands of comparisons at once.
"""

from __future__ import annotations

from collections.abc import Hashable

from gumlink.comparison.declared.dataset import Dataset, Number, Route
from gumlink.comparison.model.allowances import Allowances
from gumlink.comparison.model.equation import Observation
from gumlink.comparison.model.forms import Form, accumulate, last_factor


def mean_form(dataset: Dataset, route: Route, *, nominal: bool = False) -> Form:
    """The form of the mean over a route. `nominal` takes every R_ijk to be 1."""
    coefficients: dict[Observation, Number] = {}
    for k, ratios in dataset.ratios(route).items():
        for j, R in ratios.items():
            c = (
                route.links[k]
                * route.instruments[k][j]
                * (1.0 if nominal or dataset.additive else R)
            )
            accumulate(coefficients, Observation("result", route.lab, j), c)
            accumulate(coefficients, Observation("result", k, j), -c)
            for key, sign in last_factor(dataset, k).items():
                accumulate(coefficients, key, sign * c)
    return Form(coefficients, {route.lab: 1.0}, 1.0)


def lab_form(dataset: Dataset, lab: str, *, nominal: bool = False) -> Form:
    route = dataset.routes[lab]
    if route is None:
        c = 1.0 if nominal or dataset.additive else dataset.links[lab].value
        return Form({key: sign * c for key, sign in last_factor(dataset, lab, "alone").items()})
    return mean_form(dataset, route, nominal=nominal)


def fixed_variance(dataset: Dataset, form: Form) -> Number:
    by_lab: dict[str, Number] = {}
    for key, c in form.observations.items():
        accumulate(by_lab, key.lab, c)
    by_source: dict[Hashable, Number] = {}
    for lab, c in by_lab.items():
        for source, size in dataset.profiles[lab].loadings.items():
            accumulate(by_source, source, c * size)
    return sum(c * c for c in by_source.values())


def occasion_variance(dataset: Dataset, form: Form, varies: str = "occasion") -> Number:
    """With `varies="reading"`: what the reading components would give if they did not average."""
    by_occasion: dict[Observation, Number] = {}
    for key, c in form.observations.items():
        accumulate(by_occasion, key._replace(item="") if key.kind == "result" else key, c)
    return sum(c * c * dataset.profiles[key.lab].variance[varies] for key, c in by_occasion.items())


def reading_variance(dataset: Dataset, form: Form) -> Number:
    profiles = dataset.profiles
    return sum(
        c * c * profiles[key.lab].variance["reading"] for key, c in form.observations.items()
    )


def transfer_variance(allowances: Allowances, form: Form) -> Number:
    return sum(
        (c * allowances.per_result.get((key.lab, key.item), 0.0)) ** 2
        for key, c in form.observations.items()
        if key.kind == "result"
    ) + sum((c * allowances.on_ratio.get(lab, 0.0)) ** 2 for lab, c in form.on_ratio.items())


def drift_variance(dataset: Dataset, form: Form) -> Number:
    by_slope: dict[str, Number] = {}
    for key, c in form.observations.items():
        if key.kind == "result":
            accumulate(by_slope, key.item, c * dataset.from_slope(key.lab, key.item))
    return sum(c * c for c in by_slope.values())


def excess_variance(dataset: Dataset, form: Form) -> Number:
    return sum(
        (c * dataset.excess(key.lab, key.item)) ** 2
        for key, c in form.observations.items()
        if key.kind == "result"
    )


def top_up_variance(allowances: Allowances, form: Form) -> Number:
    return (form.common * allowances.common) ** 2 + sum(
        c * c * (allowances.stated[key.lab] ** 2 + allowances.per_link**2)
        for key, c in form.observations.items()
        if key.kind == "bilateral"
    )


def variance(dataset: Dataset, allowances: Allowances, form: Form) -> Number:
    return (
        fixed_variance(dataset, form)
        + occasion_variance(dataset, form)
        + reading_variance(dataset, form)
        + drift_variance(dataset, form)
        + excess_variance(dataset, form)
        + transfer_variance(allowances, form)
        + top_up_variance(allowances, form)
    )
