"""The audit of a budget table: stated figures against the lines, within their printed rounding."""

from __future__ import annotations

import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from gumlink.budget.components import Budget, Component
from gumlink.core.errors import Finding
from gumlink.core.names import name_key

_TYPE_NAMES = {"A": "Type A", "B": "Type B", "": "combined"}


@dataclass(frozen=True)
class Printed:
    """A figure, with the range of the numbers that would print as it."""

    value: float
    low: float
    high: float

    @property
    def is_precise(self) -> bool:
        """Whether it has two digits or more, so that its agreement with a sum means something."""
        return self.high - self.low < 0.11 * self.value

    def times(self, other: Printed) -> Printed:
        return Printed(self.value * other.value, self.low * other.low, self.high * other.high)


def exactly(value: float) -> Printed:
    return Printed(value, value, value)


def roughly(value: float) -> Printed:
    """A sum of figures that were rounded, in another table, to about two digits."""
    return Printed(value, 0.97 * value, 1.03 * value)


def quadrature(figures: Sequence[Printed]) -> Printed:
    return Printed(
        math.hypot(*(figure.value for figure in figures)),
        math.hypot(*(figure.low for figure in figures)),
        math.hypot(*(figure.high for figure in figures)),
    )


def overlap(a: Printed, b: Printed) -> bool:
    return a.low <= b.high * (1 + 1e-9) and b.low <= a.high * (1 + 1e-9)


def near(a: Printed, b: Printed) -> bool:
    """Whether two figures overlap, and not merely because one of them is so coarsely rounded."""
    return overlap(a, b) and abs(a.value - b.value) <= 0.08 * max(a.value, b.value)


Match = Callable[[Printed, Printed], bool]


@dataclass(frozen=True)
class Line:
    """A line's contributions by type ("A", "B" or ""). `bare` leaves out its sensitivity.

    It is `described` if it has a type, a divisor or a sensitivity, which no total has.
    """

    label: str
    where: str
    section: str
    figures: Mapping[str, Printed]
    bare: Mapping[str, Printed] = field(default_factory=dict)
    described: bool = False


@dataclass(frozen=True)
class Total:
    """A stated figure after the first `position` lines. `k` is NaN if expanded by an unknown k.

    It is not `binding` if it may be another figure altogether, so that only its agreement counts.
    """

    label: str
    where: str
    position: int
    figures: Mapping[str, Printed]
    k: float = 1.0
    binding: bool = True


@dataclass(frozen=True)
class Ledger:
    """The arithmetic of one table. `scale` turns a figure into the table's own `unit`."""

    lines: Sequence[Line]
    totals: Sequence[Total]
    unit: str
    scale: float

    def shown(self, value: float, digits: int = 3) -> str:
        return f"{value * self.scale:.{digits}g} {self.unit}".strip()

    def as_printed(self, figure: Printed) -> str:
        """With its trailing zeros, which say how far it was rounded."""
        step = 2 * (figure.high - figure.value) * self.scale
        if not 1e-9 < step < 2:
            return self.shown(figure.value, 6)
        return f"{figure.value * self.scale:.{round(-math.log10(step))}f} {self.unit}".strip()


def audit(ledger: Ledger) -> list[Finding]:
    totals = list(_check_totals(ledger))
    confirmed = any(t.binding for t in ledger.totals) and not any(
        f.severity == "warning" for f in totals
    )
    fractions = _fractions(ledger, confirmed) if ledger.unit == "%" else ()
    strays = () if confirmed else (*_unmarked_subtotals(ledger), *_stray_figure(ledger))
    return [*totals, *_duplicates(ledger), *_unmarked_total(ledger), *strays, *fractions]


def _sum(lines: Sequence[Line], kind: str, bare: bool = False) -> Printed:
    return quadrature(
        [
            figure
            for line in lines
            for own, figure in ((bare and line.bare) or line.figures).items()
            if kind in ("", own)
        ]
    )


