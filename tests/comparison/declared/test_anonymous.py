"""A draft must not let anyone read the key from a text that they know."""

import json
import re
from dataclasses import replace

import pytest

import gumlink as gl
from tests.comparison.builders import consensus
from tests.support import COMPARISONS, evaluated, lab, line


def test_no_code_is_written_into_a_text(tmp_path):
    def laboratory(name, table):
        return lab(name, line("as Cedar does it", 0.3), line("k", 0.2, shared=f"{table}'s table"))

    labs = [
        laboratory("Alder", "Cedar"),
        laboratory("Birch", "Cedar"),
        laboratory("Cedar", "Alder"),
    ]
    rows = [
        gl.Result(entry.name, 1 + n / 1000, instrument=j, measurand="Birch beam")
        for n, entry in enumerate(labs)
        for j in ("Alder 2611", "Birch 2611", "Alder 2611")[: 2 + (entry.name == "Cedar")]
    ]
    named = gl.Comparison(rows, labs, pilot="Cedar", title="Piloted by Cedar")
    draft, key = named.anonymous()
    result = draft.evaluate(trials=0)
    result.write(tmp_path / "draft.md")
    text = (tmp_path / "draft.md").read_text("utf-8") + json.dumps(result.to_dict())
    assert not re.search(r"Alder|Birch|Cedar|by Lab|as Lab|Lab \d('s| 2611| beam)", text)
    assert "the pilot's 2 results" in text
    for coded, plain in zip(result.measurands, named.evaluate(trials=0).measurands, strict=True):
        assert [coded[key[r.lab]].u for r in plain] == pytest.approx([r.u for r in plain])


def test_a_parent_is_coded_with_the_same_key():
    named = gl.read_comparison(COMPARISONS / "made-up-regional")
    draft, key = named.anonymous()
    result = draft.evaluate(trials=0)
    assert len(key) == 8
    assert not re.search("|".join(key), json.dumps(result.to_dict()))
    expected = named.evaluate(trials=0).measurand("1 g")["Coast"].u
    assert result.measurand("1 g")[key["Coast"]].u == pytest.approx(expected)


def test_a_budget_keeps_the_meaning_of_its_unit(file):
    budget = gl.read_budget(file("b.csv", "component,u (ppm)\none,3\ntwo,4"))
    rows = [gl.Result(name, 12, unit="ppm") for name in ("North", "South")]
    named = gl.Comparison(rows, [gl.Laboratory(row.lab, budget) for row in rows])
    assert evaluated(named.anonymous()[0]).reference.u == pytest.approx(5 / 2**0.5)


def test_laboratories_that_go_by_numbers_leave_other_numbers_alone():
    rows = [gl.Result(name, 1.0, 0.1, measurand="1 kg") for name in "12"]
    assert evaluated(gl.Comparison(rows).anonymous()[0]).name == "1 kg"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("TÜBİTAK UME", "Tubitak UME"),
        ("TUBITAK UME", "TÜBİTAK"),
        ("Główny", "Glowny"),
        ("Müller", "Mueller"),
        ("Café", "Cafe\u0301"),
        ("NMI-A", "NMIA"),
        ("NPL", "N.P.L"),
    ],
)
def test_a_name_is_withheld_however_it_is_typed(name, text):
    rows = [gl.Result(name, 1.0, 0.1), gl.Result("Other", 1.1, 0.1)]
    draft, _ = gl.Comparison(rows, title=f"Étude ﬁnale: {text}, é {text}").anonymous()
    assert draft.title == "Étude ﬁnale: [name], é [name]"


@pytest.mark.parametrize("drift", ["none", "linear"])
def test_a_draft_shows_neither_the_dates_nor_the_pilots_value(drift):
    named = gl.read_comparison(COMPARISONS / "made-up-drift")
    draft, _ = replace(named, method=replace(named.method, drift=drift)).anonymous()
    (variant,) = (v for v in draft.what_if().variants if v.subject == "drift")
    assert (variant.degrees, variant.reason[:14]) == ((), "it is withheld")
    lines = draft.evaluate(trials=0).to_dict()["measurands"][0]["drift"]
    assert [line["value"] for line in lines] == [None] * (drift == "linear")


def test_a_draft_with_a_median_has_the_figures_of_the_final_report():
    x, u = [1.0, 1.1, 0.95, 1.35, 1.2], [0.05, 0.1, 0.08, 0.06, 0.2]
    named = consensus(x, u, reference_value="median")
    draft, key = named.anonymous()
    plain, coded = (c.evaluate(trials=2000, seed=1).measurand() for c in (named, draft))
    assert [coded[key[r.lab]].u for r in plain] == pytest.approx([r.u for r in plain])
