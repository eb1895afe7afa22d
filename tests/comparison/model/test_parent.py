"""A parent comparison, and a reference that takes part, against separate models in GTC."""

from dataclasses import replace

import GTC
import numpy as np
import pytest

import gumlink as gl
from tests.support import COMPARISONS, codes, evaluated, in_percent, lab, line, warnings_of

TYPES = {"K": (0.1, 0.3), "L": (0.2, 0.4)}  # Type A and Type B of the links
KEY = {"K": 10.2, "L": 9.7, "P": 10.1, "Q": 9.9}
REGIONAL = {"K": 20.3, "L": 19.6, "A": 20.9}
U = {"P": 0.25, "Q": 0.5, "A": 0.6}
LINKS = [gl.Laboratory(name, type_a=a, type_b=b) for name, (a, b) in TYPES.items()]
PLAIN = gl.Method(u_transfer="none", u_link="budget")


def rows(values, **options):
    return [gl.Result(name, x, U.get(name), **options) for name, x in values.items()]


def regional(key=KEY, values=REGIONAL, method=PLAIN, **above):
    parent = gl.Comparison(rows(key), LINKS, **above)
    return gl.Comparison(
        rows(values), LINKS, [gl.Link("K"), gl.Link("L")], parent=parent, method=method
    )


def by_gtc():
    """The results of both comparisons, and the D of the key comparison."""
    fixed = {name: GTC.ureal(0, b) for name, (_, b) in TYPES.items()}
    key, here = (
        {n: GTC.ureal(x, U.get(n) or TYPES[n][0]) + fixed.get(n, 0) for n, x in values.items()}
        for values in (KEY, REGIONAL)
    )
    reference = sum(x / x.v for x in key.values()) / sum(1 / x.v for x in key.values())
    return key, here, {name: x - reference for name, x in key.items()}


def test_the_correlation_with_the_reference_value_emerges():
    _, x, above = by_gtc()
    D = x["A"] + sum(above[k] - x[k] for k in "KL") / 2
    result = regional().evaluate(trials=0)
    m = result.measurand()
    assert (m["A"].D, m["A"].u, m["A"].burns) == pytest.approx((D.x, D.u, None))
    across = {p.labs[1]: (p.D, p.u) for p in m.pairs if p.labs[0] == "A"}
    assert across == {n: pytest.approx(((D - above[n]).x, (D - above[n]).u)) for n in "PQ"}
    assert result.explain("A", "p").accounts[0].u == pytest.approx((D - above["P"]).u)
    assert codes(result) == []


def test_least_squares_weights_the_links_by_what_varies():
    _, x, above = by_gtc()
    D = x["A"] + 0.8 * (above["K"] - x["K"]) + 0.2 * (above["L"] - x["L"])  # as 1/(2 Type A²)
    weighted = evaluated(regional(method=replace(PLAIN, links="weighted")))["A"]
    assert (weighted.D, weighted.u) == pytest.approx((D.x, D.u))
    # A weighted mean is uncorrelated with the differences of its members, but not of their Type A.
    fitted = evaluated(regional(method=replace(PLAIN, links="least-squares")))["A"]
    assert weighted.u * 0.999 < fitted.u < weighted.u * 1.001


def test_a_parent_with_a_reference_laboratory_is_the_bilateral_link_written_out():
    labs = [
        lab("REF", line("fixed", 0.2), line("noise", 0.1, type="A")),
        lab("L", line("fixed", 0.3), line("noise", 0.05, type="A")),
        lab("A", line("fixed", 0.4), traceable_to="REF"),
    ]
    parent = gl.Comparison(
        [gl.Result("REF", 2), gl.Result("L", 1.994)], labs[:2], reference="REF", method=PLAIN
    )
    results = [gl.Result("L", 5), gl.Result("A", 5.01)]
    result = evaluated(
        gl.Comparison(results, labs[1:], [gl.Link("L")], parent=parent, method=PLAIN)
    )
    R = 5.01 / 5 * 0.997
    assert (result["A"].R, result["L"].basis) == (pytest.approx(R), "parent")
    assert result["A"].u / R == in_percent(0.16 - 0.04, 0.01, 2 * 0.05**2)


