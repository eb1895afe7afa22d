"""How a budget's reading is chosen, on made-up tables with the traits of real ones.

The answers are worked by hand: 3, 4, 12 give 13, and 2.1, 2.8, 8.4 give 9.1.
"""

import io
import json
import re
import zipfile

import pytest

import gumlink as gl
from gumlink.sheets.content import read_file
from gumlink.tables.budget_file import all_budgets
from gumlink.tables.options import TableOptions
from gumlink.tables.vocabulary import entries, read_words, says
from tests.support import codes, warnings_of
from tests.tables.generator import as_workbook

LINES = "a,2.1\nb,2.8\nc,8.4\n"
RECTANGULAR = "a,rectangular,3.637\nb,rectangular,4.850\nc,rectangular,14.549\n"


@pytest.fixture
def budgets(file):
    return lambda text: all_budgets(read_file(file("b.txt", text)), TableOptions())


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("Source,Distribution,u(xi) (N m)\na,Normal (k=2),2.1\nb,Poisson,2.8\nc,R,8.4", "headings"),
        (f"Contribution,Adopted standard uncertainty\n{LINES}", "headings"),
        (f"error_source,std_unc_mm\n{LINES}", "headings"),
        (f"Term,Standard deviation\n{LINES}", "headings"),
        ("Source,Component no,u\na,M1,2.1\nb,M2,2.8\nc,M3,8.4", "headings"),
        ("Source,u\na,2.1 (mean of 5)\nb,s = 2.8\nc,8.4\nCombined,uc = 9.1", "confirmed"),
        ("Source,u\na,2.1 mm in the fit\nb,2.8 mm\nc,8.4 mm\nd,negligible", "headings"),
        (f"Source,u\n{LINES}d,included in c\nTotal,9.1", "confirmed"),
        (f"Source,u\nTotal,9.1\n{LINES}", "confirmed"),
        (f"Source,u\n{LINES}Total,9.1\nU (k=2),18.2\nRequirement,20\nHeadroom,1.8", "confirmed"),
        (f"Source,u\n{LINES}\nMeasured value,25.3\nCoverage factor,2", "headings"),
        (f"Source,u\n{LINES}Yhteensä,9.1\nKerroin,2\nLaajennettu,18.2", "confirmed"),
        ("Source,u\na,2.1\nb,2.8\n,3.5\nc,8.4\n,9.1", "confirmed"),
        ("Source,u\na,2.1\nExpanded uncertainty of b,2.8\nc,8.4\nTotal,9.1", "confirmed"),
        (
            "No,Source,Type,u\n1,a,B,2.1\n2,b,B,2.8\n3,c,A,8.4\n\nSize,25,mm\nCombined,9.1",
            "confirmed",
        ),
        ("Source,u\na,2.1\nb,2.8\n\nSource,u\nc,8.4\nTotal,9.1", "confirmed"),
        ("|Source|u|\n|-|-|\n|a|2.1|\n|b|2.8|\n\nPage 2\n\n|c|8.4|\n", "headings"),
        (
            "|Source|u|\n|-|-|\n|a|2.1|\n|b|2.8|\n|c|8.4|\n\n|Setting|Now|\n|-|-|\n|T|20|",
            "headings",
        ),
        ("Source,Value,Divisor,u\na,(see the log),1,2.1\nb,5.6,2,2.8\nc,16.8,2,8.4", "confirmed"),
        ("Source,u,Contribution\na,0.1 K,2.1 µm\nb,5 mV,2.8 µm\nc,8.4 µm,8.4 µm", "headings"),
        (f"Source,Distribution,Uncertainty\n{RECTANGULAR}Total,,9.1", "confirmed"),
        (
            "Source,Distribution,Value\na,normal,2.1\nb,R,4.850\nc,normal,8.4\nTotal,,9.1",
            "confirmed",
        ),
        ("Source,Standard uncertainty,Divisor\na,4.2,2\nb,5.6,2\nc,8.4,1\nTotal,9.1,", "confirmed"),
        ("Source,u,Wug,Glorf\na,0.7,3,2.1\nb,5.6,0.5,2.8\nc,8.4,1,8.4\nTotal,,,9.1", "confirmed"),
        ("Source,Wug,Glorf\na,2.1,4.2\nb,2.8,5.6\nc,8.4,16.8\nTotal,9.1,18.2", "confirmed"),
        ("Source,u,k,U\na,2.1,2,4.2\nb,2.8,2,5.6\nc,8.4,2,16.8", "confirmed"),
        ("Source,half-width,U,k,distribution\na,3.637,,,R\nb,,5.6,2,N\nc,,25.2,3,N", "headings"),
        ("Source,u,%\na,2.1,5.3\nb,2.8,9.5\nc,8.4,85.2", "headings"),
        ("Source,u,Included\na,2.1,yes\nb,2.8,yes\nc,8.4,1\nd,5,no", "headings"),
        (f"Source,u\n{LINES}Linear sum,13.3\nRoot sum square,9.1", "confirmed"),
        ("Source,u\n1. Drift,2.1\n2. Scale,2.8\n3. Noise,8.4", "headings"),
        ("Source,uA,uB,u\na,2.1,2.8,3.5\nb,,,8.4", "headings"),
        ("Source,uA,u\na,2.1,3.5\nb,,8.4\nTotal,,9.1", "confirmed"),
        ("Source,c,Uncertainty\na,3,2.1\nb,2,2.8\nc,1,8.4\nTotal,,9.1", "confirmed"),
        ("Source,Limit,Divisor,Divisor\na,4.2,k = 2,2\nb,4.85,√3,1.732\nc,8.4,1,1", "headings"),
        (
            "Budget,,Date:,May\nGauge:,G1,Range:,25\n\nSource,Distribution,u,Note\na,N,2.1\nb,N,2.8\n"
            "c,R,8.4\n,Combined,9.1\n,Coverage factor,2\n,Expanded,18.2",
            "confirmed",
        ),
        ("Source,Type B,c,u\na,0.7,3,2.1\nb,1.4,2,2.8\nc,8.4,1,8.4", "confirmed"),
        ("Source,u\n" + "unused,-\n" * 30 + LINES, "headings"),
        (f"Source,u\n{LINES}uc,9.1\nveff,35\nk95,1.96\nU95,17.8", "confirmed"),
        ("Source,u,dR/dx\na,2.1,1\nb,28,0.1\nc,8.4,1", "headings"),
        ("Source\tu\t\tReading\tValue\na\t2.1\t\t1\t5\nb\t2.8\t\t2\t6\nc\t8.4\t\t3\t5", "headings"),
        ("Source,a,b,c\nu,2.1,2.8,4.2\nSensitivity,1,1,2", "headings"),
        ("Stage,Source,u\nI,x,2.1\nI,y,2.8\nII,x,8.4\nII,y,0\n,Total,9.1", "confirmed"),
    ],
)
def test_one_budget(budgets, text, reading):
    (budget,) = budgets(text)
    assert (budget.u, warnings_of(budget)) == (pytest.approx(9.1, rel=1e-4), [])
    assert budget.files[0].reading == reading


