"""Generated budgets, whose answers are known, across layouts, languages and formats."""

import pytest

import gumlink as gl
from gumlink.sheets.content import Content
from gumlink.tables.budget_file import all_budgets
from gumlink.tables.options import TableOptions
from tests.tables.generator import make


def read(made):
    budgets = all_budgets(Content("made", "made", made.data), TableOptions())
    assert [budget.u for budget in budgets] == pytest.approx(made.answers, rel=1e-3), made.about
    return budgets


def test_each_is_right_or_refused_and_nearly_all_are_right():
    refused = []
    for made in map(make, range(200)):
        try:
            read(made)
        except gl.GumlinkError:
            refused.append(made.about)
    assert len(refused) <= 2, refused


def test_nonsense_for_headings_leaves_the_arithmetic_to_read_by():
    for seed in range(80):
        (budget,) = read(make(seed, nonsense=True))
        assert budget.files[0].reading == "confirmed"
