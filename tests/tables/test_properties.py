"""Whatever they are given, the parsers either read it or raise gumlink's own error."""

import math
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

import gumlink as gl
from gumlink.sheets.content import Content
from gumlink.tables.budget_file import all_budgets
from gumlink.tables.numbers import Numbers
from gumlink.tables.options import TableOptions
from gumlink.tables.results_table import read_results

HEADINGS = [
    "component",
    "lab",
    "value",
    "u",
    "U",
    "u (%)",
    "type A (%)",
    "type B",
    "k",
    "divisor",
    "sensitivity",
    "dof",
    "distribution",
    "contribution",
    "estimate",
    "unit",
    "shared",
    "f",
    "varies",
    "section",
    "instrument",
    "use",
    "type",
    "kind",
    "half-width",
    "",
]
CELLS = [
    "",
    "",
    "-",
    "0",
    "0.1",
    "0.1",
    "2",
    "0,25",
    "1,234",
    "-3",
    "5 %",
    "2 mm",
    "3 K",
    "√3",
    "∞",
    "<0.01",
    "1e99",
    "1e-320",
    "A",
    "B",
    "x",
    "Total",
    "Subtotal",
    "normal",
    "t",
    "rectangular",
    "never",
    "no",
    "(a",
    "b)",
    '"',
]
cells = st.sampled_from(CELLS)
tables = st.builds(
    lambda separator, head, rows: "\n".join(map(separator.join, [head, *rows])),
    st.sampled_from([",", ";", "\t", "|", " ", "   "]),
    st.builds(
        lambda first, rest: [first, *rest],
        st.sampled_from(["component", "lab"]),
        st.lists(st.sampled_from(HEADINGS), min_size=1, max_size=5, unique=True),
    ),
    st.lists(
        st.lists(cells, min_size=1, max_size=6) | st.lists(st.sampled_from(HEADINGS), max_size=4),
        max_size=6,
    ),
)


@settings(max_examples=400)
@given(tables.map(str.encode) | st.binary(max_size=60))
def test_tables(data):
    content = Content("t.csv", "t.csv", data)
    with suppress(gl.GumlinkError):
        assert all(math.isfinite(budget.u) for budget in all_budgets(content, TableOptions()))
    with suppress(gl.GumlinkError):
        assert all(math.isfinite(r.value) for r in read_results(content, TableOptions()).results)


@settings(max_examples=1000)
@given(st.text("0123456789.,eE+-−±<>%√∞ ()*^/×⁻²¹aAkm=٣", max_size=12) | st.text(max_size=8))
def test_cells(text):
    for read in (Numbers().figure, Numbers(",").factor):
        with suppress(gl.GumlinkError):
            figure = read(text)
            assert figure is None or math.isfinite(figure.value)
    with suppress(gl.GumlinkError):
        assert Numbers().dof(text) > 0


@given(st.floats(0, 1e9), st.sampled_from(["{:.3f}", "{:g}", "{:.2e}", "{!r}"]))
def test_a_number_reads_as_python_reads_it(number, form):
    text = form.format(number)
    assert (
        Numbers().figure(text).value
        == float(text)
        == Numbers(",").figure(text.replace(".", ",")).value
    )
