"""Validation of a first-order interval by Monte Carlo (JCGM 101, clause 8)."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gumlink.core.notation import last_place

ALLOWANCE = 3  # standard errors of a Monte Carlo end, so that chance does not fail a result


def tolerance(u: float, digits: int) -> float:
    """The numerical tolerance of JCGM 101, 7.9.2: half a unit in the last digit of u."""
    return 10.0 ** last_place(u, digits) / 2 if 0 < u < math.inf else 0.0


@dataclass(frozen=True)
class Validation:
    """`digits` is the most significant digits of u (0, 1 or 2) at which the intervals agree.

    `conclusive` is false when the trials were too few to resolve that many digits.
    """

    digits: int
    d_low: float
    d_high: float
    conclusive: bool


def validate(
    value: float,
    u: float,
    k: float,
    interval: tuple[float, float],
    standard_errors: tuple[float, float],
    usable: bool = True,
) -> Validation:
    distances = abs(value - k * u - interval[0]), abs(value + k * u - interval[1])
    rounding = 8 * math.ulp(value)
    for digits in (2, 1) if usable else ():
        delta = tolerance(u, digits) + rounding
        if all(d <= delta + ALLOWANCE * e for d, e in zip(distances, standard_errors, strict=True)):
            return Validation(digits, *distances, max(standard_errors) <= delta)
    return Validation(0, *distances, True)
