"""Degrees of equivalence against a consensus: of one measurand, or of several joined loops."""

from __future__ import annotations

import math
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
    # In the order of their values, so that a draft with codes draws the same random numbers.
    median = apply("median", *sorted(members, key=lambda result: result.value))
    return replace(
        _against(equation, estimator, estimate, x, median + total(own)),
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
    split = Split(flat, range(len(flat)), None if equations[0].dataset.additive else levels)
    V = split.levelled
    # Each loop is counted in its own typical u, since their units and sizes may differ widely.
    sizes = np.sqrt(np.bincount(which, np.diag(V)) / np.bincount(which))
    fit = Consensus(V / np.outer(sizes[which], sizes[which]), np.eye(len(loops))[which])
    chi_squared = fit.chi_squared((np.array([q.value for q in flat]) - levels) / sizes[which])
    models = []
    # Each loop's weights add up to 1 or 0, so its results count from its most precise one.
    precise = [own[int(np.argmin(np.diag(V)[which == m]))] for m, own in enumerate(members)]
    deviations = [result - precise[m] for result, m in zip(flat, which, strict=True)]
    for n, row in enumerate(fit.weights * sizes[:, None] / sizes[which]):
        weights = [row[which == m].tolist() for m in range(len(loops))]
        reference = precise[n] + total(zip(deviations, row.tolist(), strict=True))
        by_loop = {
            equation.dataset.name: dict(zip(loop.members, w, strict=True))
            for equation, loop, w in zip(equations, loops, weights, strict=True)
        }
        u = math.sqrt(max(float(row @ split.whole @ row), 0.0))
        estimate = Estimate(np.array(weights[n]), u, None, reference.value)
        joined = Joined(by_loop, chi_squared, fit.dof)
        models.append(
            _against(equations[n], loops[n], estimate, loops[n].results, reference, joined)
        )
    units = {_unit_of_D(model) for model in models}
    everyone = {u: _in_their_loops([m for m in models if _unit_of_D(m) == u]) for u in units}
    return [
        replace(m, others={lab: D for lab, D in everyone[_unit_of_D(m)].items() if lab not in m.D})
        for m in models
    ]


def _unit_of_D(model: Modelled) -> str:
    return model.dataset.unit if model.dataset.additive else ""


def _in_their_loops(loops: Sequence[Modelled]) -> dict[str, Quantity]:
    """The D of each laboratory, for its pairs in other loops; the mean, if it is in several."""
    found: dict[str, list[Quantity]] = {}
    for loop in loops:
        for lab, D in loop.D.items():
            found.setdefault(lab, []).append(D)
    return {
        lab: total((D, 1 / len(own)) for D in own).named(f"D[{lab}, in its loop]")
        for lab, own in found.items()
    }
