"""Gathers the figures of each measurand from what was declared."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, replace

from gumlink.comparison.declared import drift
from gumlink.comparison.declared.dataset import Bilateral, Dataset
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import Link, Result, by_measurand
from gumlink.comparison.declared.figures import Figures
from gumlink.comparison.declared.itemising import Itemiser
from gumlink.comparison.declared.parts import Profile
from gumlink.comparison.declared.reported import Reports
from gumlink.comparison.declared.selection import Measurand, Selection
from gumlink.comparison.declared.sharing import Sharing
from gumlink.core.errors import Finding, GumlinkError, located, place
from gumlink.core.names import name_key
from gumlink.units.meaning import amount


@dataclass(frozen=True)
class FromParent:
    """What the parent has for one measurand, in this comparison's units, by the key of each name.

    `values` holds each laboratory's ratio to, or difference from, the parent's reference value.
    `bearing` holds the links, and the laboratories whose fixed sources are in the links' values.
    """

    values: Mapping[str, float]
    profiles: Mapping[str, Profile]
    bearing: Set[str]


def datasets(
    description: Description, parent: Callable[[Measurand], FromParent] | None = None
) -> tuple[list[Dataset], list[Finding]]:
    """One for each measurand."""
    selection = Selection(description)
    findings = selection.findings
    reports = Reports(description, selection.measurands, findings)
    built = [
        _Gatherer(description, m, reports, parent(m) if parent else None, findings).dataset()
        for m in selection.measurands
    ]
    return built, findings


class _Gatherer:
    def __init__(
        self,
        description: Description,
        measurand: Measurand,
        reports: Reports,
        parent: FromParent | None,
        findings: list[Finding],
    ) -> None:
        self._description, self._measurand, self._name = description, measurand, measurand.name
        self._reports, self._parent, self._findings = reports, parent, findings
        self._figures = Figures(description.additive, measurand.unit, description.where, findings)
        self._cells: dict[tuple[str, str], list[Result]] = {}
        self._by_instrument: dict[str, list[Result]] = {}
        for row in measurand.rows:
            self._cells.setdefault((row.lab, row.instrument), []).append(row)
            self._by_instrument.setdefault(row.instrument, []).append(row)
        self._stabilities: dict[str, drift.Stability] = {}
        self._drifts: dict[str, drift.Drift] = {}
        for j, rows in self._by_instrument.items():
            figures = replace(self._figures, unit=rows[0].unit)
            stability, line = drift.behaviour(description, self._name, rows, figures)
            self._stabilities |= {j: stability} if stability else {}
            self._drifts |= {j: line} if line else {}
        self._values = self._corrected_means()
        single = len(self._by_instrument) == 1
        levels = {lab: next(iter(own.values())) for lab, own in self._values.items() if single}
        self._itemiser = Itemiser(description, measurand, reports, self._figures, levels)

    def dataset(self) -> Dataset:
        description = self._description
        sharing = Sharing(
            description, self._itemiser, self._parent.profiles if self._parent else {}
        )
        for lab in filter(None, [*self._values, description.reference]):
            sharing.profile(lab)
        profiles = dict(sharing.profiles)
        self._look_for_drift(profiles)
        if self._parent is not None:
            self._check_alike(profiles, self._parent)
        direct = description.reference is not None and not description.links
        dataset = Dataset(
            self._name,
            description.method,
            description.reference or "",
            self._values,
            {key: len(rows) for key, rows in self._cells.items()},
            self._the_reference() if direct else self._links(),
            profiles,
            {j: stability.u for j, stability in self._stabilities.items()},
            self._outside_reference(),
            linking="direct" if direct else "parent" if self._parent else "bilateral",
            stabilities=tuple(self._stabilities.values()),
            drifts=tuple(self._drifts.values()),
            slopes=self._slopes(),
            own_u=self._own_u(profiles),
            unit=self._measurand.unit,
            names=self._measurand.names,
        )
        _check_method(description, dataset)
        return dataset

    def _corrected_means(self) -> dict[str, dict[str, float]]:
        values: dict[str, dict[str, float]] = {}
        for (lab, j), rows in self._cells.items():
            value = statistics.fmean(row.value for row in rows)
            if line := self._drifts.get(j):
                value -= line.slope * line.elapsed(lab)
                if not self._description.additive and value <= 0:
                    raise GumlinkError(
                        f"{rows[0].where}: corrected for drift the value is {value:g}, but a ratio "
                        "needs positive values; check its date"
                    )
            values.setdefault(lab, {})[j] = value
        repeated = dict.fromkeys(lab for (lab, _), rows in self._cells.items() if rows[1:])
        if labs := [lab for lab in repeated if lab != self._description.pilot]:
            message = f"the repeated rows of {', '.join(labs)} are averaged"
            where = place("results", self._name)
            self._findings.append(Finding("rows-averaged", "note", where, message))
        return values

    def _look_for_drift(self, profiles: Mapping[str, Profile]) -> None:
        u = {lab: profile.u for lab, profile in profiles.items()}
        for j, rows in () if self._drifts else self._by_instrument.items():
            stability = self._stabilities.get(j)
            self._findings += drift.suspected(self._description, self._name, rows, stability, u)

    def _slopes(self) -> dict[tuple[str, str], float]:
        additive = self._description.additive
        return {
            (lab, j): -line.u_slope * line.elapsed(lab) / (1 if additive else self._values[lab][j])
            for lab, j in self._cells
            if (line := self._drifts.get(j))
        }

    def _own_u(self, profiles: Mapping[str, Profile]) -> dict[tuple[str, str], float]:
        """Each row's excess is a source of its own, so those of repeated rows average down."""
        own_u = {}
        for (lab, j), rows in self._cells.items():
            if self._description.method.reported_u == "each":
                held = (1 + 1e-12) * sum(profiles[lab].variance.values())
                sizes = [self._reports.size(row) or 0.0 for row in rows]
                own_u[lab, j] = math.sqrt(sum(max(u * u - held, 0.0) for u in sizes)) / len(rows)
        return own_u

    def _outside_reference(self) -> frozenset[str]:
        rows = self._measurand.rows if self._description.by_consensus else ()
        outside = frozenset(row.lab for row in rows if not row.in_reference)
        for row in rows:
            if row.lab in outside and row.in_reference:
                message = f"{row.lab} is both in and out of the reference value"
                self._description.fail("results", message)
        return outside

    def _the_reference(self) -> dict[str, Bilateral]:
        description, reference = self._description, self._description.reference or ""
        if reference not in self._values or len(self._values) < 2:
            description.fail("reference", f"no other laboratory measured what {reference} did")
        return {reference: Bilateral(0.0 if description.additive else 1.0, 0.0, "")}

    def _links(self) -> dict[str, Bilateral]:
        description, parent, links = self._description, self._parent, {}
        for link in description.links:
            stated = link.difference if description.additive else link.ratio
            value = stated.get(self._name) if isinstance(stated, Mapping) else stated
            if parent is not None:
                value = parent.values.get(name_key(link.lab))
            if value is None or link.lab not in self._values:
                lacks = "result in the parent" if parent else "bilateral value"
                message = (
                    f"{link.lab} has no {lacks if value is None else 'results'} for "
                    f'"{self._name}", so it is not a link there'
                )
                where = place(description.where, f"links.{link.lab}")
                self._findings.append(Finding("link-absent", "warning", where, message))
                continue
            there = parent.profiles[name_key(link.lab)].variance if parent else None
            in_parent = there["occasion"] + there["reading"] if there else None
            u_link = self._u_link(link, value)
            links[link.lab] = Bilateral(float(value), u_link, link.occasion, in_parent)
            self._check_published(link)
        if description.links and not links:
            second = "a result in the parent" if parent else "a bilateral value"
            description.fail("links", f'no link has both {second} and results for "{self._name}"')
        return links

    def _u_link(self, link: Link, value: float) -> float | None:
        stated = by_measurand(link.u_link, self._measurand.names)
        key = f"links.{link.lab}.u_link"
        if stated is None:
            return None
        if self._description.additive:
            return self._figures.size(stated, key, self._itemiser.level(link.lab))
        return replace(self._figures, unit="").size(stated, key, value, bare_ratio=True)

    def _check_published(self, link: Link) -> None:
        stated = by_measurand(link.published_U, [self._name])
        additive = self._description.additive
        unit = self._measurand.unit if additive else ""
        with located(self._description.where, f"links.{link.lab}.published_U"):
            link.existing_U(self._name, unit)
            if additive and stated and amount(stated, "published_U", unit, "differences").fraction:
                raise GumlinkError("with differences, give it in the unit of the results")

    def _check_alike(self, profiles: Mapping[str, Profile], parent: FromParent) -> None:
        """A laboratory that is in both comparisons should have the same fixed sources in both."""
        links = {link.lab for link in self._description.links}
        for lab, here in profiles.items():
            there = parent.profiles.get(name_key(lab))
            if there is None or name_key(lab) not in parent.bearing:
                continue
            matched = sum(abs(u * there.loadings.get(key, 0.0)) for key, u in here.loadings.items())
            if matched < 0.5 * math.sqrt(here.variance["never"] * there.variance["never"]):
                key, effect = (
                    ("links", "does not cancel and counts twice")
                    if lab in links
                    else ("labs", "counts as independent of its result there")
                )
                message = (
                    f"most of {lab}'s fixed uncertainty has other names in the parent, so it "
                    f"{effect}; describe the laboratory alike in both comparisons"
                )
                where = place(self._description.where, f"{key}.{lab}")
                self._findings.append(Finding("link-sources-unmatched", "warning", where, message))


def _check_method(description: Description, dataset: Dataset) -> None:
    method = dataset.method
    where = f' for "{dataset.name}"' if dataset.name else ""
    for instrument in dict.fromkeys(j for own in dataset.values.values() for j in own):
        stability = dataset.stability.get(instrument)
        if (stability is None and method.u_transfer == "stability") or (
            not stability and method.instruments == "weighted"
        ):
            description.fail(
                "method.instruments" if method.instruments == "weighted" else "method.u_transfer",
                f'this needs a stability above zero for "{instrument}"{where}; state it under '
                "[instruments], or name a pilot that has repeated results",
            )
    for link in dataset.links:
        if method.links == "weighted" and dataset.u_link(link) == 0:
            description.fail(
                f"links.{link}",
                "links are weighted by u_link, but this one has neither varying components nor "
                "a u_link above zero",
            )
