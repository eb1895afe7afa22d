"""u²(model) - u²(Burns) as named terms.

Each term has its own formula and none is a remainder, so that their sum tests both methods.
All but the last two take every ratio to be 1, as Burns does.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from gumlink.comparison.checks import closed_form as closed
from gumlink.comparison.checks.burns import Burns
from gumlink.comparison.declared.dataset import Dataset, Number
from gumlink.comparison.model.allowances import Allowances
from gumlink.comparison.model.equation import Observation
from gumlink.comparison.model.forms import Form

MEANINGS = {
    "budget above reported": "a budget adds up to more than the uncertainty that is reported",
    "unequal shared components": "a shared component differs in size on the two sides, and Burns "
    "drops that difference",
    "readings average down": "the model averages the scatter of readings over the instruments",
    "several occasions": "the model averages what varies from one occasion to the next",
    "transfer term": "the two treat the uncertainty of the transfer instruments differently",
    "links' transfer": "Burns leaves out the links' own readings of an unstable instrument",
    "links' readings average down": "the model averages the links' scatter over the instruments",
    "link term": "the model takes the uncertainty of linking from each link's own sources, and "
    "Burns from one overall figure",
    "drift": "the slope of a drifting instrument is uncertain, which Burns leaves out",
    "results' own u": "some results report more than the smallest u, which Burns uses",
    "negative variance": "Burns's formula gives a variance below zero, which is shown as zero",
    "scale": "Burns takes a relative uncertainty for an absolute one, as if the ratio were 1",
    "estimator": "least squares does not weight the results equally, as Burns does",
}


@dataclass(frozen=True)
class Difference:
    name: str
    variance: float

    @property
    def meaning(self) -> str:
        return MEANINGS[self.name]


def of_lab(
    dataset: Dataset, allowances: Allowances, lab: str, burns: Burns, estimator: Form | None
) -> tuple[Difference, ...]:
    nominal = closed.lab_form(dataset, lab, nominal=True)
    sides = (lab, dataset.reference) if dataset.linking == "direct" else (lab,)
    own = {
        key
        for key in nominal.observations
        if key.kind == "reference" or (key.lab in sides and key.kind != "bilateral")
    }
    actual = closed.lab_form(dataset, lab)
    return _terms(
        dataset, allowances, (lab, dataset.reference), own, nominal, actual, burns, estimator
    )


def of_pair(
    dataset: Dataset, allowances: Allowances, a: str, b: str, burns: Burns, estimator: Form | None
) -> tuple[Difference, ...]:
    first, second = filter(None, (dataset.pair_routes[a], dataset.pair_routes[b]))
    nominal, actual = (
        closed.mean_form(dataset, first, nominal=flag)
        - closed.mean_form(dataset, second, nominal=flag)
        for flag in (True, False)
    )
    own = {key for key in nominal.observations if key.kind == "result" and key.lab in (a, b)}
    return _terms(dataset, allowances, (a, b), own, nominal, actual, burns, estimator)


def _terms(
    dataset: Dataset,
    allowances: Allowances,
    sides: tuple[str, str],
    own: set[Observation],
    nominal: Form,
    actual: Form,
    burns: Burns,
    estimator: Form | None,
) -> tuple[Difference, ...]:
    """`own` holds the observations of the two sides. The others are those of the links."""
    a, b = profiles = [dataset.profiles[lab] for lab in sides]
    mine, links = nominal.only(own), nominal.only(set(nominal.observations) - own)
    covariance = math.fsum(size * b.loadings.get(key, 0.0) for key, size in a.loadings.items())
    unaveraged = closed.occasion_variance(dataset, links, "reading")
    formula = a.u**2 + b.u**2 - burns.summation + burns.u_transfer**2 + burns.u_link**2
    plain = closed.variance(dataset, allowances, actual)
    terms: dict[str, Number] = {
        "budget above reported": sum(sum(p.variance.values()) - p.u**2 for p in profiles),
        "unequal shared components": burns.summation - 2 * covariance,
        "readings average down": closed.reading_variance(dataset, mine)
        - sum(p.variance["reading"] for p in profiles),
        "several occasions": closed.occasion_variance(dataset, mine)
        - sum(p.variance["occasion"] for p in profiles),
        "transfer term": closed.transfer_variance(
            allowances, Form(mine.observations, nominal.on_ratio)
        )
        - burns.u_transfer**2,
        "links' transfer": closed.transfer_variance(allowances, links),
        "links' readings average down": closed.reading_variance(dataset, links) - unaveraged,
        "link term": closed.occasion_variance(dataset, links)
        + unaveraged
        + closed.top_up_variance(allowances, nominal)
        - burns.u_link**2,
        "drift": closed.drift_variance(dataset, nominal),
        "results' own u": closed.excess_variance(dataset, nominal),
        "negative variance": min(formula, 0.0),
        "scale": plain - closed.variance(dataset, allowances, nominal),
        "estimator": closed.variance(dataset, allowances, estimator) - plain if estimator else 0.0,
    }
    rounding = 1e-14 * (a.u**2 + b.u**2 + float(plain))
    return tuple(
        Difference(name, float(v)) for name, v in terms.items() if abs(float(v)) > rounding
    )
