"""Model files and saved quantities. Expected values are hand derivations."""

import json
import math
import os
import subprocess
import sys

import GTC
import pytest
from scipy import stats

import gumlink as gl
from tests.support import FIXTURES, ROOT


@pytest.fixture
def read(file):
    return lambda text: gl.read_model(file("m.toml", f'format = 1\n[equations]\ny = "x"\n{text}'))


@pytest.mark.parametrize(
    ("keys", "value", "u"),
    [
        ('value = "1.234(5)"', 1.234, 0.005),
        ('value = 50, U = "2 %", k = 2', 50, 0.5),
        ('value = 5, unit = "mm", u = "20 µm"', 5, 0.02),
        ("value = 5, half_width = 0.3", 5, 0.3 / 3**0.5),
        ('value = 5, distribution = "U-shaped", u = 0.3', 5, 0.3),
        ('value = 5, distribution = "trapezoidal", half_width = 6, beta = 0.5', 5, 7.5**0.5),
        (
            'value = 5, distribution = "curvilinear-trapezoid", half_width = 3, d = 1.5',
            5,
            3.25**0.5,
        ),
        ('value = 5, distribution = "t", u = 0.3, dof = 4', 5, 0.3),
        ("observations = [1, 2, 3, 6], pooled_sd = 0.5", 3, 0.25),
        ('distribution = "gamma", parameters = { a = 4, scale = 2 }', 8, 4),
        ("value = 5", 5, 0),
    ],
)
def test_inputs(read, keys, value, u):
    y = read(f"[inputs]\nx = {{ {keys} }}").quantities["y"]
    assert (y.value, y.u) == pytest.approx((value, u))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[inputs.x]\nvalue = 1\nhalfwidth = 1",
            'inputs.x.halfwidth: unknown key; did you mean "half_width"',
        ),
        ("[inputs.x]\nvalue = 1\nu = -1", "inputs.x: u cannot be negative"),
        ("[inputs.x]\nvalue = 1\nU = 1", "coverage factor"),
        ("[inputs.x]\nvalue = 1\ndistribution = 'normal'", "exactly one of u"),
        ("[inputs.x]\nvalue = 1\nu = 1\ndistribution = 't'", "finite dof"),
        ("[inputs.x]\nvalue = 400\nunit = 'ppm'\nu = '5 ppm'", "ambiguous"),
        ("[inputs.x]\nvalue = nan", "finite"),
        ("[inputs.x]\nvalue = true", "inputs.x.value: expected"),
        ("[inputs.x]\nvalue = 20\nunit = 'degC'\nu = '1 %'", "ambiguous"),
        (
            "[inputs.x]\nobservations = [1, 2]\nu = 1",
            "inputs.x.u: this does not go with observations",
        ),
        ("[inputs.x]\nobservations = [1, 2]\nvalue = 3", "differs from the mean"),
        ("[inputs.x]\nvalue = 1\nbudget = 'none.csv'", "inputs.x.budget: .*none.csv: no such file"),
        (
            "[inputs]\nx = '1(1)'\n[[correlations]]\nbetween = ['x', 'z']\nr = 0.5",
            'correlations.1.between: no input "z"',
        ),
        (
            (
                "[inputs]\nx = '1(1)'\na = '1(1)'\nb = '1(1)'\n[[correlations]]\nbetween = ['x', "
                "'a', 'b']\nr = -0.9"
            ),
            'among "x", "a", "b"',
        ),
        ("[inputs\n", "not valid TOML.*line 4"),
    ],
)
def test_mistakes_name_their_place(read, text, message):
    with pytest.raises(gl.GumlinkError, match=f"m.toml.*{message}"):
        read(text)


def test_tables_behind_two_inputs_can_share_a_source(file):
    file("a.csv", "component,u (%),shared\nmeter,3,meter\nnoise,0.4,\n")
    text = (
        "format = 1\nequations.r = 'a / b'\n[inputs]\na = { value = 6, budget = 'a.csv' }\nb = { "
        "value = 3, budget = 'a.csv' }"
    )
    assert gl.read_model(file("m.toml", text)).quantities["r"].u == pytest.approx(
        2 * 0.004 * 2**0.5
    )


def test_a_saved_result_is_a_correlated_input_in_another_process(tmp_path, file):
    standard = gl.normal(10.0, 0.3, name="standard", dof=7)
    gl.save(tmp_path / "a.json", {"x": standard + gl.normal(0, 0.4)}, units={"x": "mm"})
    gl.save(tmp_path / "b.json", {"x": standard})
    text = (
        "format = 1\nequations.y = 'a - b'\n[inputs]\na = { saved = 'a.json', unit = 'um' }\nb = "
        "{ saved = 'b.json', unit = 'mm' }"
    )
    command = [
        sys.executable,
        "-m",
        "gumlink",
        "budget",
        file("m.toml", text),
        "--trials",
        "0",
        "--save",
        tmp_path / "c.json",
    ]
    subprocess.run(command, check=True, capture_output=True, cwd=ROOT)
    assert gl.load(tmp_path / "c.json")["y"].u == pytest.approx(400)
    assert gl.covariance([gl.load(tmp_path / "a.json")["x"], standard])[0, 1] == pytest.approx(0.09)


