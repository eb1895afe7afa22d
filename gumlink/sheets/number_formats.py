"""A workbook's number as its format displays it, but with all of its digits.

The format codes are those of ECMA-376, part 1, 18.8.31. Only what changes the meaning is applied:
the section that a condition selects, scaling by % or by trailing commas, and a literal unit.
"""

from __future__ import annotations

import operator
import re
from decimal import Decimal
from functools import lru_cache

from gumlink.sheets.cells import is_unit

_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]|General|E[-+]|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d*\.?\d+(?:E[-+]?\d+)?)\]", re.I)
_TESTS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq,
    "<>": operator.ne,
}  # fmt: skip
_RATIOS = ("%", "‰", "ppm", "ppb")


def number_text(value: float, pattern: str) -> str:
    """The number with the scale, the trailing zeros and the unit that its format shows."""
    power, decimals, unit = _meaning(_section(value, pattern))
    number = Decimal(f"{value:.15g}").scaleb(power)
    text = f"{number.normalize():f}"
    text = f"{number:.{decimals}f}" if len(text.partition(".")[2]) < decimals else text
    # The exponent tells the parser that the point is a decimal one, whatever the text cells use.
    exponent = "e0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text))
    return f"{text}{exponent} {unit}".strip()


def _section(value: float, pattern: str) -> str:
    if ";" not in pattern:
        return pattern
    sections = [""]
    for token in _TOKEN.findall(pattern):
        sections[-1:] = [sections[-1], ""] if token == ";" else [sections[-1] + token]
    if not _CONDITION.search(pattern):
        return sections[1] if value < 0 and sections[1:] and sections[1] else sections[0]
    for section in sections[:3]:
        condition = _CONDITION.search(section)
        if not condition or _TESTS[condition[1]](value, float(condition[2])):
            return section
    return ""


@lru_cache(maxsize=256)
def _meaning(section: str) -> tuple[int, int, str]:
    """The power of ten that scales the number, the decimals shown, and the unit."""
    digits, after, percent = "", "", 0
    for token in _TOKEN.findall(section):
        if token in ("0", "#", "?", ".", ",") or token.upper() in ("E+", "E-", "GENERAL"):
            digits, after = digits + token, ""
        elif token[0] == "[":
            after += token[2:-1].partition("-")[0] * token.startswith("[$")
        elif token[0] not in "_*":  # these only pad, with the width of the next character
            percent += token == "%"
            after += token.strip('"') if token[0] == '"' else token[-1]
    unit = after.strip(" ()")
    thousands = len(digits) - len(digits.rstrip(","))
    if unit in ("k", "M", "G"):  # 3.0 k is the 3000 that is stored
        thousands = 0
    shown = re.search(r"\.(0+)", digits)
    decimals = len(shown[1]) if shown and "E" not in digits.upper() else 0
    known = is_unit(unit) or unit in _RATIOS
    return 2 * percent - 3 * thousands, decimals, unit if known else "%" * ("%" in after or percent)
