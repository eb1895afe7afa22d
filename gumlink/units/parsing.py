"""Reading a unit as metrologists write it: mm, Gy/nC, m s-1, W/(m·K), mg/100 g, nV/√Hz."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache

from gumlink.core import limits
from gumlink.core.errors import GumlinkError
from gumlink.units.names import Names
from gumlink.units.unit import PLAIN, Named, Unit

FRACTION = "fraction"  # says that a figure is relative, in no unit at all
_LOOK_ALIKES = {
    "\N{GREEK SMALL LETTER MU}": "µ", "\N{OHM SIGN}": "Ω", "\N{KELVIN SIGN}": "K",
    "\N{ANGSTROM SIGN}": "Å", "\N{INCREMENT}": "Δ", "\N{MINUS SIGN}": "-", "–": "-", "％": "%",
    "℃": "°C", "℉": "°F", "º": "°", "˚": "°", "₂": "2",
}  # fmt: skip
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺⋅", "0123456789-+.")
_RESPELLINGS = (
    (r"[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+(?:⋅[⁰¹²³⁴⁵⁶⁷⁸⁹]+)?", lambda m: f"^{m[0].translate(_LOWERED)} "),
    (r"\*\*", "^"),
    (r"(?:°|\bdeg(?:rees?)?\.?|\bo)[ _]?(?:([CF])\b|(C)elsius|(F)ahrenheit)", r"°\1\2\3"),
    (r"%\s*(?:r\.\s?h\.?|(?i:rh)\b)", "%RH"),
    (r"%\s*(?i:fs)\b", "%FS"),
    (r"%\s*\(?(?:v/v|w/w|m/m|vol|wt)\b\)?", "%"),
    (r"\b([cm]m|in) (Hg|H2O)\b", r"\1\2"),
    (r"\bdB ?\([ACZ]\)", "dB"),
    (r"\bdB ?\(([µum]?[VW])\)", r"dB\1"),
    (r"\bdBmW", "dBm"),
    (r"(?<=[glL²³])(?=°[CF])", " "),
    (r"\bNm\^?3", "Nm3"),
    (r"\bper\b", "/"),
    (r"(?:√|\bsqrt ?|\brt)(?:\((\w+)\)|(Hz|s|h)\b)", r"\1\2^0.5"),
    (r"^[×x] ?(?=10)", ""),
)
_LETTER = r"(?:[^\W\d]|[°%‰′″'])"
_NAME = rf"Nm3|{_LETTER}*H2O|g0|{_LETTER}*_\w+|{_LETTER}+"
_NUMBER = r"1e[-+]?\d{1,2}|10\^\(?[-+]?\d{1,2}\)?|10{0,9}(?!\d)"
_EXPONENT = r"\s*\^\s*(?:\((-?\d{1,3}(?:/[1-9]\d{0,2}|\.\d{1,6})?)\)|([-+]?\d{1,3}(?:\.\d{1,6})?))"
_EXPONENT += r"|(?<=[^\W\d])(-?[1-4])(?!\d)"  # m2 and s-1, as a PDF's text has them
_ADVICE = 'write units as in "mm", "Gy/nC", "m/s^2" or "degC"'


@lru_cache(maxsize=4096)
def parse_unit(text: str, rare: bool = True) -> Unit:
    """The unit that a text names. Without `rare`, only the checked list is searched."""
    if len(text) > limits.UNIT_CHARACTERS:
        raise GumlinkError(f'unknown unit "{text[:40]}..."; {_ADVICE}')
    spelt = " ".join(text.translate(str.maketrans(_LOOK_ALIKES)).split())
    for pattern, replacement in _RESPELLINGS:
        spelt = re.sub(pattern, replacement, spelt)
    if re.fullmatch(r"\w?W ?/ ?c?mK", spelt):
        raise GumlinkError(
            f'"{text}" may be per metre and kelvin, or per millikelvin; write "W/(m K)" or "kW/K"'
        )
    return _Parser(text, spelt, rare).whole() if spelt else PLAIN


def _checked(text: str) -> Unit | None:
    try:
        return parse_unit(text, rare=False)
    except GumlinkError:
        return None


def is_unit(text: str) -> bool:
    """Whether a text is a unit made of checked names. It is quick, and never imports pint."""
    return bool(_checked(text))


def ratio_size(text: str) -> float | None:
    """The size of a unit of ratios, such as %, ppm, 1e-3, mGy/Gy or "fraction"; else None."""
    if text == FRACTION:
        return 1.0
    unit = _checked(text)
    cancelled = unit == PLAIN and "/" in text  # such as V/V
    return float(unit.size) if unit is not None and (unit.is_ratio or cancelled) else None


def in_degrees(text: str) -> bool:
    """Whether a unit has a zero of its own, as °C and dBm have."""
    return (_checked(text) or PLAIN).is_scale


def conversion(source: str, target: str) -> float | None:
    """The factor from an interval in one unit to one in another, both as written.

    It is None if they are of different kinds, or if only one has a unit. A unit that is not known
    converts to itself alone.
    """
    if source == target:
        return 1.0
    if not (source and target):
        return None
    try:
        ours, theirs = (parse_unit("" if text == FRACTION else text) for text in (source, target))
        return ours.factor(theirs)
    except GumlinkError:
        return None


class _Parser:
    """A product binds tighter than a solidus, so W/m·K is W/(m·K). With * that is refused."""

    def __init__(self, original: str, text: str, rare: bool) -> None:
        self._original, self._text, self._at, self._rare = original, text, 0, rare

    def _take(self, pattern: str) -> re.Match[str] | None:
        match = re.compile(pattern).match(self._text, self._at)
        self._at = match.end() if match else self._at
        return match

    def _unknown(self, name: str = "") -> GumlinkError:
        part = f' ("{name}" is not on the list of units)' * (name not in ("", self._original))
        return GumlinkError(f'unknown unit "{self._original}"{part}; {_ADVICE}')

    def whole(self) -> Unit:
        unit = self._quotient()
        if not self._take(r"\s*$"):
            raise self._unknown()
        return unit

    def _quotient(self) -> Unit:
        unit = PLAIN if self._take(r"\s*(?=/)") else self._product(False)
        while self._take(r"\s*/"):
            unit /= self._product(True)
        return unit

    def _product(self, below: bool) -> Unit:
        unit = self._power()
        while not self._take(r"\s*(?=[/)]|$)"):
            sign = self._take(r"\s*([*·⋅×.]|(?<=[^\W\d])-(?=[^\W\d]))?")
            if below and sign and sign[1] == "*":
                raise GumlinkError(
                    f'"{self._original}" does not say what is below the line; write brackets, as '
                    'in "J/(kg*K)" or "(J/kg)*K"'
                )
            unit *= self._power()
        return unit

    def _power(self) -> Unit:
        if self._take(r"\s*\("):
            unit = self._quotient()
            if not self._take(r"\s*\)"):
                raise self._unknown()
        elif number := self._take(rf"\s*({_NUMBER})"):
            unit = _power_of_ten(number[1])
        elif name := self._take(rf"\s*({_NAME})"):
            unit = self._named(name[1])
        else:
            raise self._unknown()
        exponent = self._take(_EXPONENT)
        return unit ** Fraction(exponent[1] or exponent[2] or exponent[3]) if exponent else unit

    def _named(self, name: str) -> Unit:
        names = Names(lambda text: parse_unit(text, rare=False))
        unit = names.checked(name)
        if unit is None and self._rare:
            unit = names.from_pint(name)
        if unit is None:
            raise self._unknown(name)
        return unit


def _power_of_ten(text: str) -> Unit:
    written = re.search(r"(?:e|\^\(?)([-+]?\d+)", text)
    exponent = int(written[1]) if written else len(text) - 1
    symbol = f"1e{exponent}" if written else text
    return Unit.of(Named(symbol, symbol, Fraction(10) ** exponent)) if exponent else PLAIN