def test_a_result_is_saved_with_its_units_and_a_bare_quantity_is_flagged(tmp_path, file):
    volume = gl.Model({"x": gl.normal(100, 2)}, {"V": "x"}, units={"x": "mL"}).evaluate(trials=0)
    path = file("m.toml", "format = 1\nequations.y = 'V'\ninputs.V = {saved='v.json', unit='L'}")
    gl.save(tmp_path / "v.json", volume)
    model = gl.read_model(path)
    assert (model.quantities["y"].value, model.findings) == (pytest.approx(0.1), ())
    gl.save(tmp_path / "v.json", gl.load(tmp_path / "v.json"))
    assert [f.code for f in gl.read_model(path).findings] == ["unit-assumed"]
    with pytest.raises(gl.GumlinkError, match='no quantity "v"'):
        gl.save(tmp_path / "v.json", {"V": volume["V"].quantity}, units={"v": "mL"})


def test_a_saved_temperature_difference_stays_a_difference(cli, file, tmp_path):
    inputs = (
        "[inputs]\na = { value = 25, u = 0.1, unit = 'degC' }\nb = { value = 20, unit = 'degC' }"
    )
    first = file("d.toml", f"format = 1\nequations.d = 'a - b'\nunits.d = 'degC'\n{inputs}")
    cli("budget", first, "--trials", 0, "--save", tmp_path / "d.json")
    text = "format = 1\nequations.y = '2 * d'\ninputs.d = { saved = 'd.json', unit = 'K' }"
    assert gl.read_model(file("y.toml", text)).quantities["y"].value == pytest.approx(10)


def test_every_kind_of_source_survives_saving(tmp_path):
    means = gl.simultaneous({"a": [1, 2, 4, 3, 2, 3], "b": [2, 1, 5, 4, 2, 2]})
    y = gl.solve(lambda x: x**3 - means["a"], 1) * gl.from_distribution(
        stats.gamma(30)
    ) + gl.trapezoidal(0, u=1, beta=0.3)
    gl.save(tmp_path / "y.json", {"y": y})
    gl.save(tmp_path / "b.json", {"b": means["b"]})
    loaded = [gl.load(tmp_path / "y.json")["y"], gl.load(tmp_path / "b.json")["b"]]
    assert gl.covariance(loaded).tolist() == gl.covariance([y, means["b"]]).tolist()
    assert (loaded[0] - y).u == 0
    assert (
        gl.monte_carlo(loaded, 1000, seed=1).high.tolist()
        == gl.monte_carlo([y, means["b"]], 1000, seed=1).high.tolist()
    )


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "y.json"
    gl.save(path, {"y": gl.normal(1, 1)})

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gl.GumlinkError, match="No space"):
        gl.save(path, {"y": gl.normal(2, 1)})
    assert (gl.load(path)["y"].value, os.listdir(tmp_path)) == (1, ["y.json"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "newer gumlink"),
        ({"kind": "x"}, "not a file of saved"),
        ({"sources": []}, "damaged"),
        ({"outputs": {"y": -1}}, "does not come before"),
    ],
)
def test_a_damaged_archive(file, change, message):
    stored = json.loads((FIXTURES / "format-1" / "quantities.json").read_text())
    with pytest.raises(gl.GumlinkError, match=f"bad.json: .*{message}"):
        gl.load(file("bad.json", json.dumps(stored | change)))


def test_files_of_format_1_still_open():
    """The fixtures are frozen: never edit or regenerate them."""
    folder = FIXTURES / "format-1"
    saved = gl.load(folder / "quantities.json")
    # product = a b, with a = 2 ± 0.3, b = 5 ± 0.4 and r = 0.5; root² = gamma(4, scale=1)
    assert (saved["product"].value, saved["product"].u ** 2) == pytest.approx(
        (10, 2.25 + 0.64 + 1.2)
    )
    assert (saved["root"].value, saved["root"].u) == pytest.approx((2, 0.5))
    model = gl.read_model(folder / "model.toml").quantities["y"]
    assert (model.value, model.u**2) == pytest.approx((13, 4.09 + 0.25 + 1 / 3))
    comparison = gl.read_comparison(folder)
    result = comparison.evaluate(trials=0).measurand()["A"]
    assert (result.D, result.u**2) == pytest.approx((0, (0.25 - 0.04 + 0.01 + 0.0025) * 1e-4))


def test_a_key_of_format_1_is_kept(cli, file):
    key = file("key.json", (FIXTURES / "format-1" / "key.json").read_bytes())
    done = cli(
        "compare", FIXTURES / "format-1", "--anonymous", "--key", key, "--json", "--trials", 0
    )
    assert [(r["lab"], r["link"]) for r in json.loads(done.out)["measurands"][0]["labs"]] == [
        ("Lab 7", True),
        ("Lab 9", False),
    ]