def _scopes(ledger: Ledger, total: Total) -> list[Sequence[Line]]:
    """The runs of lines that a total may cover, the likeliest first."""
    above = ledger.lines[: total.position]
    last = max((t.position for t in ledger.totals if t.position < total.position), default=0)
    section = total.position
    while section and above[section - 1].section == above[-1].section:
        section -= 1
    here = [t for t in ledger.totals if t.position == total.position]
    first, later = total is here[0], here[here.index(total) + 1 :]
    # The closing figure covers everything, unless it ends a series of subtotals.
    partial = any(len(t.figures) > 1 for t in later) or (
        first and ("sub" in total.label.casefold() or (last and later))
    )
    if total.position == len(ledger.lines) and not partial:
        return [above]
    # One that follows another total may cover a section in which no line has a figure.
    starts = (last, section, 0) if first else (0, last, section, total.position)
    return [above[start:] for start in starts]


def closing_total(ledger: Ledger) -> Total | None:
    """The total that covers all the lines: the first that agrees with them, else the first."""
    last = [t for t in ledger.totals if t.position == len(ledger.lines)]
    whole = [t for t in last if len(_scopes(ledger, t)) == 1 and t.figures.keys() != {"A"}] or last
    # One that is expanded by an unknown k agrees too easily to be preferred.
    known = [t for t in whole if not math.isnan(t.k)] or whole
    return next((t for t in known if agrees(ledger, t)), next(iter(known), None))


def agrees(ledger: Ledger, total: Total, match: Match = overlap) -> bool:
    return not any(_gaps(ledger, total, match))


def _gaps(
    ledger: Ledger, total: Total, match: Match = overlap
) -> Iterator[tuple[str, Printed, Printed]]:
    """The type, the stated figure and the likeliest sum, for each figure that no sum explains."""
    scopes = _scopes(ledger, total)
    k = Printed(2.0, 1.96, 3.0) if math.isnan(total.k) else exactly(total.k)
    untyped = any("" in line.figures for line in scopes[0])
    for kind, stated in total.figures.items():
        if kind and untyped and len(total.figures) > 1:
            continue
        # A lone figure is the combined one, set in either column, or that column's own.
        kinds = ["", kind] if len(total.figures) == 1 else [kind]
        if re.match("(?i)(?!.*type [ab]).*combined", total.label) and len(scopes) == 1:
            kinds = kinds[:1]
        sums = (
            _sum(scope, own, bare).times(k)
            for bare in (False, True)[: len(scopes)]
            for scope in scopes
            for own in kinds
        )
        if not any(match(stated, computed) for computed in sums):
            yield kind, stated, _sum(scopes[0], kinds[0]).times(k)


def _check_totals(ledger: Ledger) -> Iterator[Finding]:
    for total in (total for total in ledger.totals if total.binding):
        for kind, stated, computed in _gaps(ledger, total):
            what = f" {_TYPE_NAMES[kind]}" if len(total.figures) > 1 else ""
            message = (
                f'"{total.label}" states{what} {ledger.as_printed(stated)}, but the lines '
                f"add up to {ledger.shown(computed.value)}"
            )
            if 0 < stated.value - computed.high < stated.high - stated.low:
                yield Finding("total-rounded-up", "note", total.where, f"{message}: rounded up")
            else:
                message += ", which rounding does not explain"
                if len(total.label) < 4:
                    message += '; if it is an input, set kind = "component" for it'
                yield Finding("total-mismatch", "warning", total.where, message)


def check_carried(ledger: Ledger, line: Line, carried: Sequence[Component]) -> Iterator[Finding]:
    """The figures printed on a line that carries another table over, against that table."""
    for kind, stated in line.figures.items():
        own = "" if len(line.figures) == 1 else kind
        value = math.hypot(*(c.contribution for c in carried if own in ("", c.type)))
        if not overlap(stated, roughly(value)):
            far = own == "" and not (stated.low / 2 <= value <= stated.high * 2)
            yield Finding(
                "carried-figure",
                "warning" if far else "note",
                line.where,
                f'"{line.label}" is printed as {ledger.as_printed(stated)} '
                f"({_TYPE_NAMES[own]}); the lines carried over in its place add up to "
                f"{ledger.shown(value)}",
            )


def _duplicates(ledger: Ledger) -> Iterator[Finding]:
    seen = set()
    for line in ledger.lines:
        figures = tuple(sorted((kind, f.value) for kind, f in line.figures.items()))
        key = (line.section, name_key(line.label), figures)
        if key in seen:
            message = f'"{line.label}" is listed twice with the same figures; both are counted'
            yield Finding("duplicate-line", "warning", line.where, message)
        seen.add(key)


