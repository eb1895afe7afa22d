"""The sentences that sum a comparison up, and what its pages have in common."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from gumlink.comparison.checks.link_review import METHODS_AGREE_WITHIN, main_cause, method_gap
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import DisplayUnit
from gumlink.comparison.model.estimators import BAYES_PROBABILITY
from gumlink.comparison.results import ComparisonResult, LabResult, MeasurandResult, ReferenceValue
from gumlink.comparison.usage import Used
from gumlink.core.notation import to_place_of, write_pair
from gumlink.report.document import Block, Cell, Paragraph, Table, Verbatim, count
from gumlink.report.maths import figures, joined, rich
from gumlink.report.pages.method_text import REFERENCE_NAMES

_NAMED = 6  # more laboratories than this are only counted
_BOTH = "The model, which propagates every source, and the formula of Burns and Allisy-Roberts"


def used_lines(used: Sequence[Used]) -> Iterator[Block]:
    if used:
        yield Verbatim("\n".join(map(str, used)))


def with_units(
    columns: Sequence[str], rows: Sequence[Sequence[Cell]], figures: range, comparison: Description
) -> Table:
    """A table whose rows start with their measurand. If units differ, each row ends in its own."""
    labels = [comparison.display_of(str(row[0])).label for row in rows]
    if len(set(labels)) > 1:
        return Table([*columns, "unit"], [[*row, u] for row, u in zip(rows, labels, strict=True)])
    label = labels[0] if labels else ""
    return Table(columns, rows, [label * (i in figures) for i in range(len(columns))])


def coverage_label(comparison: Description, probability: float | None) -> str:
    """What U is for, in a caption."""
    if comparison.method.reference_value == "hierarchical-bayes":
        return f"{100 * (probability or BAYES_PROBABILITY):g} % posterior interval"
    return "k = 2" if probability is None else f"{100 * probability:g} % coverage"


def coverage_text(comparison: Description, probability: float | None) -> str:
    if comparison.method.reference_value == "hierarchical-bayes":
        return rich(
            "$U$ is the half-width of the {} % interval of $x − μ + N(0, τ² + σ²)$ over the "
            "posterior. In a pair, $k$ is {}.",
            f"{100 * (probability or BAYES_PROBABILITY):g}",
            "from the effective dof" if probability else "2",
        )
    if probability is None:
        return rich("$U$ is for $k$ = 2.")
    text = "$U$ is for {} % coverage, with $k$ from the effective dof of each $D$."
    return rich(text, f"{100 * probability:g}")


def _against_burns(result: ComparisonResult, everyone: Sequence[LabResult]) -> Iterator[str]:
    compared = [r for r in everyone if r.burns and not r.link] or [r for r in everyone if r.burns]
    if result.comparison.parent is not None:
        yield "Burns's formula does not apply to a link through a parent comparison"
    if not compared:
        return
    worst = max(compared, key=lambda r: abs(method_gap(r)))
    gap = abs(method_gap(worst))
    if any(finding.code == "reconciliation-failed" for finding in result.findings):
        yield f"{_BOTH} differ in a way that is not accounted for"
    elif gap < 5e-4:
        yield rich(f"{_BOTH} agree on $U$")
    else:
        extent = f"{math.ceil(1000 * gap) / 10:.1f} %" if gap < 1e6 else "all of it"
        how = (
            rich("agree on $U$ within {}", extent)
            if gap <= METHODS_AGREE_WITHIN
            else rich("differ on $U$ by up to {}, for {}", extent, worst.lab)
        )
        aside = " (links aside)" * (len(compared) < len(everyone) and not worst.link)
        yield rich(
            f"{_BOTH} {{}}{{}}; the gap arises mainly because {{}}",
            how,
            aside,
            main_cause(compared) or "",
        )
    if result.comparison.method.links == "least-squares":
        shown = {id(r) for r in compared}
        shifts = [
            (abs(r.D - r.burns.D), m.name)
            for m in result.measurands
            for r in m
            if r.burns and id(r) in shown
        ]
        shift, name = max(shifts)
        size = figures(result.comparison.display_of(name).show(shift))
        yield rich("Least squares moves $D$ by up to {}", size)


def _against_monte_carlo(result: ComparisonResult, everyone: Sequence[LabResult]) -> str:
    sampled = [r.monte_carlo for r in everyone if r.monte_carlo]
    digits = [own.digits for own in sampled if own.digits is not None]
    if not result.trials:
        return "Monte Carlo was not run"
    if result.comparison.method.reference_value == "median":
        return "The uncertainties are those of Monte Carlo, since a median has no first order"
    if result.comparison.method.reference_value == "hierarchical-bayes":
        return "Monte Carlo checks only each u, since the intervals are those of the posterior"
    if not digits:
        return "No result has an uncertainty for Monte Carlo to check"
    if 0 in digits:
        failed = f"{digits.count(0)} of {len(digits)}"
        return f"Monte Carlo does not validate the model for {failed} results"
    return (
        "Monte Carlo validates every interval to "
        f"{count(min(digits), 'digit')}{' or more' * (max(digits) > min(digits))}"
    )


def verdict(result: ComparisonResult) -> str:
    """Whether the methods agree."""
    everyone = [r for m in result.measurands for r in m]
    sentences = [*_against_burns(result, everyone), _against_monte_carlo(result, everyone)]
    return joined([joined(sentences, ". "), "."])


def _beyond(judged: Sequence[tuple[str, LabResult]]) -> str:
    names = [r.lab + f" ({name})" * bool(name) for name, r in judged if not r.equivalent]
    return ", ".join(names) if len(names) <= _NAMED else str(len(names))


def summary(result: ComparisonResult) -> str:
    comparison = result.comparison
    labs = dict.fromkeys(lab for m in result.measurands for lab in m.model.dataset.values)
    text = f"{count(len(labs), 'laboratory', 'laboratories')} took part"
    if comparison.links:
        target = f'"{comparison.parent.title}"' if comparison.parent else comparison.reference
        text += f", linked to {target} through {', '.join(sorted(k.lab for k in comparison.links))}"
    elif comparison.reference:
        text += f", with {comparison.reference} as the reference"
    everyone = [(m.name, r) for m in result.measurands for r in m]
    judged, links = ([x for x in everyone if x[1].link == link] for link in (False, True))
    beyond, links_beyond = _beyond(judged), _beyond(links)
    sentences = [text]
    if beyond:
        among = count(len(judged), "degree") + " of equivalence" + " (links aside)" * bool(links)
        sentences.append(rich("Of {}, |$D$| exceeds $U$ for {}", among, beyond))
    elif judged:
        every = "Links aside, every" if links_beyond else "Every"
        sentences.append(f"{every} degree of equivalence lies within its expanded uncertainty")
    if links_beyond:
        sentences.append(
            rich("Among the links' own values, |$D$| exceeds $U$ for {}", links_beyond)
        )
    warnings = sum(finding.severity == "warning" for finding in result.findings)
    found = f"The findings hold {count(warnings, 'warning') if warnings else 'no warning'}."
    return joined([joined(sentences, ". "), ". ", verdict(result), " ", found])


def _reference(reference: ReferenceValue, label: str, coverage: float) -> str:
    def figure(x: float) -> str:
        return figures(to_place_of(x, reference.u, 3))

    name, loops = REFERENCE_NAMES[reference.method], reference.loop_weights
    basis = f"the {name} of {count(len(reference.weights), 'result')}"
    if loops:
        results = sum(map(len, loops.values()))
        basis = f"by least squares over the {results} results of {len(loops)} joined loops"
    pair = figures(write_pair(reference.value, reference.u, 3))
    clauses: list[str] = [rich("Reference value, {}: {}{} ($k$ = 1)", basis, pair, label)]
    own, propagated = reference.u_estimator, reference.u_propagated
    if reference.interval:
        low, high = map(figure, reference.interval)
        clauses.append(rich("{} % interval {} to {}", f"{100 * coverage:g}", low, high))
    elif reference.s_star is not None:
        clauses.append(rich("$s$* = {}", figure(reference.s_star)))
    elif own is not None and not math.isclose(own, propagated, rel_tol=1e-6):
        clauses.append(
            rich(
                "the estimator's own $u$ is {} and the propagated one {}",
                *map(figure, (own, propagated)),
            )
        )
    if reference.tau is not None:
        clauses.append(rich("$τ$ = {}", figure(reference.tau)))
    return joined(clauses, "; ")


def estimate(
    measurand: MeasurandResult, unit: DisplayUnit, probability: float | None
) -> Iterator[Block]:
    """The reference value of a consensus, or the test of a least-squares fit; and any sigma_pt."""
    reference, test = measurand.reference, measurand.reference or measurand.least_squares
    dataset, sentences = measurand.model.dataset, []
    if reference is not None:
        label = unit.label if dataset.additive else dataset.unit
        coverage = probability or BAYES_PROBABILITY
        sentences.append(_reference(reference, f" {label}".rstrip(), coverage))
    elif test is not None:
        sentences.append("Least squares")
    if test is not None and test.dof:
        texts = f"{test.chi_squared:.4g}", str(test.dof), f"{test.p:.2g}"
        sentences.append(rich("$χ²$ = {} for {} dof, $p$ = {}", *map(figures, texts)))
    elif test is not None and (reference is None or reference.s_star is None):
        sentences.append("There are no dof for a χ² test")
    if measurand.sigma_pt is not None:
        sentences.append(
            rich(
                "The scores $z$ and $z$′ are for $σ_pt$ = {}",
                figures(unit.show(measurand.sigma_pt, None, 3)),
            )
        )
    if sentences:
        yield Paragraph(joined([joined(sentences, ". "), "."]))
