"""Degrees of equivalence through links, or against a reference laboratory that takes part."""

from __future__ import annotations

from gumlink.comparison.model import least_squares
from gumlink.comparison.model.equation import Equation
from gumlink.comparison.model.least_squares import Fit
from gumlink.comparison.model.modelled import Modelled
from gumlink.core.errors import GumlinkError


def by_links(equation: Equation) -> Modelled:
    dataset = equation.dataset
    least_squares.check_connected(dataset)
    direct = dataset.linking == "direct"
    labs = [lab for lab in dataset.values if not (direct and lab == dataset.reference)]
    links = [] if direct else list(dataset.links)
    whole = None
    fits: dict[str, Fit | None] = {}
    if dataset.method.links == "least-squares":
        whole, fits = least_squares.fits(dataset, equation.allowances)
        through_all = whole.quantities(equation, labs)
        checks = {k: fit.quantities(equation, [k])[k] for k in links if (fit := fits[k])}
    else:
        through_all = {}
        for lab in labs:
            if (route := dataset.pair_routes[lab]) is None:
                raise GumlinkError(
                    f"{lab} measured no instrument that {'the reference' if direct else 'a link'} "
                    'did; links = "least-squares" can reach it through the other laboratories'
                )
            through_all[lab] = equation.linked(route)
        checks = {k: equation.linked(route) for k in links if (route := dataset.routes[k])}
    in_pairs = {lab: R - dataset.unity for lab, R in through_all.items()}
    D, basis = dict(in_pairs), dict.fromkeys(in_pairs, "direct" if direct else "linked")
    for k in links:
        D[k] = (checks.get(k) or equation.link_ratio(k, alone=True)) - dataset.unity
        basis[k] = "check" if k in checks else dataset.linking
    return Modelled(equation, D, in_pairs, basis, whole, {lab: fits[lab] for lab in D if fits})
