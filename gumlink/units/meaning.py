"""The one place that decides what a stated uncertainty means, from the value that it stands beside.

Model files, comparison files, both table readers and the Python constructors all come here.
docs/units.md has the rules as a table.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal, TypeVar

import numpy as np

from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, finite, non_negative
from gumlink.units.numerals import NUMBER, plain_digits, split_pair
from gumlink.units.parsing import (
    FRACTION,
    conversion,
    in_degrees,
    is_unit,
    parse_unit,
    ratio_size,
)
from gumlink.units.unit import LEVEL

Values = TypeVar("Values", float, Array)

# Where a figure stands. In a "column" of a table, and in a comparison of "differences", one in
# the values' own ratio unit is plainly absolute. In a comparison of "ratios" and beside the
# "input" of a model it has two readings.
Setting = Literal["input", "column", "differences", "ratios"]

_OF_VALUE = r"of (?:the )?(?:value|reading|indication|rdg)|reading|rdg\.?|rel(?:ative|\.)?"
_OF_RANGE = r"of (?:the )?(?:range|span|full.scale|fs)|\b(?:range|span|rng|fs)$"
_PARTS = ("%", "‰", "ppm", "ppb")


@dataclass(frozen=True)
class Amount:
    """An uncertainty of `fixed`, in the value's unit, plus a `fraction` of the value.

    `relative` says that it is a fraction alone. `other` is a second reading of the same text, if
    it has one, and `doubt` says whether that matters.
    """

    fixed: float = 0.0
    fraction: float = 0.0
    relative: bool = False
    other: Amount | None = None
    text: str = ""
    unit: str = ""

    @property
    def size(self) -> float:
        """The fraction if it is relative, else the absolute figure. A sum of both is refused."""
        if self.fixed and self.fraction:
            raise GumlinkError(
                f'"{self.text}" is partly relative and partly absolute, but has no single value to '
                "refer to here; give it as one or the other"
            )
        return self.fraction if self.relative else self.fixed

    def absolute(self, value: Values) -> Values:
        """The uncertainty of a value, or of each of an array of them, in the value's unit."""
        if self.relative and self.fraction and not np.any(value):
            raise GumlinkError(
                "a relative uncertainty of a value of zero is zero; give it absolute"
            )
        return self.fixed + self.fraction * abs(value)

    def doubt(self, value: float) -> str | None:
        """A sentence with both numbers and their spellings, if two readings differ at `value`."""
        if self.other is None:
            return None
        taken, other = (x.fixed + x.fraction * abs(value) for x in (self, self.other))
        if abs(taken - other) <= 1e-9 * taken:
            return None
        share = f'"{self.text} of value"' if "+" not in self.text else '"of value" after the share'
        second = "of the absolute temperature" if self.other.fraction else f"in {self.unit} itself"
        return (
            f'"{self.text}" beside {value:g} {self.unit} is ambiguous: as a share of that number '
            f"it is {taken:.3g} {self.unit} (write {share}), and {second} it is {other:.3g} "
            f"{self.unit} (write the plain number {other:.6g})"
        )


def amount(stated: float | str, what: str, unit: str = "", setting: Setting = "input") -> Amount:
    """What a number, or a text such as "0.2 %", "25 nm" or "0.1 % + 2 mV", means.

    `unit` is that of the value, as written, and `what` names the figure in messages. The terms of
    a sum are added linearly, as data sheets mean them.
    """
    if not isinstance(stated, str):
        return Amount(non_negative(stated, what))
    text = plain_digits(stated).removeprefix("±").removeprefix("+/-").strip()
    text = text[1:-1] if re.fullmatch(r"\([^()]*\)", text) else text
    terms = [
        re.fullmatch(rf"({NUMBER})\s*(.*)", t.strip()) for t in re.split(r"(?<![eE^])\+", text)
    ]
    if not all(terms) or not any(term and term[2] for term in terms) or "," in text:
        raise GumlinkError(
            f'cannot read "{stated}" as {what}; write a plain number if it is absolute, '
            'or text such as "0.21 %" if it is relative'
        )
    parts = [_term(non_negative(float(t[1]), what), t[2], unit, setting) for t in terms if t]
    if (
        parts[1:]
        and not any(part.relative for part in parts)
        and not all(t and t[2] for t in terms)
    ):
        raise GumlinkError(
            f'in "{stated}", the number without a unit may be a share of the value; write a share '
            'as in "2e-6 of value", and give an absolute term its unit'
        )
    others = _total([part.other or part for part in parts])
    other = others if any(part.other for part in parts) else None
    return replace(_total(parts), other=other, text=stated.strip(), unit=unit)


def share_unit(stated: float | str) -> str:
    """The "ppm" of "2 ppm", for a figure that does not know its value yet. Else it is empty."""
    match = re.fullmatch(rf"±? ?{NUMBER}\s*(.+)", plain_digits(str(stated)))
    return match[1] if match and isinstance(stated, str) and ratio_size(match[1]) else ""


def _total(parts: list[Amount]) -> Amount:
    fixed, fraction = sum(part.fixed for part in parts), sum(part.fraction for part in parts)
    return Amount(fixed, fraction, not fixed and any(part.relative for part in parts))


def _term(number: float, words: str, unit: str, setting: Setting) -> Amount:
    if re.search(_OF_RANGE, words, re.I):
        raise GumlinkError(
            f'"{number:g} {words}" is a share of the range, which is not known; work the figure '
            "out, in the value's unit"
        )
    own, relative = re.subn(rf"\s*\(?(?<![^\W\d])(?:{_OF_VALUE})\)?$", "", words, flags=re.I)
    own, absolute = re.subn(r"\s*\(?\babs(?:olute|\.)?\)?$", "", own, flags=re.I)
    if absolute:
        return Amount(number * _absolute_factor(own, unit))
    return figure(number, own, unit, setting, relative=bool(relative))


