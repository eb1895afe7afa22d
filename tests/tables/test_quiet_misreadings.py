"""Tables that invite a plausible but wrong reading: each is read rightly, refused or flagged."""

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import gumlink as gl
from gumlink.sheets.content import read_file
from gumlink.tables.options import TableOptions
from gumlink.tables.results_table import read_results
from tests.support import codes, warnings_of

EA = "Quantity,Estimate,Standard uncertainty,Sensitivity,Contribution"


@pytest.fixture
def budget(file):
    return lambda text: gl.read_budget(file("b.csv", text))


@pytest.fixture
def results(file):
    return lambda text: read_results(read_file(file("r.csv", text)), TableOptions())


@pytest.mark.parametrize(
    ("text", "unit", "sizes"),
    [
        ("component,u in mg\na,3\nb,4", "mg", [3, 4]),
        ("Weighing in kg\ncomponent,u (mg)\na,3\nb,4", "mg", [3, 4]),
        ("Source(s) in air\ncomponent,u\na,3\nb,4", "", [3, 4]),
        ("component,u,unit,c\na,3,mg,1\nb,2000,µg,0.002 mg/µg", "mg", [3, 4]),
        ("component,u,unit,c\na,3,mg,1\nb,2000,µg,2 mg/mg", "mg", [3, 4]),
        ("component,u,unit,c\na,3,kg/m3,1\nb,0.004,g/cm3,1", "kg/m3", [3, 4]),
        ("component,divisor,u (mg),c,Contribution\na,2,3,1,3\nb,√3,2,2,4", "mg", [3, 4]),
        ("component,divisor,U (mg)\na,2,6\nb,3,12", "mg", [3, 4]),
        ("component,type A (mV),type B (V)\na,3,\nb,,0.004", "mV", [3, 4]),
        ("component,u (C),Sensitivity (C),dof (V)\na,3,1,5\nb,2,2,5", "C", [3, 4]),
        ("component,u\n,mg\na,3\nb,4", "mg", [3, 4]),
        ("component,Uncertainty (mg),distribution\na,6,Normal (k=2)\nb,4,normal", "mg", [3, 4]),
        ("component,u (mg)\na,3\nb,4\nComb. std. unc.,5", "mg", [3, 4]),
        ("component,u (mg)\na,3\nb,4\nИтого,5", "mg", [3, 4]),
        ("component,u (mg)\na,3\nb,4\nΣ,5", "mg", [3, 4]),
        ("component,u (mg)\na,3\nb,4\nCombined,5\nCMC,12", "mg", [3, 4]),
        ("component,u (mg)\na,3\nb,4\nU,10\nExpanded uncertainty,10", "mg", [3, 4]),
        ("component,u (mg)\nu1,3\nu2,4\nu(c),12\nU95,26", "mg", [3, 4, 12]),
        ("component,u (mg)\nI,3\nU,4\nR,12", "mg", [3, 4, 12]),
        ("component,u (mg)\nI,3\nU,4\nCombined,5\nU,10", "mg", [3, 4]),
        ("component,u (mg),sensitivity\nI,3,1\nU,2,2", "mg", [3, 4]),
        ("component,u (mg),Contribution (%)\na,3,36\nb,4,64\nTotal,5,100", "mg", [3, 4]),
        ("component,u (mg),c,Contribution\na,3,1,36 %\nb,2,2,64 %", "mg", [3, 4]),
        ("component,u (mg),c,Variance contribution\na,3,1,9\nb,2,2,16", "mg", [3, 4]),
        ("Source,Value ± mg,Divisor,ci,ui(W) ± mg\na,6,2,1,3\nb,4,2,2,4", "mg", [3, 4]),
        (f"{EA}\nXi,xi,u(xi),ci,ui(y)\na,1 g,3 mg,1,3 mg\ny,1 g,,,3 mg", "mg", [3]),
        (f"{EA}\nr,1.0,3e-7,10000 Ω,3 mΩ\nR,10000 Ω,4 mΩ,1,4 mΩ", "mΩ", [3, 4]),
        (f"{EA}\nl,50 mm,3 nm,1,3 nm\nδt,0 °C,0.01 °C,-400 nm °C-1,-4 nm", "nm", [3, -4]),
    ],
)
def test_read_as_meant(budget, text, unit, sizes):
    read = budget(text)
    assert (read.unit, warnings_of(read)) == (unit, [])
    assert [c.contribution for c in read.components] == pytest.approx(sizes)


