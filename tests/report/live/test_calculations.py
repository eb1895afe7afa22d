"""The sheets that calculate. Expected values are LibreOffice's, the papers', or by hand."""

import io
import math
import re
import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import gumlink as gl
from gumlink.comparison.declared.entries import METHODS
from gumlink.report.formats import workbook
from gumlink.report.formats.workbook_formulas import INPUT_COLOUR
from gumlink.report.live import calculations
from tests.report.live.cases import (
    comparisons,
    consensus,
    k4_with,
    model,
    moved,
    shipped,
    with_method,
)
from tests.support import BUDGETS, K4, printed

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")


def opened(sheets, **options):
    return openpyxl.load_workbook(io.BytesIO(workbook.render("", [], sheets)), **options)


def is_input(cell):
    return cell.fill.fgColor.rgb == f"FF{INPUT_COLOUR[1:]}"


def number(cell):
    return math.inf if cell.value == "∞" else cell.value


def table(sheet, caption):
    """The rows of a table as a reader finds them: for each, its cells by their headings."""
    rows = list(sheet.iter_rows())
    top = next(
        n for n, row in enumerate(rows) if str(row[0].value).startswith(caption) and row[0].font.b
    )
    head, *body = rows[top + 1 + (not rows[top + 1][0].font.b) :]
    body = body[body[0][0].value is None :]
    end = next((n for n, row in enumerate(body) if row[0].value is None), len(body))
    return [{h.value: cell for h, cell in zip(head, row, strict=True)} for row in body[:end]]


def column(sheet, caption, name):
    return {next(iter(row.values())).value: row[name].value for row in table(sheet, caption)}


def cell(sheet, caption, label, name):
    return next(
        row[name] for row in table(sheet, caption) if next(iter(row.values())).value == label
    )


