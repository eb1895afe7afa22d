"""A result's sensitivities to the errors of the observations that it is made from."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from gumlink.comparison.declared.dataset import Dataset, Number
from gumlink.comparison.model.equation import Observation

Key = TypeVar("Key", bound=Hashable)
Size = TypeVar("Size", float, Number)


@dataclass(frozen=True)
class Form:
    """A result's sensitivities: to each observation's error, and to the sources added to R_i."""

    observations: Mapping[Observation, Number]
    on_ratio: Mapping[str, float] = field(default_factory=dict)
    common: float = 0.0

    def __sub__(self, other: Form) -> Form:
        observations, on_ratio = dict(self.observations), dict(self.on_ratio)
        for key, c in other.observations.items():
            accumulate(observations, key, -c)
        for lab, c in other.on_ratio.items():
            accumulate(on_ratio, lab, -c)
        return Form(observations, on_ratio, self.common - other.common)

    def only(self, kept: set[Observation]) -> Form:
        return Form({key: c for key, c in self.observations.items() if key in kept})


def accumulate(totals: dict[Key, Size], key: Key, amount: Size) -> None:
    totals[key] = totals.get(key, 0.0) + amount


def last_factor(dataset: Dataset, link: str, kind: str = "bilateral") -> dict[Observation, float]:
    """The observations that tie a link to the reference, each with its sign."""
    if dataset.linking == "direct":
        return {}
    if dataset.linking == "parent":
        return {Observation(kind, link): 1.0}
    reference = Observation("reference", dataset.reference, dataset.links[link].occasion)
    return {Observation(kind, link): 1.0, reference: -1.0}
