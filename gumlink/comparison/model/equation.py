"""The measurement equation of a comparison, as quantities.

Every factor is built from its laboratory's budget. Nothing is subtracted: a source that stands
above and below the line cancels by itself.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from gumlink.comparison.declared.dataset import Dataset, Route
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.sharing import Part
from gumlink.comparison.model.allowances import Allowances
from gumlink.core.distributions import NORMAL, Distribution
from gumlink.core.errors import place
from gumlink.core.names import name_key
from gumlink.core.quantity import Quantity, from_source, weighted_sum
from gumlink.core.source import Origin, Source

Term = tuple[Quantity, float]
ALL = "all laboratories"


class Observation(NamedTuple):
    """A factor of equation (1). `item` is a result's instrument or the reference's occasion."""

    kind: str  # "result", "bilateral", "alone" (bilateral, outside any linking) or "reference"
    lab: str
    item: str = ""


def equation_1(
    N_i: Quantity, N_link_regional: Quantity, N_link_bilateral: Quantity, N_reference: Quantity
) -> Quantity:
    """R_ijk: APMP.RI(I)-K4 report, equation (1)."""
    return N_i / N_link_regional * N_link_bilateral / N_reference


def equation_1_as_difference(
    x_i: Quantity, x_link_regional: Quantity, x_link_bilateral: Quantity, x_reference: Quantity
) -> Quantity:
    return x_i - x_link_regional + x_link_bilateral - x_reference


class Sources:
    """The sources of one comparison. Its measurands draw their fixed ones from the same stock."""

    def __init__(self, description: Description) -> None:
        self._made: dict[Hashable, Term] = {}
        # Where the lines that name a source describe it differently, the one with the fewest dof
        # stands, so that the order of the laboratories does not matter.
        lines = [c for lab in description.labs if lab.budget for c in lab.budget.components]
        lines.sort(key=lambda c: (c.dof, c.distribution == "normal", c.distribution), reverse=True)
        self.shared = {name_key(c.shared): c for c in lines if c.shared}

    def term(
        self,
        key: Hashable,
        size: float,
        name: str,
        origin: Origin,
        shape: Distribution = NORMAL,
        dof: float = math.inf,
    ) -> list[Term]:
        """The source `key`, with the coefficient that gives it this size; nothing for size zero."""
        if size == 0:
            return []
        if key not in self._made:
            u = abs(float(size))
            self._made[key] = from_source(Source(name, u, shape, dof, origin)), u
        error, u = self._made[key]
        return [(error, size / u)]


def total(terms: Iterable[Term], offset: float = 0.0) -> Quantity:
    listed = list(terms)
    return weighted_sum([q for q, _ in listed], [c for _, c in listed], offset)


class Equation:
    """The model of one measurand."""

    def __init__(self, dataset: Dataset, allowances: Allowances, sources: Sources) -> None:
        self.dataset, self.allowances, self._sources = dataset, allowances, sources
        self.observations: dict[Observation, Quantity] = {}
        self._factors: dict[tuple[str, str | None], Quantity] = {}

    def linked(self, route: Route) -> Quantity:
        """R_i: the mean over instruments, then over links, with the comparison's own sources."""
        R_ijk = equation_1_as_difference if self.dataset.additive else equation_1
        R_ik = {
            k: total(
                (
                    R_ijk(
                        self.result(route.lab, j),
                        self.result(k, j),
                        self.bilateral(k),
                        self.reference(k),
                    ),
                    w,
                )
                for j, w in instruments.items()
            )
            for k, instruments in route.instruments.items()
        }
        transfer = self.allowances.on_ratio.get(route.lab, 0.0)
        return total(
            [
                *((R_ik[k], w) for k, w in route.links.items()),
                *self.own(route.lab, "transfer", "spread between instruments", transfer),
                *self.own(
                    ALL, "link", "top-up to the spread between links", self.allowances.common
                ),
            ]
        )

    def link_ratio(self, link: str, *, alone: bool = False) -> Quantity:
        """The link's bilateral result; `alone`, without the sources that belong to linking."""
        above, below = self.bilateral(link, alone=alone), self.reference(link)
        return above - below if self.dataset.additive else above / below

    def result(self, lab: str, instrument: str) -> Quantity:
        key = Observation("result", lab, instrument)
        if key not in self.observations:
            transfer = self.allowances.per_result.get((lab, instrument), 0.0)
            extra = self.own(lab, "transfer", place("instability", instrument), transfer)
            self._observe(key, self.dataset.values[lab][instrument], "regional", extra)
        return self.observations[key]

    def bilateral(self, link: str, *, alone: bool = False) -> Quantity:
        """Only the ratio to the reference is known, so the reference stands at 1 and this at it."""
        key = Observation("alone" if alone else "bilateral", link)
        if key not in self.observations:
            stated, scatter = self.allowances.stated[link], self.allowances.per_link
            extra = (
                []
                if alone
                else [
                    *self.own(link, "link", "top-up to the stated u_link", stated),
                    *self.own(link, "link", "scatter between links", scatter),
                ]
            )
            self._observe(key, self.dataset.links[link].value, "bilateral", extra)
        return self.observations[key]

    def reference(self, link: str) -> Quantity:
        occasion = self.dataset.links[link].occasion
        key = Observation("reference", self.dataset.reference, occasion)
        if key not in self.observations:
            self._observe(key, self.dataset.unity, place("reference", occasion), [])
        return self.observations[key]

    def own(self, lab: str, role: str, name: str, size: float) -> list[Term]:
        """A source that belongs to this measurand and comes from no budget."""
        key = (self.dataset.name, lab, role, name)
        return self._sources.term(key, float(size), name, Origin(lab, "", role))

    def _observe(self, key: Observation, value: float, occasion: str, extra: list[Term]) -> None:
        """value × (fixed factor) × (factor of the occasion) × (factor of the reading)."""
        lab, additive = key.lab, self.dataset.additive
        label = key.item if key.kind == "result" else occasion
        reading = self._varying(lab, "reading", (occasion, key.item), label) + extra
        if additive:
            quantity = self._factor(lab, occasion) + total(reading, value)
        else:
            quantity = self._factor(lab, occasion) * total(
                ((q, c * value) for q, c in reading), value
            )
        self.observations[key] = quantity.named(f"{'x' if additive else 'N'}[{place(lab, label)}]")

    def _factor(self, lab: str, occasion: str | None) -> Quantity:
        """A laboratory's fixed factor or, for an occasion, that times the occasion's."""
        if (lab, occasion) not in self._factors:
            unity = self.dataset.unity
            if occasion is None:
                parts = self.dataset.profiles[lab].of("never")
                factor = total((term for part in parts for term in self._fixed(part)), unity)
            else:
                varying = total(self._varying(lab, "occasion", occasion, occasion), unity)
                fixed = self._factor(lab, None)
                factor = fixed + varying if self.dataset.additive else fixed * varying
            self._factors[lab, occasion] = factor
        return self._factors[lab, occasion]

    def _fixed(self, part: Part) -> list[Term]:
        terms = []
        for key, size in part.loadings:
            if key == part.key:
                origin = Origin(part.owner, part.section, "fixed", part.name)
                terms += self._sources.term(key, size, part.name, origin, part.shape, part.dof)
            else:
                line, origin = (
                    self._sources.shared[name_key(part.shared)],
                    Origin(ALL, "", "shared"),
                )
                terms += self._sources.term(key, size, line.shared, origin, line.shape, line.dof)
        return terms

    def _varying(self, lab: str, varies: str, when: Hashable, label: str) -> list[Term]:
        return [
            term
            for part in self.dataset.profiles[lab].of(varies)
            for term in self._sources.term(
                (part.key, self.dataset.name, when),
                part.u,
                f"{part.name} [{label}]" if label else part.name,
                Origin(lab, part.section, varies, part.name),
                part.shape,
                part.dof,
            )
        ]
