"""Why one result has its uncertainty, in words and tables."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import DisplayUnit
from gumlink.comparison.explanation import Account, Explanation, SourceShare
from gumlink.core.errors import place
from gumlink.report import maths
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Table,
    count,
    fixed,
    general,
    rounder,
)
from gumlink.report.figures import comparison_plots
from gumlink.report.maths import rich
from gumlink.report.pages.comparison_summary import coverage_text, used_lines, with_units
from gumlink.report.pages.comparison_tables import squared_unit
from gumlink.report.pages.equation_text import equation

_BASIS = {
    "check": " This is a link's check value, through the other links.",
    "bilateral": " No other link reaches this one, so this is its own bilateral result.",
    "parent": " No other link reaches this one, so this is its own result in the parent.",
}


def _share(u: float, account: Account) -> Cell:
    return fixed(100 * (u / account.u) ** 2, 1) if account.u else None


def _against(source: SourceShare) -> str:
    return f"{', '.join(source.adds)} against {', '.join(source.removes)}"


def own_budget(account: Account, unit: DisplayUnit) -> Table:
    """The sources in the laboratory's own results one by one, and the others by role."""
    show, (lab,) = rounder(account.u, 3, unit.scale), account.labs
    rows: list[list[Cell]] = []
    others: dict[str, list[float]] = {}
    for s in account.sources:
        if lab in (*s.adds, *s.removes):
            partners = ", ".join(name for name in s.removes if name != lab)
            origin = place(s.role, None if s.laboratory == lab else s.laboratory)
            rows.append(
                [
                    s.name,
                    origin,
                    show(abs(s.contribution)),
                    show(s.cancelled) if s.cancelled else None,
                    partners * bool(s.cancelled),
                ]
            )
        elif s.contribution:
            others.setdefault(s.laboratory, []).append(s.contribution)
    rows += [
        [f"{name}, all that is left", "", show(math.hypot(*sizes)), None, ""]
        for name, sizes in others.items()
    ]
    rows.append([rich("Combined standard uncertainty of $D$"), "", show(account.u), None, ""])
    columns = ["Source", "Role", rich("Left in $D$"), "Cancelled", "Against"]
    table = Table(
        columns, rows, ["", "", unit.label, unit.label, ""], place(lab, account.measurand)
    )
    return table.without_empty_columns()


def _sources(account: Account, unit: DisplayUnit) -> Table:
    show = rounder(account.u, 3, unit.scale)
    rows: list[list[Cell]] = []
    nested: set[int] = set()
    for (lab, role), u in account.by_role().items():
        members = [
            s for s in account.sources if (s.laboratory, s.role) == (lab, role) and s.contribution
        ]
        if members:
            rows.append([f"{lab}: {role}", None, show(u), _share(u, account)])
            nested.update(range(len(rows), len(rows) + len(members)))
            rows += [[s.name, show(s.contribution), None, None] for s in members]
    rows.append(["Combined", None, show(account.u), _share(account.u, account)])
    columns, units = (
        ["Laboratory, role and source", rich("$c·u$"), "Together", "Share"],
        ["", unit.label, unit.label, "%"],
    )
    sheet = f"Sources {account.measurand}".strip()
    return Table(columns, rows, units, "Budget by source", sheet, frozenset(nested))


def _cancelled(account: Account, unit: DisplayUnit) -> Iterator[Table]:
    groups: dict[tuple[str, str], list[SourceShare]] = {}
    for source in account.sources:
        if source.cancelled > 0.002 * account.u:
            groups.setdefault((source.laboratory, _against(source)), []).append(source)
    show = rounder(account.u, 3, unit.scale)
    rows: list[list[Cell]] = []
    for (lab, against), sources in groups.items():
        # A link's own budget cancels whole, so its lines need not be listed.
        whole = len(sources) > 3 and not set(account.labs) & {*sources[0].adds, *sources[0].removes}
        for part in [sources] if whole else [[source] for source in sources]:
            name = f"{lab}: {count(len(part), 'source') if whole else part[0].name}"
            sizes = (
                math.hypot(*(getattr(s, key) for s in part))
                for key in ("cancelled", "contribution")
            )
            rows.append([name, against, *map(show, sizes)])
    if rows:
        yield Table(
            ["Source", "Cancels as", "Size", "Left"],
            rows,
            ["", "", unit.label, unit.label],
            "What cancels",
            f"Cancels {account.measurand}".strip(),
        )


def _account(account: Account, comparison: Description) -> Iterator[Block]:
    unit = comparison.display_of(account.measurand)
    if account.measurand:
        yield Heading(account.measurand)
    U, burns = account.U, account.burns
    D, size = (maths.figures(unit.show(x, U, 3)) for x in (account.D, U))
    by_burns = maths.figures(f", and {unit.show(burns.U, U, 3)} by Burns") if burns else ""
    text = "$D$ = {} with $U$ = {} ($k$ = {}) by the model{}.{}"
    basis = _BASIS.get(account.basis, "")
    yield Paragraph(rich(text, D, size, f"{account.k:.3g}", by_burns, basis), "summary")
    yield from equation(account, comparison)
    yield _sources(account, unit)
    yield from _cancelled(account, unit)
    if account.correlated is not None:
        root = math.copysign(abs(account.correlated) ** 0.5, account.correlated)
        text = (
            "Correlated component: the model's covariance between the two sides removes the "
            "square of "
            f"{unit.show(root, account.u, 3)}, which is {unit.show(root / 2**0.5, account.u, 3)} "
            "from each."
        )
        if burns:
            text += (
                " Burns's summation subtracts the square of "
                f"{unit.show(burns.summation**0.5, account.u, 3)}."
            )
        yield Paragraph(text)
    if burns:
        show = rounder(account.u**2, 4, unit.scale**2)
        rows: list[list[Cell]] = [[rich("$u²$ by Burns"), show(burns.u**2), ""]]
        rows += [
            [f"+ {term.name}", show(term.variance), term.meaning] for term in account.differences
        ]
        rows.append([rich("= $u²$ by the model"), show(account.u**2), ""])
        yield Table(
            ["Term", "Variance", "Because"],
            rows,
            ["", squared_unit(unit), ""],
            "Reconciliation",
            f"Reconciliation {account.measurand}".strip(),
        )


def brief(result: Explanation) -> Iterator[Block]:
    method = result.comparison.method.reference_value
    if result.probability or method == "hierarchical-bayes":
        yield Paragraph(coverage_text(result.comparison, result.probability))
    if method == "median":
        yield Paragraph(
            "A median has no fixed weights. Here each result is weighted by the probability that "
            "it is the middle one, and one source holds what that leaves over. So u agrees with "
            "that of Monte Carlo within about 1 %."
        )
    for account in result.accounts:
        yield from _account(account, result.comparison)
    yield from used_lines(result.used)


def flat(result: Explanation) -> Table:
    unit = result.comparison.display_of
    rows: list[list[Cell]] = [
        [
            a.measurand,
            s.laboratory,
            s.role,
            s.name,
            general(s.contribution, 3, unit(a.measurand).scale),
            general(s.cancelled, 3, unit(a.measurand).scale),
        ]
        for a in result.accounts
        for s in a.sources
    ]
    columns = ["measurand", "laboratory", "role", "source", "contribution", "cancelled"]
    return with_units(columns, rows, range(4, 6), result.comparison)


def figures(result: Explanation) -> dict[str, Figure]:
    unit = result.comparison.display_of
    return {
        a.measurand: comparison_plots.role_bars(
            a.by_role(), unit(a.measurand), place(*a.labs, a.measurand)
        )
        for a in result.accounts
    }
