"""What one unit's name means.

Symbols come from the checked list in names.toml, because any short word is some unit to pint:
"Nm" is a count of yarn there, and "ppt" a picopint. pint supplies the rarer units, and only under
names that are long enough to be meant.
"""

from __future__ import annotations

import math
import tomllib
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from gumlink.core.errors import GumlinkError
from gumlink.units.unit import PLAIN, PREFIX_NAMES, PREFIXES, Named, Unit

_PREFIX_SPELLINGS = {
    **{prefix: prefix for prefix in PREFIXES},
    **{name: prefix for prefix, name in PREFIX_NAMES.items()},
    "u": "µ",
}
_LARGE = ("Hz", "J", "Bq", "Ω", "W", "Wh", "eV", "g")  # "PS" and "EV" are not petasiemens and so on
# These take only the prefixes that they are used with: "pt" is no picotonne, nor "PR" a unit.
_FEW_PREFIXES = {
    "t": "kMG",
    "R": "µm",
    "P": "cm",
    "G": "µmk",
    "b": "fpnµm",
    "in": "µ",
    "M": "fpnµm",
}
_PINT_BASES = {
    "meter": "m", "gram": "g", "second": "s", "ampere": "A", "kelvin": "K", "mole": "mol",
    "candela": "cd", "radian": "rad", "count": "count", "bit": "bit",
}  # fmt: skip
_TURNS = ("cycle", "rev", "turn")


@cache
def table() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


@cache
def _spellings(section: str) -> dict[str, str]:
    """Each spelling with its symbol. A word may be in the plural."""
    found = {}
    for symbol, row in table()[section].items():
        for spelling in (symbol, *row[1 + (section == "scales") :]):
            found[spelling] = symbol
            if len(spelling) > 2 and spelling.isalpha() and spelling.islower():
                found.setdefault(f"{spelling}s", symbol)
    return found


class Names:
    """Looks names up. Their definitions are units themselves, which `parse` reads."""

    def __init__(self, parse: Callable[[str], Unit]) -> None:
        self._parse = parse

    def checked(self, name: str) -> Unit | None:
        """The unit of that name on the list, with or without a prefix."""
        if name in table()["refused"]:
            raise GumlinkError(f'"{name}" {table()["refused"][name]}')
        for section in ("prefixed", "plain", "scales"):
            if symbol := _spellings(section).get(name):
                named = self._defined(section, symbol)
                return PLAIN if symbol == "dimensionless" else Unit.of(named)
        for spelling, prefix in {"": "", **_PREFIX_SPELLINGS}.items():
            stem = name[len(spelling) :] if name.startswith(spelling) else ""
            if (symbol := _spellings("prefixed").get(stem)) and _takes(symbol, prefix):
                return Unit.of(self._defined("prefixed", symbol).prefixed(prefix))
            if stem in table()["joined"] and prefix not in ("P", "E"):
                return self._parse(prefix + table()["joined"][stem])
        return None

    def _defined(self, section: str, symbol: str) -> Named:
        definition, *rest = table()[section][symbol]
        word = max(filter(str.islower, rest), key=len, default=symbol.casefold())
        return replace(self._sized(section, symbol, definition, rest), spelt_out=word)

    def _sized(self, section: str, symbol: str, definition: str, rest: list[str]) -> Named:
        if section == "scales":
            interval = self._parse(definition).terms[0][0]
            zero = Fraction(rest[0])
            return Named(
                symbol, symbol, interval.size, interval.dimension, interval=interval, zero=zero
            )
        number, _, text = definition.partition(" ")
        if number == "base":
            return Named(symbol, symbol, Fraction(1), frozenset({(text, Fraction(1))}))
        above, _, below = number.partition("/")
        size = Fraction(math.pi if above == "pi" else above) / Fraction(below or 1)
        unit = self._parse(text)
        angle, turns = unit.angle + (symbol == "rad"), unit.turns + (symbol in _TURNS)
        return Named(symbol, symbol, size * unit.size, unit.dimension, angle, turns)

    def from_pint(self, name: str) -> Unit | None:
        """A unit of pint's that has a name of three letters or more, and is a plain multiple."""
        registry = _registry()
        readings = registry.parse_unit_name(name) if name.isidentifier() else ()
        for prefix, stem, _ in readings:
            # An abbreviated prefix or a plural makes too many words into units: "pcs", "rms".
            word = name.removeprefix(prefix)
            plural = word.endswith("s") and word != registry.get_symbol(stem)
            if not name.startswith(prefix) or len(word) < 3 + 2 * plural:
                continue
            try:
                zero, one = (registry.Quantity(x, prefix + stem).to_root_units() for x in (0, 1))
            except Exception:  # pint raises many kinds for a unit that it cannot convert
                continue
            if zero.magnitude or not {base for base, _ in one.unit_items()} <= _PINT_BASES.keys():
                continue
            root = PLAIN
            for base, power in one.unit_items():
                root *= self._parse(_PINT_BASES[base]) ** power
            size = float(one.magnitude) * root.size
            return Unit.of(Named(name, name, size, root.dimension, root.angle, spelt_out=name))
        return None


def _takes(symbol: str, prefix: str) -> bool:
    if symbol in _FEW_PREFIXES:
        return len(prefix) == 1 and prefix in _FEW_PREFIXES[symbol]
    return prefix not in ("P", "E") or symbol in _LARGE


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
