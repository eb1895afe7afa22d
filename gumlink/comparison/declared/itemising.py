"""A laboratory's own components for one measurand, set against the u that it reports."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from gumlink.budget.components import Budget, Component
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import Laboratory
from gumlink.comparison.declared.figures import Figures
from gumlink.comparison.declared.parts import Part, Profile, shrink, variance_of
from gumlink.comparison.declared.reported import Reported, Reports
from gumlink.comparison.declared.selection import Measurand
from gumlink.core.errors import Finding, GumlinkError, place
from gumlink.core.first_order import effective_dof
from gumlink.core.names import name_key
from gumlink.core.sampling.validation import tolerance

NOT_ITEMISED = "not itemised"
_TYPES = {"type_a": "Type A", "type_b": "Type B"}


def _key(lab: str, line: str, varies: str = "never", repeat: int = 1) -> tuple[str, str, str, int]:
    """A laboratory's lines of one name are one source in all its budgets and comparisons."""
    return name_key(lab), name_key(line), varies, repeat


def _above(u: float, other: float, reported: float) -> bool:
    """Whether u exceeds another by more than the rounding of a reported figure explains."""
    return u - other > max(0.03 * reported, tolerance(reported, 2))


class Itemiser:
    """`levels` holds the value of each laboratory that has only one."""

    def __init__(
        self,
        description: Description,
        measurand: Measurand,
        reports: Reports,
        figures: Figures,
        levels: Mapping[str, float],
    ) -> None:
        self._description, self._measurand, self.figures = description, measurand, figures
        self._reported, self._any_reported = reports.of(measurand), bool(reports)
        self._levels = levels
        self.labs = {lab.name: lab.for_measurand(measurand.names) for lab in description.labs}
        self._general = {lab.name: lab for lab in description.labs}
        everyone = [lab for comparison in description.lineage for lab in comparison.labs]
        self._names = {name_key(lab.name): lab.name for lab in reversed(everyone)}

    def level(self, lab: str) -> float | None:
        """A laboratory without results, such as one at the top of a chain, takes the others'."""
        if lab in self._levels or not self._levels:
            return self._levels.get(lab)
        return math.fsum(self._levels.values()) / len(self._levels)

    def size(self, lab: Laboratory, key: str) -> float:
        return self.figures.size(getattr(lab, key), self._place(lab, key), self.level(lab.name))

    def _place(self, lab: Laboratory, key: str) -> str:
        general = getattr(lab, key) is getattr(self._general[lab.name], key)
        return f"labs.{lab.name}.{'' if general else f'measurands.{self._measurand.name}.'}{key}"

    def _is_general(self, lab: Laboratory) -> bool:
        """Whether its figures were given for all measurands, and not for this one."""
        general = self._general[lab.name]
        return all(getattr(lab, key) is getattr(general, key) for key in ("budget", *_TYPES))

    def profile(self, lab: Laboratory) -> Profile:
        """Before anything is inherited, or stated as correlated."""
        parts = self._lines(lab, lab.budget) if lab.budget else self._types(lab)
        itemised = math.sqrt(variance_of(parts)) if parts else None
        reported = self._reported.get(lab.name, Reported())
        if reported.u is None:
            self._check_unreported(lab, parts, reported)
            return Profile(lab.name, tuple(parts), None, itemised)
        if not reported.where and itemised is None:
            message = (
                f"{lab.name} has no result here, so the u that it reports elsewhere is inherited"
            )
            where = place(lab.name, self._measurand.name)
            self.figures.findings.append(Finding("u-from-elsewhere", "warning", where, message))
        if reported.where and itemised is not None:
            parts = self._against_reported(lab, parts, reported.u, reported)
        missing = reported.u**2 - variance_of(parts)
        if missing > 1e-12 * reported.u**2:
            name = NOT_ITEMISED if parts else "reported uncertainty"
            key, u = _key(lab.name, NOT_ITEMISED, lab.REST_VARIES, 0), math.sqrt(missing)
            parts.append(Part(key, name, lab.name, u, lab.REST_VARIES, dof=reported.dof))
        return Profile(lab.name, tuple(_with_dof(parts, reported.dof)), reported.u, itemised)

    def _types(self, lab: Laboratory) -> list[Part]:
        return [
            Part(_key(lab.name, name, varies), name, lab.name, self.size(lab, key), varies)
            for (key, name), varies in zip(_TYPES.items(), lab.VARIES, strict=True)
            if getattr(lab, key) is not None
        ]

    def _lines(self, lab: Laboratory, budget: Budget) -> list[Part]:
        sizes = self.figures.of_budget(budget, self._place(lab, "budget"), self.level(lab.name))
        seen: Counter[tuple[str, str]] = Counter()
        parts = []
        for c, label, size in zip(budget.components, budget.labels(), sizes, strict=True):
            seen[name_key(c.name), c.varies] += 1
            key = _key(lab.name, c.name, c.varies, seen[name_key(c.name), c.varies])
            certificate = self._is_certificate(lab, c)
            shared = "" if certificate else c.shared
            parts.append(
                Part(
                    key, label, lab.name, size, c.varies, shared, c.f, c.shape, c.dof, c.section,
                    certificate,
                )
            )  # fmt: skip
        return parts

    def _is_certificate(self, lab: Laboratory, c: Component) -> bool:
        issuer = self._names.get(name_key(c.shared)) if c.shared else None
        if issuer is not None and (issuer != lab.traceable_to or c.f != 1):
            raise GumlinkError(
                f'{c.where or lab.name}: shared = "{c.shared}" marks a certificate from that '
                f'laboratory, which needs traceable_to = "{issuer}" for {lab.name}, and no f'
            )
        return issuer is not None

    def _check_unreported(self, lab: Laboratory, parts: list[Part], reported: Reported) -> None:
        """Figures that were only ever a part of the reported u must not stand for all of it."""
        description, name = self._description, self._measurand.name
        if not parts and not (
            description.method.reference_value == "algorithm-a" and reported.where
        ):
            description.fail(
                f"labs.{lab.name}",
                f"the laboratory has no uncertainty{f' for {name}' * bool(name)}; give it a "
                "budget, type_a and type_b, or a u among the results",
            )
        if not (parts and reported.where and self._any_reported):
            return
        u, larger = math.sqrt(variance_of(parts)), max(reported.elsewhere, default=0.0)
        partial = self._is_general(lab) and _above(larger, u, larger)
        type_a_alone = all(part.varies != "never" for part in parts)
        blank = f"{lab.name} has no u here, and its {self.figures.show(u)}"
        if type_a_alone and partial:
            raise GumlinkError(
                f"{reported.where}: {blank} of Type A cannot stand for the whole, since it reports "
                f"{self.figures.show(larger)} elsewhere; fill in the u, or leave the row out"
            )
        if partial:
            why = f"is used, although it reports {self.figures.show(larger)} elsewhere"
        elif type_a_alone and all(link.lab != lab.name for link in description.links):
            why = "of Type A is taken as its whole uncertainty; fill in the u, or give type_b"
        else:
            return
        self.figures.findings.append(
            Finding("u-missing", "warning", reported.where, f"{blank} {why}")
        )

    def _against_reported(
        self, lab: Laboratory, parts: list[Part], u: float, reported: Reported
    ) -> list[Part]:
        """A budget above the reported u yields in a consensus, or if it is another measurand's."""
        itemised, general = math.sqrt(variance_of(parts)), self._is_general(lab)
        if _above(u, itemised, u) and (lab.budget or lab.type_b is not None):
            used = f'the model adds the rest as "{NOT_ITEMISED}"'
        elif not _above(itemised, u, u):
            return parts
        elif self._description.by_consensus or (
            general and _above(max(reported.elsewhere, default=0.0), u, u)
        ):
            used, parts = "its lines are scaled down to the reported figure", _scaled_to(parts, u)
        elif self._description.parent:
            used = "the model uses the budget"
        else:
            used = "Burns uses the reported figure and the model the budget"
        alike = general and all(math.isclose(u, other) for other in reported.elsewhere)
        self.figures.findings.append(
            Finding(
                "reported-differs-from-budget",
                "warning",
                place(lab.name, "" if alike else self._measurand.name),
                f"reports {self.figures.show(u)}, but its budget adds up to "
                f"{self.figures.show(itemised)}; {used}",
            )
        )
        return parts


def _scaled_to(parts: list[Part], u: float) -> list[Part]:
    """Lines that others have too keep their size, if the laboratory's own can make up for it."""
    own = [not (part.shared or part.certificate) for part in parts]
    surplus = variance_of(parts) - u**2
    enough = variance_of(part for part, free in zip(parts, own, strict=True) if free) > surplus
    return shrink(parts, own if enough else [True] * len(parts), surplus)


def _with_dof(parts: list[Part], dof: float) -> list[Part]:
    """Reported dof are those of the whole u. They hold unless the lines give about as few.

    Each line's own dof become its share of them, for which Welch-Satterthwaite gives them back.
    """
    if not dof < 0.9 * effective_dof((abs(part.u), part.dof) for part in parts):
        return parts
    whole = math.fsum(part.u**2 for part in parts)
    return [
        replace(part, dof=dof * part.u**2 / whole, pooled_dof=dof)
        if part.u and part.shape.name != "t"
        else part
        for part in parts
    ]
