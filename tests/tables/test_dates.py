"""Dates in a table of results. 14 March 2020 is day 73 of 366, counted from 0."""

import pytest

import gumlink as gl
from gumlink.tables.dates import read_dates
from tests.support import codes

DAY = 2020 + 73 / 366


@pytest.mark.parametrize(
    "cell",
    ["2020-03-14", "2020-03-14 00:00:00", "14/03/2020", "3/14/2020", "14.3.20", "14 March 2020",
     "Mar 14, 2020", "14-Mar-20", "2020年3月14日", "20200314", "43904", "2020.1994536"],
)  # fmt: skip
def test_spellings(cell):
    assert read_dates([cell, ""]) == [pytest.approx(DAY, abs=1e-6), None]


def test_one_cell_settles_the_order_for_all():
    assert read_dates(["01/02/2020", "14/03/2020"])[0] == pytest.approx(2020 + 31 / 366)
    assert read_dates(["01/02/2020", "03/14/2020"])[0] == pytest.approx(2020 + 1 / 366)


@pytest.mark.parametrize(
    "dates",
    [
        ("01/02/2020", "03/04/2020"),
        ("21-01-15", "21-02-16"),
        ("2021.01", "2021.07"),
        ("14/03/2020", "03/14/2020"),
    ],
)
def test_a_doubtful_column_is_left_out_and_stops_nothing(file, dates):
    text = "lab,date,value,u\nP,{},1,0.1\nQ,{},2,0.1".format(*dates)
    comparison = gl.read_comparison(file("r.csv", text))
    assert [r.date for r in comparison.results] == [None, None]
    assert codes(comparison) == ["date-not-read"]


def test_one_unreadable_date_is_left_out_alone(file):
    comparison = gl.read_comparison(file("r.csv", "lab,date,x,u\nP,tbd,1,1\nQ,14/03/2020,2,1"))
    assert [r.date for r in comparison.results] == [None, pytest.approx(DAY)]
    assert [f.where[-20:] for f in comparison.findings] == ['row 2, column "date"']


def test_each_measurand_keeps_its_unit(file):
    text = "lab,measurand,date,value,u\nP,a,2020-03-14,1 mg,0.1\nQ,a,,2000 µg,100\nP,b,,5 nm,1"
    results = gl.read_comparison(file("r.csv", text + "\nQ,b,,6 nm,1")).results
    assert [r.unit for r in results] == ["mg", "mg", "nm", "nm"]
    assert [r.value for r in results] == pytest.approx([1, 2, 5, 6])
    assert results[0].date == pytest.approx(DAY)
