"""Findings about a comparison itself. Their codes are listed in docs/findings.md."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from gumlink.comparison.checks.link_review import LinkReview
from gumlink.comparison.declared.dataset import Dataset
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import DisplayUnit
from gumlink.comparison.model.estimators import ASSUME_INDEPENDENCE
from gumlink.comparison.model.modelled import Modelled
from gumlink.comparison.model.subsets import CONSISTENT_ABOVE
from gumlink.comparison.results import MeasurandResult
from gumlink.core.errors import Finding, place
from gumlink.core.first_order import coverage_factor
from gumlink.core.names import name_key

NOMINAL_COVERAGE = math.erf(math.sqrt(2))  # of ±2u, for a normal distribution


def review(
    description: Description, result: MeasurandResult, probability: float | None
) -> Iterator[Finding]:
    model, unit = result.model, description.display_of(result.name)
    yield from _names(model.dataset)
    yield from _correlated_twice(description, model.dataset)
    yield from _equivalence(result, unit, probability)
    if model.dataset.links:
        yield from LinkReview(result, unit).findings()
    yield from _independence(model)
    yield from _loops(model)
    yield from _consistency(result)


def said_once(by_measurand: Mapping[str, Sequence[Finding]]) -> Iterator[Finding]:
    """A finding that every measurand has, word for word, names none of them."""
    pairs = [
        (finding, replace(finding, where=finding.where.removesuffix(f", {name}")))
        for name, findings in by_measurand.items()
        for finding in dict.fromkeys(findings)
    ]
    times = Counter(general for _, general in pairs)
    for finding, general in pairs:
        yield general if times[general] == len(by_measurand) > 1 else finding


def _names(dataset: Dataset) -> Iterator[Finding]:
    """A misspelt name makes a new laboratory."""
    spellings: dict[str, str] = {}
    for lab in dataset.values:
        other = spellings.setdefault(re.sub(r"[\W_]", "", name_key(lab)), lab)
        if other != lab:
            message = f'"{other}" and "{lab}" are counted as two laboratories'
            yield Finding("similar-names", "warning", "results", message)


def _correlated_twice(description: Description, dataset: Dataset) -> Iterator[Finding]:
    reference = dataset.profiles.get(dataset.reference)
    for entry in description.labs:
        own = dataset.profiles.get(entry.name)
        if entry.for_measurand(dataset.names).correlated is None or not (own and reference):
            continue
        common = [own.fixed[key] for key in own.fixed.keys() & reference.fixed.keys()]
        if own.named.keys() & reference.named.keys() or any(
            p.owner != reference.lab for p in common
        ):
            message = "the correlated figure counts in addition to the other sources it shares"
            yield Finding("correlated-twice", "warning", entry.name, message)


def _equivalence(
    result: MeasurandResult, unit: DisplayUnit, probability: float | None
) -> Iterator[Finding]:
    k_is_2 = (
        probability is None and result.model.dataset.method.reference_value != "hierarchical-bayes"
    )
    for r in result:
        if r.link or r.equivalent:
            continue
        where = place(r.lab, result.name)
        message = f"|D| exceeds U: D = {unit.show(r.D, r.U)}, U = {unit.show(r.U)}"
        yield Finding("not-equivalent", "warning", where, message)
        if k_is_2 and abs(r.D) <= (k := coverage_factor(r.dof, NOMINAL_COVERAGE)) * r.u:
            message = (
                f"D has only {r.dof:.3g} dof, for which the coverage of k = 2 needs k = {k:.2f}: "
                f"then U = {unit.show(k * r.u)}, and the laboratory is equivalent. The option "
                "probability takes each k from its dof"
            )
            yield Finding("verdict-depends-on-dof", "warning", where, message)


def _independence(model: Modelled) -> Iterator[Finding]:
    method, estimator = (
        model.dataset.method.reference_value,
        model.pooled and model.pooled.estimator,
    )
    if method in ASSUME_INDEPENDENCE and estimator and (labs := estimator.partly_shared()):
        propagated = method == "power-moderated"
        ignored = "its weights ignore" if propagated else "the reference value and its u ignore"
        yield Finding(
            "independence-assumed",
            "note" if propagated else "warning",
            place("reference_value", model.dataset.name),
            f"{method} takes the results to be independent, apart from what all of them share, so "
            f"{ignored} the correlation of {', '.join(labs[:8])}{', ...' * (len(labs) > 8)}; "
            "weighted-mean and mandel-paule allow for it",
        )


def _loops(model: Modelled) -> Iterator[Finding]:
    dataset, joined = model.dataset, model.pooled and model.pooled.joined
    if not joined:
        return
    others = [weights for name, weights in joined.weights.items() if name != dataset.name]
    joining = [lab for lab in joined.weights[dataset.name] if any(lab in w for w in others)]
    if not joining:
        message = "no laboratory in its reference value is in that of another loop too"
        yield Finding("loop-not-joined", "warning", dataset.name, message)
    for lab, j in dataset.rows:
        variance, transfer = dataset.profiles[lab].variance, model.equation.allowances.per_result
        varying = variance["occasion"], variance["reading"], dataset.excess(lab, j)
        if lab in joining and not any((*varying, transfer.get((lab, j)))):
            message = (
                "nothing in its uncertainty varies from one loop to the next, so it joins them "
                "perfectly, and the reference values' u may be far too small; give it a type_a"
            )
            yield Finding("link-without-uncertainty", "warning", lab, message)


def _consistency(result: MeasurandResult) -> Iterator[Finding]:
    reference, fit = result.reference, result.model.fit
    test, where = result.least_squares or reference, place("results", result.name)
    if test is not None and test.p < CONSISTENT_ABOVE:
        message = (
            "the results scatter more than their uncertainties allow: χ² = "
            f"{test.chi_squared:.1f} for {test.dof} dof, p = {test.p:.2g}"
        )
        if reference is not None and reference.loop_weights is not None:
            where = ", ".join(reference.loop_weights)
        elif reference is not None and reference.consistent_subset:
            message += f"; a consistent subset is {', '.join(reference.consistent_subset)}"
        allowed = reference is not None and (reference.tau, reference.s_star) != (None, None)
        yield Finding("inconsistent", "note" if allowed else "warning", where, message)
    if fit is not None and fit.chi_squared()[2]:
        message = (
            "the instruments disagree, but no source varies between readings, so χ² cannot "
            "test that and U leaves it out; choose another u_transfer"
        )
        yield Finding("unexplained-scatter", "warning", where, message)
