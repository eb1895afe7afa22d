"""Layouts and cells, on made-up tables with the traits of real ones. Sums are worked by hand."""

import math

import pytest

import gumlink as gl
from tests.support import codes, warnings_of


@pytest.fixture
def read(file):
    return lambda text, **options: gl.read_budget(file("b.txt", text), **options)


def sizes(budget):
    scale = 100 if budget.relative else 1
    return pytest.approx([scale * c.contribution for c in budget.components])


@pytest.mark.parametrize(
    ("cell", "percent"),
    [
        *((blank, None) for blank in ("-", "---", "—", "n/a", "N/A")),
        *(
            (same, 0.12)
            for same in (
                "0,12",
                "0.12 %",
                "0.12%",
                "1200 ppm",
                "1.2 ‰",
                "±0.12",
                ".12",
                "\xa00.12\xa0%",
                "0.12*",
                "0.12†",
                "0.12 (a)",
                "0.12ᵃ",
                "0.12²",
                "0.12^b",
                "0.12[3]",
                "**0.12**",
                "1.2E−1",
                "1.2 × 10⁻¹",
                "<0.12",
            )
        ),
    ],
)
def test_cells(read, cell, percent):
    assert [0.5] + [percent] * bool(percent) == sizes(
        read(f"component\tu (%)\nfirst\t0.5\nsecond\t{cell}\n")
    )


@pytest.mark.parametrize(
    "cell",
    [
        "0.l2",
        "0.1O",
        "4./80",
        "01200",
        "0.1.2",
        "0.1-0.2",
        "0.1 0.2",
        "NaN",
        "#REF!",
        "-0.1",
        "0.1 kg",
        "tbd",
    ],
)
def test_cells_that_are_refused(read, cell):
    with pytest.raises(gl.GumlinkError, match=r'b.txt, row 2, column "u \(%\)"'):
        read(f"component\tu (%)\nfirst\t{cell}\nsecond\t0.5\n")


@pytest.mark.parametrize(
    ("heading", "cell", "dof"),
    [
        ("DoF", "∞", [math.inf] * 2),
        ("ν", ">1E4", [1e4] * 2),
        ("ν_i", "99 (Type A) and ∞ (Type B)", [99, math.inf]),
        ("degrees of freedom", "12", [12, 12]),
    ],
)
def test_dof(read, heading, cell, dof):
    assert [
        c.dof
        for c in read(
            f"Influence quantity\tu_A (%)\tu_B (%)\t{heading}\nx\t0.1\t0.2\t{cell}\n"
        ).components
    ] == dof


def test_the_ea_layout(read):
    budget = read("""
        Quantity X_i\tEstimate\tStandard uncertainty u(x_i)\tDistribution\tc_i\tContribution u_i(y)
        l_S\t20.000 012 mm\t12 nm\tnormal\t1.0\t12.0 nm
        δl\t−0.000 050 mm\t0.004 µm\trectangular\t1.0\t4.00 nm
        δt\t0\t0.020 K\trectangular\t−150 nm/K\t−3.0 nm
        l_X\t19.999 962 mm\t\t\t\t13.0 nm
    """)
    assert (sizes(budget), budget.unit, budget.value) == (
        [12, 4, -3],
        "nm",
        pytest.approx(19_999_962),
    )
    assert (budget.u, budget.findings, budget.components[1].distribution) == (
        pytest.approx(13),
        (),
        "rectangular",
    )


UKAS = """
    Symbol,Source of uncertainty,Value ± (ppm),Distribution,Divisor,c_i,u_i (ppm),ν_i or ν_eff
    R_s,Calibration,3.0,Normal,2,1,1.5,∞
    δR,Drift,2.0,Rectangular,√3,2,{},∞
    V,Repeatability,0.4,Normal,1,1,0.4,4
    u_c,Combined standard uncertainty,,Normal,,,2.78,>500
    U,Expanded uncertainty,,Normal (k=2),,,5.57,>500
"""


