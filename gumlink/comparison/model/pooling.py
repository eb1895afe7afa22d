"""Degrees of equivalence against a consensus: of one measurand, or of several joined loops."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gumlink.comparison.model.common import Split
from gumlink.comparison.model.consensus import Consensus, Estimate
from gumlink.comparison.model.equation import Equation
from gumlink.comparison.model.estimators import Estimator
from gumlink.comparison.model.modelled import Joined, Modelled, Pooled
from gumlink.comparison.model.sources import Term, total
from gumlink.core.quantity import Quantity, apply

REFERENCE = "reference value"
TOP_UP = "top-up to the estimator's own uncertainty"
_OWN_SOURCE = {  # the name of the reference value's own source, and of a laboratory's excess
    "median": ("top-up for the scatter of the results", ""),
    "hierarchical-bayes": ("posterior of μ", "τ² + σ² beyond its own variance"),
    "algorithm-a": ("1.25 s*/√p", "s*, for want of a reported u"),
}


def by_consensus(equation: Equation) -> Modelled:
    """The reference value is Σ w_i x_i or the estimator's value, with a named source of its own."""
    estimator, method = Estimator(equation), equation.dataset.method.reference_value or ""
    estimate, x = estimator.estimate(estimator.x), dict(estimator.results)
    own_name, excess_name = _OWN_SOURCE.get(method, (TOP_UP, "excess variance"))
    for lab, size in () if estimate.excess is None else zip(x, estimate.excess, strict=True):
        x[lab] += total(equation.own(lab, "excess", excess_name, size))
    own = equation.own(REFERENCE, "consensus", own_name, estimate.top_up)
    members = [x[lab] for lab in estimator.members]
    if estimate.weights is None:
        scale = 1.0 if equation.dataset.additive else estimate.value
        common = [(source, c * scale) for source, c in estimator.split.common()]
        named = total(common + own, estimate.value).named(equation.symbol(REFERENCE))
        return _against(equation, estimator, estimate, x, named)
    centre, deviations = _about_heaviest(members, estimate.weights.tolist())
    mean = centre + total(deviations)
    if method != "median":
        return _against(equation, estimator, estimate, x, mean + total(own))
    rest = equation.own(REFERENCE, "consensus", "choice of the middle result", estimate.remainder)
    additive = equation.dataset.additive
    moved = (
        mean + (estimate.value - mean.value) if additive else mean * (estimate.value / mean.value)
    )
    linear = moved + total(rest + own)
    return replace(
        _against(equation, estimator, estimate, x, apply("median", *members) + total(own)),
        stand_in=_against(equation, estimator, estimate, x, linear),
    )


def _about_heaviest(x: Sequence[Quantity], weights: Sequence[float]) -> tuple[Quantity, list[Term]]:
    """One result and the weighted others less it, so that rounding does not scale with values."""
    centre = x[int(np.argmax(weights))]
    return centre, [(result - centre, w) for result, w in zip(x, weights, strict=True)]


def _against(
    equation: Equation,
    estimator: Estimator,
    estimate: Estimate,
    x: Mapping[str, Quantity],
    reference: Quantity,
    joined: Joined | None = None,
) -> Modelled:
    labs, V = list(x), estimator.split.levelled
    tested = [i for i in estimator.inside if estimator.stated[i] and V[i, i] > 0]
    pooled = Pooled(
        estimator.members,
        estimator.x[tested],
        V[np.ix_(tested, tested)],
        estimate,
        reference,
        tuple(labs[i] for i in tested),
        estimator,
        joined,
    )
    additive = equation.dataset.additive
    D = {lab: q - reference if additive else q / reference - 1 for lab, q in x.items()}
    return Modelled(equation, D, D, dict.fromkeys(D, "consensus"), pooled=pooled)


def by_joined_loops(equations: Sequence[Equation]) -> list[Modelled]:
    """One generalised least squares for the reference values of all the instruments."""
    loops = [Estimator(equation) for equation in equations]
    members = [[loop.results[lab] for lab in loop.members] for loop in loops]
    flat = [result for own in members for result in own]
    which = np.repeat(range(len(loops)), [len(own) for own in members])
    levels = np.array([loop.x[loop.inside].mean() for loop in loops])[which]
    V = Split(flat, range(len(flat)), None if equations[0].dataset.additive else levels).levelled
    # Each loop is counted in its own typical u, since their units and sizes may differ widely.
    sizes = np.sqrt(np.bincount(which, np.diag(V)) / np.bincount(which))
    fit = Consensus(V / np.outer(sizes[which], sizes[which]), np.eye(len(loops))[which])
    chi_squared = fit.chi_squared((np.array([q.value for q in flat]) - levels) / sizes[which])
    models = []
    for n, row in enumerate(fit.weights * sizes[:, None] / sizes[which]):
        weights = [row[which == m].tolist() for m in range(len(loops))]
        about = [_about_heaviest(x, w) for x, w in zip(members, weights, strict=True)]
        reference = about[n][0] + total(term for _, terms in about for term in terms)
        by_loop = {
            equation.dataset.name: dict(zip(loop.members, w, strict=True))
            for equation, loop, w in zip(equations, loops, weights, strict=True)
        }
        estimate = Estimate(np.array(weights[n]), reference.u, None, reference.value)
        joined = Joined(by_loop, chi_squared, fit.dof)
        models.append(
            _against(equations[n], loops[n], estimate, loops[n].results, reference, joined)
        )
    return [replace(model, others=_in_other_loops(model, models)) for model in models]


def _in_other_loops(model: Modelled, loops: Sequence[Modelled]) -> dict[str, Quantity]:
    """The D of each laboratory that this loop lacks; the mean, if it is in several others."""
    found: dict[str, list[Quantity]] = {}
    for loop in loops:
        if not loop.dataset.additive or loop.dataset.unit == model.dataset.unit:
            for lab in loop.D.keys() - model.D.keys():
                found.setdefault(lab, []).append(loop.D[lab])
    order = dict.fromkeys(lab for loop in loops for lab in loop.D if lab in found)
    return {
        lab: total((D, 1 / len(found[lab])) for D in found[lab]).named(f"D[{lab}, in its loop]")
        for lab in order
    }