def test_the_bipm_headings_are_percentages(budget):
    read = budget("component,100 uiA,100 uiB\na,0.3,\nb,,0.4")
    assert [(c.type, c.contribution) for c in read.components] == [("A", 0.003), ("B", 0.004)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("component,u (%)\na,0.4 (k=2)\nb,0.3\nc,0.2", "k=2"),
        ("component,u (mg),sensitivity\na,3,1\nb,0.5 %,1", "this figure is in %"),
        ("component,Uncertainty (%),distribution\na,±0.4,rectangular", "or a limit"),
        ("component,u (%) ×100\na,30\nb,40", "factor of 100"),
        ("component,Contribution (%)\na,36\nb,64", "shares and not uncertainties"),
    ],
)
def test_refused(budget, text, cause):
    with pytest.raises(gl.GumlinkError, match=cause):
        budget(text)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("All values at k=2\ncomponent,Uncertainty (%)\na,0.3\nb,0.4", "note-not-used"),
        ("component,u\na,3\nb,4\n\nIn parts in 10^4", "note-not-used"),
        ("Budget (all values in µg)\ncomponent,u\na,3\nb,4", "note-not-used"),
        ("All values in ppm\ncomponent,u,divisor\na,3,1\nb,4,2", "note-not-used"),
        ("Unit:,mK\n\ncomponent,u\na,3\nb,4", "note-not-used"),
        ("component,u\na,3\nb,4\nCombined uncertainty (µg),5", "note-not-used"),
        ("component,u (%)\na,0.3\nb,0.4\nYear,2021", "stray-figure"),
        ("component,u (%)\na,0.3\nb,0.4\nCurrent,0.5\nd,0.2", "possible-subtotal"),
        ("component,u (%)\nCurrent,0.5\na,0.3\nb,0.4\nd,0.2", "possible-subtotal"),
    ],
)
def test_flagged(budget, text, code):
    assert codes(budget(text)) == [code]


@pytest.mark.parametrize(
    ("text", "sizes", "code"),
    [
        ("component,u,unit,c\na,3,mg,1\nb,4000,µg,0.001", [3, 4], "unit-assumed"),
        ("component,u,unit,c\na,3,mg,1\nb,2000,µg,2", [3, 4], "unit-assumed"),
        ("component,distribution,divisor,u (mK)\na,N,2,3\nb,R,√3,4", [3, 4], "standard-assumed"),
    ],
)
def test_read_the_likelier_way_and_flagged(budget, text, sizes, code):
    read = budget(text)
    assert [c.contribution for c in read.components] == pytest.approx(sizes)
    assert warnings_of(read) == [code]


@pytest.mark.parametrize(
    ("unit", "sensitivity", "contribution", "flagged"),
    [
        ("K", "500 nm/K", 0.2, []),
        ("mK", "500 µm/K", 0.2, []),
        ("K", "0.5", 0.2, []),
        ("nm", "", 0.0004, []),
        ("nm", "0.001", 0.0004, ["unit-assumed"]),
    ],
)
def test_a_carried_table_takes_the_unit_of_its_sensitivity(
    budget, file, unit, sensitivity, contribution, flagged
):
    file("t.csv", f"component,u ({unit})\nt,0.4")
    read = budget(f"component,u (µm),c,budget\na,0.1,,\nT,,{sensitivity},t.csv")
    assert read.components[1].contribution == pytest.approx(contribution)
    assert warnings_of(read) == flagged