def test_the_ukas_layout_applies_divisor_and_sensitivity_once(read):
    budget = read(UKAS.format(2.31))
    assert (sizes(budget), budget.findings) == ([1.5e-4, 4e-4 / 3**0.5, 0.4e-4], ())
    assert warnings_of(read(UKAS.format(1.5))) == ["contribution-mismatch"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("component,U (k=2) (%)\na,0.4\n", [0.2]),
        ("component,U (%),k\na,0.6,3\n", [0.2]),
        ("component,half-width,distribution\na,0.6,triangular\n", [0.6 / 6**0.5]),
        ("component,u,distribution\na,0.6,rectangular\n", [0.6]),
        ("component,u (%),divisor,sensitivity\na,0.6,2,−0.5\n", [-0.15]),
        ("component,value,u,sensitivity\na,100,0.6,2\n", [1.2]),
        ("component,value,distribution\na,0.6,normal (k=2)\nb,0.3,R\n", [0.3, 0.3 / 3**0.5]),
        ("component,u (cm),sensitivity (%/cm)\na,0.1,4\n", [0.4]),
        ("component,u,unit\na,2,mg\nb,0.003,g\n", [2, 3]),
        ("component,100 s_i,100 u_i\na,0.1,0.2\n", [0.1, 0.2]),
        ("component,Type A,Type B\n,Uncertainty (%)\na,0.1,0.2\n", [0.1, 0.2]),
        ("Uncertainties in %\ncomponent,Type A,Type B\na,0.1,0.2\n", [0.1, 0.2]),
        ("No.,component,type,u (%),share\n1,a,A,0.3,36\n2,b,Type B,0.4,64\n", [0.3, 0.4]),
        (
            (
                "component,u (%)\nTotal scatter factor,0.3\nTotal charge,0.4\nk,0.1\nCombined "
                "effect of T and p,0.2\n"
            ),
            [0.3, 0.4, 0.1, 0.2],
        ),
        ("component,u (%)\ntemperature,0.03\npressure,0.03\n", [0.03, 0.03]),
    ],
)
def test_layouts(read, text, expected):
    budget = read(text)
    assert (expected, [], "%" in text or "100 " in text) == (
        sizes(budget),
        warnings_of(budget),
        budget.relative,
    )


