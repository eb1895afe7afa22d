import math

import numpy as np
import pytest
from scipy import optimize, stats

import gumlink as gl
from tests.support import codes

X = np.array([0.0, 10.0, 20.0, 30.0, 40.0])
Y = np.array([1.02, 2.97, 5.04, 6.98, 9.01])
INLINE = f"x = {X.tolist()}\ny = {Y.tolist()}\n"
UNITS = 'x_unit = "kPa"\ny_unit = "mV"\n'
COLUMNS = 'table = "points.csv"\nx = "p"\ny = "V"\n'
LINE = stats.linregress(X, Y)
S = LINE.stderr * math.sqrt(1000)


@pytest.fixture
def model(file):
    def read(fit, equation="cal(20)", inputs="", table=None):
        if table is not None:
            rows = [",".join(f"{v:.9g}" for v in row) for row in np.c_[tuple(table.values())]]
            file("points.csv", "\n".join([",".join(table), *rows]))
        text = f'format = 1\n[equations]\nz = "{equation}"\n[inputs]\n{inputs}\n[fits.cal]\n{fit}'
        return gl.read_model(file("model.toml", text)).evaluate(trials=0)

    return read


def pair(result):
    return pytest.approx((result["z"].value, result["z"].u))


def test_a_curve_converts_its_argument_and_has_a_unit(model):
    result = model(INLINE + UNITS, "cal(p)", 'p = { value = 0.2, unit = "bar" }')
    assert pair(result) == (Y.mean(), S / math.sqrt(5))
    assert (result["z"].unit, result.findings) == ("mV", ())


def test_a_prediction(model):
    assert pair(model(INLINE, "cal.predict(20)")) == (Y.mean(), S * math.sqrt(1.2))


@pytest.mark.parametrize(
    ("fit", "equation"),
    [
        ("", "cal.inverse(5.0, 5.008)"),
        ('readings = { A = [5.0, "0.005008 V"] }', "cal.inverse(A)"),
        ('readings = { A = [5.0, 5.008] }\nintercept = "a"\nslope = "b"', "(A - a) / b"),
        ('readings = { A = [5.0, 5.008] }\nparameters = ["a", "b"]', "(A - a) / b"),
    ],
)
def test_readings_share_the_dof_of_the_fit(model, fit, equation):
    result = model(INLINE + UNITS + fit, equation)
    assert pair(result) == (20, S / LINE.slope * math.sqrt(1 / 2 + 1 / 5))
    assert (result["z"].dof, result["z"].unit, result.findings) == (pytest.approx(3), "kPa", ())


def test_a_named_line_and_its_curve_are_the_same_quantities(model):
    result = model(INLINE + 'intercept = "a"\nslope = "b"\nx0 = 5', "cal(15) - a - 10 * b")
    assert pair(result) == (0, 0)


def test_a_fit_may_have_the_name_of_a_function_or_none(file):
    for heading in "[fits.log]", "[[fits]]", '[fits."my line"]':
        text = f'format = 1\n[equations]\nz = "log(b) + 0 * a"\n{heading}\n{INLINE}'
        found = gl.read_model(file("m.toml", text + 'intercept = "a"\nslope = "b"')).quantities
        assert found["z"].value == pytest.approx(math.log(LINE.slope))


@pytest.mark.parametrize(
    ("keys", "columns"),
    [
        ("u_y = 0.05", {}),
        ('u_y = "50 µV"', {}),
        ("U_y = [0.1, 0.1, 0.1, 0.1, '100 uV']\nk = 2", {}),
        ('u_y = "u(V)"', {"u(V)": 0.05 + 0 * X}),
        ('u_y = "u(V)"', {"u(V) (µV)": 50 + 0 * X}),
        ('u_y = "u rel"', {"u rel (%)": 5 / Y}),
        ('U_y = "U"\nk = 2', {"U (k=2)": 0.1 + 0 * X}),
    ],
)
def test_every_way_to_state_the_uncertainties(model, keys, columns):
    result = model(COLUMNS + keys, table={"p (kPa)": X, "V (mV)": Y, **columns})
    assert (pair(result), result.findings) == ((Y.mean(), 0.05 / math.sqrt(5)), ())
    assert [each.name for each in result.files][-1].endswith("points.csv")


def test_a_column_is_converted_with_its_bare_uncertainties(model):
    table = {"p (°C)": X, "V (V)": Y / 1000, "u": 5e-5 + 0 * X}
    result = model(COLUMNS + 'x_unit = "K"\ny_unit = "mV"\nu_y = "u"', "cal(293.15)", table=table)
    assert pair(result) == (Y.mean(), 0.05 / math.sqrt(5))


def test_a_standard_in_every_point_does_not_average_out(model):
    inputs = 'stock = { value = 2, u = "1 %", unit = "mg/L" }'
    result = model(INLINE + 'x_equation = "x * stock"', "cal.inverse(5.004)", inputs)
    assert pair(result) == (40, math.hypot(0.4, 2 * S / LINE.slope * math.sqrt(1.2)))
    assert ("mg" in result["z"].unit, result.findings) == (True, ())


def test_an_error_of_indication_is_a_difference_of_temperatures(model):
    fit = f'x = {X.tolist()}\ny = {(X + Y / 10).tolist()}\nx_unit = "°C"\ny_unit = "°C"\n'
    inputs = 't = { value = 293.15, unit = "K" }\ne = { value = 0, u = 20, unit = "mK" }'
    result = model(fit + 'y_equation = "y - x - e"', "cal(t)", inputs)
    assert pair(result) == (Y.mean() / 10, math.hypot(0.02, S / 10 / math.sqrt(5)))
    assert result.findings == ()


