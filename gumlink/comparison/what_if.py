"""Which of the pilot's judgements the verdicts rest on: one change at a time, at first order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gumlink.comparison.checks.alternatives import Alternative, alternatives
from gumlink.comparison.coverage import Factors, is_equivalent
from gumlink.comparison.declared.description import Description
from gumlink.comparison.model.assembly import build
from gumlink.comparison.model.modelled import Modelled
from gumlink.comparison.usage import Used, what_was_used
from gumlink.core.display import Presentable
from gumlink.core.errors import Finding, GumlinkError, coverage_probability, place
from gumlink.core.first_order import FirstOrder
from gumlink.core.quantity import nodes_of
from gumlink.core.sampling.run import Progress

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Degree:
    """One degree of equivalence. `link` says whether the laboratory is one in this variant."""

    measurand: str
    lab: str
    link: bool
    D: float
    U: float

    @property
    def equivalent(self) -> bool:
        return is_equivalent(self.D, self.U)


@dataclass(frozen=True)
class Shift:
    """A degree of equivalence as it is declared, and in one variant."""

    before: Degree
    after: Degree

    @property
    def of_D(self) -> float:
        """The change of D, as a fraction of the declared U."""
        return self._share(self.after.D - self.before.D)

    @property
    def of_U(self) -> float:
        return self._share(self.after.U - self.before.U)

    @property
    def flips(self) -> bool:
        return self.before.equivalent != self.after.equivalent

    def _share(self, change: float) -> float:
        if abs(change) <= 1e-9 * max(self.before.U, self.after.U, abs(self.before.D)):
            return 0.0
        return change / self.before.U if self.before.U else math.copysign(math.inf, change)


@dataclass(frozen=True)
class Variant:
    """The comparison with one `change`. If it cannot be evaluated, `reason` says why.

    `subject` names the key, laboratory, instrument or source. `shifts` leaves out the declared
    links, whose own values are not the comparison's to judge, unless there is nobody else.
    """

    kind: str
    subject: str
    change: str
    degrees: tuple[Degree, ...] = field(repr=False)
    shifts: tuple[Shift, ...] = field(repr=False)
    reason: str | None = None

    @property
    def effect(self) -> float:
        """The largest change of any D or U, as a fraction of that U."""
        return max((max(abs(s.of_D), abs(s.of_U)) for s in self.shifts), default=0.0)

    @property
    def flips(self) -> tuple[Shift, ...]:
        """The verdicts that it reverses."""
        return tuple(shift for shift in self.shifts if shift.flips)


@dataclass(frozen=True, eq=False)
class WhatIf(Presentable):
    """What `Comparison.what_if` gives. Print it, `plot` it or `write` it.

    `variants` starts with the comparison as declared. Then come those that reverse a verdict, and
    the rest, each in the order of their effect; and last any that cannot be evaluated.
    """

    title: str
    variants: tuple[Variant, ...] = field(repr=False)
    probability: float | None
    comparison: Description = field(repr=False)
    used: tuple[Used, ...] = field(repr=False)
    findings: tuple[Finding, ...] = ()

    def table(self) -> pd.DataFrame:
        """One row for each variant, measurand and laboratory."""
        import pandas as pd

        rows = [
            (v.kind, v.subject, v.change, x.measurand, x.lab, x.D, x.U, x.equivalent)
            for v in self.variants
            for x in v.degrees
        ]
        columns = ["kind", "subject", "change", "measurand", "lab", "D", "U", "equivalent"]
        return pd.DataFrame(rows, columns=columns)


def what_if(
    description: Description, probability: float | None, progress: Progress | None
) -> WhatIf:
    probability = None if probability is None else coverage_probability(probability)
    models = build(description)[0]
    declared = tuple(x for model in models for x in _degrees(description, model, probability))
    judged = {(x.measurand, x.lab): x for x in [x for x in declared if not x.link] or declared}

    def variant(alternative: Alternative) -> Variant:
        names = alternative.kind, alternative.subject, alternative.change
        try:
            changed = build(alternative.make())[0]
            degrees = tuple(x for m in changed for x in _degrees(description, m, probability))
        except GumlinkError as error:
            return Variant(*names, (), (), str(error).removeprefix(description.where).lstrip(",: "))
        shifts = (Shift(judged[key], x) for x in degrees if (key := (x.measurand, x.lab)) in judged)
        return Variant(*names, degrees, tuple(shifts))

    found, variants = alternatives(description), []
    for number, alternative in enumerate(found, 1):
        variants.append(variant(alternative))
        if progress:
            progress(number / len(found))
    variants.sort(key=lambda v: (v.reason is not None, not v.flips, -round(v.effect, 9)))
    unchanged = tuple(Shift(x, x) for x in judged.values())
    first = Variant("as-declared", "", "nothing changes", declared, unchanged)
    used = what_was_used(description, models)
    return WhatIf(description.title, (first, *variants), probability, description, used)


def _degrees(declared: Description, model: Modelled, probability: float | None) -> Iterator[Degree]:
    """Under the measurand's declared name, which it would lose with one instrument left."""
    dataset, D, factors = model.dataset, model.linear.D, Factors(model, probability)
    name = dataset.name
    if declared.apart:
        name = place(dataset.general, next(j for _, j in dataset.rows))
    first_order = FirstOrder(nodes_of(list(D.values())))
    for index, (lab, quantity) in enumerate(D.items()):
        components = first_order.components(index)
        U = factors.of_lab(lab, components)[1] * math.hypot(*(c for _, c in components))
        yield Degree(name, lab, lab in dataset.links, quantity.value, U)
