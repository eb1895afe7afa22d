"""What the figures of a comparison mean, and which stand. Expected values are hand derivations."""

import math
from dataclasses import replace

import pytest

import gumlink as gl
from tests.comparison.builders import consensus
from tests.support import COMPARISONS, codes, evaluated, in_percent, lab, line, linked, warnings_of

REF = gl.Laboratory("REF", type_b="0.1 %")
LINK = gl.Laboratory("L", type_a="0.05 %", type_b="0.296 %")


def in_unit(unit, u=0.2, labs=(), **options):
    rows = [gl.Result(name, x, u, unit=unit) for name, x in zip("ABC", (12, 12, 12), strict=True)]
    return gl.Comparison(rows, labs, **options)


@pytest.mark.parametrize(
    ("unit", "stated", "size"),
    [
        ("ppm", "0.5 ppm", 0.5),
        ("µmol/mol", "0.5 ppm", 0.5),
        ("%", "0.5 %", 0.5),
        ("%", "5 % of value", 0.6),
        ("mg/kg", "5 %", 0.6),
        ("µm", "25 nm", 0.025),
        ("V", "0.1 % + 2 mV", 0.014),
        ("mg", 0.5, 0.5),
    ],
)
def test_a_figure_means_the_same_in_every_place(unit, stated, size):
    def everyone(**figures):
        return in_unit(unit, None, [gl.Laboratory(name, **figures) for name in "ABC"])

    for comparison in (
        in_unit(unit, stated),
        everyone(type_a=stated),
        everyone(type_b=stated),
        in_unit(unit, 1e-9, stability={"": stated}),
    ):
        assert evaluated(comparison)["A"].u == pytest.approx(size * math.sqrt(2 / 3))
    assert evaluated(in_unit(unit, method=gl.Method(sigma_pt=stated))).sigma_pt == pytest.approx(
        size
    )
    labs = [gl.Laboratory("REF", type_b=size), gl.Laboratory("B", correlated=stated)]
    through = in_unit(
        unit,
        1.0,
        labs,
        links=[gl.Link("A", difference=0.0, u_link=stated)],
        reference="REF",
        method=gl.Method(equivalence="difference"),
    )
    burns = evaluated(through)["B"].burns
    assert (burns.u_link, burns.summation) == pytest.approx((size, 2 * size**2))


@pytest.mark.parametrize(
    ("unit", "heading", "u"), [("ppm", "ppm", 5), ("µm", "nm", 0.005), ("mg/kg", "%", 0.6)]
)
def test_so_does_a_budget(file, unit, heading, u):
    budget = gl.read_budget(file("b.csv", f"component,u ({heading})\none,3\ntwo,4"))
    result = in_unit(unit, None, [gl.Laboratory(name, budget) for name in "ABC"]).evaluate(trials=0)
    assert (result.measurand()["A"].u, codes(result)) == (pytest.approx(u * math.sqrt(2 / 3)), [])


def test_a_figure_with_two_readings_is_a_warning():
    comparison = in_unit("ppm", "0.5 ppm", method=gl.Method(equivalence="ratio"))
    assert "two-readings" in warnings_of(comparison.evaluate(trials=0))


@pytest.mark.parametrize("unit", ["ng/g", "mg", "ppm"])
def test_a_ratio_is_never_shown_in_the_unit_of_the_results(cli, file, unit):
    table = file("r.csv", f"lab,value ({unit}),u\nA,99,1\nB,101,1")
    stated = file("comparison.toml", f'format = 1\nresults = "r.csv"\nunit = "{unit}"')
    for path in (table, stated):
        out = cli("compare", path, "--trials", 0, "--method", "equivalence=ratio").out
        assert " ".join(out.split()).count("% % ---------- ----- ------- ----- A -1.00 1.41") == 1
        assert f"100.000 ± 0.707 {unit}" in " ".join(out.split())


def test_results_in_several_units_are_converted():
    rows = [gl.Result("A", 1.2, 0.1, unit="mg"), gl.Result("B", 1400, "100 µg", unit="µg")]
    for order in (rows, rows[::-1]):
        assert pytest.approx(0.1) == evaluated(gl.Comparison(order))["B"].D
    assert pytest.approx(100) == evaluated(gl.Comparison(rows, unit="µg"))["B"].D
    with pytest.raises(gl.GumlinkError, match="unit: the results are in mg and µg; say which"):
        gl.Comparison(rows, stability={"": 0.1})
    with pytest.raises(gl.GumlinkError, match="the value is in mg, but others are in V"):
        gl.Comparison([rows[0], replace(rows[1], u=1, unit="V")])


def two_beams(u, *labs, **options):
    rows = [
        gl.Result(name, 1.0, size, measurand=beam)
        for name, sizes in {"L": ("0.3 %", "0.3 %"), "B": u}.items()
        for beam, size in zip(("100 kV", "250 kV"), sizes, strict=True)
    ]
    method = gl.Method(u_transfer="none")
    links = [gl.Link("L", 1.0, **options)]
    return gl.Comparison(rows, [REF, LINK, *labs], links, reference="REF", method=method)


