"""Reading a column of dates as decimal years. One spelling must fit the whole column."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence

from gumlink.comparison.declared.dates import decimal_year
from gumlink.core.errors import GumlinkError
from gumlink.sheets.cells import plain

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"[T ,]+(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?([ap]m)?(?:Z|[-+][\d:]+)?$", re.I
)
_SERIAL_DAYS = range(20_000, 80_000)  # a workbook's count of days, from 1954 to 2119
_ORDERS = ("day", "month", "year")  # what may come first
_ALL_SHORT = re.compile(r"\d\d([-/])\d\d\1\d\d")
_MID_MONTH = 15
ADVICE = "write dates as 2020-03-10"


def read_dates(cells: Sequence[str]) -> list[float | None]:
    """A decimal year for each cell, or None where it holds no date.

    01/02/2020 is day-first or month-first only if other cells of the column leave one choice.
    """
    readings = [[_date(cell, order) for cell in cells] for order in _ORDERS]
    dated = [n for n in range(len(cells)) if any(reading[n] for reading in readings)]
    fitting = [reading for reading in readings if all(reading[n] for n in dated)]
    if not fitting:
        raise GumlinkError(f"the dates are not all written in one order; {ADVICE}")
    for n in (n for n in dated if len({reading[n] for reading in fitting}) > 1):
        raise GumlinkError(f'"{cells[n]}" could have its parts in several orders; {ADVICE}')
    if dated and all(re.fullmatch(r"\d{4}[.,](?:0[1-9]|1[0-2])", cells[n]) for n in dated):
        raise GumlinkError(f'"{cells[dated[0]]}" could be a decimal year, or a month; {ADVICE}')
    return fitting[0]


def _date(cell: str, order: str) -> float | None:
    text = plain(cell).removesuffix("e0")
    try:
        if re.fullmatch(r"\d{4}(?:[.,]\d+)?", text):
            return decimal_year(float(text.replace(",", ".")))
        if re.fullmatch(r"\d{5}(?:\.\d+)?", text) and int(float(text)) in _SERIAL_DAYS:
            return decimal_year(datetime.datetime(1899, 12, 30) + datetime.timedelta(float(text)))
        hour = minute = 0
        if time := _TIME.search(text):
            text, hour, minute = text[: time.start()], int(time[1]), int(time[2])
            hour = hour % 12 + 12 * (time[3].lower() == "pm") if time[3] else hour
        year, month, day = _parts(text, order)
        return decimal_year(datetime.datetime(year, month, day, hour, minute))
    except (ValueError, OverflowError):
        return None


def _parts(text: str, order: str) -> tuple[int, int, int]:
    """The year, month and day. A month alone stands for its middle."""
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    numbers = re.findall(r"\d+", text)
    names = [word[:3] for word in re.findall(r"[^\W\d]{3,}", text.casefold())]
    if not numbers or len(names) > 1:
        raise ValueError(text)
    year_first = len(numbers[0]) == 4 or (order == "year" and bool(_ALL_SHORT.fullmatch(text)))
    if order == "year" and not (year_first or names or "." in text or len(numbers) < 3):
        raise ValueError(text)
    written = numbers.pop(0 if year_first else -1)
    if len(written) != 4 and (len(written) != 2 or len(numbers) + len(names) != 2):
        raise ValueError(text)
    year = int(written) + (0 if len(written) == 4 else 2000 if int(written) < 70 else 1900)
    rest = [int(number) for number in numbers]
    if names:
        rest.insert(0, _MONTHS.index(names[0]) + 1)
    elif not year_first and (order != "month" or "." in text):  # points are only used day-first
        rest.reverse()
    month, day = [*rest, _MID_MONTH] if len(rest) == 1 else rest
    return year, month, day
