"""Tables of results as pilots and programs write them. The answers are read off each table."""

import pytest

import gumlink as gl
from gumlink.sheets.content import read_file
from gumlink.tables.options import TableOptions
from gumlink.tables.results_table import read_results
from tests.support import codes, warnings_of


@pytest.fixture
def read(file):
    return lambda text: read_results(read_file(file("r.csv", text)), TableOptions())


@pytest.mark.parametrize(
    "text",
    [
        "LabName,ReportedValue,StdUncertainty,DegFreedom\nP,10.2,0.1,9\nQ,10.5,0.3,4",
        "lab_id,result_mg,std_err_mg\nP,10.2,0.1\nQ,10.5,0.3",
        "Labor;Messwert;Erweiterte Messunsicherheit (k=2)\nP;10,2;0,2\nQ;10,5;0,6",
        "实验室,测量结果,标准不确定度\nP,10.2,0.1\nQ,10.5,0.3",
        "Lab,Purity,u,Replicates\nP,10.2,0.1,6\nQ,10.5,0.3,4",
        "Lab,Temperature,u,df\nP,10.2,0.1,6\nQ,10.5,0.3,4",
        "Lab,mean,sd,se,n\nP,10.2,0.2,0.1,4\nQ,10.5,0.6,0.3,4",
        "name,value,uncertainty,unit,source\nP,10.2,0.1,mm,doi\nQ,10.5,0.3,mm,doi",
        "Lab,Result,Uncertainty,k,Standard uncertainty\nP,10.2,0.2,2,0.1\nQ,10.5,0.9,3,0.3",
        "Lab,Value,u,Status\nP,10.2,0.1,ok\nQ,10.5,0.3,ok\nR,11,0.1,withdrawn",
        "Study,x,u\nP,10.2,0.1\nQ,10.5,0.3",
        "Lab,Result (k=2)\nP,10.2 ± 0.2\nQ,(1.05 ± 0.06)e1",
        "Lab,Result ± u\nP,10.2 +/- 0.1\nQ,10.50(30)",
        "Lab;Result;k\nP;10,2(2);2\nQ;10,5 ± 0,9;3",
        "Lab,Result\nP,10.2 ± 0.2\nQ,10.5 ± 0.6\n\nUncertainties are for k = 2",
        "Lab,Result,U\nP,10.2,0.2\nQ,10.5,0.6\n\nAll at k = 2",
        "Lab,Value,u\nP,10.2,0.1\n\nLab R,withdrawn,\nQ,10.5,0.3",
        "Lab,P,Q\nValue,10.2,10.5\nu,0.1,0.3",
        "lablabels=P, Q\nmean=10.2, 10.5\nse=0.1, 0.3\ndf=\ncoverage=0.95",
        "Lab,Value,u\nP,10.2,0.1\nLab,Value,u\nQ,10.5,0.3\n\nSetting,Now\nRoom,20.1",
    ],
)
def test_two_results(read, text):
    table = read(text)
    assert [r.lab for r in table.results] == ["P", "Q"]
    assert [x for r in table.results for x in (r.value, r.u)] == pytest.approx(
        [10.2, 0.1, 10.5, 0.3]
    )
    assert warnings_of(table) == []


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "lab,measurand,level,x,u\nP,Zn,low,1,.1\nQ,Zn,low,2,.2\nP,Zn,high,30,.3\nQ,Zn,high,31,.4",
            ["Zn low", "Zn high"],
        ),
        ("lab,Wug,value,u\nP,a,1,.1\nQ,a,2,.2\nP,b,30,.3\nQ,b,31,.4", ["a", "b"]),
        (",1 kg,,2 kg,\nlab,x,U (k=2),x,u\nP,1,.2,30,.3\nQ,2,.4,31,.4", ["1 kg", "2 kg"]),
        ("lab,a,u,b,u\nP,1,.1,30,.3\nQ,2,.2,31,.4", ["a", "b"]),
        ("lab,1 kV,2 kV,u 1 kV,u 2 kV\nP,1,30,.1,.3\nQ,2,31,.2,.4", ["1 kV", "2 kV"]),
        (",Zn,,Cu,\nlab,value,u,value,u\nP,1,.1,30,.3\nQ,2,.2,31,.4", ["Zn", "Cu"]),
        ("Zn\nlab,value,u\nP,1,.1\nQ,2,.2\n\nCu\nlab,value,u\nP,30,.3\nQ,31,.4", ["Zn", "Cu"]),
    ],
)
def test_two_measurands(read, text, names):
    table = read(text)
    found = sorted((r.value, r.u, r.measurand) for r in table.results)
    first, second = names
    assert found == [(1, 0.1, first), (2, 0.2, first), (30, 0.3, second), (31, 0.4, second)]
    assert warnings_of(table) == []


