"""What each laboratory's uncertainty is made of, once the three rules of sharing are applied.

Named lines contain a common source; a traceable laboratory inherits its parent's fixed parts;
a `correlated` figure is common to a laboratory and the reference. Whatever a laboratory takes
in is carved out of its own lines, so that its total stays as it was.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import Laboratory
from gumlink.comparison.declared.itemising import Itemiser
from gumlink.comparison.declared.parts import Part, Profile, shrink, variance_of
from gumlink.core.errors import Finding, place
from gumlink.core.names import name_key
from gumlink.core.sampling.validation import tolerance


@dataclass(frozen=True)
class _Layer:
    """The key of what one `correlated` figure adds to the next smaller one."""

    top: float


class Sharing:
    """Resolves the laboratories' profiles for one measurand."""

    def __init__(
        self, description: Description, itemiser: Itemiser, above: Mapping[str, Profile]
    ) -> None:
        """`above` holds the profiles in the parent comparison, by the key of each name."""
        self._description, self._itemiser, self._above = description, itemiser, above
        self._labs, self._figures = itemiser.labs, itemiser.figures
        self._profiles: dict[str, Profile] = {}
        self._common = {
            lab.name: itemiser.size(lab, "correlated")
            for lab in self._labs.values()
            if lab.correlated is not None
        }

    def profile(self, name: str) -> Profile:
        chain: list[str] = []
        link: str | None = name
        while link is not None and link not in self._profiles:
            if link in chain:
                loop = " → ".join([*chain[chain.index(link) :], link])
                self._description.fail(f"labs.{link}.traceable_to", f"traceability loops: {loop}")
            if link not in self._labs:
                self._profiles[link] = self._from_parent(link, chain[-1])
                break
            chain.append(link)
            link = self._labs[link].traceable_to
        for lab in reversed(chain):
            self._profiles[lab] = self._resolve(self._labs[lab])
        return self._profiles[name]

    @property
    def profiles(self) -> Mapping[str, Profile]:
        """Those resolved so far, with the laboratories that they are traceable to."""
        return self._profiles

    def _from_parent(self, name: str, heir: str) -> Profile:
        if name_key(name) not in self._above:
            self._description.fail(
                f"labs.{heir}.traceable_to",
                f"the parent has no uncertainty of {name} for this measurand; describe it here",
            )
        return self._above[name_key(name)]

    def _resolve(self, lab: Laboratory) -> Profile:
        own = self._itemiser.profile(lab)
        parts = list(own.parts)
        if lab.traceable_to is not None:
            parts = self._inherit(lab, parts, self._profiles[lab.traceable_to])
        parts = self._share_with_reference(lab, parts)
        parts = self._share_as_in_parent(lab, parts)
        return Profile(lab.name, tuple(parts), own.reported, own.itemised)

    def _share_as_in_parent(self, lab: Laboratory, parts: list[Part]) -> list[Part]:
        """What is `correlated` with the parent's reference there is so here as well."""
        there = self._above.get(name_key(lab.name))
        held = {part.key for part in parts}
        layers = [
            part
            for part in (there.parts if there else ())
            if isinstance(part.key, _Layer) and part.key not in held
        ]
        needed = variance_of(layers)
        what = f"the {self._figures.show(needed**0.5)} stated as correlated in the parent"
        return self._carve(lab, parts, needed, 0.0, f"labs.{lab.name}", what) + layers

    def _inherit(self, lab: Laboratory, parts: list[Part], parent: Profile) -> list[Part]:
        key, show = f"labs.{lab.name}.traceable_to", self._figures.show
        for part in parts:
            if name_key(part.shared) in parent.named:
                self._description.fail(
                    key,
                    f'"{part.name}" names the source "{part.shared}", which {lab.name} already '
                    f'inherits from {parent.lab}; mark the line shared = "{parent.lab}" instead',
                )
        inherited = parent.of("never")
        needed = variance_of(inherited)
        certified = variance_of([part for part in parts if part.certificate])
        taken = min(certified, needed)
        parts = shrink(parts, [part.certificate for part in parts], taken)
        if any(part.certificate for part in parts) and _exceeds(needed, certified):
            self._figures.findings.append(
                Finding(
                    "certificate-too-small",
                    "warning",
                    place(self._description.where, key),
                    f"{lab.name}'s certificate line, {show(certified**0.5)}, is smaller than the "
                    f"{show(needed**0.5)} that it inherits from {parent.lab}; the rest is taken "
                    "from its other fixed lines",
                )
            )
        what = f"the {self._figures.show(needed**0.5)} inherited from {parent.lab}"
        return self._carve(lab, parts, needed, taken, key, what) + inherited

    def _share_with_reference(self, lab: Laboratory, parts: list[Part]) -> list[Part]:
        """The `correlated` figures nest, as layers: each holds what it adds to the one below."""
        reference, key = self._description.reference, f"labs.{lab.name}.correlated"
        level = self._common.get(lab.name, 0.0)
        if lab.name == reference and self._common:
            largest = max(self._common, key=self._common.__getitem__)
            level, key = self._common[largest], f"labs.{largest}.correlated"
        elif lab.name in self._common:
            inherited = variance_of([part for part in parts if part.owner == reference])
            if (
                inherited
                and not _exceeds(inherited, level**2)
                and not _exceeds(level**2, inherited)
            ):
                return parts
            nested = all(isinstance(p.key, _Layer) for p in parts if p.owner == reference)
            if inherited and not (nested and inherited < level**2):
                self._description.fail(
                    key,
                    f"{lab.name} already has {self._figures.show(inherited**0.5)} in common with "
                    f"{reference} through its traceability",
                )
        layers, below, held = [], 0.0, {part.key for part in parts}
        for top in sorted({top for top in self._common.values() if 0 < top <= level}):
            name = (
                f"correlated part{f' from {self._figures.show(below)}' if below else ''} up to "
                f"{self._figures.show(top)}"
            )
            layers.append(Part(_Layer(top), name, reference or "", math.sqrt(top**2 - below**2)))
            below = top
        layers = [layer for layer in layers if layer.key not in held]
        what = f"the {self._figures.show(level)} stated as correlated"
        return self._carve(lab, parts, variance_of(layers), 0.0, key, what) + layers

    def _carve(
        self, lab: Laboratory, parts: list[Part], needed: float, taken: float, key: str, what: str
    ) -> list[Part]:
        """Take what is still needed out of the laboratory's own, unshared, fixed lines."""
        own = [p.owner == lab.name and p.varies == "never" and not p.shared for p in parts]
        available = variance_of([part for part, free in zip(parts, own, strict=True) if free])
        if _exceeds(needed, taken + available):
            self._description.fail(
                key,
                f"{what} is more than all of {lab.name}'s own fixed components, "
                f"{self._figures.show((taken + available) ** 0.5)}",
            )
        return shrink(parts, own, min(needed - taken, available))


def _exceeds(variance: float, other: float) -> bool:
    """Whether one uncertainty is above another by more than rounding to two digits explains."""
    u, v = math.sqrt(variance), math.sqrt(other)
    return u - v > min(tolerance(u, 2) + tolerance(v, 2), 0.05 * u)