def outputs(file, text):
    return gl.read_model(file("m.toml", f"format = 1\n{text}")).evaluate(trials=0)


def test_complex_equations_with_units(file):
    """A resistor and capacitor in series, with X = 1/(2π f C) = 40 Ω."""
    text = f"""
        [equations]
        Z = "R + 1 / (2j * pi * f * C)"
        size = "abs(Z)"
        phase = "angle(Z)"
        P = "real(V * conj(V / Z))"
        [units]
        Z = "ohm"
        size = "kOhm"
        phase = "deg"
        P = "mW"
        [inputs]
        R = {{ value = 30, u = 0.3, unit = "ohm" }}
        C = {{ value = {1000 / (80 * math.pi)}, u = "1 %", unit = "µF" }}
        f = {{ value = 1, unit = "kHz" }}
        V = {{ value = 5, unit = "V" }}
    """
    result = outputs(file, text)
    expected = {"Z.real": 30, "Z.imag": -40, "size": 0.05, "phase": -53.130102, "P": 300}
    assert {o.name: o.value for o in result} == pytest.approx(expected)
    assert [o.u for o in result][:3] == pytest.approx([0.3, 0.4, math.hypot(0.18, 0.32) / 1000])
    assert result.findings == ()


def test_a_complex_input_as_gtc_has_it_and_a_saved_complex_result(file, tmp_path):
    text = """
        equations.y = "sqrt(G) * exp(1j * a) / (1 - G**2)"
        inputs.G = { value = [0.2, -0.1], u = [0.01, 0.02], r = 0.5 }
        inputs.a = { value = 30, u = 1, unit = "deg" }
    """
    result = outputs(file, text)
    G = GTC.ucomplex(0.2 - 0.1j, (1e-4, 1e-4, 1e-4, 4e-4))
    y = GTC.sqrt(G) * GTC.exp(1j * GTC.ureal(math.pi / 6, math.pi / 180)) / (1 - G**2)
    assert [o.value for o in result] == pytest.approx([y.x.real, y.x.imag])
    assert gl.covariance([o.quantity for o in result]).ravel() == pytest.approx(list(y.v))
    gl.save(tmp_path / "y.json", result)
    (size,) = outputs(file, "equations.m = 'abs(y)'\ninputs.y = { saved = 'y.json' }")
    assert size.u == pytest.approx(GTC.magnitude(y).u)


@pytest.mark.parametrize("equation", ["max(z, 1)", "erf(z)", "T + z * K", "absolute(z * K)"])
def test_a_complex_value_is_never_taken_for_its_real_part(file, equation):
    inputs = """
        z = { value = [1, 2], u = 0.1 }
        T = { value = 20, unit = "degC" }
        K = { value = 1, unit = "K" }
    """
    with pytest.raises(gl.GumlinkError, match=r"equations.y: .*complex"):
        outputs(file, f"equations.y = '{equation}'\n[inputs]\n{inputs}")


def test_several_unknowns(file):
    """x y = a and x + y = b give dx = (da - x db) / (y - x)."""
    text = """
        equations.s = "x + y"
        implicit.x = { equation = "x * y = a", guess = 1, unit = "m" }
        implicit.y = { equation = "s = b", guess = 400, unit = "cm" }
        inputs.a = { value = 6, u = 0.03, unit = "m^2" }
        inputs.b = { value = 5, u = 0.02, unit = "m" }
    """
    result = outputs(file, text)
    assert {o.name: o.value for o in result} == pytest.approx({"s": 5, "x": 2, "y": 300})
    assert (result["x"].u, result["s"].u, result.findings) == (
        pytest.approx(0.05),
        pytest.approx(0.02),
        (),
    )
    root = outputs(
        file, "implicit.z = {equation = 'z^2 = -a', guess = [0, 1]}\ninputs.a = '4.0(4)'"
    )
    assert (root["z.imag"].value, root["z.imag"].u) == pytest.approx((2, 0.1))


def test_asymmetric_limits_and_one_sample(file):
    text = "equations.y = 'x'\ninputs.x = { value = 1, limits = [0.9, '1300 mm'], unit = 'm' }"
    (y,) = outputs(file, text)  # JCGM 100, 4.3.8
    assert (y.value, y.u) == pytest.approx((1, 0.4 / 12**0.5))
    text = """
        equations.y = "a + b"
        inputs = { a = { value = 1, u = 1, dof = 4 }, b = { value = 1, u = 1, dof = 4 } }
        correlations = [{ between = ["a", "b"], %s }]
    """
    for keys, dof, found in [
        ("one_sample = true", 4, []),
        ("r = 0", 8, []),
        ("r = 0.5", 4, ["one-sample-assumed"]),
    ]:
        result = outputs(file, text % keys)
        assert (result["y"].dof, [f.code for f in result.findings]) == (pytest.approx(dof), found)