def stored(result):
    return opened(calculations.sheets(result), data_only=True).worksheets[1]


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    """For each case: the sheets as LibreOffice recalculates them, and gumlink's result for them.

    openpyxl drops the stored values when it saves, so every figure read back is LibreOffice's.
    """
    if SOFFICE is None:
        pytest.skip("LibreOffice is not installed")
    before = {name: c.evaluate(trials=0) for name, c in comparisons().items()}
    after = {name: moved(c).evaluate(trials=0) for name, c in comparisons().items()}
    before["K4"] = shipped("apmp-k4").evaluate(trials=0, probability=0.95)
    after["K4"] = k4_with("PTB", "NE 2571", 4.601).evaluate(trials=0, probability=0.95)
    before["model"] = model().evaluate(trials=0, probability=0.95)
    after["model"] = model(0.5, 7, -0.2).evaluate(trials=0, probability=0.99)
    for name in ("h1-end-gauge", "h2-impedance", "h3-thermometer"):
        read = gl.read_model(BUDGETS / "jcgm" / f"{name}.toml")
        before[name] = after[name] = read.evaluate(trials=0, probability=0.99)
    before["budget"] = after["budget"] = gl.read_budget(BUDGETS / "apmp-k4/kriss.csv").evaluate(
        trials=0, probability=0.95
    )
    own = {name: calculations.sheets(result) for name, result in before.items()}
    book = opened([sheet for sheets in own.values() for sheet in sheets])
    wanted = opened([s for r in after.values() for s in calculations.sheets(r)], data_only=True)
    place = iter(range(1, len(book.worksheets)))
    positions = {name: [next(place) for _ in sheets] for name, sheets in own.items()}
    for name, numbers in positions.items():
        for n in numbers if name != "K4" else ():
            for x in (x for row in book.worksheets[n].iter_rows() for x in row if is_input(x)):
                x.value = wanted.worksheets[n][x.coordinate].value
    cell(book.worksheets[positions["K4"][0]], "Results", "PTB", "NE 2571").value = 4.601
    folder = tmp_path_factory.mktemp("office")
    book.save(folder / "changed.xlsx")
    command = [SOFFICE, f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", "xlsx", "--outdir", folder / "out", folder / "changed.xlsx"]
    subprocess.run(command, check=True, capture_output=True, timeout=240)
    found = openpyxl.load_workbook(folder / "out" / "changed.xlsx", data_only=True)
    return {
        name: (
            after[name],
            [(found.worksheets[n], wanted.worksheets[n], book.worksheets[n]) for n in numbers],
        )
        for name, numbers in positions.items()
    }


def test_a_changed_result_of_a_link_moves_every_d_and_u_to_gumlinks(recalculated):
    result, [(sheet, _, _)] = recalculated["K4"]
    for name in ("D", "U"):
        expected = {r.lab: 1000 * getattr(r.burns, name) for r in result.measurand()}
        assert column(sheet, "Degrees of", f"{name}_i") == pytest.approx(expected, rel=1e-9)
        unchanged = column(sheet, "Degrees of", f"{name} before any change")
        assert all(abs(unchanged[lab] - x) > 1e-3 for lab, x in expected.items() if lab != "PTB")


def test_changed_comparisons_give_gumlinks_figures(recalculated):
    for name in comparisons():
        result, sheets = recalculated[name]
        for n, measurand in enumerate(result.measurands):
            sheet = sheets[min(n, len(sheets) - 1)][0]
            caption = f"Results of {measurand.name}" if name == "loops" else "Results"
            scale = result.comparison.display_of(measurand.name).scale
            for key in ("D",) if name == "regional" else ("D", "U"):
                found = {
                    k: x for k, x in column(sheet, caption, f"{key}_i").items() if x is not None
                }
                expected = {r.lab: scale * getattr(r.burns or r, key) for r in measurand}
                assert found == pytest.approx(expected, rel=1e-7, abs=0), (name, key)
            if pairs := [p for p in measurand.pairs if p.burns_u is not None]:
                found = [row["U_ij"].value for row in table(sheet, "Pairs")]
                assert found == pytest.approx([2 * scale * p.burns_u for p in pairs]), name


def test_the_cases_have_every_choice_of_the_method():
    for key in METHODS.keys() - {"reference_value", "reported_u"}:
        assert {getattr(c.method, key) for c in comparisons().values()} == set(METHODS[key])


def test_changed_budgets_give_gumlinks_figures(recalculated):
    for name in ("model", "h1-end-gauge", "h2-impedance", "h3-thermometer", "budget"):
        result, [(sheet, _, _)] = recalculated[name]
        for output in result:
            (row,) = table(sheet, f"Uncertainty of {output.name}")
            scale = 100 if output.relative else 1
            assert [number(row[key]) for key in ("u", "Effective dof", "k", "U")] == pytest.approx(
                [scale * output.u, output.dof, output.k, scale * output.U], rel=1e-7
            )


def test_every_stored_value_is_what_libreoffice_calculates(recalculated):
    formulas = 0
    for name, (_, sheets) in recalculated.items():
        for found, wanted, written in sheets:
            cells = [x for row in written.iter_rows() for x in row if x.data_type == "f"]
            calculated, kept = ([number(s[x.coordinate]) for x in cells] for s in (found, wanted))
            floor = 1e-35 if name == "tiny" else 1e-12
            assert calculated == pytest.approx(kept, rel=1e-7, abs=floor), name
            formulas += len(cells)
    assert formulas > 3000


def test_the_tables_of_the_k4_report_are_there_for_readers_that_do_not_calculate(tmp_path):
    gl.read_comparison(K4).evaluate(trials=0).write(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx", data_only=True)
    assert book.sheetnames[:3] == ["Summary", "KCDB-style", "Calculation"]
    sheet = book["Calculation"]
    row = next(
        r
        for r in table(sheet, "Ratios to the reference, through ARPANSA")
        if r["Laboratory"].value == "KRISS"
    )
    table_8 = ["0.9945", "0.9990", "0.9952", "0.9962", "0.16"]
    assert [x.value for x in row.values()][1:6] == [printed(x) for x in table_8]
    table_10 = {"R_i": "0.9967", "u_i": "0.38", "u_ref": "0.29", "u_corr": "0.21", "u_tr": "0.08"}
    for name, figure in (table_10 | {"u_link": "0.12", "u": "0.40"}).items():
        assert cell(sheet, "The terms", "KRISS", name).value == printed(figure)
    frame = pd.read_excel(tmp_path / "r.xlsx", "Calculation", header=None)
    assert frame[frame[0] == "KRISS"].iloc[0, 6] == printed("-3.3")


def test_each_measurand_has_a_sheet():
    sheets = calculations.sheets(shipped("apmp-k3").evaluate(trials=0))
    assert [(s.name, bool(s.grids)) for s in sheets] == [
        (f"Calculation {kV} kV", True) for kV in (100, 135, 180, 250)
    ]


def test_names_are_text_and_in_no_formula():
    names = ["=1+1", "<r><t>x</t></r>", '"&A1&"', "@SUM(A1)"]
    results = [
        gl.Result(n, 1 + i / 100, "1 %", instrument="=2+2", measurand="a'!A1")
        for i, n in enumerate(names)
    ]
    result = gl.Comparison(results, reference=names[0], title="=3+3").evaluate(trials=0)
    cells = [
        x for row in opened(calculations.sheets(result)).worksheets[1].iter_rows() for x in row
    ]
    assert {*names, "=2+2"} <= {x.value for x in cells if x.data_type == "s"}
    formulas = [x.value for x in cells if x.data_type == "f"]
    assert formulas
    assert all(
        re.fullmatch(r"=[A-Z0-9(),:.*/^+-]+", f) and f not in ("=1+1", "=2+2") for f in formulas
    )


@pytest.mark.parametrize("method", ["mandel-paule", "power-moderated", "algorithm-a"])
def test_an_iteration_has_a_sentence_and_no_formulas(method):
    (sheet,) = calculations.sheets(consensus(reference_value=method).evaluate(trials=0))
    assert not sheet.grids
    assert re.fullmatch(r"This result has no live formulas, because .*iteration\.", sheet.notes[0])


def test_a_median_has_its_d():
    sheet = stored(consensus(reference_value="median").evaluate(trials=2000, seed=1))
    assert cell(sheet, "Results", "E", "D_i").value == pytest.approx(11.6 - (10.1 + 10.4) / 2)
    assert "U_i" not in table(sheet, "Results")[0]


def test_each_results_own_u_is_in_its_variance():
    results = [gl.Result("A", 1.0, 0.3), gl.Result("A", 1.2, 0.5), gl.Result("B", 2.0, 0.4)]
    sheet = stored(gl.Comparison(results, method=gl.Method(reported_u="each")).evaluate(trials=0))
    assert cell(sheet, "Variances", "A", "V_ii").value == pytest.approx(0.09 + 0.16 / 4)


def test_a_coded_draft_has_no_dates():
    for comparison in (shipped("made-up-drift"), comparisons()["drift, ratios"]):
        sheet = stored(comparison.anonymous()[0].evaluate(trials=0))
        numbers = [x for row in sheet.values for x in row if isinstance(x, float)]
        assert not [x for x in numbers if 2019 < x < 2030]
        assert bool(numbers) == bool(comparison.links)


def test_a_figure_that_the_method_does_not_use_is_no_input():
    for choice, used in (("spread", False), ("stability", True)):
        sheet = stored(with_method(shipped("apmp-k4"), u_transfer=choice).evaluate(trials=0))
        assert is_input(cell(sheet, "Instruments", "NE 2571", "u_stab")) == used


def test_formulas_that_would_miss_the_report_are_not_written():
    result = model().evaluate(trials=0)
    wrong = replace(result, outputs=(replace(result["y"], U=1.001 * result["y"].U),))
    (sheet,) = calculations.sheets(wrong)
    assert not sheet.grids
    assert "would not give the figures" in sheet.notes[0]


def test_undefined_dof_leave_k_as_an_input():
    a, b = gl.correlate([gl.normal(0, 3, dof=5), gl.normal(0, 4, dof=9)], [[1, 0.5], [0.5, 1]])
    sheet = stored(gl.Model({"a": a, "b": b}, {"y": "a + b"}).evaluate(trials=0, probability=0.95))
    (row,) = table(sheet, "Uncertainty of y")
    assert (row["u"].value, row["Effective dof"].value) == (pytest.approx(37**0.5), "undefined")
    assert (is_input(row["k"]), row["k"].value) == (True, printed("2.57"))  # JCGM 100, Table G.2


def test_too_many_correlated_results_have_a_sentence():
    budget = gl.Budget([gl.Component("own", 0.2), gl.Component("constant", 0.1, shared="W")])
    labs = [gl.Laboratory(f"L{n}", budget) for n in range(51)]
    result = gl.Comparison([gl.Result(lab.name, 1.0) for lab in labs], labs).evaluate(trials=0)
    assert "the limit for formulas is 50" in calculations.sheets(result)[0].notes[0]


def test_an_input_that_all_points_have_is_changed_once(file):
    text = """
        format = 1
        [inputs]
        gain = { value = 2, u = 0.01 }
        x = {}
        [equations]
        y = "gain * x"
    """
    model = gl.read_model(file("m.toml", text), over=file("points.csv", "x\n1\n3\n"))
    sheet = stored(model.evaluate(trials=0))
    first, second = (cell(sheet, f"Contributions to y at point {n}", "gain", "u") for n in (1, 2))
    assert (is_input(first), is_input(second)) == (True, False)
    assert cell(sheet, "Uncertainty of y at point 2", "y", "U").value == pytest.approx(0.06)
