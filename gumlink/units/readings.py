"""Where a figure has two readings, both are worked out, and compared by what comes out.

A calculation asks its `Reading` at each doubtful point. `settle` runs it once as the defaults have
it, and once more for each doubt with the other answer. A reading that makes no sense, such as one
that adds two temperatures, fails and drops out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from gumlink.core import limits
from gumlink.core.errors import Finding, GumlinkError

T = TypeVar("T")


@dataclass(frozen=True)
class Doubt:
    """`subject` may be read in two ways. Each of the `readings` says how to select it.

    `thermal` marks a choice between a temperature and a difference.
    """

    subject: str
    readings: tuple[str, str]
    thermal: bool = False


@dataclass
class Reading:
    """The answers to the doubts of one run of a calculation, and where each was first met.

    `lenient` lets a Celsius temperature into a product as an absolute one. That is refused in
    earnest, but shows what the user may have meant. A calculation sets `final` with an error that
    no other reading should get round, and `empirical` where a numeral suggests that the equation
    at hand is meant for plain numbers.
    """

    answers: dict[Doubt, bool] = field(default_factory=dict)
    all_thermal: bool | None = None
    lenient: bool = False
    final: bool = False
    empirical: bool = False
    where: str = ""
    met: dict[Doubt, str] = field(default_factory=dict)

    def second(self, doubt: Doubt, default: bool = False) -> bool:
        """Whether this run takes the second reading. One doubt has one answer throughout."""
        self.met.setdefault(doubt, self.where)
        if doubt.thermal and self.all_thermal is not None:
            default = self.all_thermal
        return self.answers.setdefault(doubt, default)


@dataclass(frozen=True)
class Alternative:
    """A doubt whose other reading makes sense too. `taken` is 0 or 1: the reading that stands."""

    doubt: Doubt
    where: str
    taken: int

    def finding(self, ours: str, theirs: str) -> Finding:
        """The warning, given what the reading that stands gives, and what the other does."""
        taken, other = self.doubt.readings[self.taken], self.doubt.readings[1 - self.taken]
        message = (
            f"{self.doubt.subject} has two readings. It is taken {taken}, and {ours}. "
            f"Taken {other}, {theirs}"
        )
        return Finding("two-readings", "warning", self.where, message)


def settle(calculate: Callable[[Reading], T]) -> tuple[T, list[tuple[Alternative, T]]]:
    """The result, and what each other reading that makes sense would give."""
    first = Reading()
    result, reading = _first_sensible(calculate, first)
    if len(reading.met) > limits.DOUBTS:
        doubt, where = next(iter(reading.met.items()))
        raise GumlinkError(
            f"{where}: over {limits.DOUBTS} figures have two readings. The first is "
            f"{doubt.subject}: {', or '.join(doubt.readings)}"
        )
    others = []
    for doubt, where in reading.met.items():
        # A term that was taken for a correction is no temperature to be multiplied.
        lenient = reading is not first or not reading.answers[doubt]
        with suppress(GumlinkError):
            other = calculate(Reading(_turned(reading.answers, doubt), lenient=lenient))
            others.append((Alternative(doubt, where, int(reading.answers[doubt])), other))
    return result, others


def _first_sensible(calculate: Callable[[Reading], T], first: Reading) -> tuple[T, Reading]:
    try:
        return calculate(first), first
    except GumlinkError:
        for reading in _fallbacks({} if first.final else first.answers):
            with suppress(GumlinkError):
                return calculate(reading), reading
        raise


def _fallbacks(answers: Mapping[Doubt, bool]) -> Iterator[Reading]:
    if thermal := [doubt for doubt in answers if doubt.thermal]:
        yield Reading(all_thermal=False)
        yield from (Reading(_turned(answers, doubt)) for doubt in thermal[: limits.DOUBTS])
        yield Reading(all_thermal=True)


def _turned(answers: Mapping[Doubt, bool], doubt: Doubt) -> dict[Doubt, bool]:
    return {**answers, doubt: not answers[doubt]}
