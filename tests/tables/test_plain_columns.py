"""Plain tables of named columns. The expected figures are those written in each table."""

import pytest

import gumlink as gl
from gumlink.sheets.content import read_file
from gumlink.tables.options import TableOptions
from gumlink.tables.plain_columns import read_columns


@pytest.fixture
def read(file):
    return lambda text: read_columns(read_file(file("p.csv", text)), TableOptions())


@pytest.mark.parametrize(
    "text",
    [
        "T (°C),u(T),note\n20.5,0.1,a\n30,0.2,b\n",
        "Run of May\n\nT / °C;u(T);note\n20,5;0,1;a\n\n30;0,2;b\n\nSigned\n",
        "T\tu(T)\tnote\n°C\t\t\n20.5\t0.1\ta\n30\t0.2\tb\n",
        "| T [°C] | u(T) | note |\n|--|--|--|\n| 20.5 | 0.1 | a |\n| 30 | 0.2 | b |\n",
        "T,u(T),note\n20.5 °C,0.1,a\n30 °C,0.2,b\n",
    ],
)
def test_names_units_and_figures(read, text):
    table = read(text)
    assert [(c.name, c.unit, c.numeric) for c in table.columns] == [
        ("T", "°C", True),
        ("u(T)", "", True),
        ("note", "", False),
    ]
    assert (table["T"].figures(), table["note"].texts) == ([20.5, 30], ("a", "b"))


def test_one_column_and_the_unit_of_an_uncertainty(read):
    assert read("x\n1\n2.5\n")["x"].figures() == [1, 2.5]
    assert read("x,y\n-,-\n1,2\n")["y"].figures() == [2]
    table = read("u (mV),u(y) (mV),U\n1,2 V,3\n")
    assert [(c.name, c.unit) for c in table.columns] == [("u", "mV"), ("u(y)", "mV"), ("U", "")]
    assert (table["u(y)"].figures(), table["U"].figures()) == ([2000], [3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n2,0.l2\n", 'row 3, column "y": cannot read'),
        ("x,y\n1,2\n2,\n3,4\n", 'row 3, column "y": a number is needed'),
        ("x,y\n1,2,5\n", "under no heading"),
        ("x,yy\n1,2\n", 'no column "y"; did you mean "yy"'),
        ("1,2\n3,4\n", "row of headings"),
    ],
)
def test_errors_name_the_place(read, text, message):
    with pytest.raises(gl.GumlinkError, match=message):
        read(text)["y"].figures()