def test_a_blank_u_never_leaves_type_a_as_the_whole():
    type_a = gl.Laboratory("B", type_a="0.05 %")
    with pytest.raises(gl.GumlinkError, match=r"result 4: B has no u here.* 0\.80 % elsewhere"):
        two_beams(("0.8 %", None), type_a).evaluate(trials=0)
    assert codes(two_beams(("0.8 %", "0.8 %"), type_a).evaluate(trials=0)) == []
    for u, own in (((None, None), type_a), (("0.8 %", None), replace(type_a, type_b="0.2 %"))):
        assert "u-missing" in warnings_of(two_beams(u, own).evaluate(trials=0))


def test_one_measurands_budget_does_not_override_anothers_reported_u():
    budget = lab("B", gl.Component("fringe", 8), gl.Component("thermal", 28.9))
    result = consensus([12, 45, 9], [9, 10, 9], [budget]).evaluate(trials=0)
    u_reference = (2 / 81 + 1 / 100) ** -0.5
    assert result.measurand()["B"].u == pytest.approx(math.sqrt(100 - u_reference**2))
    assert "scaled down to the reported figure" in result.findings[0].message
    result = two_beams(("0.8 %", "0.3 %"), lab("B", line("all", 0.8))).evaluate(trials=0)
    assert result.measurand("250 kV")["B"].u == in_percent(0.09, 0.01, 0.005)
    assert [finding.where for finding in result.findings] == ["B, 250 kV"]


def test_figures_by_measurand_keep_lines_of_one_name_as_one_source():
    own = {
        "100 kv": {"budget": gl.Budget([line("volume", 0.2), line("wall", 0.4)])},
        "250 kV": {
            "budget": gl.Budget([line("air", 0.1), line("Volume", 0.3)]),
            "correlated": "0.1 %",
        },
    }
    comparison = two_beams(
        (None, None), gl.Laboratory("B", measurands=own), u_link={"250 kV": "0.09 %"}
    )
    low, high = (m["B"] for m in comparison.evaluate(trials=0).measurands)
    assert low.u == in_percent(0.2, 0.01, 0.005)
    assert high.u == in_percent(0.1, 0.01, -2 * 0.01, 0.0081)
    # The correlated 0.1 % is carved out of B's lines in proportion, and takes all of REF's.
    assert gl.covariance([low.quantity, high.quantity])[0, 1] == pytest.approx(0.06e-4 * 0.9**0.5)


def test_figures_and_units_by_measurand_in_a_file(cli):
    result = gl.read_comparison(COMPARISONS / "made-up-key").evaluate(trials=0)
    kilogram, gram = result.to_dict()["measurands"]
    assert (result.to_dict()["unit"], kilogram["unit"], gram["unit"]) == ("", "mg", "µg")
    (account,) = result.explain("North", measurand="1 kg").accounts
    weight = kilogram["reference"]["weights"]["North"]
    assert account.by_role()["North", "occasion"] == pytest.approx(0.004 * (1 - weight))


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"200 kV": {}}, 'labs.B.measurands: no measurand "200 kV"; did you mean'),
        ({"100 kV": {"type_c": 1}}, 'unknown key "type_c"'),
        ({"100 kV": 0.3}, "expected a dict"),
        ({"100 kV": {"type_b": 0.3}}, "labs.B.measurands.100 kV.type_b: a comparison of ratios"),
        ({"100 kV": {"type_b": "0.3 %"}}, "no uncertainty for 250 kV"),
    ],
)
def test_bad_figures_by_measurand(own, message):
    with pytest.raises(gl.GumlinkError, match=message):
        two_beams((None, None), gl.Laboratory("B", measurands=own)).evaluate(trials=0)


def uneven(instruments, **method):
    rows = [gl.Result("L", 1.0, instrument=j) for j in instruments]
    rows += [gl.Result("B", 1.0, u, instrument=j) for j, u in (("X", "0.3 %"), ("Y", "0.5 %"))]
    return replace(linked([REF, LINK], **method), results=rows).evaluate(trials=0)


def test_a_result_that_is_not_linked_sets_no_u():
    result = uneven("X")
    assert result.measurand()["B"].u == in_percent(0.09, 0.01, 0.005)
    assert codes(result) == ["result-not-linked"]
    assert str(result.used[-1]) == "Left out: B for Y (no link measured it)."


def test_each_result_can_have_its_own_u():
    assert uneven("XY").measurand()["B"].u == in_percent(0.16, 0.01, 0.005)
    each = uneven("XY", reported_u="each").measurand()["B"]
    assert each.u == in_percent(0.09, 0.16 / 4, 0.01, 0.005)
    assert [(d.name, d.variance) for d in each.differences] == [
        ("results' own u", pytest.approx(0.04e-4))
    ]


def test_in_reference_is_not_ignored_silently():
    comparison = linked([REF, LINK, replace(LINK, name="B")])
    rows = [replace(row, in_reference=row.lab != "B") for row in comparison.results]
    assert codes(replace(comparison, results=rows).evaluate(trials=0)) == ["in-reference-ignored"]