@pytest.mark.parametrize(
    ("child", "parent"),
    [
        ("u (mK)\nt,50", "25,nm,1,\nT,{},K,575"),
        ("u (K)\nt,0.05", "25,nm,1,\nT,{},mK,0.575"),
        ("u\nt,50", "25,mg,1,\nT,{},µg,"),
        ("u (mK)\nt,50", "0.1,%,1,\nT,{},K,0.34 %/K"),
        ("u (ppm)\nt,500", "25,nm,1,\nT,{},%,575"),
        ("u (ppm)\nt,500", "0.1,%,1,\nT,{},%,0.5"),
    ],
)
@pytest.mark.parametrize("printed", [True, False])
def test_a_carried_table_counts_as_its_line_would(budget, file, child, parent, printed):
    file("t.csv", f"component,{child}")
    figure = 50 if ",mK," in parent or ",µg," in parent else 0.05
    top = "component,u,unit,c,budget\na,"
    flat = budget(top + parent.format(figure) + ",")
    nested = budget(top + parent.format(figure if printed else "") + ",t.csv")
    assert (nested.u, nested.unit, nested.findings) == (pytest.approx(flat.u), flat.unit, ())


@pytest.mark.parametrize(
    ("child", "unit"), [("u (K)", "mg"), ("u (%)", "mg"), ("u (mg)", "%"), ("u", "%")]
)
def test_a_carried_table_of_another_kind_needs_a_sensitivity(budget, file, child, unit):
    file("t.csv", f"component,{child}\nt,0.4")
    with pytest.raises(gl.GumlinkError, match="row 3: the table carried over is"):
        budget(f"component,u ({unit}),budget\na,0.1,\nT,,t.csv")


def test_a_relative_line_of_an_absolute_table_is_shown_in_its_own_unit(budget, file):
    file("t.csv", "component,u (%)\nt,0.5")
    read = budget("component,u (µm),c,budget\na,0.1,,\nb,0.5 %,2 µm/%,\nT,,2 µm/%,t.csv")
    shown = [(c.u, c.unit, c.sensitivity) for c in read.components[1:]]
    assert shown == [(0.5, "%", 2), (0.005, "relative", 200)]


def test_a_carried_table_far_from_its_line_is_a_warning(budget, file):
    file("t.csv", "component,u (mg)\nt,40")
    assert warnings_of(budget("component,u (mg),budget\na,3,\nT,4,t.csv")) == ["carried-figure"]


@pytest.mark.parametrize(
    ("rows", "value", "unit", "u"),
    [
        ("a,180.1 °C,30 mK,1,30 mK\nT,180.1 °C,,,30 mK", 180.1, "°C", 0.03),
        ("a,293 K,0.03 °C,1,0.03 °C\nT,293 K,,,0.03 °C", 293, "K", 0.03),
        ("a,250 mW,0.2 %,1,0.2 %\nP,250 mW,,,0.2 %", 250, "mW", 0.5),
        ("a,1 g,3 mg,1,3 mg\nm,1 g,,,3 mg", 1000, "mg", 3),
    ],
)
def test_a_result_keeps_its_value_and_unit(budget, rows, value, unit, u):
    (y,) = budget(f"{EA}\n{rows}").evaluate(trials=0)
    assert (y.value, y.unit, y.u) == (pytest.approx(value), unit, pytest.approx(u))


def test_a_value_that_does_not_fit_its_uncertainty_is_flagged(budget):
    assert warnings_of(budget(f"{EA}\na,1 g,3 mg,1,3 mg\nm,1 m,,,3 mg")) == ["row-not-used"]


@pytest.mark.parametrize("units", [("degC", "degF"), ("degC", "K"), ("K", "°C"), ("°C", "°F")])
def test_results_on_temperature_scales_with_different_zeros_are_refused(results, units):
    with pytest.raises(gl.GumlinkError, match="but others are in"):
        results("lab,value,unit,u\nP,20,{},0.1\nQ,68,{},0.1".format(*units))