@pytest.mark.parametrize(
    ("text", "message", "options", "u"),
    [
        ("component,Relative uncertainty\na,0.2\n", "option unit", {"unit": "%"}, 0.002),
        ("component,U (%)\na,0.2\n", "option columns", {"columns": {"U (%)": "U (k=2)"}}, 0.001),
        (
            "component,Uncertainty (95 %)\na,0.2\n",
            "option columns",
            {"columns": {"column B": "U (k=2)"}},
            0.1,
        ),
        (
            "Einfluss,Stat.,Syst.\na,0.3,0.4\n",
            "option columns",
            {"columns": {"Stat.": "type A (%)", "syst.": "type B (%)"}},
            0.005,
        ),
        ('component,u\na,"1,250"\n', "option decimal", {"decimal": ","}, 1.25),
        (
            "component,u,sensitivty\na,1,2\n",
            'did you mean "sensitivity"',
            {"columns": {"sensitivty": "sensitivity"}},
            2,
        ),
        (
            "component,u\na,3\nTotal,3\nb,4\n",
            "after the total",
            {"lines": {"b": {"kind": "component"}}},
            5,
        ),
        ("component,u\na,0.1 %\nb,0.2\n", "option unit", {"unit": "%"}, 0.05**0.5 / 100),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, message, options, u):
    with pytest.raises(gl.GumlinkError, match=message):
        read(text)
    assert read(text, **options).u == pytest.approx(u)


def test_an_unquoted_decimal_comma_is_not_misread(read):
    for text in ("component,u (%)\na,0,35\n", "component,u (%),shared\na,0,35,\n"):
        with pytest.raises(gl.GumlinkError, match="quotation marks"):
            read(text)


SECTIONS = """
    Source of component\tRelative standard uncertainty (%)
    \tType A\tType B
    <b>1 Standard</b>
    1. Calibration of the\t\t0.30
    reference chamber
    2. Air density (temperature\t\t0.40
    and pressure)\t\t{repeat}
    <b>Combined uncertainty of the standard</b>\t0.00\t0.50
    <b>2 Transfer</b>
    1. Current\t0.05\t1.20
    Subtotal\t0.05\t{subtotal}
    Quadratic sum\t0.05\t1.30
    Combined standard uncertainty\t1\t.30
    Expanded uncertainty, k=2\t2.60
    Confidence level (%)\t95
"""


def test_sections_wrapped_labels_and_stated_figures(read):
    budget = read(SECTIONS.format(repeat="", subtotal="1.20"))
    assert (sizes(budget), warnings_of(budget)) == ([0.3, 0.4, 0.05, 1.2], [])
    assert [c.name for c in budget.components[:2]] == [
        "Calibration of the reference chamber",
        "Air density (temperature and pressure)",
    ]
    kinds = [row.kind for row in budget.files[0].rows]
    assert (len(kinds), kinds.count("stated total"), kinds[-1]) == (14, 5, "skipped")


def test_a_repeated_figure_counts_once_and_a_wrong_subtotal_is_found(read):
    budget = read(SECTIONS.format(repeat="0.40", subtotal="1.22"))
    assert sizes(budget) == [0.3, 0.4, 0.05, 1.2]
    found = {f.code: f.where[-6:].strip() for f in budget.findings if f.severity == "warning"}
    assert found == {"wrapped-line": "row 7", "total-mismatch": "row 11"}


@pytest.mark.parametrize(
    "text",
    [
        "First\ncomponent,u\na,3\nb,4\n\nSecond\ncomponent,u\na,5\nb,12\n",
        "component,u\nFirst\na,3\nb,4\nTotal,5\nSecond\na,5\nb,12\nTotal,13\n",
        "component,Uncertainty,\n,First,Second\na,3,5\nb,4,12\n",
    ],
    ids=["stacked", "one heading", "side by side"],
)
def test_several_budgets_are_never_added_together(read, text):
    with pytest.raises(gl.GumlinkError, match="2 budgets; choose with the option table"):
        read(text)
    assert (read(text, table=1).u, read(text, table="second").u) == pytest.approx((5, 13))


def test_a_line_can_carry_over_the_table_above(read):
    text = "component,u\na,3\nb,4\ncomponent,u\nstandard,5\nc,12\n"
    budget = read(text, table=2, lines={"standard": {"table": 1}, "A": {"varies": "reading"}})
    assert [(c.name, c.varies) for c in budget.components] == [
        ("a", "reading"),
        ("b", "never"),
        ("c", "never"),
    ]
    with pytest.raises(gl.GumlinkError, match='no line "standrad"; did you mean "standard"'):
        read(text, table=2, lines={"standrad": {"table": 1}})


def test_nested_files(read, file):
    file("sub/inner.csv", "component,type A (%),type B (%)\nx,0.3,0.4\n")
    assert sizes(
        read("component,u (%),sensitivity,budget\nstandard,0.5,2,sub\\inner.csv\ny,0.1,,\n")
    ) == [0.6, 0.8, 0.1]
    file("sub/inner.csv", "component,budget,u (%)\nx,../b.txt,\n")
    with pytest.raises(gl.GumlinkError, match="in a loop"):
        read("component,u (%),budget\nstandard,,sub/inner.csv\n")


def test_nesting_that_multiplies_is_refused(read, file):
    for level in range(8):
        file(
            f"{level}.csv",
            "component,u,budget\n" + f"x,1,{f'{level + 1}.csv' * (level < 7)}\n" * 50,
        )
    with pytest.raises(gl.GumlinkError, match="limit of 100000 components"):
        read("component,u,budget\nx,,0.csv\n")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a,0.30\nb,0.40\nTotal,0.51", []),  # the lines may be 0.305 and 0.405
        ("a,0.300\nb,0.400\nTotal,0.51", ["total-rounded-up"]),
        ("a,0.30\nb,0.40\nTotal,0.53", ["total-mismatch"]),
        ("a,0.300\nb,0.400\nTotal,0.49", ["total-mismatch"]),
        ("a,0.30\nb,0.40\nExpanded uncertainty (k=3),1.00", ["total-mismatch"]),
        ("a,0.30\nb,0.40\nTotal,().50", ["unreadable-total"]),
        ("a,0.30\nb,0.40\nYhteensä,0.50", ["possible-total"]),
        ("a,0.30\nb,0.10\nA,0.30", ["duplicate-line"]),
        ("a,0.30\nb,0.0021\nc,0.15", ["fraction-in-percent"]),
        ("a,0.0030\nb,0.0021", ["fraction-in-percent"]),
        ("a,0.30\nb,0.0021\nc,0.40\nTotal,0.50", []),
    ],
)
def test_audit(read, rows, expected):
    assert codes(read(f"component,u (%)\n{rows}\n")) == expected


def test_a_lone_figure_pasted_under_two_types_is_not_guessed(read):
    budget = read("Component Type A (%) Type B (%)\nDecay of Co 60 0.12\nCurrent 0.03 0.04\n")
    assert [(c.name, c.type) for c in budget.components] == [
        ("Decay of Co 60", ""),
        ("Current", "A"),
        ("Current", "B"),
    ]
    assert (budget.u, warnings_of(budget)) == (pytest.approx(0.0013), ["type-unknown"])


def test_pasted_figures_that_do_not_fit_the_columns_are_refused(read):
    with pytest.raises(gl.GumlinkError, match="figures: 3, columns: 2"):
        read("Component Type A (%) Type B (%)\nDecay 0.1 0.2 0.3\nCurrent 0.03 0.04\n")


def test_check_finds_a_shared_name_that_one_budget_uses(file):
    paths = [
        file(f"{i}.csv", f"component,u,shared\nW,1,{name}\n")
        for i, name in enumerate(["W_air", "w_air", "Wair"])
    ]
    (finding,) = gl.check(*paths).findings
    assert (finding.code, '"Wair"' in finding.message) == ("lone-shared-name", True)
