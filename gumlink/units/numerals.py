"""Numbers in text, and a value written together with its uncertainty."""

from __future__ import annotations

import re
from decimal import Decimal

from gumlink.core.errors import GumlinkError

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"
_EXPONENT = r"(?:[eE][-+]?\d{1,3})"
NUMBER = rf"[-+]?{_DECIMAL}{_EXPONENT}?"
_SIGN = r"\s*(?:±|\+/-|\+-)\s*"
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_TIMES_TEN = (
    r"(?<=[\d)])\s*[×x·⋅*]\s*10\s*(?:(?:\^|\*\*)[({]?([-+]?\d{1,3})[)}]?|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,3})"
    r"|(-\d{1,3}))"
)


def plain_digits(text: str) -> str:
    """With "-" for a minus sign, "e-11" for × 10⁻¹¹, and a point for a decimal comma.

    The comma of 1,000 is left, since it could be a thousand.
    """
    text = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    text = re.sub(_TIMES_TEN, lambda m: "e" + (m[1] or m[2] or m[3]).translate(_LOWERED), text)
    return re.sub(
        r"\d+,\d+",
        lambda m: m[0] if re.fullmatch(r"[1-9]\d{0,2},\d{3}", m[0]) else m[0].replace(",", "."),
        text,
    )


def split_pair(text: str) -> tuple[Decimal, float | str]:
    """The value of "1.234(5)", "1.234(5)×10^-3", "1.234 ± 0.005" or "1.234 ± 0.4 %", and its u.

    The value has every digit that was written. A u with words after it is left as text.
    """
    cleaned = re.sub(r"(?<=\d) (?=\d{1,3}(?!\d))", "", plain_digits(text))
    if match := re.fullmatch(rf"([-+]?{_DECIMAL})\s*\(({_DECIMAL})\)\s*({_EXPONENT})?", cleaned):
        digits, bracket, exponent = match[1], match[2], match[3] or ""
        u = Decimal(bracket)
        if "." not in bracket:
            u = u.scaleb(-len(digits.partition(".")[2]))
        return Decimal(digits + exponent), float(f"{u:f}{exponent}")
    if match := re.fullmatch(rf"\(([-+]?{_DECIMAL}){_SIGN}({_DECIMAL})\)({_EXPONENT})?", cleaned):
        exponent = match[3] or ""
        return Decimal(match[1] + exponent), float(match[2] + exponent)
    if match := re.fullmatch(rf"({NUMBER}){_SIGN}({NUMBER})(\s*[^\d\s.,].*)?", cleaned):
        return Decimal(match[1]), match[2] + match[3] if match[3] else float(match[2])
    raise GumlinkError(
        f'cannot read "{text}" as a value with its uncertainty, such as "1.234(5)" or '
        '"1.234 ± 0.005"'
    )