def test_a_chain_of_parents():
    middle = regional()
    own = [gl.Result("A", 5.0, 0.6), gl.Result("Z", 5.5, 0.7)]
    last = evaluated(gl.Comparison(own, links=[gl.Link("A")], parent=middle, method=PLAIN))
    a = evaluated(middle)["A"]
    assert (last["Z"].D, last["Z"].u ** 2) == pytest.approx((a.D + 0.5, a.u**2 - 0.36 + 0.49))
    assert [p.labs[1] for p in last.pairs if p.labs[0] == "Z"] == ["K", "L", "P", "Q"]


def test_the_intervals_cover_the_truth():
    rng, n = np.random.default_rng(1), 20_000
    fixed = {name: rng.normal(0, b, n) for name, (_, b) in TYPES.items()}
    key, x = (
        {k: rng.normal(0, U.get(k) or TYPES[k][0], n) + fixed.get(k, 0) for k in values}
        for values in (KEY, REGIONAL)
    )
    weights = [1 / (U.get(k) or np.hypot(*TYPES[k])) ** 2 for k in KEY]
    D = x["A"] + sum(key[k] - x[k] for k in "KL") / 2 - np.average([*key.values()], 0, weights)
    assert np.mean(np.abs(D) <= evaluated(regional())["A"].U) == pytest.approx(0.9545, abs=0.006)
    simulated = [row.coverage for row in regional().simulate(n).rows]
    assert simulated == pytest.approx([0.9545] * 6, abs=0.006)


def test_the_two_comparisons_may_have_different_units():
    comparison = regional(unit="mg")
    own = [replace(r, value=r.value * 1000, u=r.u and r.u * 1000) for r in comparison.results]
    labs = [gl.Laboratory(n, type_a=f"{a} mg", type_b=f"{b} mg") for n, (a, b) in TYPES.items()]
    scaled = evaluated(replace(comparison, results=own, labs=labs, unit="µg"))["A"]
    assert scaled.u == pytest.approx(1000 * evaluated(regional())["A"].u)
    assert codes(comparison.evaluate(trials=0)) == ["unit-assumed"]


def test_a_link_whose_lines_have_other_names_in_the_parent_is_a_warning():
    labs = [lab("K", gl.Component("noise", 0.1, type="A"), gl.Component("all", 0.3)), LINKS[1]]
    assert warnings_of(replace(regional(), labs=labs).evaluate(trials=0)) == [
        "link-sources-unmatched"
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"links": []}, "in both comparisons: K, L"),
        ({"links": [gl.Link("A")]}, 'links.A: no results in the parent from "A"'),
        ({"links": [gl.Link("K", difference=0.1)]}, "takes no ratio, difference or occasion"),
        ({"reference": "K"}, "the reference is that of the parent"),
        ({"method": gl.Method(equivalence="ratio")}, "need the same equivalence"),
        ({"parent": "key.toml"}, "parent: expected a gumlink.Comparison"),
        (
            {
                "parent": gl.Comparison(
                    rows(KEY, measurand="1 g") + rows(KEY, measurand="1 kg"), LINKS
                )
            },
            "name the measurands alike",
        ),
    ],
)
def test_what_is_refused(change, message):
    with pytest.raises(gl.GumlinkError, match=message):
        replace(regional(), **change).evaluate(trials=0)


def test_a_cycle_of_parents_is_refused(cli, file):
    path = file("a/comparison.toml", 'format = 1\nresults = "r.csv"\nparent = "../b"')
    file("b/comparison.toml", 'format = 1\nresults = "r.csv"\nparent = "../a/comparison.toml"')
    done = cli("compare", path)
    assert (done.status, done.err.count(" → ")) == (2, 2)
    assert "the parents form a cycle" in done.err


def test_the_example_records_the_files_of_both():
    result = gl.read_comparison(COMPARISONS / "made-up-regional").evaluate(trials=0)
    assert (len(result.comparison.files), codes(result)) == (4, [])