def test_readings_of_one_standard_share_its_error(model):
    result = model("x = [1, 1, 3, 3]\ny = [1, 1, 3, 3]\nu_x = 0.1\nu_y = 0.02", "cal(1)")
    assert (pair(result), codes(result)) == ((1, math.sqrt(0.1**2 + 0.02**2 / 2)), ["repeated-x"])


def test_one_fit_can_correct_the_points_of_the_next(model):
    second = f'[fits.next]\n{INLINE}x_equation = "cal(x)"\nweights = "full"'
    result = model("x = [0, 50]\ny = [0, 100]\nu_y = 0.001\n" + second, "next(40)")
    assert (result["z"].value, result.findings) == (pytest.approx(Y.mean()), ())


@pytest.mark.parametrize(
    ("guess", "unit"), [("{ a = 1, b = 0.1 }", ""), ('{ a = "1 mV", b = "100 µV/kPa" }', "mV")]
)
def test_a_model_in_numbers_or_in_quantities(model, guess, unit):
    result = model(f'{INLINE}{UNITS}model = "hypot(a, b * x)"\nguess = {guess}', "a")
    expected, covariance = optimize.curve_fit(lambda x, a, b: np.hypot(a, b * x), X, Y, (1, 0.1))
    assert result["z"].value == pytest.approx(expected[0], rel=1e-4)
    assert result["z"].u == pytest.approx(math.sqrt(covariance[0, 0]), rel=1e-3)
    assert result["z"].unit == unit


def test_the_results_of_a_model_are_saved(model, tmp_path):
    result = model(INLINE + 'model = "a + b * x**c"\nguess = { a = 1, b = 1, c = 1 }\nu_y = 0.05')
    gl.save(tmp_path / "z.json", result)
    assert gl.load(tmp_path / "z.json")["z"].u == pytest.approx(result["z"].u)


@pytest.mark.parametrize(
    ("fit", "equation", "code", "where"),
    [
        ("", "cal(50)", "extrapolation", "equations.z"),
        ("u_y = 0.001", "cal(20)", "poor-fit", "fits.cal"),
        ('y_equation = "(y - 5)**2"\ndegree = 2', "cal.inverse(4)", "inverse-not-unique", "z"),
        ("", "1", "unused-input", "fits.cal"),
    ],
)
def test_doubts_are_findings(model, fit, equation, code, where):
    found = {f.code: f.where for f in model(INLINE + fit, equation).findings}
    assert found[code].endswith(where)


def test_near_chooses_a_branch(model):
    result = model(
        INLINE + 'y_equation = "(x - 20)**2 + y / 1e6"\ndegree = 2\nnear = 35', "cal.inverse(100)"
    )
    assert (result["z"].value, result.findings) == (pytest.approx(30), ())


def test_columns_of_uncertainties_are_not_passed_over(model):
    table = {"p": X, "V": Y, "U(V)": 0.1 + 0 * X}
    assert codes(model(COLUMNS, table=table)) == ["column-not-used"]
    assert codes(model(COLUMNS + 'u_y = "U(V)"', table=table)) == ["standard-assumed"]


def test_the_report_has_the_curve(model, tmp_path):
    result = model(COLUMNS, table={"p (kPa)": X, "V (mV)": Y})
    result.write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<i>x</i> is p in kPa" in page
    assert "with their residuals" in page
    (curve,) = result.to_dict()["curves"]
    assert curve["parameters"][1] == pytest.approx(
        {"name": "b1", "value": LINE.slope, "u": LINE.stderr, "unit": "mV/kPa"}
    )


@pytest.mark.parametrize(
    ("fit", "equation", "message"),
    [
        ('x = "p"\ny = "V"', "", r"fits.cal.x: .* needs a table"),
        (COLUMNS.replace('"V"', '"W"'), "", r'fits.cal.y: .*no column "W"'),
        (COLUMNS + 'u_y = "U"', "", r"is for k = 2; name it with U_y"),
        (COLUMNS.replace('"V"', '"A"'), "", r"Give y_unit"),
        (INLINE + "u_y = [1, 2]", "", r"u_y: there are 2 figures for 5 points"),
        (INLINE + "u_y = -1", "", r"u_y: .*negative"),
        (INLINE + "U_y = 1", "", r"k: the key is missing"),
        (INLINE + "u_y = 1\nk = 2", "", r"k goes with U_x or U_y"),
        (INLINE + 'x_unit = "°C"\nu_x = "1 %"', "", r"u_x: .*ambiguous"),
        (INLINE + 'degree = 2\nintercept = "a"\nslope = "b"', "", r"list parameters"),
        (INLINE + 'parameters = ["a"]', "", r"has 2, the constant term first"),
        (INLINE + 'parameters = ["a", "a"]', "", r'"a" is already an input'),
        (INLINE + 'model = "a * x"', "", r"guess: the key is missing"),
        (INLINE + 'model = "a * t"\nguess = { a = 1 }', "", r'model: "t" is not an input'),
        (INLINE + 'model = "a * x"\nguess = { a = 1, b = 1 }', "", r"guess.b: .* not contain"),
        (INLINE + UNITS + 'model = "a * x"\nguess = { a = "1 V" }', "", r"model: cannot convert"),
        (INLINE + 'x_equation = "1 / x"', "", r"x_equation: .*undefined"),
        (INLINE, "cal.invers(1)", r'did you mean "inverse"'),
        (INLINE, "cal.predict(1, 2)", r"takes one x"),
        (INLINE + UNITS, "cal.inverse(cal.inverse(5))", r"equations.z: cannot convert kPa to mV"),
    ],
)
def test_bad_fits_name_their_place(model, fit, equation, message):
    with pytest.raises(gl.GumlinkError, match=message):
        model(fit, equation or "cal(20)", table={"p": X, "V": Y, "U (k=2)": Y, "A (at 228)": Y})
