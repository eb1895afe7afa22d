"""Whatever they are given, the parsers either read it or raise gumlink's own error."""

import math
import re
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

import gumlink as gl
from gumlink.files.model_file import model_from
from gumlink.sheets.content import Content
from gumlink.tables.budget_file import all_budgets
from gumlink.tables.numbers import Numbers
from gumlink.tables.options import TableOptions
from gumlink.tables.results_table import read_results
from tests.support import BUDGETS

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


@settings(max_examples=1500)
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


TOKENS = [
    "x",
    "y",
    "T",
    "0",
    "2",
    "9",
    "0.5",
    "1e300",
    "+",
    "-",
    "*",
    "/",
    "**",
    "^",
    "(",
    ")",
    ",",
    "sqrt(",
    "log(",
    "max(",
    "abs(",
    "absolute(",
    "lambda",
    " ",
    ".",
    "1j",
    "_",
]


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(TOKENS), max_size=9).map("".join) | st.text(max_size=10))
def test_equations(text):
    with suppress(gl.GumlinkError):
        model = gl.Model(
            {"x": gl.normal(2, 0.1), "y": 0.0, "T": gl.normal(3, 1)},
            {"z": text},
            units={"T": "degC"},
        )
        assert math.isfinite(model.evaluate(trials=0)["z"].value)


MODELS = [path.read_text("utf-8") for path in sorted((BUDGETS / "jcgm").glob("*.toml"))]


@settings(max_examples=300)
@given(
    st.sampled_from(MODELS),
    st.integers(0, 999),
    st.sampled_from(
        [
            "0",
            "-1",
            "1e308",
            "inf",
            "nan",
            '""',
            '"x"',
            '"5 %"',
            "[]",
            "[1]",
            "{}",
            "true",
            "2020-01-01",
        ]
    ),
)
def test_model_files_with_one_value_replaced(text, choice, value):
    values = list(re.finditer(r'(?<== )("[^"]*"|\[[^\]]*\]|[-\d.e]+)', text))
    start, end = values[choice % len(values)].span()
    with suppress(gl.GumlinkError):
        model = model_from(
            Content("m.toml", "m.toml", (text[:start] + value + text[end:]).encode())
        )
        assert str(model.evaluate(trials=100, seed=1))
