import re

import pytest

import gumlink as gl
from gumlink.report.document import Number, Paragraph, Table
from gumlink.report.formats import terminal
from gumlink.report.pages import comparison_pages
from tests.support import BUDGETS, COMPARISONS, K4

DOSE = BUDGETS / "trs398" / "dose.toml"


def test_a_budget_starts_with_its_result_and_ends_with_its_tables(cli):
    lines = cli("budget", DOSE, "--trials", 0).out.splitlines()
    assert lines[2].startswith("D_w = (1.324 ± 0.042) Gy")
    text = " ".join(" ".join(lines).split())
    assert "table1-reading-photons.csv: 6 components, confirmed by its own arithmetic." in text
    assert "thermometer.csv: 4 components, read by its headings alone." in text
    assert "Read as" not in text
    assert cli("budget", DOSE, "--trials", 0, "--rows").out.count("Read as") == 5


def test_the_lines_of_an_input_stand_beneath_its_value(file):
    file("a.csv", "source,u (V)\nmeter,0.3\nleads,0.4\n")
    inputs = 'a = { value = 10, unit = "V", budget = "a.csv" }\nb = { value = 2, u = 0.1 }'
    path = file("m.toml", f'format = 1\nequations.y = "a * b"\n[inputs]\n{inputs}')
    lines = str(gl.read_model(path).evaluate(trials=0)).splitlines()
    rows = [re.sub(r"(?<=\S) +", " ", line) for line in lines[lines.index("y = a * b") + 5 :]]
    expected = ["a 10.00 0.5 V 2 1 50.0", "  meter 0.3 V 2 0.6", "  leads 0.4 V 2 0.8"]
    assert rows[:4] == [*expected, "b 2.00 0.1 10 1 50.0"]


def test_a_warning_is_announced_beside_the_result(cli):
    text = cli("budget", BUDGETS / "jcgm" / "mass-calibration.toml", "--trials", 20_000).out
    assert "not-validated" in text.partition("Budget of")[0]


def test_a_wide_terminal_is_used(cli, monkeypatch):
    name = "Voltage and reading ratios (Standards laboratory)"
    assert name not in cli("budget", DOSE, "--trials", 0).out
    monkeypatch.setenv("COLUMNS", "140")
    assert name in cli("budget", DOSE, "--trials", 0).out


@pytest.mark.parametrize("columns", [3, 9, 20])
def test_no_word_or_figure_is_broken(columns):
    words = ["Electromagnetic incompatibility", "Thermoluminescence reproducibility"]
    rows = [[name, *(Number(n, f"{n}.234567") for n in range(columns))] for name in words]
    table = Table(["Source", *(f"Characteristic{n}" for n in range(columns))], rows)
    path = "a/" * 50
    text = terminal.render("Title", [table, Paragraph(f"See {path} again")])
    cells = [*table.columns, *(cell for row in table.texts() for cell in row), path]
    assert {word for cell in cells for word in cell.split()} <= set(text.split())
    assert all(len(line) <= 80 for line in text.splitlines() if line != path)


def test_a_comparisons_main_text_is_short(tmp_path):
    gl.read_comparison(K4).evaluate(trials=0).write(tmp_path / "k4.md")
    main, *appendices = (tmp_path / "k4.md").read_text("utf-8").split("## Appendix ")
    assert re.findall("^## (.*)", main, re.M) == ["Degrees of equivalence", "Method", "Findings"]
    assert [text[0] for text in appendices] == list("ABCDEF")


def test_a_draft_does_not_show_the_pilots_own_value():
    comparison = gl.read_comparison(COMPARISONS / "made-up-drift")
    named, draft = (each.evaluate(trials=0) for each in (comparison, comparison.anonymous()[0]))
    shown = [
        [block.columns for block in comparison_pages.full(result) if isinstance(block, Table)]
        for result in (named, draft)
    ]
    assert [any("Pilot at t₀" in columns for columns in own) for own in shown] == [True, False]
    (points,) = draft.plot("drift").containers
    assert (points[0].get_ydata().mean(), points.has_yerr) == (pytest.approx(0, abs=1e-9), False)
