import datetime

import pandas as pd
import pytest

import gumlink as gl
from gumlink.comparison.declared.dates import decimal_year, iso_date


@pytest.mark.parametrize(
    "date",
    [
        "2020-07-02",
        "2020.5",
        2020.5,
        datetime.date(2020, 7, 2),
        datetime.datetime(2020, 7, 2),
        pd.Timestamp("2020-07-02"),
    ],
)
def test_a_date_is_kept_as_a_decimal_year(date):
    # By hand: 183 of the 366 days of 2020 have passed when 2 July begins.
    assert gl.Result("A", 1.0, date=date).date == 2020.5


@pytest.mark.parametrize("date", ["10/03/2020", 43900, float("nan"), pd.NaT, [2020]])
def test_what_is_no_date_is_refused(date):
    with pytest.raises(gl.GumlinkError, match="date"):
        gl.Result("A", 1.0, date=date)


def test_every_day_of_a_leap_year_and_the_next_comes_back():
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(n) for n in range(731)]
    assert [iso_date(decimal_year(day)) for day in days] == [day.isoformat() for day in days]