@pytest.mark.parametrize("links", ["mean", "least-squares"])
def test_a_reference_that_takes_part(links):
    values = {"REF": (2.0, 3.0), "A": (2.002, 3.009)}
    results = [
        gl.Result(n, x, instrument=j)
        for n, own in values.items()
        for j, x in zip("ab", own, strict=True)
    ]
    labs = [
        lab("REF", line("fixed", 0.2), line("noise", 0.1, type="A")),
        lab("A", line("fixed", 0.4), traceable_to="REF"),
    ]
    method, stability = gl.Method(u_transfer="stability", links=links), dict.fromkeys("ab", "0.1 %")
    comparison = gl.Comparison(results, labs, reference="REF", method=method, stability=stability)
    (a,) = evaluated(comparison)
    assert (a.basis, a.R, a.burns.D) == ("direct", pytest.approx(1.002), pytest.approx(0.002))
    assert a.burns.u == in_percent(0.16 - 0.04, 0.01, 0.01 / 2)
    assert a.u / a.R == pytest.approx((0.16 - 0.04 + 0.01 + 2 * 0.01 / 2) ** 0.5 / 100, rel=1e-6)
    covered = [row.coverage for row in comparison.simulate(5000).rows if row.method != "burns"]
    assert covered == pytest.approx([0.9545] * 2, abs=0.012)


def weights(kind, names, **above):
    """A parent in which K is 0.1 low at 1 kg and 0.3 high at 1 g, and X is 0.2 above K here."""
    key = [
        gl.Result(name, x, 0.1, instrument=j)
        for j, own in {"1 kg": (1.0, 1.2), "1 g": (1.6, 1.0)}.items()
        for name, x in zip("KP", own, strict=True)
    ]
    here = [gl.Result(n, x, 0.1, **{kind: j}) for j in names for n, x in (("K", 5), ("X", 5.2))]
    parent = gl.Comparison(key, [gl.Laboratory("K", type_a=0.1)], **above)
    return gl.Comparison(here, links=[gl.Link("K")], parent=parent, method=PLAIN)


@pytest.mark.parametrize("kind", ["instrument", "measurand"])
@pytest.mark.parametrize("names", [["1 kg", "1 g"], ["1 kg"], ["1G"]])
def test_instruments_that_are_measurands_in_the_parent_are_matched_by_name(kind, names):
    found = {m.name: m["X"].D for m in weights(kind, names).evaluate(trials=0).measurands}
    assert found == pytest.approx({name: 0.1 if "k" in name else 0.5 for name in names})


@pytest.mark.parametrize("kind", ["instrument", "measurand"])
def test_a_link_stands_at_its_mean_only_over_joined_loops(kind):
    with pytest.raises(gl.GumlinkError, match='"1 kg" and for "1 g", which are separate'):
        weights(kind, ["weight 7"]).evaluate(trials=0)
    with pytest.raises(gl.GumlinkError, match='no measurand "2 kg"'):
        weights(kind, ["1 kg", "2 kg"]).evaluate(trials=0)
    joined = weights(kind, ["weight 7"], method=gl.Method(loops="joined")).evaluate(trials=0)
    assert joined.measurand()["X"].D > 0.2


@pytest.mark.parametrize("member", [True, False])
def test_any_laboratory_that_bears_on_the_links_must_be_described_alike(member):
    key = [replace(r, in_reference=member or r.lab != "L") for r in rows(KEY)]
    here = [replace(r, u=0.45) if r.lab == "L" else r for r in rows(REGIONAL)]
    comparison = gl.Comparison(
        here, LINKS[:1], [gl.Link("K")], parent=gl.Comparison(key, LINKS), method=PLAIN
    )
    found = [(f.code, f.where) for f in comparison.evaluate(trials=0).findings]
    assert found == [("link-sources-unmatched", "labs.L")] * member


def test_pairs_reach_only_the_separate_loops_that_have_a_link():
    comparison = weights("instrument", ["weight 7"])
    key = [replace(r, lab="Q") if r.value == 1.6 else r for r in comparison.parent.results]
    parent = gl.Comparison(key, [gl.Laboratory("K", type_a=0.1)])
    pairs = evaluated(replace(comparison, parent=parent)).pairs
    # By hand: X and P are both 0.2 above K at 1 kg.
    assert {p.labs[1]: p.D for p in pairs if p.labs[0] == "X"} == pytest.approx({"P": 0})
