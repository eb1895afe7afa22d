"""Each kind of figure, beside each kind of value, in every place where it can be written.

The value is always 40 of its unit. Expected figures are hand derivations from docs/units.md.
"""

import math

import pytest

import gumlink as gl
from tests.support import warnings_of

# The figure, the value's unit, and the standard uncertainty in that unit
ONE_READING = [
    ("2", "", 2),
    ("2", "mg", 2),
    ("2", "%", 2),
    ("2", "°C", 2),
    ("25 nm", "µm", 0.025),
    ("3 mK", "°C", 0.003),
    ("9 °F", "K", 5),
    ("2 kOhm", "MΩ", 0.002),
    ("5 µg/kg", "mg/kg", 0.005),
    ("2 µV/V", "mV/V", 0.002),
    ("2 µmol/mol", "ppm", 2),
    ("2 %RH", "%RH", 2),
    ("2 %", "", 0.8),
    ("2 %", "mg", 0.8),
    ("2 ‰", "K", 0.08),
    ("500 ppm", "V", 0.02),
    ("500 µV/V", "V", 0.02),
    ("1 %", "mg/kg", 0.4),
    ("1 %", "ppm", 0.4),
    ("1 %", "mg/100 g", 0.4),
    ("500 ppm", "mV/V", 0.02),
    ("1 %", "Sv/Gy", 0.4),
]
# The same, with the absolute reading; the relative one is 2 % or 2 ppm of 40
SAME_RATIO = [("2 %", "%", 2), ("2 %", "%RH", 2), ("2 ppm", "ppm", 2), ("2 ppm", "µmol/mol", 2)]
IN_WORDS = [
    ("0.5 % of value", "%", 0.2),
    ("0.5 % of value", "°C", 0.2),
    ("2 ppm of value", "µmol/mol", 8e-5),
    ("0.1 % + 2 mV", "V", 0.042),
    ("0,1 % of reading + 0.5", "", 0.54),
]


def toml(figure):
    return figure if " " not in figure else f'"{figure}"'


def python(figure):
    return figure if " " in figure else float(figure)


def headed(name, unit):
    return f"{name} [{unit}]" if unit else name


def column(name, figure):
    number, _, own = figure.partition(" ")
    return headed(name, own), number


def in_model(file, keys, unit, over=None, scale=1.0):
    text = f"format = 1\nequations.y = 'x'\nunits.y = '{unit}'\n"
    text += f"inputs.x = {{ unit = '{unit}', {keys} }}"
    result = gl.read_model(file("m.toml", text), over=over).evaluate(trials=0)
    return (result[0] if over else result)["y"].u * scale, warnings_of(result)


def in_comparison(comparison):
    """Two like laboratories about their mean have u(D) = u / √2."""
    result = comparison.evaluate(trials=0)
    return result.measurand()["A"].u * math.sqrt(2), warnings_of(result)


def comparison_file(file, unit, rest, u=""):
    file("r.csv", f"lab,{headed('value', unit)}{u and ',u'}\nA,40{u}\nB,40{u}\n")
    text = f"format = 1\nresults = 'r.csv'\nmethod.reference_value = 'mean'\n{rest}"
    return in_comparison(gl.read_comparison(file("c.toml", text)))


def model_u(file, figure, unit):
    return in_model(file, f"value = 40, u = {toml(figure)}", unit)


def model_expanded(file, figure, unit):
    return in_model(file, f"value = 40, U = {toml(figure)}, k = 2", unit, scale=2)


def model_limit(file, figure, unit):
    return in_model(file, f"value = 40, half_width = {toml(figure)}", unit, scale=3**0.5)


def model_text(file, figure, unit):
    return in_model(file, f'value = "40 ± {figure}"', unit)


def model_pooled(file, figure, unit):
    return in_model(file, f"observations = [40], pooled_sd = {toml(figure)}", unit)


def model_budget(file, figure, unit):
    file("b.csv", "component,{}\na,{}\n".format(*column("u", figure)))
    return in_model(file, "value = 40, budget = 'b.csv'", unit)


def points_column(file, figure, unit):
    table = file("p.csv", "x,{}\n40,{}\n".format(*column("u(x)", figure)))
    return in_model(file, "value = 1, u = 1", unit, over=table)


def results_heading(file, figure, unit):
    heading, number = column("u", figure)
    table = f"lab,{headed('value', unit)},{heading}\nA,40,{number}\nB,40,{number}\n"
    return in_comparison(gl.read_comparison(file("r.csv", table)))


def results_cell(file, figure, unit):
    table = f"lab,{headed('value', unit)},u\nA,40,{figure}\nB,40,{figure}\n"
    return in_comparison(gl.read_comparison(file("r.csv", table)))


def comparison_type_b(file, figure, unit):
    return comparison_file(file, unit, "".join(f"labs.{n}.type_b = {toml(figure)}\n" for n in "AB"))


def comparison_stability(file, figure, unit):
    return comparison_file(file, unit, f"instruments.x.stability = {toml(figure)}", ",1e-12")


