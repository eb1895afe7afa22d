"""What a workbook's formula says about the cells that it uses. No formula is ever evaluated."""

from __future__ import annotations

import re

from gumlink.core import limits
from gumlink.sheets.grid import Position, column_index

_CELL = r"\$?([A-Z]{1,3})\$?(\d{1,7})(?![\w(])"
_REFERENCE = re.compile(rf"(?<![\w!.]){_CELL}(?::{_CELL})?")
_FACTOR = re.compile(rf"([*/]){_CELL}")


def references(formula: str) -> list[Position]:
    """The cells of the same sheet that a formula names, ranges included."""
    cells: list[Position] = []
    for left, top, right, bottom in _REFERENCE.findall(formula):
        rows = range(int(top) - 1, int(bottom or top))
        columns = range(column_index(left), column_index(right or left) + 1)
        if len(cells) + len(rows) * len(columns) <= limits.ROWS:
            cells += [(r, c) for r in rows for c in columns]
    return cells


def is_root_sum(formula: str) -> bool:
    """Whether a formula is the root of a sum of squares, as in =SQRT(SUMSQ(G2:G9))."""
    text = formula.upper().replace(" ", "")
    return bool(re.search(r"SQRT\(|\^\(?0?\.5", text) and re.search(r"SUMSQ\(|\^2", text))


def product_of(formula: str) -> dict[Position, int]:
    """The power, 1 or -1, of each cell in a plain product such as =ABS(C5/E5*F5); else nothing."""
    text = "*" + re.sub(r"ABS(?=\()|\s|^=\+?", "", formula.upper())
    if re.search(r"/\(", text):
        return {}
    text = re.sub(r"[()]", "", text)
    if _FACTOR.sub("", text):
        return {}
    return {
        (int(row) - 1, column_index(letters)): 1 if sign == "*" else -1
        for sign, letters, row in _FACTOR.findall(text)
    }
