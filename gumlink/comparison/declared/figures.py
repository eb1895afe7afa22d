"""Stated figures in a comparison's working units: fractions for ratios, else the results' unit.

What a figure means is decided in `gumlink.units.meaning`. This module only says what it stands
beside, and refuses a figure that the comparison cannot refer to a value.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from gumlink.budget.components import Budget
from gumlink.core import limits
from gumlink.core.errors import Finding, GumlinkError, located, place, positive
from gumlink.core.notation import percent, to_place_of
from gumlink.units.meaning import Amount, Setting, amount


@dataclass(frozen=True)
class Figures:
    """Reads the figures that stand beside results in `unit`, adding any doubt to `findings`.

    A `level` is the value that turns a relative figure into an absolute one, if there is just one.
    """

    additive: bool
    unit: str
    where: str
    findings: list[Finding]

    @property
    def _setting(self) -> Setting:
        return "differences" if self.additive else "ratios"

    def size(
        self, stated: float | str, key: str, level: float | None, *, bare_ratio: bool = False
    ) -> float:
        """Among ratios a plain number is mostly a slip for %, so it needs `bare_ratio`."""
        with located(self.where, key):
            meant = amount(stated, "an uncertainty", self.unit, self._setting)
            usable = self.additive or bare_ratio or isinstance(stated, str)
            return self.working(meant, level if usable else None, place(self.where, key))

    def working(self, meant: Amount, level: float | None, where: str) -> float:
        self._doubt(meant, level, where)
        return self._working(meant, level)

    def _doubt(self, meant: Amount, level: float | None, where: str) -> None:
        if level is not None and (doubt := meant.doubt(level)):
            self.findings.append(Finding("two-readings", "warning", where, doubt))

    def _working(self, meant: Amount, level: float | None) -> float:
        if max(meant.fixed, meant.fraction) > limits.MAGNITUDE:
            raise GumlinkError("the figure is too large to calculate with")
        if not (meant.fraction if self.additive else meant.fixed):
            return meant.fixed if self.additive else meant.fraction
        if level is not None:
            return meant.absolute(level) / (1 if self.additive else level)
        if self.additive:
            raise GumlinkError(
                "a relative figure has no single value to refer to here; with differences, give it "
                "as a number in the unit of the results"
            )
        raise GumlinkError(
            'a comparison of ratios needs relative figures, such as "0.21 %" (in a table, put % in '
            "the heading)"
        )

    def positive(self, stated: float | str, key: str, level: float | None) -> float:
        size = self.size(stated, key, level, bare_ratio=True)
        with located(self.where, key):
            return positive(size, "it")

    def of_budget(self, budget: Budget, key: str, level: float | None) -> list[float]:
        """The signed contribution of each line."""
        where, absolute = place(self.where, key), not budget.relative
        if absolute and budget.unit and self.additive and not self.unit:
            message = (
                f"the results have no unit, and are taken to be in the budget's, {budget.unit}; "
                "give the comparison its unit"
            )
            self.findings.append(Finding("unit-assumed", "warning", where, message))
        if absolute and not (self.additive or (budget.unit and self.unit)):
            level = None
        unit, sizes = self.unit or (budget.unit if absolute else ""), []
        with located(where):
            self._doubt(budget.beside(unit, self._setting), level, where)
            for line in budget.components:
                size = self._working(budget.beside(unit, self._setting, line), level)
                sizes.append(math.copysign(size, line.contribution))
        return sizes

    def show(self, u: float) -> str:
        """A size in working units, for a sentence."""
        return f"{to_place_of(u, abs(u))} {self.unit}".strip() if self.additive else percent(u)