@pytest.mark.parametrize(
    "text",
    [
        "probe,component,u\nin,a,2.1\nin,b,2.8\nout,a,3.5\nout,b,8.4",
        "component,u,load\na,2.1,10\nb,2.8,10\na,3.5,20\nb,8.4,20",
        "range,drift,scale,combined,expanded_k2\nlow,2.1,2.8,3.50,7.0\nhigh,3.5,8.4,9.10,18.2",
        "measurand,source,u\nx,a,2.1\nx,b,2.8\ny,c,3.5\ny,d,8.4",
        "u_drift,u_scale,u_c\n2.1,2.8,3.50\n3.5,8.4,9.10",
        "Source,u\na,2.1\nb,2.8\nTotal,3.5\nk,3.5\nWeight,8.4\nTotal,9.1",
        "Load,Reference,Drift,Combined\n10,2.1,2.8,3.50\n20,3.5,8.4,9.10",
        "Source,10 V,100 V\na,2.1,3.5\nb,2.8,8.4\nTotal,3.5,9.1",
        "Source,u,,Source,u\na,2.1,,c,3.5\nb,2.8,,d,0\n,,,e,8.4",
        "Name,x\nResult,est(4e-06)\nName,Contribution\na,2.1\nb,2.8\n\nName,y\nName,Contribution\na,9.1",
    ],
)
def test_two_budgets(budgets, text):
    found = budgets(text)
    assert [budget.u for budget in found] == pytest.approx([3.5, 9.1])
    assert not any(map(warnings_of, found))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        # Without b the total would agree, and so it would with the column Wug.
        ("Source,u\na,2.1\nb,2.8\nc,8.4\nTotal,8.66", "total-mismatch"),
        ("Wug,Source,u\n3.1,a,2.1\n4.1,b,2.8\n1.2,c,8.4\n5.28,Total,5.28", "total-mismatch"),
        (f"Source of uncertainty,Size\n{LINES}", "standard-assumed"),
        ("Source,Distribution,Uncertainty\na,R,2.1\nb,R,2.8\nc,R,8.4", "standard-assumed"),
        (f"Source,u\n{LINES}Yhteensä,9.1", "possible-total"),
        ("Source,Type,u\na,B,2.1\nb,B,2.8\nc,A,8.4\n\nHumidity,,45", "row-not-used"),
        ("Gauge,Source,u\nI,a,2.1\nI,b,2.8\nI,c,0\nII,a,8.4\nII,d,0\nII,e,0", "column-not-used"),
        ("Source,Uncertainty,Remarks\na,2.1,expanded\nb,2.8,\nc,8.4,", "note-not-used"),
        ("Source,Uncertainty\na,4.2\nb,5.6\nc,16.8\n\nAll uncertainties: k=2", "note-not-used"),
        (f"Source,u\n{LINES}\nMean value,25.3", "row-not-used"),
        (f"Source,u\n{LINES}Total,9.1\nU,18.2\nLate drift,1.5", "row-not-used"),
        ("Source,u,dof\na,2.1,n − 1\nb,2.8,\nc,8.4,", "cell-not-used"),
        ("Source,u,c,Contribution\na,2.1,1,2.1\nb,2.8,1,2.8\nc,1,1,8.4\nTotal,,,9.1",
         "contribution-mismatch"),
    ],
)  # fmt: skip
def test_read_with_a_warning(budgets, text, code):
    (budget,) = budgets(text)
    assert (budget.u, warnings_of(budget)) == (pytest.approx(9.1), [code])


