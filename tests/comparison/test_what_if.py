"""Each variant must equal `compare` on the file edited in that way."""

import json
import re

import pytest
from matplotlib import pyplot

import gumlink as gl
from tests.comparison.builders import consensus, random_design

LINKED = """format = 1
results = "r.csv"
reference = "REF"
pilot = "K"
[method]
[labs.REF]
type_a = "0.05 %"
type_b = "0.2 %"
[labs.K]
budget = "k.csv"
[labs.L]
type_a = "0.1 %"
type_b = "0.3 %"
[labs.A]
budget = "a.csv"
traceable_to = "REF"
[labs.B]
budget = "b.csv"
correlated = "0.1 %"
[labs.C]
type_b = "0.3 %"
[links.K]
ratio = 0.999
[links.L]
ratio = 1.002
"""
HEAD = "component,type,u (%),shared,f,varies\n"
FILES = {
    "comparison.toml": LINKED,
    "r.csv": "lab,instrument,value,u (%),date,use\n"
    "K,X,1.000,,2020.0,\nK,X,1.002,,2020.5,\nK,X,1.001,,2021.0,\n"
    "K,Y,2.001,,2020.0,\nK,Y,2.000,,2020.5,\nK,Y,2.004,,2021.0,\n"
    "L,X,1.003,,2020.1,\nL,Y,2.007,,2020.1,\nA,X,1.008,,2020.3,\nA,Y,2.017,,2020.3,\n"
    "B,X,0.998,,2020.7,\nB,Y,1.999,,2020.7,\nC,X,1.001,0.3,2020.9,\nC,Y,2.001,0.4,2020.9,\n",
    "k.csv": f"{HEAD}noise,A,0.05,,,\nown,B,0.2,,,\nW,B,0.1,W,,\n",
    "a.csv": f"{HEAD}certificate,B,0.25,REF,,\nown,B,0.2,,,\nW,B,0.2,W,0.5,\n",
    "b.csv": f"{HEAD}own,B,0.3,,,\nW,B,0.2,W,0.7,\n",
}
# Each change, with its kind and subject, as patterns and their replacements in the files.
EDITS = {
    "nothing changes": ("as-declared", "", []),
    "K is not a link": ("without-link", "K", [(r"\[links.K]\n.*\n", "")]),
    "L is not a link": ("without-link", "L", [(r"\[links.L]\n.*\n", "")]),
    "X is left out": ("without-instrument", "X", [(r"(,X,.*,)\n", r"\1no\n")]),
    "Y is left out": ("without-instrument", "Y", [(r"(,Y,.*,)\n", r"\1no\n")]),
    "A is not traceable to REF": ("sharing", "A", [("traceable_to.*", ""), (",REF,", ",,")]),
    "B's correlated figure is dropped": ("sharing", "B", [("correlated.*", "")]),
    '"W" is not shared': ("sharing", "W", [(r",W,[\d.]*,", ",,,")]),
    'f = 0 for "W" at A': ("sharing", "W", [(",W,0.5", ",W,0")]),
    'f = 1 for "W" at A': ("sharing", "W", [(",W,0.5", ",W,1")]),
    'f = 0 for "W" at B': ("sharing", "W", [(",W,0.7", ",W,0")]),
    'f = 1 for "W" at B': ("sharing", "W", [(",W,0.7", ",W,1")]),
    'f = 1 for "W" at every laboratory': ("sharing", "W", [(r",W,0\.\d", ",W,1")]),
    "K's Type A never varies": ("varies", "K", [("A,0.05,,,", "A,0.05,,,never")]),
    "K's Type B varies by occasion": ("varies", "K", [(r"(A,0.05,,,\nown.*)", r"\1occasion")]),
    "L's Type A never varies": (
        "varies",
        "L",
        [('type_a = "0.1 %"\n.*', f'type_b = "{0.1**0.5} %"')],
    ),
    "L's Type B varies by occasion": (
        "varies",
        "L",
        [('type_a = "0.1 %"\n.*', f'type_a = "{0.1**0.5} %"')],
    ),
    "REF's Type A never varies": (
        "varies",
        "REF",
        [('type_a = "0.05 %"\n.*', f'type_b = "{0.0425**0.5} %"')],
    ),
}


def edited(file, edits):
    for name, text in FILES.items():
        for pattern, replacement in edits:
            text = re.sub(pattern, replacement, text)
        path = file(name, text)
    return gl.read_comparison(path.parent)


def assert_same(variant, comparison, **options):
    result = comparison.evaluate(trials=0, **options)
    expected = [
        (r.lab, pytest.approx(r.D), pytest.approx(r.U), r.equivalent)
        for m in result.measurands
        for r in m
    ]
    assert [(x.lab, x.D, x.U, x.equivalent) for x in variant.degrees] == expected, variant.change