def comparison_budget(file, figure, unit):
    file("b.csv", "component,{}\na,{}\n".format(*column("u", figure)))
    return comparison_file(file, unit, "labs.A.budget = 'b.csv'\nlabs.B.budget = 'b.csv'")


def python_result(_, figure, unit):
    results = [gl.Result(lab, 40, python(figure)) for lab in "AB"]
    return in_comparison(gl.Comparison(results, unit=unit or None))


def python_laboratory(_, figure, unit):
    labs = [gl.Laboratory(lab, type_b=python(figure)) for lab in "AB"]
    return in_comparison(gl.Comparison([gl.Result(n, 40) for n in "AB"], labs, unit=unit or None))


MODEL_KEYS = [model_u, model_expanded, model_limit, model_text, model_pooled]
COMPARISON_KEYS = [comparison_type_b, comparison_stability, python_result, python_laboratory]
COLUMNS = [points_column, results_heading, results_cell, comparison_budget]


@pytest.mark.parametrize("place", [*MODEL_KEYS, model_budget, *COMPARISON_KEYS, *COLUMNS])
def test_a_figure_with_one_reading(file, place):
    found = {(figure, unit): place(file, figure, unit) for figure, unit, _ in ONE_READING}
    assert found == {(figure, unit): (pytest.approx(u), []) for figure, unit, u in ONE_READING}


@pytest.mark.parametrize("place", [*MODEL_KEYS, *COMPARISON_KEYS])
def test_a_figure_in_words(file, place):
    found = {(figure, unit): place(file, figure, unit) for figure, unit, _ in IN_WORDS}
    assert found == {(figure, unit): (pytest.approx(u), []) for figure, unit, u in IN_WORDS}


@pytest.mark.parametrize("place", [*COMPARISON_KEYS, *COLUMNS])
@pytest.mark.parametrize(("figure", "unit", "u"), SAME_RATIO)
def test_the_results_own_ratio_is_absolute(file, place, figure, unit, u):
    assert place(file, figure, unit) == (pytest.approx(u), [])


@pytest.mark.parametrize("place", [*MODEL_KEYS, model_budget])
@pytest.mark.parametrize(
    ("figure", "unit"),
    [*(row[:2] for row in SAME_RATIO), ("2 %", "°C"), ("2 ppm", "ppm/K"), ("2 ppb", "µmol/mol")],
)
def test_two_readings_beside_an_input_are_never_silent(file, place, figure, unit):
    if unit in ("%", "ppm", "°C"):
        with pytest.raises(gl.GumlinkError, match=r"ambiguous.*of value.*plain number"):
            place(file, figure, unit)
    else:
        assert place(file, figure, unit)[1] == ["two-readings"]


@pytest.mark.parametrize(
    ("figure", "u"), [(f, u) for f, unit, u in ONE_READING + IN_WORDS if not unit]
)
def test_the_python_constructors(figure, u):
    made = [
        gl.normal(40, python(figure)),
        gl.normal(f"40 ± {figure}"),
        gl.normal([40, 40], python(figure))[0],
        gl.student_t(40, U=python(figure), k=1, dof=5),
        gl.rectangular(40, u=python(figure)),
    ]
    assert [x.u for x in made] == pytest.approx([u] * len(made))


@pytest.mark.parametrize(
    ("text", "value", "u"),
    [
        ("6.67430(15)×10^-11", 6.6743e-11, 1.5e-15),
        ("6.674 30(15) x 10⁻¹¹", 6.6743e-11, 1.5e-15),
        ("(1.5 ± 0.2)·10^3", 1500, 200),
        ("429228004229873.0(2)", 429228004229873, 0.2),
    ],
)
@pytest.mark.filterwarnings("ignore::gumlink.GumlinkWarning")  # the last is near the resolution
def test_a_value_with_its_uncertainty(text, value, u):
    assert (gl.normal(text).value, gl.normal(text).u) == pytest.approx((value, u), rel=1e-12, abs=0)


def test_digits_that_a_double_cannot_hold():
    with pytest.raises(gl.GumlinkError, match=r"more digits.*1\.27516663700e-7 from 2\.162887"):
        gl.normal("2.162887127516663700(12)")


def test_a_bare_term_beside_an_absolute_one_may_be_a_share(file):
    with pytest.raises(gl.GumlinkError, match="2e-6 of value"):
        model_u(file, "0.2 µm + 2×10⁻⁶", "mm")
    assert model_u(file, "0.2 µm + 2×10⁻⁶ of value", "mm") == (pytest.approx(0.00028), [])


@pytest.mark.parametrize(
    ("option", "u"), [("unit = 'absolute'", 2), ("columns.'u (%)' = 'u rel'", 0.8)]
)
def test_the_options_that_settle_a_table_behind_an_input(file, option, u):
    file("b.csv", "component,u (%)\na,2\n")
    keys = f"value = 40, budget = {{ file = 'b.csv', {option} }}"
    assert in_model(file, keys, "%RH") == (pytest.approx(u), [])
