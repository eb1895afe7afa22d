"""Writing a value with its uncertainty (JCGM 100, 7.2)."""

from __future__ import annotations

import math
from decimal import ROUND_HALF_EVEN, Context, Decimal

_WIDE = Context(prec=1000, rounding=ROUND_HALF_EVEN)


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


def write_dof(dof: float) -> str:
    """Finite degrees of freedom to one decimal: truncated and not rounded, as they are for k."""
    return f"{math.floor(dof * 10 + 1e-9) / 10:g}"
