"""What is said about the variants of a comparison: the answer, the ranking, and each flip."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

from gumlink.comparison.what_if import Degree, Shift, Variant, WhatIf
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Number,
    Paragraph,
    Table,
    count,
    general,
    whole,
)
from gumlink.report.figures.what_if_plot import ranges
from gumlink.report.maths import figures as typeset
from gumlink.report.pages.comparison_summary import coverage_text, used_lines, with_units

_SLIGHT = 5e-4  # a smaller change, as a fraction of U, is shown as none
_NAMED = 6  # the opening sentence only counts more laboratories than this


def _who(degree: Degree) -> str:
    return degree.lab + f" ({degree.measurand})" * bool(degree.measurand)


def _percent(fraction: float) -> str:
    """To one decimal, and whole from 10 % up."""
    size = 100 * abs(fraction)
    return "∞" if math.isinf(size) else f"{size:.0f}" if size >= 9.95 else f"{size:.1f}"


def _largest(variants: Sequence[Variant], size: Callable[[Shift], float]) -> tuple[Variant, Shift]:
    pairs = ((variant, shift) for variant in variants for shift in variant.shifts)
    return max(pairs, key=lambda pair: round(abs(size(pair[1])), 9))


def _verdicts(result: WhatIf, evaluated: Sequence[Variant]) -> str:
    flipping = [variant for variant in evaluated if variant.flips]
    if not flipping:
        return f"No verdict depends on any of the {count(len(evaluated), 'alternative')}"
    flipped = {shift.before for variant in flipping for shift in variant.flips}
    labs = [_who(x) for x in result.variants[0].degrees if x in flipped]
    named = (
        f" ({', '.join(labs)})" if len(labs) <= _NAMED and not any("(" in x for x in labs) else ""
    )
    return (
        f"{count(len(labs), 'verdict')}{named} {'depend' if labs[1:] else 'depends'} on "
        f"{len(flipping)} of the {count(len(evaluated), 'alternative')}"
    )


def summary(result: WhatIf) -> str:
    evaluated = [variant for variant in result.variants[1:] if variant.reason is None]
    if not any(variant.shifts for variant in evaluated):
        return "The comparison has no alternative that can be evaluated."
    text = _verdicts(result, evaluated)
    variant, shift = _largest(evaluated, lambda s: s.of_U)
    if abs(shift.of_U) >= _SLIGHT:
        text += (
            f"; the largest change of U is {_percent(shift.of_U)} %, for {_who(shift.before)}, if "
            f"{variant.change}"
        )
    variant, shift = _largest(evaluated, lambda s: s.of_D)
    if not shift.of_D:
        return f"{text}. No D changes."
    unit = result.comparison.display_of(shift.before.measurand)
    return (
        f"{text}. Against its U, the largest change of D is "
        f"{unit.show(abs(shift.after.D - shift.before.D))}, for {_who(shift.before)}, if "
        f"{variant.change}."
    )


def _signed(fraction: float) -> Cell:
    text = f"{'-' if fraction < 0 else '+'}{_percent(fraction)}"
    return Number(100 * fraction, text) if abs(fraction) >= _SLIGHT else Number(100 * fraction, "0")


def _ranking(variants: Sequence[Variant]) -> Table:
    rows: list[list[Cell]] = []
    for variant in variants:
        of_U, of_D = (_largest([variant], size)[1] for size in (lambda s: s.of_U, lambda s: s.of_D))
        most = of_U if abs(of_U.of_U) >= abs(of_D.of_D) else of_D
        flips = whole(len(variant.flips)) if variant.flips else None
        rows.append(
            [variant.change, _signed(of_U.of_U), _signed(of_D.of_D), _who(most.before), flips]
        )
    return Table(
        ["If", "ΔU", "ΔD", "Most for", "Flips"],
        rows,
        ["", "% of U", "% of U", "", ""],
        "The largest change of any laboratory's U and D, by judgement",
        "Ranking",
    ).without_empty_columns()


def _flips(result: WhatIf) -> Iterator[Table]:
    rows: list[list[Cell]] = []
    for variant in result.variants:
        for shift in variant.flips:
            x = shift.after
            show = result.comparison.display_of(x.measurand).show
            becomes = "equivalent" if x.equivalent else "not equivalent"
            rows.append(
                [
                    _who(x),
                    becomes,
                    variant.change,
                    typeset(show(x.D, x.U, 3)),
                    typeset(show(x.U, None, 3)),
                ]
            )
    if rows:
        rows.sort(key=lambda row: str(row[0]))
        yield Table(
            ["Laboratory", "Becomes", "If", "D", "U"], rows, (), "Verdicts that flip", "Flips"
        )


def brief(result: WhatIf) -> Iterator[Block]:
    refused = [[v.change, v.reason] for v in result.variants if v.reason is not None]
    more = f" {count(len(refused), 'other alternative')} cannot be evaluated." * bool(refused)
    yield Paragraph(summary(result) + more, "summary")
    yield from _flips(result)
    evaluated = [variant for variant in result.variants[1:] if variant.reason is None]
    if acting := [variant for variant in evaluated if variant.effect >= _SLIGHT or variant.flips]:
        yield _ranking(acting)
    if idle := [v.change for v in evaluated if v.effect < _SLIGHT and not v.flips]:
        yield Paragraph(
            f"Nothing changes by as much as {100 * _SLIGHT:g} % of U if: {'; '.join(idle)}."
        )
    if refused:
        yield Table(["If", "Because"], refused, (), "Cannot be evaluated", "Not evaluated")
    aside = " The links' own values are left aside." * bool(result.comparison.links)
    yield Paragraph(
        "Each alternative is one change to the declaration, evaluated by the model at first order. "
        f"{coverage_text(result.comparison, result.probability)}{aside}",
        "note",
    )
    yield from used_lines(result.used)


def flat(result: WhatIf) -> Table:
    rows: list[list[Cell]] = []
    for v in result.variants:
        for x in v.degrees:
            scale = result.comparison.display_of(x.measurand).scale
            figures = general(x.D, 3, scale), general(x.U, 3, scale)
            verdict = "yes" if x.equivalent else "no"
            rows.append([x.measurand, v.kind, v.subject, v.change, x.lab, *figures, verdict])
    columns = ["measurand", "kind", "subject", "change", "lab", "D", "U", "equivalent"]
    return with_units(columns, rows, range(5, 7), result.comparison)


def sheets(result: WhatIf) -> Iterator[Table]:
    table = flat(result)
    yield Table(table.columns, table.rows, table.units, sheet="Variants")


def figures(result: WhatIf) -> dict[str, Figure]:
    shifts: dict[str, list[Shift]] = {}
    for shift in (shift for variant in result.variants for shift in variant.shifts):
        shifts.setdefault(shift.before.measurand, []).append(shift)
    return {
        name: ranges(own, result.comparison.display_of(name), name) for name, own in shifts.items()
    }