def test_link_values_beside_results_in_several_units(file):
    file("r.csv", "lab,value,unit,u\nL,0.1,mg,0.01\nP,120,µg,10")
    text = (
        "format = 1\nresults = 'r.csv'\nreference = 'R'\nmethod.equivalence = 'difference'\n"
        "labs.R.type_b = 0.01\nlinks.L.difference = 0.02\n"
    )
    assert warnings_of(gl.read_comparison(file("c.toml", text))) == ["unit-assumed"]
    assert warnings_of(gl.read_comparison(file("c.toml", text + "unit = 'mg'"))) == []


@pytest.mark.parametrize(
    ("rows", "types"),
    [
        ("Type A,\na,3\nType B,\nb,4", "AB"),
        ("1. Type A uncertainties,\na,3\n2. Evaluated by Type B methods,\nb,4", "AB"),
        ("Type A,3\nType B uncertainty,4", "AB"),
        ("Scatter (type A),3\nDrift - Type B,4", "AB"),
        ("Type B,\na,3\nScatter (type A),4", "BA"),
        ("Type A thermocouple,\na,3\nType A and B,\nb,4", ""),
    ],
)
def test_a_type_in_a_name(budget, rows, types):
    read = budget(f"component,u (mg)\n{rows}")
    assert "".join(c.type for c in read.components) == types
    assert all((c.varies == "occasion") == (c.type == "A") for c in read.components)


@pytest.mark.parametrize("title", ["All results in mg", "Comparison in 2021"])
def test_a_title_that_changes_nothing(results, title):
    assert results(f"{title}\nlab,value,u\nP,1,0.1\nQ,2,0.1").findings == []


def test_an_expanded_total_in_another_language(budget):
    text = "component,u (%)\na,0.3\nb,0.4\nIncertitude composée,0.5\nIncertitude élargie,1.0"
    assert warnings_of(budget(text)) == []


def test_a_workbook_format_is_part_of_the_figure(tmp_path):
    book = openpyxl.Workbook()
    footnoted = CellRichText("0.3", TextBlock(InlineFont(vertAlign="superscript"), "2"))
    for row in (["component", "u (mg)"], ["a", footnoted], ["b", 400], ["c", 0.1]):
        book.active.append(row)
    book.active["B3"].number_format = '0" µg"'
    book.active["B4"].font = Font(strike=True)
    book.save(tmp_path / "b.xlsx")
    read = gl.read_budget(tmp_path / "b.xlsx")
    assert [c.contribution for c in read.components] == pytest.approx([0.3, 0.4, 0.1])
    assert warnings_of(read) == ["hidden-row"]


@pytest.mark.parametrize("name", ["x_ref", "xR", "CRV", "Ref. value", "Assigned value"])
def test_a_reference_value_is_not_a_laboratory(results, name):
    table = results(f"lab,value,u\nP,1,0.1\nQ,2,0.1\n{name},1.5,0.07")
    assert [r.lab for r in table.results] == ["P", "Q"]


def test_deviations_in_ppm_have_absolute_uncertainties(results):
    table = results("lab,Deviation (ppm),u (ppm)\nP,1.5,0.3\nQ,-2,0.4")
    assert (table.unit, [r.u for r in table.results]) == ("ppm", [0.3, 0.4])


