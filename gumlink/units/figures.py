"""Reading a figure as a user states it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

from gumlink.core.errors import GumlinkError, finite, non_negative

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"
_EXPONENT = r"(?:[eE][-+]?\d{1,3})"
NUMBER = rf"[-+]?{_DECIMAL}{_EXPONENT}?"
RELATIVE_UNITS = {"%": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9}
_PREFIXES = {"": 0, "k": 3, "c": -2, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12}


@dataclass(frozen=True)
class Amount:
    """An uncertainty as a user states it: absolute, or a fraction of the value."""

    size: float
    relative: bool

    def absolute(self, value: float) -> float:
        if self.relative and value == 0 and self.size:
            raise GumlinkError(
                "a relative uncertainty of a value of zero is zero; give it absolute"
            )
        return self.size * abs(value) if self.relative else self.size


def amount(stated: float | str, what: str) -> Amount:
    """A number is absolute; text such as "0.21 %" or "5 ppm" is relative."""
    if not isinstance(stated, str):
        return Amount(non_negative(stated, what), False)
    text = stated.replace("\N{MINUS SIGN}", "-").strip()
    if not re.match(r"[1-9]\d{0,2},\d{3}(?!\d)", text):  # 1,000 could be a thousand
        text = text.replace(",", ".")
    match = re.fullmatch(rf"({NUMBER})\s*(%|‰|ppm|ppb)", text)
    if not match:
        raise GumlinkError(
            f'cannot read "{stated}" as {what}; write a plain number if it is absolute, '
            'or text such as "0.21 %" if it is relative'
        )
    return Amount(non_negative(float(match[1]), what) * RELATIVE_UNITS[match[2]], True)


def ratio_size(unit: str) -> float | None:
    """The size of a unit of ratios, such as %, ppm, 1e-3 or mGy/Gy; None for any other unit."""
    if unit in RELATIVE_UNITS:
        return RELATIVE_UNITS[unit]
    if match := re.fullmatch(r"(?:1e|10\^)-(\d\d?)", unit):
        return float(f"1e-{match[1]}")
    above, _, below = (part.strip() for part in unit.partition("/"))
    for top, bottom in product(_PREFIXES, repeat=2) if below else ():
        base = above.removeprefix(top)
        if base and (top + base, bottom + base) == (above, below):
            return float(f"1e{_PREFIXES[top] - _PREFIXES[bottom]}")
    return None


def in_degrees(unit: str) -> bool:
    """Whether a unit, as written, may have a zero of its own: °C, degF and the like."""
    return bool(re.search("°|℃|deg", unit))


def read_pair(text: str) -> tuple[float, float]:
    """The value and u of "1.234(5)", "1.234(0.005)e-3", "1.234 ± 0.005" or "1.234 ± 0.4 %"."""
    cleaned = text.replace("\N{MINUS SIGN}", "-").strip()
    cleaned = re.sub(r"(?<=\d)\s(?=\d{1,3}(?!\d))", "", cleaned)
    if match := re.fullmatch(rf"([-+]?{_DECIMAL})\s*\(({_DECIMAL})\)({_EXPONENT})?", cleaned):
        digits, bracket, exponent = match[1], match[2], match[3] or ""
        u = Decimal(bracket)
        if "." not in bracket:
            u = u.scaleb(-len(digits.partition(".")[2]))
        return finite(float(digits + exponent), "the value"), float(f"{u:f}{exponent}")
    sign = r"\s*(?:±|\+/-|\+-)\s*"
    if match := re.fullmatch(rf"\(([-+]?{_DECIMAL}){sign}({_DECIMAL})\)({_EXPONENT})?", cleaned):
        exponent = match[3] or ""
        return finite(float(match[1] + exponent), "the value"), float(match[2] + exponent)
    if match := re.fullmatch(rf"({NUMBER}){sign}({NUMBER})\s*(%|‰|ppm|ppb)?", cleaned):
        value = finite(float(match[1]), "the value")
        stated = match[2] + match[3] if match[3] else float(match[2])
        return value, amount(stated, "u").absolute(value)
    raise GumlinkError(
        f'cannot read "{text}" as a value with its uncertainty, such as "1.234(5)" or '
        '"1.234 ± 0.005"'
    )