def test_groups_that_each_end_in_their_own_sum(budgets):
    (budget,) = budgets("Source,u\na,2.1\nb,2.8\nOne,3.50\nc,5.04\nd,6.72\nTwo,8.40")
    assert (budget.u, warnings_of(budget)) == (pytest.approx(9.1), ["possible-subtotal"] * 2)


def test_a_coincidence_confirms_nothing(budgets):
    (round_figures,) = budgets("Source,u\na,3\nb,4\nc,5")
    (described,) = budgets("Source,u,c\na,2.1,1\nb,2.8,1\nc,3.5,1")
    assert (round_figures.u, described.u) == pytest.approx((50**0.5, 24.5**0.5))
    assert budgets("Source,u\na,3\nb,4\nTotal,5")[0].files[0].reading == "headings"


@pytest.mark.parametrize(
    ("heading", "unit", "u"),
    [
        ('"Uncertainty, µg/L"', "µg/L", 9.1),
        ("u_mg_per_L", "mg/L", 9.1),
        ("u(T)", "", 9.1),
        ("u (parts in 10^4)", "", 9.1e-4),
        ("u / 10^-3 mm", "1e-3 mm", 9.1),
        ("u_pct", "", 0.091),
    ],
)
def test_units_in_headings(budgets, heading, unit, u):
    (budget,) = budgets(f"Source,{heading}\n{LINES}")
    assert (budget.unit, budget.u, budget.findings) == (unit, pytest.approx(u), ())


