"""What is said about a comparison: briefly for the terminal, and in full for a report."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gumlink.comparison.checks.reconciliation import MEANINGS
from gumlink.comparison.checks.review import METHODS_AGREE_WITHIN, main_cause, method_gap
from gumlink.comparison.declared.description import DisplayUnit
from gumlink.comparison.results import ComparisonResult, MeasurandResult
from gumlink.core.errors import place
from gumlink.core.notation import to_place_of, write_pair
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Table,
    count,
    finding_blocks,
    findings_section,
    general,
    reading_blocks,
    record_section,
)
from gumlink.report.figures import comparison_plots
from gumlink.report.pages.comparison_tables import Tables
from gumlink.report.pages.explanation_pages import own_budget
from gumlink.report.pages.method_text import REFERENCE_NAMES, method_section, traceability


def verdict(result: ComparisonResult) -> str:
    """One sentence on whether the methods agree."""
    everyone = [r for m in result.measurands for r in m]
    compared = [r for r in everyone if r.burns and not r.link] or [r for r in everyone if r.burns]
    clauses = []
    if any(finding.code == "reconciliation-failed" for finding in result.findings):
        clauses.append("the model and Burns differ in a way that is not accounted for")
    elif compared:
        worst = max(compared, key=lambda r: abs(method_gap(r)))
        gap = abs(method_gap(worst))
        if gap < 5e-4:
            clauses.append("the model and Burns agree on U")
        else:
            extent = f"{math.ceil(1000 * gap) / 10:.1f} %" if gap < 1e6 else "all of it"
            how = (
                f"agree on U within {extent}"
                if gap <= METHODS_AGREE_WITHIN
                else f"differ on U by up to {extent}, for {worst.lab}"
            )
            aside = " (links aside)" * (len(compared) < len(everyone) and not worst.link)
            clauses.append(
                f"the model and Burns {how}{aside}, the gap being mainly that "
                f"{main_cause(compared)}"
            )
    if result.comparison.method.links == "least-squares" and compared:
        shift = max(abs(r.D - r.burns.D) for r in compared if r.burns)
        clauses.append(f"least squares moves D by up to {result.comparison.display.show(shift)}")
    digits = [
        r.monte_carlo.digits for r in everyone if r.monte_carlo and r.monte_carlo.digits is not None
    ]
    if not result.trials:
        clauses.append("Monte Carlo was not run")
    elif not digits:
        clauses.append(
            "the uncertainties are those of Monte Carlo, since a median has no first order"
        )
    elif 0 in digits:
        clauses.append(
            f"Monte Carlo does not validate the model for {digits.count(0)} of {len(digits)} "
            "results"
        )
    else:
        clauses.append(
            "Monte Carlo validates every interval to "
            f"{count(min(digits), 'digit')}{' or more' * (max(digits) > min(digits))}"
        )
    sentence = "; ".join(clauses)
    return f"{sentence[0].upper()}{sentence[1:]}."


def _estimate(measurand: MeasurandResult, unit: DisplayUnit) -> Iterator[Block]:
    """The reference value of a consensus, or the test of a least-squares fit."""
    reference, test = measurand.reference, measurand.reference or measurand.least_squares
    if test is None:
        return
    text = "Least squares. "
    if reference is not None:
        label = f" {unit.label}" * bool(unit.label and measurand.model.dataset.additive)
        text = (
            f"Reference value, the {REFERENCE_NAMES[reference.method]} of "
            f"{count(len(reference.weights), 'result')}: "
        )
        text += f"{write_pair(reference.value, reference.u, 3)}{label} (k = 1)"
        own, propagated = reference.u_estimator, reference.u_propagated
        if own is not None and not math.isclose(own, propagated, rel_tol=1e-6):
            text += (
                f"; the estimator's own u is {to_place_of(own, reference.u, 3)} and the "
                f"propagated one {to_place_of(propagated, reference.u, 3)}"
            )
        text += (
            ". "
            if reference.tau is None
            else f"; τ = {to_place_of(reference.tau, reference.u, 3)}. "
        )
    text += (
        f"χ² = {test.chi_squared:.4g} for {test.dof} dof, p = {test.p:.2g}."
        if test.dof
        else "There are no dof for a χ² test."
    )
    yield Paragraph(text)


def _run(result: ComparisonResult) -> str:
    kind = "Sobol trials" if result.sampling == "sobol" else "trials"
    return f"Monte Carlo (MC): {result.trials} {kind}, seed {result.seed}." if result.trials else ""


def brief(result: ComparisonResult) -> Iterator[Block]:
    unit = result.comparison.display
    yield Paragraph(f"U is for k = 2. {_run(result)}".strip())
    for measurand in result.measurands:
        if measurand.name:
            yield Heading(measurand.name)
        tables = Tables(measurand, unit)
        yield tables.methods()
        yield from _estimate(measurand, unit)
        yield from tables.link_weights()
    yield Paragraph(verdict(result), "summary")
    yield from finding_blocks(result.findings)


def _summary(result: ComparisonResult) -> str:
    comparison = result.comparison
    labs = dict.fromkeys(r.lab for m in result.measurands for r in m)
    text = f"{count(len(labs), 'laboratory', 'laboratories')} took part"
    if comparison.links:
        text += (
            f", linked to {comparison.reference} through "
            f"{', '.join(sorted(link.lab for link in comparison.links))}"
        )
    judged = [(m.name, r) for m in result.measurands for r in m if not r.link]
    beyond = [r.lab + f" ({name})" * bool(name) for name, r in judged if abs(r.D) > r.U]
    if beyond:
        text += (
            f". Of {count(len(judged), 'degree')} of equivalence, |D| exceeds U for "
            f"{', '.join(beyond) if len(beyond) <= 6 else len(beyond)}"
        )
    elif judged:
        text += ". Every degree of equivalence lies within its expanded uncertainty"
    warnings = sum(finding.severity == "warning" for finding in result.findings)
    return (
        f"{text}. {verdict(result)} The findings hold "
        f"{count(warnings, 'warning') if warnings else 'no warning'}."
    )


def _measurand(measurand: MeasurandResult, unit: DisplayUnit) -> Iterator[Block]:
    tables = Tables(measurand, unit)
    yield Heading(measurand.name or "Degrees of equivalence")
    yield from _estimate(measurand, unit)
    yield tables.equivalence()
    yield comparison_plots.equivalence(measurand, unit)
    yield from tables.consensus()
    yield Heading("The methods side by side", 3)
    yield tables.methods()
    yield Paragraph(
        "U is 2u by each method. The Monte Carlo (MC) verdict is the number of significant digits "
        "of u to which its 95 % interval confirms the model's (JCGM 101, clause 8).",
        "note",
    )
    if any(r.burns for r in measurand):
        yield tables.burns()
        yield tables.reconciliation()
        for name in tables.terms():
            yield Paragraph(f"{name}: {MEANINGS[name]}.", "note")
    if measurand.pairs:
        yield Heading("Pairs", 3)
        yield comparison_plots.pair_map(measurand, unit)
    if any(r.through for r in measurand):
        yield Heading("Results by instrument and link", 3)
        yield tables.by_instrument()
    yield from tables.link_weights()
    yield from tables.residuals()


def full(result: ComparisonResult) -> Iterator[Block]:
    comparison, unit = result.comparison, result.comparison.display
    yield Paragraph(_summary(result), "summary")
    for measurand in result.measurands:
        yield from _measurand(measurand, unit)
    yield from findings_section(result.findings)
    yield from traceability(comparison)
    if comparison.method.reference_value != "median":
        yield Heading("Each laboratory's budget, and what cancels")
        for lab in dict.fromkeys(r.lab for m in result.measurands for r in m):
            name = next(m.name for m in result.measurands if m.has(lab))
            yield own_budget(result.explain(lab, measurand=name).accounts[0], unit)
    yield from method_section(comparison)
    yield from record_section(comparison.files, _run(result))


def sheets(result: ComparisonResult) -> Iterator[Table]:
    """The tables that only a workbook has. The KCDB-style ones come first."""
    for measurand in result.measurands:
        existing = {link.lab: link.existing_U(measurand.name) for link in result.comparison.links}
        yield Tables(measurand, result.comparison.display).kcdb(existing)
    for measurand in result.measurands:
        tables = Tables(measurand, result.comparison.display)
        yield tables.pairs()
        yield tables.covariance()
        yield from tables.all_weights()
    yield from reading_blocks(result.comparison.files)


def main_tables(result: ComparisonResult) -> list[Table]:
    tables = []
    for measurand in result.measurands:
        own = Tables(measurand, result.comparison.display)
        methods = own.methods()
        caption = place("U by each method (k = 2)", measurand.name)
        tables += [own.equivalence(), Table(methods.columns, methods.rows, methods.units, caption)]
    return tables


def flat(result: ComparisonResult) -> Table:
    unit = result.comparison.display
    rows: list[list[Cell]] = []
    for m in result.measurands:
        for r in m:
            burns = (r.burns.D, r.burns.U) if r.burns else (None, None)
            U, digits = (
                (2 * r.monte_carlo.u, r.monte_carlo.digits) if r.monte_carlo else (None, None)
            )
            figures = [general(x, 3, unit.scale) for x in (r.D, r.U, *burns, U)]
            eligible = "yes" if r.eligible else "no"
            rows.append([m.name, r.lab, r.basis, eligible, general(r.R), *figures, general(digits)])
    columns = [
        "measurand",
        "lab",
        "basis",
        "eligible",
        "R",
        "D",
        "U",
        "D Burns",
        "U Burns",
        "U Monte Carlo",
        "digits",
    ]
    return Table(columns, rows, [*[""] * 5, *[unit.label] * 5, ""])


def figures(result: ComparisonResult) -> dict[str, Figure]:
    return {
        m.name: comparison_plots.equivalence(m, result.comparison.display)
        for m in result.measurands
    }
