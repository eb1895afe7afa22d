"""A model over a table of points. Expected values are hand derivations."""

import csv
import json
import math
import re

import pytest

import gumlink as gl
from gumlink.core import limits
from tests.support import codes

MODEL = """format = 1
equations.y = "x * g"
[inputs]
x = { value = 1, unit = "V", u = "0.1 % + 2 mV" }
g = { value = 2, u = 0.004 }
"""


@pytest.fixture
def over(file):
    def evaluate(table, model=MODEL):
        return gl.read_model(file("m.toml", model), over=file("p.csv", table)).evaluate(trials=0)

    return evaluate


def test_inputs_outside_the_table_are_common_and_those_in_it_are_not(over):
    result = over("x (mV)\n1000\n2000\n")
    assert [each["y"].value for each in result] == pytest.approx([2, 4])
    common = 1 * 2 * 0.004**2
    expected = [0.006**2 + 0.004**2, common, common, 0.008**2 + 0.008**2]
    assert gl.covariance(result.quantities()).ravel() == pytest.approx(expected)
    assert result.findings == ()


@pytest.mark.parametrize(
    ("table", "x", "u"),
    [
        ("x,u(x)\n3,0.1", 3, 0.1),
        ("x,u(x) (mV)\n3,100", 3, 0.1),
        ("x (kV),u(x)\n3,0.1", 3000, 100),
        ("x/mV,u(x)\n3000,100", 3, 0.1),
        ("x,u_x (%)\n3,1", 3, 0.03),
        ("x,U(x),k(x)\n3,0.3,3", 3, 0.1),
        ("x,half-width(x)\n3,0.3", 3, 0.3 / 3**0.5),
        ("u(x),note\n0.1,first", 1, 0.1),
        ("x;point\n2,5;1", 2.5, 0.0045),
    ],
)
def test_columns(over, table, x, u):
    result = over(table)
    (y,) = result[0]
    assert (y.value, y.u, result.findings) == (
        2 * x,
        pytest.approx(math.hypot(2 * u, 0.004 * x)),
        (),
    )


def test_readings_and_an_input_that_only_the_table_gives(over):
    model = "format = 1\nequations.y = 'a - b'\nunits.y = 'mm'"
    (y,) = over("b (m),a1 (mm),a2,a3\n0.01,11,12,13", model)[0]
    assert (y.value, y.u, y.dof) == pytest.approx((2, 3**-0.5, 2))


def test_a_column_of_temperatures_may_pass_through_zero(over):
    model = (
        "format = 1\nequations.y = 't - r'\nunits.y = 'mK'\ninputs.r = {unit = 'degC', u = 0.01}"
    )
    result = over("r (K),t (°C)\n273.16,0.03\n373.15,100.05", model)
    assert [each["y"].value for each in result] == pytest.approx([20, 50])
    assert result.findings == ()


def test_findings_name_their_points_once(over):
    model = MODEL.replace('"x * g"', '"abs(x) * g"') + "spare = 1"
    result = over("x,X\n0,1\n1,1\n0,1", model)
    assert codes(result) == ["column-not-used", "unused-input", "first-order-unreliable"]
    assert 'did you mean "x"' in result.findings[0].message
    assert "row 2" in result.findings[2].where
    assert result.findings[2].message.endswith("(likewise at point 3)")


@pytest.mark.parametrize(
    ("table", "more", "message"),
    [
        ("z\n1", "", "no column is named after an input"),
        ("x,n\n1,1\n,2", "", 'row 3, column "x": a number is needed'),
        ("x (kg)\n1", "", 'column "x \\(kg\\)".* in kg, but the value is in V'),
        ("g (V)\n1", "", "has no unit in"),
        ("x,U(x)\n1,1", "", "row 2.*coverage factor"),
        ("x,U(x) (k=2)\n1,1", "", "give k in the model file"),
        ("x,u(x)\n1,-1", "", "row 2.*negative"),
        ("x 1,x 2\n1,2", "", "repeated readings give its uncertainty"),
        ("x\n1", "[[correlations]]\nbetween = ['x', 'g']\nr = 0.5", "all or none"),
        ("x\n" + "1\n" * (limits.POINTS + 1), "", "limit of 10000 points"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_name_their_place(over, table, more, message):
    with pytest.raises(gl.GumlinkError, match=f"p.csv.*{message}"):
        over(table, MODEL + more)


def test_inputs_of_one_point_may_be_correlated(over):
    result = over("x,g\n1,2\n1,2", MODEL + "[[correlations]]\nbetween = ['x', 'g']\nr = 1")
    assert gl.covariance(result.quantities()).ravel() == pytest.approx([1e-4, 0, 0, 1e-4])


def test_the_command(cli, file, tmp_path):
    outputs = [tmp_path / f"out.{suffix}" for suffix in ("csv", "html", "xlsx", "tex", "svg")]
    done = cli(
        *("budget", file("m.toml", MODEL), "--over", file("p.csv", "step,x\n=a,1\nb,2")),
        *("--upper", "3 V", "--trials", 10**4, "--json", "--save", tmp_path / "s.json"),
        *(part for path in outputs for part in ("-o", path)),
    )
    points = json.loads(done.out)["points"]
    assert [p["cells"] for p in points] == [{"step": "=a", "x": 1}, {"step": "b", "x": 2}]
    assert [p["outputs"][0]["conformity"]["decision"] for p in points] == ["pass", "fail"]
    rows = list(csv.DictReader(outputs[0].read_text("utf-8-sig").splitlines()))
    assert [float(row["U"]) for row in rows] == pytest.approx([0.004 * 13**0.5, 0.016 * 2**0.5])
    assert rows[0]["step"] == "'=a"
    assert gl.load(tmp_path / "s.json")["y_2"].value == 4


def test_each_point_has_its_own_acceptance_limit(cli, file):
    model = file("m.toml", 'format = 1\nequations.y = "x"\ninputs.x = { value = 1, u = "1 %" }')
    table = file("p.csv", "x\n1\n9.9")
    done = cli("budget", model, "--over", table, "--upper", 10, "--guard", 1, "--trials", 0)
    assert re.search(r"Point 1\..* 9\.980?\b.*Point 2\..* 9\.80", done.out, re.S)