def test_a_column_that_is_u_over_the_value_is_the_one_that_adds_up(budgets):
    (budget,) = budgets("Quantity,Value,u,u_rel\nmass,200,0.60,0.0030\nvolume,50,0.20,0.0040")
    assert (budget.u, budget.relative, budget.findings) == (pytest.approx(0.005), True, ())


@pytest.mark.parametrize("heading", ["A/B", "Type (A or B)", "Wug"])
def test_a_column_of_types(budgets, heading):
    (budget,) = budgets(f"Source,{heading},u\na,A,3\nb,B,4")
    assert [c.type for c in budget.components] == ["A", "B"]


def with_formulas(rows, **formulas):
    """A workbook whose cells have both a formula and its value, as a spreadsheet saves them."""
    source, stream = zipfile.ZipFile(io.BytesIO(as_workbook([rows]))), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode()
            for cell, formula in formulas.items():
                xml = re.sub(rf'(<c r="{cell}"[^>]*>)', rf"\1<f>{formula}</f>", xml)
            target.writestr(name, xml)
    return stream.getvalue()


def test_formulas_confirm_what_figures_of_one_digit_cannot(budgets):
    rows = [["Blorp", "Wug", "Zim", "Glorf"], ["a", "6", "2", "3"], ["b", "4", "1", "4"]]
    formulas = {"D4": "B4/C4", "D5": "B5/C5", "D6": "SQRT(SUMSQ(D4:D5))"}
    (budget,) = budgets(with_formulas([*rows, ["Vorpal", "", "", "5"]], **formulas))
    assert (budget.u, budget.files[0].reading, warnings_of(budget)) == (5, "confirmed", [])


def test_a_formula_outranks_the_headings_but_cannot_hide_a_line(budgets):
    rows = [["Source", "u", "c", "Contribution"], ["a", "6", "1", "3"], ["b", "4", "1", "4"]]
    rows += [["c", "12", "1", "12"], ["Total", "", "", "5"]]
    (budget,) = budgets(with_formulas(rows, D4="B4*C4/2", D7="SQRT(SUMSQ(D4:D5))"))
    assert (budget.u, codes(budget)) == (13, ["printed-figure", "total-mismatch"])


def test_formulas_without_values_under_unknown_headings_are_refused(budgets):
    rows = [["Aa", "Bb", "Cc", "Ee"], ["a", "6", "2", "=B4/C4"], ["b", "4", "1", "=B5/C5"]]
    with pytest.raises(gl.GumlinkError, match="For u = 5 from"):
        budgets(as_workbook([[*rows, ["Zz", "", "", "=SQRT(SUMSQ(D4:D5))"]]]))


def test_the_verdict_is_in_the_output(cli, file):
    path = file("b.csv", f"Source,u\n{LINES}Total,9.1")
    assert "confirmed by its own arithmetic" in cli("budget", path).out
    for options, verdict in (((), "confirmed"), (("--columns", "u=u"), "told")):
        assert (
            json.loads(cli("budget", path, "--json", *options).out)["inputs"][0]["reading"]
            == verdict
        )


def test_a_table_that_fails_does_not_stop_the_others(file):
    path = file("b.csv", f"Source,u\n{LINES}\nSource,u\nx,0.l2\ny,1")
    (budget,) = all_budgets(read_file(path), TableOptions())
    assert (budget.u, warnings_of(budget)) == (pytest.approx(9.1), ["table-not-read"])
    with pytest.raises(gl.GumlinkError, match="2 budgets"):
        gl.read_budget(path)


def test_every_term_of_the_vocabulary_is_found_and_has_a_key_that_english_has():
    known = {key for language, key, _ in entries() if language == "en"}
    for language, key, term in entries():
        text = term.replace("*", "")
        assert key in known, (language, key)
        assert read_words(text).mean(key) or says(text, key), (language, key, term)