def _unmarked_total(ledger: Ledger) -> Iterator[Finding]:
    """A last line that equals the sum of the others is probably a total under an unknown name."""
    *above, last = ledger.lines
    if len(above) < 2 or any(total.position == len(ledger.lines) for total in ledger.totals):
        return
    if last.described or any(total.position == len(above) for total in ledger.totals):
        return
    whole, own = _sum(above, ""), _sum([last], "")
    largest = max(_sum([line], "").value for line in above)
    for factor in (1, 2):
        expected = whole.value * factor
        close = overlap(own, exactly(expected)) and abs(own.value - expected) < 0.03 * expected
        if close and own.value > largest:
            yield Finding(
                "possible-total",
                "warning",
                last.where,
                f'"{last.label}" is counted as a component, but is {"twice " * (factor - 1)}the '
                f'quadratic sum of the lines above; if it is a total, set kind = "total" for it',
            )


def _unmarked_subtotals(ledger: Ledger) -> Iterator[Finding]:
    """A line that closely equals the sum of the two to eight lines just above it, or below."""
    sizes = [_sum([line], "").value for line in ledger.lines]
    for i, line in enumerate(ledger.lines):
        if line.described:
            continue
        runs = [("above", sizes[i - n : i]) for n in range(2, min(i, 8) + 1)]
        runs += [("below", sizes[i + 1 : i + 1 + n]) for n in range(2, min(len(sizes) - i, 9))]
        for side, run in runs:
            whole = math.hypot(*run)
            last = i == len(sizes) - 1 and len(run) == i  # the total of all has its own check
            if max(run) < 0.9 * sizes[i] and abs(whole - sizes[i]) < 2e-3 * whole and not last:
                yield Finding(
                    "possible-subtotal",
                    "note",
                    line.where,
                    f'"{line.label}" is counted as a component, but is the quadratic sum of the '
                    f'{len(run)} lines {side}; if it stands for them, set kind = "skip" for it',
                )
                break


def _stray_figure(ledger: Ledger) -> Iterator[Finding]:
    """A year or a serial number under a table without a total would swamp the budget."""
    *above, last = ledger.lines
    if len(above) > 1 and _sum([last], "").value > 100 * _sum(above, "").value > 0:
        message = (
            f'"{last.label}" is over 100 times all the lines above; if it is not an uncertainty, '
            'set kind = "skip" for it'
        )
        yield Finding("stray-figure", "warning", last.where, message)


def _fractions(ledger: Ledger, confirmed: bool) -> Iterator[Finding]:
    """0.0021 typed under a % heading. A stated total that agrees clears a single figure."""
    sizes = [(line, f.value) for line in ledger.lines for f in line.bare.values() if f.value]
    if not sizes:
        return
    if max(size for _, size in sizes) < 1e-4:
        message = (
            "every figure is below 0.01 %; if they are fractions, they are 100 times too small"
        )
        yield Finding("fraction-in-percent", "warning", sizes[0][0].where, message)
    elif not confirmed:
        typical = statistics.median_high(size for _, size in sizes)
        for line, size in sizes:
            if size < 1e-4 and size < typical / 20:
                message = (
                    f'"{line.label}" is {ledger.shown(size)}, far below the other lines; '
                    f"is it the fraction for {ledger.shown(100 * size)}?"
                )
                yield Finding("fraction-in-percent", "warning", line.where, message)


def lone_shared_names(budgets: Sequence[Budget], laboratories: Sequence[str]) -> Iterator[Finding]:
    """A shared name that one line alone uses shares nothing: usually it is misspelt."""
    lines = [c for budget in budgets for c in budget.components if c.shared]
    users = Counter(
        key for budget in budgets for key in {name_key(c.shared) for c in budget.components}
    )
    certificates = {name_key(name) for name in laboratories}
    for key, line in {name_key(c.shared): c for c in reversed(lines)}.items():
        if users[key] == 1 and key not in certificates:
            message = f'no other budget names the shared source "{line.shared}"'
            yield Finding("lone-shared-name", "warning", line.where or line.name, message)