def test_each_variant_is_the_edited_file(file):
    variants = {variant.change: variant for variant in edited(file, []).what_if().variants}
    refused = variants.pop("REF's Type B varies by occasion")
    assert refused.reason.startswith("labs.B.correlated: the 0.10 % stated as correlated is more")
    for change, (kind, subject, edits) in EDITS.items():
        variant = variants.pop(change)
        assert (variant.kind, variant.subject) == (kind, subject)
        assert_same(variant, edited(file, edits))
    assert {(v.kind, v.change.split()[0] == v.subject) for v in variants.values()} == {
        ("method", True)
    }
    assert len(variants) == 1 + 2 + 3 + 2 + 2 + 1 + 1  # the other values of seven keys
    for change, variant in variants.items():
        assert_same(variant, edited(file, [(r"\[method]", f"[method]\n{change}")]))


def test_each_variant_of_a_consensus_is_too():
    x, u, dof = [10.0, 10.4, 9.5, 11.9], [0.2, 0.3, 0.4, 0.3], [4, 9, 20, 5]
    weighed = consensus(x, u, dof=dof).what_if(probability=0.9)
    by_change = {variant.change: variant for variant in weighed.variants}
    for name in ("mean", "mandel-paule", "hierarchical-bayes", "algorithm-a"):
        same = consensus(x, u, dof=dof, reference_value=name)
        assert_same(by_change[f'reference_value = "{name}"'], same, probability=0.9)
    rows = [gl.Result(n, x[i], u[i], dof=dof[i], in_reference=i < 3) for i, n in enumerate("ABCD")]
    assert_same(by_change["D is not in the reference value"], gl.Comparison(rows), probability=0.9)


def test_the_flips_are_named_first_and_the_rest_ranked(cli, file):
    # By hand: the weighted mean is 10.5 with U(D) = 0.173. Without D it is 10, and A's D is zero.
    path = file("r.csv", "lab,value,u\nA,10,0.1\nB,10,0.1\nC,10,0.1\nD,12,0.1")
    out = " ".join(cli("whatif", path).out.split())
    assert re.match(
        r"r 4 verdicts \(A, B, C, D\) depend on \d+ of the 12 alternatives; the largest", out
    )
    assert "A equivalent D is not in the reference value 0.000 0.163" in out
    first, *variants = json.loads(cli("whatif", path, "--json").out)["variants"]
    assert first["measurands"][0]["labs"][0] == pytest.approx(
        {"lab": "A", "D": -0.5, "U": 0.03**0.5, "equivalent": False}
    )
    ranks = [(bool(v["flips"]), round(v["effect"], 6)) for v in variants]
    assert ranks == sorted(ranks, reverse=True)


def test_what_cannot_be_evaluated_is_listed_with_its_reason():
    weighed = consensus([10.0, 10.4], [0.2, 0.3]).what_if()
    last = weighed.to_dict()["variants"][-1]
    assert (last["change"], last["measurands"]) == ('reference_value = "algorithm-a"', [])
    assert last["reason"] == "algorithm-a needs at least three results in the reference value"
    assert "2 other alternatives cannot be evaluated" in " ".join(str(weighed).split())


@pytest.mark.parametrize("design", ["joined", "direct", "parent"])
def test_every_design_can_be_weighed(design):
    comparison = random_design(design, 2)
    weighed = comparison.what_if()
    assert_same(weighed.variants[0], comparison)
    assert all(variant.shifts for variant in weighed.variants if variant.reason is None)
    assert "varies" in weighed.table()["kind"].tolist()


def test_the_figure_spans_each_laboratorys_variants(tmp_path):
    weighed = consensus([10.0, 10.4, 9.5], [0.2, 0.3, 0.4]).what_if()
    ax, by_lab = weighed.plot(), weighed.table().groupby("lab")
    spans = [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in ax.containers[0]]
    assert spans == [pytest.approx((U.min(), U.max())) for _, U in by_lab["U"]]
    segments = ax.containers[2][2][0].get_segments()
    assert [s[:, 1].tolist() for s in segments] == [
        pytest.approx([D.min(), D.max()]) for _, D in by_lab["D"]
    ]
    pyplot.close("all")
    weighed.write(tmp_path / "variants.csv")
    assert (tmp_path / "variants.csv").read_text().count("\n") == 1 + len(weighed.table())


@pytest.mark.parametrize("design", ["joined", "parent"])
def test_a_reported_u_stands_in_for_a_type_b_that_may_vary(design):
    def comparison(type_a):
        rows = [gl.Result(n, x, 0.5, instrument="a") for n, x in (("K", 1.0), ("A", 1.4))]
        other = [gl.Result(n, x, 0.5, instrument="b") for n, x in (("K", 2.0), ("B", 2.9))]
        labs = [gl.Laboratory("K", type_a=type_a)]
        if design == "joined":
            return gl.Comparison(rows + other, labs, method=gl.Method(loops="joined"))
        parent = gl.Comparison(other, [gl.Laboratory("K", type_a=0.1)])
        return gl.Comparison(rows, labs, [gl.Link("K")], parent=parent)

    (variant,) = (v for v in comparison(0.1).what_if().variants if "reported u" in v.change)
    edited = [r for m in comparison(0.5).evaluate(trials=0).measurands for r in m]
    assert [(x.D, x.U) for x in variant.degrees] == [pytest.approx((r.D, r.U)) for r in edited]
    assert (variant.kind, variant.subject, variant.effect > 0.01) == ("varies", "K", True)
