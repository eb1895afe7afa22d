"""The measurement equation of a comparison, as quantities.

Every factor is built from its laboratory's budget. Nothing is subtracted: a source that stands
above and below the line cancels by itself.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from gumlink.comparison.declared.dataset import Dataset, Number, Route
from gumlink.comparison.declared.parts import Part
from gumlink.comparison.declared.spreads import has_instrument_spread
from gumlink.comparison.model.allowances import Allowances
from gumlink.comparison.model.sources import Pool, Sources, Term, total
from gumlink.core.distributions import NORMAL
from gumlink.core.errors import place
from gumlink.core.names import name_key
from gumlink.core.quantity import Quantity
from gumlink.core.source import Origin

ALL = "all laboratories"
TO_STATED = "top-up to the stated u_link"
TO_SPREAD = "top-up to the spread between links"
LINK_SCATTER = "scatter between links"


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


class Equation:
    """The model of one measurand. `in_parent` holds each link's R in the parent comparison."""

    in_parent: Mapping[str, Quantity] = MappingProxyType({})

    def __init__(
        self,
        dataset: Dataset,
        allowances: Allowances,
        sources: Sources,
        in_parent: Mapping[str, Quantity] | None = None,
    ) -> None:
        self.dataset, self.allowances, self._sources = dataset, allowances, sources
        self.in_parent = in_parent or {}
        self.observations: dict[Observation, Quantity] = {}
        self._factors: dict[tuple[str, str | None], Quantity] = {}

    @property
    def sources(self) -> Sources:
        return self._sources

    def linked(self, route: Route) -> Quantity:
        """R_i: the mean over instruments, then over links, with the comparison's own sources."""
        R_ik = {
            k: total((self._through(route.lab, j, k), w) for j, w in instruments.items())
            for k, instruments in route.instruments.items()
        }
        transfer = self.allowances.on_ratio.get(route.lab, 0.0)
        unstable = {j for instruments in route.instruments.values() for j in instruments}
        alone = None if has_instrument_spread(route) or len(unstable) > 1 else unstable.pop()
        return total(
            [
                *((R_ik[k], w) for k, w in route.links.items()),
                *self.own(route.lab, "transfer", "spread between instruments", transfer, alone),
                *self.own(ALL, "link", TO_SPREAD, self.allowances.common),
            ]
        )

    def _through(self, lab: str, j: str, k: str) -> Quantity:
        """R_ijk. Without a bilateral result, one factor stands for the last two of equation (1)."""
        own, link, additive = self.result(lab, j), self.result(k, j), self.dataset.additive
        if self.dataset.linking == "bilateral":
            R_ijk = equation_1_as_difference if additive else equation_1
            return R_ijk(own, link, self.bilateral(k), self.reference(k))
        if self.dataset.linking == "direct":
            return own - link if additive else own / link
        return own - link + self.bilateral(k) if additive else own / link * self.bilateral(k)

    def link_ratio(self, link: str, *, alone: bool = False) -> Quantity:
        """The link against the reference; `alone`, without the sources that belong to linking."""
        if self.dataset.linking == "direct":
            return total([], self.dataset.unity)
        if self.dataset.linking == "parent":
            return self.bilateral(link, alone=alone)
        above, below = self.bilateral(link, alone=alone), self.reference(link)
        return above - below if self.dataset.additive else above / below

    def result(self, lab: str, instrument: str) -> Quantity:
        key, dataset = Observation("result", lab, instrument), self.dataset
        if key not in self.observations:
            transfer = self.allowances.per_result.get((lab, instrument), 0.0)
            unstable = None if self.allowances.pooled else instrument
            slope, excess = dataset.from_slope(lab, instrument), dataset.excess(lab, instrument)
            extra = [
                *self.own(lab, "transfer", place("instability", instrument), transfer, unstable),
                *self.own(ALL, "drift", place("slope", instrument), slope, instrument),
                *self.own(lab, "reading", place("this result's own", instrument), excess),
            ]
            self._observe(key, float(dataset.values[lab][instrument]), "regional", extra)
        return self.observations[key]

    def bilateral(self, link: str, *, alone: bool = False) -> Quantity:
        """Only the ratio to the reference is known, so the reference stands at 1 and this at it.

        With a parent comparison it is the link's whole result there, against its reference value.
        """
        key = Observation("alone" if alone else "bilateral", link)
        if key not in self.observations:
            stated = self.own(link, "link", TO_STATED, self.allowances.stated[link])
            scatter = self.own(link, "link", LINK_SCATTER, self.allowances.per_link)
            extra, value = [] if alone else stated + scatter, float(self.dataset.links[link].value)
            if self.dataset.linking == "parent":
                scale = 1.0 if self.dataset.additive else value
                whole = total([(self.in_parent[link], 1.0), *((q, c * scale) for q, c in extra)])
                self.observations[key] = whole.named(self.symbol(place(link, "in the parent")))
            else:
                self._observe(key, value, "bilateral", extra)
        return self.observations[key]

    def reference(self, link: str) -> Quantity:
        occasion = self.dataset.links[link].occasion
        key = Observation("reference", self.dataset.reference, occasion)
        if key not in self.observations:
            self._observe(key, self.dataset.unity, place("reference", occasion), [])
        return self.observations[key]

    def own(
        self, lab: str, role: str, name: str, size: Number, scatter_of: str | None = None
    ) -> list[Term]:
        """A source that belongs to this measurand and comes from no budget.

        If its size rests on the stability of the instrument `scatter_of`, it has that one's dof.
        """
        dataset = self.dataset
        dof = math.inf if scatter_of is None else dataset.dof_of_stability(scatter_of)
        pool = Pool((dataset.generation, dataset.name, scatter_of), dof) if dof < math.inf else None
        key = (dataset.generation, dataset.name, lab, role, name)
        name = f"{name} [{self._comparison}]" if dataset.generation else name
        return self._sources.term(key, float(size), name, Origin(lab, "", role), NORMAL, dof, pool)

    def fixed(self, lab: str) -> Quantity:
        """A laboratory's fixed factor."""
        return self._factor(lab, None)

    def symbol(self, label: str) -> str:
        """The name of a factor in the equation that `explain` shows."""
        return f"{'x' if self.dataset.additive else 'N'}[{label}]"

    @property
    def _comparison(self) -> str:
        """Which one of a chain of parents this is; empty for the comparison itself."""
        return "'s ".join(["parent"] * self.dataset.generation)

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
        self.observations[key] = quantity.named(self.symbol(place(lab, label)))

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
                terms += self._of_part(part, key, size, part.name, origin)
            else:
                line, origin = (
                    self._sources.shared[name_key(part.shared)],
                    Origin(ALL, "", "shared"),
                )
                terms += self._sources.term(key, size, line.shared, origin, line.shape, line.dof)
        return terms

    def _varying(self, lab: str, varies: str, when: Hashable, label: str) -> list[Term]:
        dataset = self.dataset
        if dataset.generation:
            label = place(self._comparison, "" if label == "regional" else label)
        return [
            term
            for part in dataset.profiles[lab].of(varies)
            for term in self._of_part(
                part,
                (part.key, dataset.generation, dataset.name, when),
                part.u,
                f"{part.name} [{label}]" if label else part.name,
                Origin(lab, part.section, varies, part.name),
            )
        ]

    def _of_part(
        self, part: Part, key: Hashable, size: float, name: str, origin: Origin
    ) -> list[Term]:
        pool = Pool(name_key(part.owner), part.pooled_dof) if part.pooled_dof else None
        return self._sources.term(key, size, name, origin, part.shape, part.dof, pool)
