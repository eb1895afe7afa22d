"""The date of a result, which calculations take as a decimal year."""

from __future__ import annotations

import calendar
import datetime
from contextlib import suppress

from gumlink.core.errors import GumlinkError, finite

FIRST_YEAR, LAST_YEAR = 1800, 2200
_DAY = datetime.timedelta(days=1)


def decimal_year(date: float | datetime.date | str) -> float:
    """A date, ISO text or a decimal year as a decimal year: 2020.0 is the start of 1 January."""
    if isinstance(date, str):
        date = _read(date.strip())
    if isinstance(date, datetime.date):
        date = _of_date(date)
    year = finite(date, "the date")
    if not FIRST_YEAR <= year < LAST_YEAR:
        raise GumlinkError(
            f"the date {year:g} is not a year from {FIRST_YEAR} to {LAST_YEAR - 1}; write it as "
            "2020-03-10, or as a decimal year such as 2020.19"
        )
    return year


def iso_date(year: float) -> str:
    """The day in which a decimal year falls, as in 2020-03-10."""
    whole = int(year)
    days = (year - whole) * (365 + calendar.isleap(whole))
    return (datetime.date(whole, 1, 1) + int(days + 1e-6) * _DAY).isoformat()


def _read(text: str) -> float | datetime.date:
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(text)
    with suppress(ValueError):
        return float(text)
    raise GumlinkError(f'cannot read "{text}" as a date; write it as 2020-03-10')


def _of_date(date: datetime.date) -> float:
    if date != date:  # pandas marks a missing date so
        raise GumlinkError("the date is missing; give None for a result without one")
    if not isinstance(date, datetime.datetime):
        date = datetime.datetime(date.year, date.month, date.day)
    elapsed = date.replace(tzinfo=None) - datetime.datetime(date.year, 1, 1)
    return date.year + elapsed / _DAY / (365 + calendar.isleap(date.year))