@pytest.mark.parametrize("heading", ["sd", "+/-", "Error"])
def test_a_spread_is_the_uncertainty_only_where_nothing_else_can_be(file, heading):
    content = read_file(file("r.csv", f"lab,value,{heading}\nP,1,0.1\nQ,2,0.2"))
    bare, named = (read_results(content, TableOptions(written=name)) for name in ("", "r.csv"))
    assert (bare.results[0].u, warnings_of(bare)) == (0.1, ["standard-assumed"])
    assert (named.results[0].u, warnings_of(named)) == (None, ["column-not-used"])


def test_a_remark_that_mentions_a_withdrawal(read):
    table = read("Lab,Value,u,Comment\nP,1,0.1,\nQ,2,0.1,result withdrawn by the participant")
    assert warnings_of(table) == ["note-not-used"]


def test_rows_that_are_close_together_are_repeats(read):
    table = read("lab,Wug,value,u\nP,a,1.0,.1\nQ,a,1.3,.2\nP,b,1.1,.1\nQ,b,1.2,.2")
    assert ({r.measurand for r in table.results}, warnings_of(table)) == ({""}, ["column-not-used"])


@pytest.mark.parametrize(
    ("heading", "yes", "no"), [("KCRV", "1", "0"), ("Included", "x", ""), ("Excluded", "", "ja")]
)
def test_a_flag_picks_the_row_that_counts(read, heading, yes, no):
    table = read(f"Lab,Value,u,{heading}\nP,9,1,{no}\nP,1,1,{yes}\nQ,2,1,{no}")
    flags = [(r.use, r.in_reference) for r in table.results]
    assert flags == [(False, True), (True, True), (True, False)]


@pytest.mark.parametrize("stray", ["Temperature", "Voltage (V)", "Loop", "Replicates", "Wug"])
def test_a_condition_or_a_count_is_no_instrument(read, stray):
    table = read(f"lab,{stray},NE 2571,PTW 30013,u (%)\nP,20,4.58,5.29,0.3\nQ,21,4.63,5.35,0.4")
    assert {r.instrument for r in table.results} == {"NE 2571", "PTW 30013"}


def test_a_plain_word_among_instruments_is_remarked_on(read):
    table = read(
        "lab,Lämpötila,NE 2571,PTW 30013,u (%)\nP,20.1,4.58,5.29,0.3\nQ,20.2,4.63,5.35,0.4"
    )
    assert codes(table) == ["reading-inferred"]


def test_a_consensus_builder_file(file):
    text = "NICOB version=1.3\nlablabels=P, -Q\nmean=1, 2\nse=0.1, 0.2\ndf=12, Inf\nunits=ng/g\n"
    results = gl.read_comparison(file("r.ncb", text)).results
    assert [(r.lab, r.dof, r.in_reference, r.unit) for r in results] == [
        ("P", 12, True, "ng/g"),
        ("Q", float("inf"), False, "ng/g"),
    ]
    with pytest.raises(gl.GumlinkError, match='"se" lists 1 items, but "mean" 2'):
        gl.read_comparison(file("r.ncb", text.replace("0.1, ", "")))