def figure(
    number: float, own: str, unit: str, setting: Setting, *, relative: bool = False
) -> Amount:
    """What `number` in the unit `own` means beside a value in `unit`. Either may be empty.

    `relative` says that a heading or the words "of value" have settled that much.
    """
    size = ratio_size(own or FRACTION * relative)
    if size is None and relative:
        raise GumlinkError(f'a relative figure is in %, ppm or the like, not in "{own}"')
    if size is None:
        return Amount(number * _absolute_factor(own, unit))
    share = Amount(0.0, number * size, True, text=f"{number:g} {own}", unit=unit)
    if relative or own == FRACTION:
        return share
    if ratio_size(unit):
        return _beside_a_ratio(share, Amount(number * _absolute_factor(own, unit)), own, setting)
    if is_unit(unit) and parse_unit(unit).numeric_part.terms == parse_unit(own).terms:
        return replace(share, other=Amount(number))  # 2 ppm beside 10 ppm/K
    return replace(share, other=_from_the_true_zero(share, unit))


def _absolute_factor(own: str, unit: str) -> float:
    """An absolute figure converts as an interval: 3 mK beside °C is 0.003 °C."""
    if not own:
        return 1.0
    if scale := conversion(own, unit):
        return scale
    ours, theirs = parse_unit(own), parse_unit(unit)  # which say why, if either is not known
    if not unit:
        raise GumlinkError(f"the figure is in {own}, but the value has no unit")
    if ours.dimension == theirs.dimension:
        return ours.factor(theirs)
    hint = "; make it an input in dB, and turn that into a factor" * (ours.dimension == LEVEL)
    raise GumlinkError(f"the figure is in {own}, but the value is in {unit}{hint}")


def _beside_a_ratio(share: Amount, in_unit: Amount, own: str, setting: Setting) -> Amount:
    """A figure in %, ppm or µg/kg beside a value in another such unit."""
    ours, theirs = parse_unit(own), parse_unit(share.unit)
    if ours.size == theirs.size:
        # "%RH" and "µmol/mol" name the quantity, while "%" and "ppm" also serve for shares of it.
        settled = setting in ("column", "differences") or not _is_share(own)
        return in_unit if settled else replace(share, other=in_unit)
    if not _is_share(own):  # µg/kg beside mg/kg, or µV/V beside a quotient of other things
        alike = theirs.stems <= ours.stems or ours.single or theirs.single
        return in_unit if alike else share
    # Analysts give the uncertainty of ppm in ppb, and that of % in ppm, as often as a share.
    finer = (str(ours), float(theirs.size)) == ("ppb", 1e-6) or f"{ours} {theirs}" == "ppm %"
    return replace(share, other=in_unit) if finer else share


def _is_share(text: str) -> bool:
    named = parse_unit(text).single
    return named is not None and (named.symbol in _PARTS or named.is_number)


def _from_the_true_zero(share: Amount, unit: str) -> Amount | None:
    """2 % of 20 °C is 0.4 K or 5.9 K, according to the zero. In dB, 2 % may be of the ratio."""
    if not (is_unit(unit) and (in_degrees(unit) or conversion(unit, "dB"))):
        return None
    parsed = parse_unit(unit)
    if parsed.dimension == LEVEL:
        raise GumlinkError(
            f'"{share.text}" beside a value in {unit} is ambiguous: it may be of that number, of '
            f"the power or of the amplitude; give it in dB, or for the first write "
            f'"{share.text} of value"'
        )
    return Amount(share.fraction * float(parsed.zero / parsed.size), share.fraction)


def value_in(stated: float | str, unit: str, what: str) -> float:
    """A value such as 12.5, "12.5 mV" or "20 °C" as a number in `unit`, zero point and all."""
    if not isinstance(stated, str):
        return finite(stated, what)
    match = re.fullmatch(rf"({NUMBER})\s*(.*)", plain_digits(stated))
    if match is None or "," in match[2]:
        raise GumlinkError(f'cannot read "{stated}" as {what}; write it as in 12.5 or "12.5 mV"')
    number = finite(float(match[1]), what)
    if not unit and (size := ratio_size(match[2])):
        return number * size
    return converted(number, match[2], unit)


def converted(value: float, source: str, target: str) -> float:
    """A value in the unit `source` as one in `target`. Kelvin beside °C is a temperature."""
    scale = _absolute_factor(source, target)
    if not source or not (in_degrees(source) or in_degrees(target)):
        return value * scale
    ours, theirs = parse_unit(source), parse_unit(target)
    if ours.is_difference or theirs.is_difference:
        return value * scale
    if ours.dimension == LEVEL and ours.is_scale != theirs.is_scale:
        raise GumlinkError(f"a level in {source} cannot be converted to {target}")
    return value * scale + float((ours.zero - theirs.zero) / theirs.size)


def read_pair(text: str, unit: str = "") -> tuple[float, Amount]:
    """The value and the u of text such as "1.234(5)", for a value in `unit`."""
    exact, stated = split_pair(text)
    value, u = finite(float(exact), "the value"), amount(stated, "u", unit)
    lost, size = abs(float(exact - Decimal(value))), u.fixed + u.fraction * abs(value)
    if size and lost > 0.05 * size:
        near = round(exact, 6 - exact.adjusted())
        raise GumlinkError(
            f'"{text}" has more digits than a double holds: it would be off by {lost / size:.2g} '
            f"times its u. Calculate with its deviation from a round number, here "
            f"{exact - near:e} from {near}"
        )
    return value, u