def test_inclusion_in_the_reference_value(results):
    table = results("lab,value,u,Included in KCRV\nP,1,0.1,yes\nQ,2,0.1,no")
    assert [r.in_reference for r in table.results] == [True, False]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("lab,value,u,Outlier\nP,1,0.1,yes\nQ,2,0.1,no", "column-not-used"),
        ("lab,Beam,value,u\nP,Co-60,1,0.1\nP,Cs-137,2,0.1", "column-not-used"),
        ("lab,value,Uncertainty\nP,1,0.1\nQ,2,0.1\n\nUncertainties are at k=2", "note-not-used"),
        ("Values in mg; uncertainties in µg\nlab,value,u\nP,1,12\nQ,2,15", "note-not-used"),
        ("lab,value (mg),u\nP,1,12\nQ,2,15\n\nUncertainties in %", "note-not-used"),
        ("lab,value,uA\nP,1,0.1\nQ,2,0.1", "partial-uncertainty"),
        ("lab,value,u (mg)\nP,1,0.1\nQ,2,0.1", "unit-assumed"),
    ],
)
def test_results_flagged(results, text, code):
    assert warnings_of(results(text)) == [code]


@pytest.mark.parametrize(
    "text",
    [
        "Lab,xi,ui,Di,Ui\nP,10.2,0.5,0.1,0.8",
        "Lab,Value,uA,uB\nP,10.2,0.3,0.4",
        "Lab,Value,uA,uB,uc\nP,10.2,0.3,0.4,0.5",
        "Lab,Value,u,k,U\nP,10.2,0.5,2,1.0",
        "Lab,Nominal,Value,u\nP,10,10.2,0.5",
        "Lab,Nominal value,Deviation,u\nP,1000,10.2,0.5",
    ],
)
def test_results_as_reports_print_them(results, text):
    table = results(text)
    assert ([(r.value, r.u) for r in table.results], warnings_of(table)) == ([(10.2, 0.5)], [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Lab,Result\nP,10.0 ± 0.2\nQ,10.1 ± 0.2", "row 2.*holds two figures"),
        ("Lab,Value,si,ui\nP,10.2,0.3,0.4", "two columns give the u"),
        ("Lab,Value,u drift,U (k=2)\nP,10.2,0.1,1.0", "two columns give the u"),
        ("Lab,Value,uA (%),uB\nP,10.2,0.3,0.4", "only one of Type A and Type B is relative"),
    ],
)
def test_results_refused(results, text, cause):
    with pytest.raises(gl.GumlinkError, match=cause):
        results(text)


@pytest.fixture
def gauge_block(file):
    def evaluate(value_heading, budget_heading):
        file("r.csv", f"lab,{value_heading}\nP,10.001\nQ,10.002")
        file("b.csv", f"component,{budget_heading}\na,3\nb,4")
        labs = "".join(f'[labs.{lab}]\nbudget = "b.csv"\n' for lab in "PQ")
        text = f'format = 1\nresults = "r.csv"\n[method]\nreference_value = "weighted-mean"\n{labs}'
        return gl.read_comparison(file("comparison.toml", text)).evaluate()

    return evaluate


def test_a_budget_is_converted_to_the_unit_of_the_results(gauge_block):
    result = gauge_block("value (mm)", "u (µm)")
    assert result.measurand()["P"].u == pytest.approx(0.005 / 2**0.5)


def test_a_budget_in_another_kind_of_unit_is_refused(gauge_block):
    with pytest.raises(gl.GumlinkError, match=r"labs\.P\.budget"):
        gauge_block("value (mm)", "u (mg)")


def test_a_doubtful_budget_unit_is_flagged(gauge_block):
    assert "unit-assumed" in warnings_of(gauge_block("value", "u (µm)"))


@pytest.mark.parametrize(
    ("unit", "heading", "u"),
    [("mV/V", "u (ppm)", 2e-5), ("mg/kg", "u (%)", 0.2), ("ppm", "u_rel (ppm)", 2e-5)],
)
def test_a_relative_u_beside_values_in_a_quotient_unit(file, unit, heading, u):
    text = f"lab,value ({unit}),{heading}\nP,2,10\nQ,2,10"
    result = gl.read_comparison(file("r.csv", text)).evaluate(trials=0)
    assert result.measurand()["P"].u == pytest.approx(u / 2**0.5)  # D from the mean of two
