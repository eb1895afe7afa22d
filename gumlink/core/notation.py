"""Reading and writing a value with its uncertainty (JCGM 100, 7.2)."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Context, Decimal
from itertools import product

from gumlink.core.errors import GumlinkError, finite, non_negative

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"
_EXPONENT = r"(?:[eE][-+]?\d{1,3})"
NUMBER = rf"[-+]?{_DECIMAL}{_EXPONENT}?"
RELATIVE_UNITS = {"%": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9}
_PREFIXES = {"": 0, "k": 3, "c": -2, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12}
_WIDE = Context(prec=1000, rounding=ROUND_HALF_EVEN)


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


def last_place(u: float, digits: int = 2) -> int:
    """The power of ten of the last digit kept when u is rounded to `digits` significant digits."""
    return int(f"{u:.{digits - 1}e}".partition("e")[2]) - digits + 1


def _rounded(number: float, place: int, shift: int = 0) -> str:
    result = _WIDE.quantize(Decimal(repr(float(number))), Decimal(1).scaleb(place))
    return f"{(result.copy_abs() if result == 0 else result).scaleb(-shift, _WIDE):f}"


def to_place_of(number: float, u: float, digits: int = 2) -> str:
    """`number` to the decimal place of the rounded u."""
    if not (0 < u < math.inf and math.isfinite(number)):
        return f"{number:.12g}"
    place = last_place(u, digits)
    shift = _shift(number, u, place)
    return _rounded(number, place, shift) + (f"e{shift}" if shift else "")


def _shift(value: float, u: float, place: int) -> int:
    """The power of ten to take out, where plain digits would be mostly zeros."""
    leading = Decimal(repr(float(max(abs(value), u)))).adjusted()
    return leading if leading < -5 or place > 3 else 0


def write_pair(value: float, u: float, digits: int = 2, concise: bool = False) -> str:
    """u to `digits` significant digits and the value to the same place (JCGM 100, 7.2.6)."""
    if not 0 < u < math.inf:
        return f"{value:.15g}({u:g})" if concise else f"{value:.15g} ± {u:g}"
    place = last_place(u, digits)
    shift = _shift(value, u, place)
    shown, shown_u = _rounded(value, place, shift), _rounded(u, place, shift)
    exponent = f"e{shift}" if shift else ""
    if concise:
        return f"{shown}({shown_u.replace('.', '').lstrip('0')}){exponent}"
    return f"({shown} ± {shown_u}){exponent}" if shift else f"{shown} ± {shown_u}"


def percent(fraction: float, digits: int = 2) -> str:
    """A relative uncertainty, for a sentence."""
    return f"{to_place_of(100 * fraction, abs(100 * fraction), digits)} %"
