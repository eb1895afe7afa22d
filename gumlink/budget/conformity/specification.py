"""What an item is required to meet, and the rule by which that is decided."""

from __future__ import annotations

from dataclasses import dataclass

from gumlink.budget.conformity.intervals import Limits, interval_of, probability_of
from gumlink.core.errors import GumlinkError, choice, finite
from gumlink.core.quantity import Quantity

METHODS = ("first-order", "monte-carlo")
RULES = ("guard", "min_probability", "acceptance", "consumer_risk")


@dataclass(frozen=True)
class Specification:
    """The arguments of `conformity`, checked. Without any of RULES, acceptance is simple.

    Without a `method`, Monte Carlo decides where it shows that first order cannot.
    """

    lower: float | None = None
    upper: float | None = None
    guard: float | None = None
    min_probability: float | None = None
    acceptance: Limits | None = None
    consumer_risk: float | None = None
    process: Quantity | None = None
    method: str | None = None

    def __post_init__(self) -> None:
        interval_of((self.lower, self.upper), "tolerance")
        given = [rule for rule in RULES if getattr(self, rule) is not None]
        if given[1:]:
            raise GumlinkError(f"{given[0]} and {given[1]} are two decision rules; give one")
        if self.guard is not None:
            finite(self.guard, "guard, the guard band as a multiple of U,")
        if self.acceptance is not None:
            interval_of(self.acceptance, "acceptance")
        for name in {"min_probability", "consumer_risk"}.intersection(given):
            probability_of(getattr(self, name), name)
        if self.consumer_risk is not None and self.process is None:
            raise GumlinkError(
                "consumer_risk is a global risk, so it needs the process; for the risk of this "
                "one item, give min_probability"
            )
        if self.method is not None:
            choice(self.method, METHODS, "method")
