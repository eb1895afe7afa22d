"""Which results are used, and for which measurand. Nothing later sees the others."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import Result
from gumlink.core.errors import Finding, place


@dataclass(frozen=True)
class Measurand:
    """`names` holds its name, then shorter ones that figures may be given under."""

    names: tuple[str, ...]
    rows: tuple[Result, ...]

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def general(self) -> str:
        """The name of the measurand without that of its instrument."""
        return self.names[:2][-1]

    @cached_property
    def unit(self) -> str:
        """That of the results; none, if they are ratios of instruments with different units."""
        first, *others = {row.unit for row in self.rows}
        return "" if others else first


class Selection:
    """`left_out` holds each result that is not used, with the reason."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self.findings: list[Finding] = []
        self.left_out = [(r, "marked not to use") for r in description.results if not r.use]
        grouped: dict[tuple[str, ...], list[Result]] = {}
        for result in description.results:
            if result.use:
                grouped.setdefault(description.names_of(result), []).append(result)
        reasons = {names: self._why_not_compared(rows) for names, rows in grouped.items()}
        self.measurands: list[Measurand] = []
        for names, rows in grouped.items():
            if (why := reasons[names]) and not all(reasons.values()):
                self.findings.append(Finding("measurand-not-compared", "warning", names[0], why))
                self.left_out += [(row, "nothing to compare with") for row in rows]
            else:
                kept = rows if description.by_consensus else self._linked(names[0], rows)
                self.measurands.append(Measurand(names, tuple(kept)))
        outside = [row for row in description.results if row.use and not row.in_reference]
        if outside and not description.by_consensus:
            message = (
                "in_reference is for a consensus value, and has no effect here: "
                f"{outside[0].lab}'s result is used like any other; use = no leaves a result out"
            )
            self.findings.append(
                Finding("in-reference-ignored", "warning", outside[0].where, message)
            )

    def _why_not_compared(self, rows: Sequence[Result]) -> str | None:
        labs, description = {row.lab for row in rows}, self._description
        if description.links:
            return None
        if len(labs) == 1:
            lacking = "consensus" if description.by_consensus else "comparison"
            return f"only {rows[0].lab} has a result, so there is no {lacking}"
        if description.reference is not None and description.reference not in labs:
            return f"the reference, {description.reference}, has no result"
        return None

    def _linked(self, name: str, rows: Sequence[Result]) -> list[Result]:
        """Without results that lead to no link. A laboratory with no others is refused later."""
        description = self._description
        links = {link.lab for link in description.links if _has_value(description, link.lab, name)}
        anchors = links if description.links else {description.reference}
        measured = Counter(j for _, j in {(row.lab, row.instrument) for row in rows})
        anchored = {row.instrument for row in rows if row.lab in anchors}
        fitted = description.method.links == "least-squares"
        usable = {j for j, labs in measured.items() if labs > 1 and (fitted or j in anchored)}
        served = {row.lab for row in rows if row.instrument in usable}
        if any(row.lab not in served | anchors for row in rows):
            return list(rows)
        kept = []
        for row in rows:
            if row.instrument in usable or row.lab not in served:
                kept.append(row)
                continue
            alone = fitted or row.instrument in anchored
            nobody = (
                "no other laboratory" if alone else "no link" if links else "the reference never"
            )
            self.left_out.append((row, f"{nobody} measured it"))
            message = f'{nobody} measured "{row.instrument}", so this result is not used'
            self.findings.append(
                Finding(
                    "result-not-linked",
                    "note" if alone else "warning",
                    place(row.lab, name),
                    message,
                )
            )
        return kept


def _has_value(description: Description, lab: str, measurand: str) -> bool:
    (link,) = (link for link in description.links if link.lab == lab)
    stated = link.difference if description.additive else link.ratio
    return not isinstance(stated, dict) or measurand in stated
