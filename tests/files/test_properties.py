"""Whatever they are given, the parsers either read it or raise gumlink's own error."""

import math
import re
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

import gumlink as gl
from gumlink.files.model_file import model_from
from gumlink.sheets.content import Content
from tests.support import BUDGETS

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
