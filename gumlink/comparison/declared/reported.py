"""The uncertainties that laboratories report with their results."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import Result
from gumlink.comparison.declared.figures import Figures
from gumlink.comparison.declared.result_rows import reported_u
from gumlink.comparison.declared.selection import Measurand
from gumlink.core.errors import Finding, located
from gumlink.units.parsing import conversion


@dataclass(frozen=True)
class Reported:
    """One laboratory's u for one measurand, in working units, and its u for each of the others.

    `where` is its first row here, and empty if it has no result here.
    """

    u: float | None = None
    dof: float = math.inf
    elsewhere: tuple[float, ...] = ()
    where: str = ""


class Reports:
    """The reported uncertainties of all the results that are used."""

    def __init__(
        self, description: Description, measurands: Sequence[Measurand], findings: list[Finding]
    ) -> None:
        self._description, self._findings = description, findings
        self._measurands = {measurand.name: measurand for measurand in measurands}
        # These may be wanted for a measurand that they have no result for.
        self._heads = {description.reference, *(lab.traceable_to for lab in description.labs)}
        self._figures = Figures(description.additive, "", "", findings)
        self._stated: dict[str, dict[str, list[tuple[float, Result]]]] = {}
        for measurand in measurands:
            for row in measurand.rows:
                if (size := self.size(row)) is not None:
                    own = self._stated.setdefault(row.lab, {})
                    own.setdefault(measurand.name, []).append((size, row))
        self._means = {
            lab: {name: _mean(found)[0] for name, found in own.items()}
            for lab, own in self._stated.items()
        }

    def __bool__(self) -> bool:
        """Whether any result has a u."""
        return bool(self._stated)

    def size(self, row: Result) -> float | None:
        """The u of one row, in working units."""
        meant = reported_u(row, self._description.additive)
        with located(row.where):
            return self._figures.working(meant, row.value, row.where) if meant else None

    def of(self, measurand: Measurand) -> dict[str, Reported]:
        """Each laboratory's own u: the mean over its rows or, for "each", the smallest."""
        first_rows = {row.lab: row.where for row in reversed(measurand.rows)}
        reported = {lab: Reported(where=where) for lab, where in first_rows.items()}
        factors = self._factors(measurand)
        for lab in (lab for lab in self._means if lab in first_rows or lab in self._heads):
            means = self._means[lab].items()
            elsewhere = tuple(u * factors[name] for name, u in means if name in factors)
            u, dof = None, math.inf
            if here := self._stated[lab].get(measurand.name):
                u, dof = self._own(here, self._rows(lab, factors, self._other_loops(measurand)))
            elif lab not in first_rows and elsewhere:
                u, dof = _mean(self._rows(lab, factors, factors))
            reported[lab] = Reported(u, dof, elsewhere, first_rows.get(lab, ""))
        if self._description.method.reported_u == "each":
            self._findings += self._blanks(measurand)
        return reported

    def _blanks(self, measurand: Measurand) -> Iterator[Finding]:
        """The rows without a u of laboratories that have one in other rows."""
        for row in measurand.rows:
            if row.u is None and measurand.name in self._stated.get(row.lab, ()):
                message = (
                    f'{row.lab} has no u here, so under reported_u = "each" this result gets the '
                    "smallest that it reports; fill in the u, or leave the row out"
                )
                yield Finding("u-missing", "warning", row.where, message)

    def _other_loops(self, measurand: Measurand) -> list[str]:
        if self._description.method.loops != "joined":
            return []
        return [n for n, m in self._measurands.items() if m.general == measurand.general]

    def _rows(
        self, lab: str, factors: Mapping[str, float], names: Iterable[str]
    ) -> list[tuple[float, Result]]:
        """What a laboratory states for those of the measurands `names` that have a factor."""
        return [
            (size * factors[name], row)
            for name in names
            if name in factors
            for size, row in self._stated[lab].get(name, ())
        ]

    def _own(
        self, here: list[tuple[float, Result]], loops: list[tuple[float, Result]]
    ) -> tuple[float, float]:
        sizes = [size for size, _ in here]
        if self._description.method.reported_u == "each":
            u, row = min(here + loops, key=lambda stated: (stated[0], stated[1].dof))
            return u, row.dof
        if max(sizes) > 1.05 * min(sizes):
            row = here[0][1]
            what = "reports different uncertainties for one measurand"
            if len({stated.u for _, stated in here}) == 1:
                kind = "absolute" if self._description.additive else "relative"
                what = f"reports one u for different values, so their {kind} uncertainties differ"
            message = f'{row.lab} {what}; their mean is used (reported_u = "each" keeps them apart)'
            self._findings.append(Finding("reported-u-varies", "note", row.where, message))
        return _mean(here)

    def _factors(self, target: Measurand) -> dict[str, float]:
        """From the working units of each other measurand to those of one, where they convert."""
        additive, others = self._description.additive, self._measurands.values()
        by_unit = {
            unit: conversion(unit, target.unit) if additive else 1.0
            for unit in {other.unit for other in others}
        }
        return {m.name: factor for m in others if m is not target and (factor := by_unit[m.unit])}


def _mean(stated: Sequence[tuple[float, Result]]) -> tuple[float, float]:
    return statistics.fmean(size for size, _ in stated), min(row.dof for _, row in stated)
