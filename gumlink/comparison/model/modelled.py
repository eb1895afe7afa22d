"""Each laboratory's degree of equivalence as a quantity, by the estimator that the method names."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gumlink.comparison.declared.dataset import Dataset
from gumlink.comparison.model import least_squares
from gumlink.comparison.model.allowances import allowances
from gumlink.comparison.model.consensus import Consensus, Estimate
from gumlink.comparison.model.equation import Equation, Sources, total
from gumlink.comparison.model.forms import Form
from gumlink.comparison.model.least_squares import Fit
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError
from gumlink.core.first_order import FirstOrder
from gumlink.core.quantity import Quantity, apply, nodes_of

REFERENCE = "reference value"


@dataclass(frozen=True)
class Pooled:
    """A consensus: its members, their values and covariance. A median has no `estimate`."""

    members: list[str]
    x: Array
    V: Array
    estimate: Estimate | None
    u_propagated: float
    reference: Quantity


@dataclass(frozen=True)
class Modelled:
    """`in_pairs` differs from `D` only for links, which stand there at their value through all."""

    equation: Equation
    D: Mapping[str, Quantity]
    in_pairs: Mapping[str, Quantity]
    basis: Mapping[str, str]
    fit: Fit | None = None
    fits: Mapping[str, Fit | None] = field(default_factory=dict)
    pooled: Pooled | None = None

    @property
    def dataset(self) -> Dataset:
        return self.equation.dataset

    def estimator(self, lab: str, other: str | None = None) -> Form | None:
        """The sensitivities of a least-squares estimate; None under any other method."""
        if other is not None:
            return self.fit.form(lab) - self.fit.form(other) if self.fit else None
        own = self.fits.get(lab)
        return own.form(lab) if own else None


def build(dataset: Dataset, sources: Sources) -> Modelled:
    fitted = dataset.method.links == "least-squares"
    equation = Equation(dataset, allowances(dataset, scatter=fitted), sources)
    if not dataset.links:
        return _by_consensus(equation)
    least_squares.check_connected(dataset)
    whole = None
    fits: dict[str, Fit | None] = {}
    if fitted:
        whole, fits = least_squares.fits(dataset, equation.allowances)
        through_all = whole.quantities(equation, list(dataset.values))
        checks = {k: fit.quantities(equation, [k])[k] for k in dataset.links if (fit := fits[k])}
    else:
        through_all = {}
        for lab, route in dataset.pair_routes.items():
            if route is None:
                raise GumlinkError(
                    f'{lab} measured no instrument that a link did; links = "least-squares" '
                    "can reach it through the other laboratories"
                )
            through_all[lab] = equation.linked(route)
        checks = {k: equation.linked(route) for k in dataset.links if (route := dataset.routes[k])}
    in_pairs = {lab: R - dataset.unity for lab, R in through_all.items()}
    D, basis = dict(in_pairs), dict.fromkeys(in_pairs, "linked")
    for k in dataset.links:
        D[k] = (checks.get(k) or equation.link_ratio(k, alone=True)) - dataset.unity
        basis[k] = "check" if k in checks else "bilateral"
    return Modelled(equation, D, in_pairs, basis, whole, fits)


def members_of(dataset: Dataset) -> list[str]:
    members = [lab for lab in dataset.values if lab not in dataset.outside_reference]
    if len(dataset.values) < 2 or not members:
        raise GumlinkError("a consensus needs two laboratories, and at least one in the reference")
    for lab in members:
        if dataset.profiles[lab].u == 0:
            raise GumlinkError(f"{lab}'s uncertainty is zero, so it cannot be in a reference value")
    return members


def _by_consensus(equation: Equation) -> Modelled:
    """The reference is Σ w_i x_i, plus a named top-up to the estimator's own uncertainty."""
    dataset = equation.dataset
    members = members_of(dataset)
    x = {lab: equation.result(lab, j) for lab, j in dataset.rows}
    values = np.array([x[lab].value for lab in members])
    V = FirstOrder(nodes_of(x[lab] for lab in members)).covariance()
    if dataset.method.reference_value == "median":
        reference = apply("median", *(x[lab] for lab in members))
        pooled = Pooled(members, values, V, None, math.nan, reference)
    else:
        estimate = Consensus(V).estimate(dataset.method.reference_value or "", values)
        if dataset.method.add_excess and estimate.tau:
            for lab in x:
                x[lab] += total(equation.own(lab, "excess", "excess variance", estimate.tau))
        # About the heaviest result, so that rounding in the weights does not scale with the values.
        weights = dict(zip(members, estimate.weights, strict=True))
        centre = x[max(members, key=weights.__getitem__)]
        mean = centre + total((x[lab] - centre, w) for lab, w in weights.items())
        propagated = FirstOrder(nodes_of(mean)).u()
        missing = estimate.u**2 - propagated**2
        top_up = math.sqrt(missing) if missing > 1e-12 * estimate.u**2 else 0.0
        name = "top-up to the estimator's own uncertainty"
        reference = mean + total(equation.own(REFERENCE, "consensus", name, top_up))
        pooled = Pooled(members, values, V, estimate, propagated, reference)
    D = {lab: q - reference if dataset.additive else q / reference - 1 for lab, q in x.items()}
    return Modelled(equation, D, D, dict.fromkeys(D, "consensus"), pooled=pooled)
