"""Equations with units, as people write them. Expected values are hand derivations.

Inputs are written "name value unit", with "=" before the value of one that is exact.
"""

import math
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gumlink as gl
from gumlink.units.calculus import OWN_FUNCTIONS
from gumlink.units.parsing import conversion
from tests.support import warnings_of

PI = math.pi


def model(equation, unit, inputs):
    quantities, units = {}, {"y": unit} if unit else {}
    for entry in inputs.split("; "):
        name, value, *label = entry.split(" ", 2)
        number = float(value.lstrip("="))
        quantities[name] = number if value[0] == "=" else gl.normal(number, 1e-6, name=name)
        units |= dict.fromkeys([name] * len(label), "".join(label))
    return gl.Model(quantities, {"y": equation}, units=units).evaluate(trials=0)


# fmt: off
ORDINARY = [
    # temperatures
    ("T - T0", "K", "T 185 degC; T0 25 degC", 160),
    ("T - T0", "K", "T 25 degC; T0 =0 degC", 25),
    ("q * L / (T1 - T2)", "W/(m K)", "q 100 W/m^2; L 5 cm; T1 30 degC; T2 10 degC", 0.25),
    ("L * (1 + a * (T - T0))", "mm", "L 100 mm; a 11.5 ppm/K; T 22 degC; T0 =20 degC", 100.0023),
    ("t + c", "degC", "t 22 degC; c 0.12 degC", 22.12),
    ("c + t + d", "K", "t 22 degC; c 0.12 degC; d 0 degC", 295.27),
    ("t - e", "degC", "t 22 degC; e 0.12 degC", 21.88),
    ("t - e - f", "degC", "t 22 degC; e 0.12 degC; f 0.08 degC", 21.8),
    ("t + d - r - e", "degC", "t 100.3 degC; r 100.1 degC; d 0.02 K; e 0.01 K", 0.21),
    ("t + d", "K", "t 0.01 degC; d 2 mK", 273.162),
    ("t", "K", "t 0.01 degC", 273.16),
    ("t + d", "degC", "t 20 degC; d 5 m°C", 20.005),
    ("t + P * R", "degC", "t 25 degC; P 2 W; R 60 K/W", 145),
    ("(a + b) / 2", "K", "a 20 degC; b 22 degC", 294.15),
    ("(a + b + f) / 3", "K", "a 1 degC; b 2 degC; f 0 degC", 274.15),
    ("a / 2 + b / 2", "degC", "a 68 degF; b 22 degC", 21),
    ("(a + b) / 2", "degC", "a 293.15 K; b 295.15 K", 21),
    ("a + (b - a) / 2", "degC", "a 1 degC; b 21 degC", 11),
    ("max(a, b) - min(a, b)", "mK", "a 20.1 degC; b 20.3 degC", 200),
    ("p / (R * absolute(t + c))", "kg/m^3", "p 1 bar; R 287 J/kg K; t 22 degC; c 0.1 degC",
     1e5 / 287 / 295.25),
    ("t - absolute(e)", "K", "t 22 degC; e 0.12 degC", 21.88),
    ("t - e", "K", "t 22 degC; e 0.12 delta_degC", 295.03),
    ("T", "degF", "T 300 K", 80.33),
    ("2 * celsius(T)", "", "T 300 K", 53.7),
    ("from_celsius((r - 1) / 0.004)", "K", "r 1.2", 323.15),
    ("L / (1 + a * (t - 20))", "mm", "L 100.1 mm; a 1e-4 1/K; t 30 degC", 100),
    ("(273.15 + t) / (273.15 + t0)", "", "t 30 degC; t0 20 degC", 303.15 / 293.15),
    ("T - 273.15", "degC", "T 300 K", 26.85),
    ("t + 0.5", "K", "t 20 degC", 293.65),
    ("V / S", "degC", "V 4.1 mV; S 41 µV/°C", 100),
    ("V / S + z", "degF", "V 4.1 mV; S 41 µV/°C; z =0 degC", 212),
    ("k * (a - b)", "degF", "k 0.5; a 30 degC; b 10 degC", 18),
    ("2 * pi * n * M", "kW", "n 1500 rpm; M 100 Nm", 5 * PI),
    ("250 * c", "µg/L", "c 2 mg/L", 5e5),
    ("t + z", "K", "t 20 degC; z =273.15 K", 293.15),
    ("q / (Ti - Te)", "W/m2K", "q 44 W/m^2; Ti 20 degC; Te -2 degC", 2),
    ("a * (t + d - 20)", "", "a 2 1/K; t 21 degC; d -0.1 degC", 1.8),
    ("max(a, b, t) - min(a, b, t)", "K", "a 20 degC; b 23 degC; t 21 degC", 3),
    ("s * m * (a - b)", "kJ", "s 4 kJ/kg°C; m 2 kg; a 30 degC; b 20 degC", 80),
    ("V + 1e-6 * R * d", "", "V 1 V; R 10 V; d 2", 1.00002),
    ("k * (1 + 2 * a - b / 2 + 0.35 * d)", "", "k 1; a 1 %; b 1 %; d 0 %", 1.015),
    ("6.25 * V * c * M / m", "%", "V 10 mL; c 0.1 mol/L; M 14 g/mol; m 1 g", 8.75),
    ("0.61 * A * sqrt(2 * p / r)", "L/s", "A 100 mm^2; p 2 kPa; r 1000 kg/m^3", 0.122),
    ("2 * pi * n * M / P", "%", "n 1500 rpm; M 10 Nm; P 2 kW", 25 * PI),
    ("20 * log10(p * 10^(d / 20) / p0)", "dB", "p 2 Pa; d 20 dB; p0 =20 µPa", 120),
    ("a / b - 1.01", "%", "a 1.02 V; b 1 V", 1),
    ("t + 0.35", "degF", "t 19.65 degC", 68),
    ("M * N * (273.15 + celsius(T)) / 293.15", "Gy", "M 20 nC; N 50 mGy/nC; T 20 degC", 1),
    ("20 * ln(a)", "", "a 2", 20 * math.log(2)),
    # ratios, angles and factors
    ("(a - b) / b", "%", "a 5.1; b 5", 2),
    ("100 * (a - b) / b", "", "a 5.1 V; b 5 V", 2),
    ("m * (1 - w)", "g", "m 10 g; w 12 %", 8.8),
    ("k + a + b", "", "k 0.98; a 0.1 %; b 100 ppm", 0.9811),
    ("a / b - 1 + d", "ppm", "a 1.00001 V; b 1 V; d 2 ppm", 12),
    ("c * (air - ref) / (air - o)", "", "c 100; air =20.9 %; ref =3 %; o 9 %", 1790 / 11.9),
    ("k - x", "", "k 0.209 1; x 9 %", 0.119),
    ("D * c", "µg/L", "D =1000; c 2 mg/L", 2e6),
    ("pi * d**2 / 4", "mm^2", "d 1 cm", 25 * PI),
    ("0.5 * m * v**2", "kJ", "m 1 t; v 36 km/h", 50),
    ("cos(pi / 2 - a)", "", "a 30 deg", 0.5),
    ("atan(x) - a", "deg", "x 1; a 15 deg", 30),
    ("2 * pi * f", "rad/s", "f 1 kHz", 2000 * PI),
    ("w / (2 * pi)", "Hz", "w 6 rad/s", 3 / PI),
    ("f", "Hz", "f 50 cycles/s", 50),
    ("n", "rad/s", "n 60 rpm", 2 * PI),
    ("sin(a)", "", "a 0.125 turn", 0.5**0.5),
    ("N * M", "µSv", "N 1.2 Sv/Gy; M 20 mGy", 24000),
    ("F * L", "Nm", "F 2 kN; L 50 cm", 1000),
    ("c * m", "mg", "c 12 mg/100 g; m 50 g", 6),
    # decibels
    ("P + G - L", "dBm", "P -10 dBm; G 30 dB; L 3 dB", 17),
    ("a - b", "dB", "a 0 dBW; b 10 dBm", 20),
    ("P", "dBW", "P 10 dBm", -20),
    ("20 * log10(a / b) + d", "dB", "a 1 V; b 10 mV; d 0.1 dB", 40.1),
    ("P * 10**(-L / 10)", "mW", "P 1 W; L 20 dB", 10),
    ("10**(G / 20)", "", "G 40 dB", 100),
    ("from_dBm(L)", "W", "L 30 dBm", 1),
    ("to_dBm(P) + G", "dBm", "P 1 W; G 3 dB", 33),
    ("10 * log10(P / P0)", "dBm", "P 1 W; P0 =1 mW", 30),
    ("a * L", "dB", "a 0.2 dB/km; L 5000 m", 1),
]
# The default reading, and the other one
DOUBTFUL = [
    ("T + c", "K", "T 296 K; c 0 degC", 296, 569.15),
    ("c + T", "degC", "T 296 K; c 0.2 degC", 23.05, 296.2),
    ("T + s", "K", "T 296 K; s 10 degC", 579.15, 306),
    ("T + c", "K", "T 4.2 K; c 0.01 degC", 277.36, 4.21),
    ("T - c", "K", "T 296 K; c 0.1 degC", 22.75, 295.9),
    ("t - e", "K", "t 22 degC; e 0.12 degC", 21.88, 295.03),
    ("t - e", "K", "t 72 degF; e 1.8 degF", 39, 294.372222),
    ("t - x", "K", "t 1000 degC; x 8 degC", 992, 1265.15),
    ("t - dT", "K", "t 80 degC; dT 15 degC", 65, 338.15),
    ("1 / (t - e)", "1/K", "t 22 degC; e 2 degC", 1 / 20, 1 / 293.15),
    ("a - b + c", "K", "a 30 degC; b 20 degC; c 0.1 degC", 283.25, 10.1),
    ("a + b", "K", "a 0.2 degC; b 0.1 degC", 273.45, 0.3),
    ("dT", "K", "dT 5 degC", 278.15, 5),
    ("x", "degC", "x 160 K", -113.15, 160),
    ("rise", "degC", "rise 400 K", 126.85, 400),
    ("c * (20.9 - 3) / (20.9 - o)", "", "c 100; o 9 %", 1790 / 20.81, 1790 / 11.9),
    ("h + d", "%RH", "h 40 %RH; d 0.5", 90, 40.5),
    ("x + 5", "ppm", "x 400 µmol/mol", 5000400, 405),
    ("min(h, 95)", "%", "h 98 %", 98, 95),
    ("a + 2", "mrad", "a 1 mrad", 2001, 3),
    ("100 * (a - b) / b", "%", "a 5.1; b 5", 200, 2),
    ("a / b * 100 - 100", "%", "a 5.1 V; b 5 V", 200, 2),
    ("100 * 2 * (a - b) / (a + b)", "%", "a 3 V; b 1 V", 10000, 100),
    ("100 * a / b", "%", "a 5 mg; b 1 g", 50, 0.5),
    ("1e6 * (f / f0 - 1)", "ppm", "f 1.00001 Hz; f0 =1 Hz", 1e7, 10),
    ("m * (1 - w / 100)", "g", "m 10 g; w 12 %", 9.988, 8.8),
    ("m * w / 100", "mg", "m 10 g; w 12 %", 12, 1200),
    ("m * w / 100", "", "m 10 g; w 12 %", 1.2, 120),
    ("1000 * m / V", "mg/L", "m 100 mg; V 100 mL", 1e6, 1000),
    ("a * 1000 + b", "V", "a 1 V; b 5 mV", 1000.005, 1.005),
    ("pi / 4 * (d / 1000)**2", "m^2", "d 2000 mm", PI * 1e-6, PI),
    ("v / 3.6", "m/s", "v 36 km/h", 10 / 3.6, 10),
    ("sin(a * pi / 180)", "", "a 30 deg", math.sin(PI * PI / 1080), 0.5),
    ("atan(x) * 57.2958", "deg", "x 1", 45 * 57.2958, 45),
    ("2 * pi * n", "rad/s", "n 60 rpm", 4 * PI * PI, 2 * PI),
    ("V / t * 60", "L/min", "V 500 mL; t 30 s", 60, 1),
    ("P * t / 60", "kWh", "P 2000 W; t 30 min", 1 / 60, 1),
    ("H * t / 60", "mSv", "H 120 µSv/h; t 30 min", 0.001, 0.06),
    ("(f - f0) / f0 * 1e6", "ppm", "f 10000012.3 Hz; f0 =10 MHz", 1.23e6, 1.23),
    ("n * M / 9550", "kW", "n 1500 1/min; M 100 Nm", 2.5 / 9550, 150000 / 9550),
    ("2 * pi * n * M / 60", "kW", "n 1500 rpm; M 100 Nm", PI / 12, 5 * PI),
    ("120 * f / p", "1/min", "f 50 Hz; p =4", 90000, 1500),
    ("354 * Q / d^2", "m/s", "Q 10 m3/h; d 50 mm", 1.416 / 0.0036, 1.416),
    ("V / S", "degF", "V 4.1 mV; S 41 µV/°C", 180, 212),
    ("t - 0.2", "K", "t 20 degC", 19.8, 292.95),
    ("f * (1 + 0.02 * w)", "", "f 40 MPa; w 12 %", 40.096, 49.6),
    ("0.2 * x", "%", "x 53 mmol/mol", 1.06, 10.6),
    ("131.25 * (a - b)", "%", "a 1.05; b 1.01", 525, 5.25),
    ("0.09 * x + 2", "%", "x 50 mmol/mol", 200.45, 6.5),
    ("c * 20.9 / (20.9 - o)", "ppm", "c 50 ppm; o 0.9 %", 50 * 20.9 / 20.891, 52.25),
    ("1000 * m / V", "", "m 100 mg; V 100 mL", 1000, 1),
    ("n", "rad/s", "n 1500 1/min", 25, 50 * PI),
    ("h + 0.15 * (25 - celsius(t))", "%RH", "h 50 %RH; t 23 degC", 80, 50.3),
    ("110 - 25 * r", "%", "r 0.5", 9750, 97.5),
    ("622 * e / (p - e)", "g/kg", "e 10 hPa; p 1010 hPa", 6220, 6.22),
    ("P - 30", "dBW", "P 43 dBm", -17, 13),
    ("1854.4 * F / d^2", "kgf/mm2", "F 500 gf; d 50 µm", 370880, 370.88),
    ("20 * log(a / b)", "", "a 10 V; b 1 V", 20 * math.log(10), 20),
    ("w", "Hz", "w 6 rad/s", 6, 3 / PI),
    ("f", "rad/s", "f 1 Hz", 1, 2 * PI),
]
# fmt: on


@pytest.mark.parametrize(("equation", "unit", "inputs", "value"), ORDINARY)
def test_an_ordinary_model_is_right_without_a_word(equation, unit, inputs, value):
    result = model(equation, unit, inputs)
    assert (result["y"].value, result.findings) == (pytest.approx(value, rel=1e-9), ())


@pytest.mark.parametrize(("equation", "unit", "inputs", "taken", "other"), DOUBTFUL)
def test_two_readings_are_both_given(equation, unit, inputs, taken, other):
    result = model(equation, unit, inputs)
    pattern = r"y = (-?[\d.]+)(?:\(\d+\))?(e-?\d+)?"
    told = [[float("".join(n)) for n in re.findall(pattern, f.message)] for f in result.findings]
    assert (result["y"].value, set(warnings_of(result))) == (pytest.approx(taken), {"two-readings"})
    assert pytest.approx([taken, other], rel=1e-5) in told


@pytest.mark.parametrize(
    ("equation", "unit", "inputs", "cause"),
    [
        ("a * t", "", "a 1 1/K; t 20 degC", "may stand for 293.15 K or for 20 K.*celsius"),
        ("t + x", "", "t 20 degC; x 5", r"cannot add °C and a plain number.*absolute\(T\)"),
        ("c + 0.02 * (40 - a)", "", "c 2 mmol/L; a 30 g/L", "formula in plain numbers"),
        ("2 * t", "", "t 20 degC", "two temperatures"),
        ("t / 3", "", "t 20 degC", "neither a temperature nor a difference"),
        ("x", "degC", "x 77 K", "-196.15 degC|-196.15 °C if you put it inside absolute"),
        ("M * n", "kW", "M 10 Nm; n 1500 rpm", "may count as 1 or as 2π"),
        ("P * G", "", "P 1 W; G 3 dB", "no factor"),
        ("a + b", "", "a 1 dBm; b 3 dBm", "from_dBm"),
        ("a / b", "dB", "a 1 W; b 3 W", "log10"),
        ("P", "mW", "P 3 dBm", "from_dBm"),
        ("10**G", "", "G 3 dB", r"10\*\*\(L/10\)"),
        ("1 + G", "%", "G 3 dB", "logarithmic"),
    ],
)
def test_refused(equation, unit, inputs, cause):
    with pytest.raises(gl.GumlinkError, match=cause):
        model(equation, unit, inputs)


def test_a_doubt_that_changes_only_the_uncertainty():
    inputs = {"h": gl.normal(40, 0.3), "d": gl.normal(0, 0.4)}
    built = gl.Model(inputs, {"y": "h + d"}, units={"h": "%RH", "y": "%RH"})
    with pytest.warns(gl.GumlinkWarning, match=r"y = 40\(40\) %RH.*y = 40.00\(50\) %RH"):
        assert built.quantities["y"].u == pytest.approx(math.hypot(0.3, 40))


def test_a_factor_is_followed_from_one_equation_to_the_next():
    equations = {"f": "w / 100", "y": "m * (1 - f)"}
    built = gl.Model({"m": 10.0, "w": 12.0}, equations, outputs="y", units={"w": "%"})
    assert [(f.code, "8.8" in f.message) for f in built.findings] == [("two-readings", True)]


def test_a_corrected_reading_keeps_its_unit_and_units_of_dose_their_meaning():
    assert model("t - e", "degC", "t 22 degC; e 0.12 degC")["y"].unit == "degC"
    assert model("a - b", "degC", "a 22 degC; b 20 degC")["y"].unit == "Δ°C"
    dose = model("M * N", "", "N 1.2 Sv/Gy; M 20 mGy")["y"]
    assert (dose.value, dose.unit) == (pytest.approx(24), "mSv")


@pytest.mark.parametrize(
    ("equation", "unit", "inputs", "wanted", "value"),
    [
        ("a - b", "K", "a 485 degC; b 25 degC", "degC", 460),
        ("a - b", "degC", "a 485 degC; b 25 degC", "K", 460),
        ("a - b", "K", "a 30 degC; b 25 degC", "degF", 9),
        ("a", "K", "a -196 degC", "degC", -196),
        ("a", "degC", "a 1 degC", "K", 274.15),
        ("sqrt(a)", "", "a 9 kHz", "Hz^0.5", 9000**0.5),
        ("a**(1/3)", "", "a 8 L", "cm", 20),
    ],
)
def test_a_saved_result_remembers_what_it_is(file, equation, unit, inputs, wanted, value):
    path = file(
        "m.toml", f"format=1\nequations.y='x'\ninputs.x={{saved='s.json', unit='{wanted}'}}"
    )
    gl.save(path.with_name("s.json"), model(equation, unit, inputs))
    result = gl.read_model(path).evaluate(trials=0)
    assert (result["y"].value, result.findings) == (pytest.approx(value), ())


def test_a_saved_result_that_may_be_either_stays_doubtful(file):
    path = file("m.toml", "format=1\nequations.y='x'\ninputs.x={saved='s.json', unit='K'}")
    gl.save(path.with_name("s.json"), model("t - e", "degC", "t 22 degC; e 0.12 degC"))
    assert re.search("295.03.*21.88", gl.read_model(path).findings[0].message)


@pytest.mark.parametrize(
    ("equation", "value", "other"),
    [("k / t", 1 / 25, "0.00335"), ("k / absolute(t)", 1 / 298.15, None)],
)
def test_a_temperature_from_a_sensor_does_not_pass_for_a_difference(equation, value, other):
    inputs = {"r": gl.normal(1.1, 1e-4), "alpha": 0.004, "k": 1.0}
    units = {"alpha": "1/°C", "t": "°C", "k": "K"}
    built = gl.Model(inputs, {"t": "(r - 1) / alpha", "y": equation}, units=units)
    assert built.evaluate(trials=0)["y"].value == pytest.approx(value)
    assert [other in f.message for f in built.findings] == [True] * bool(other)


UNITS = st.sampled_from(
    [
        *("", "1", "%", "ppm", "mg/100 g", "deg", "rad/s", "rpm", "Hz", "mm", "L", "min", "Sv/Gy"),
        *("degC", "degF", "K", "mK", "delta_degC", "mV/°C", "dB", "dBm", "dB/m", "am^99"),
    ]
)
EXPRESSIONS = st.recursive(
    st.sampled_from(
        ["a", "b", "c", "0", "1", "20", "100", "273.15", "pi", "1e300", "1e-300", "1j"]
    ),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds(
            "{}({})".format, st.sampled_from([*OWN_FUNCTIONS, "sqrt", "log10", "abs"]), inner
        )
        | st.builds("{}({}, {})".format, st.sampled_from(["max", "hypot", "atan2"]), inner, inner)
    ),
    max_leaves=6,
)


@settings(max_examples=600)
@given(EXPRESSIONS, UNITS, UNITS, UNITS, st.none() | UNITS, st.sampled_from([0, 0.5, 20, -300]))
def test_any_equation_is_worked_out_or_refused(equation, a, b, c, y, value):
    inputs = {"a": gl.normal(value, 0.1), "b": gl.normal(2, 0.1), "c": 296.0}
    units = {"a": a, "b": b, "c": c} | ({} if y is None else {"y": y})
    with suppress(gl.GumlinkError):
        result = gl.Model(inputs, {"y": equation}, units=units).evaluate(trials=0)
        assert all(math.isfinite(o.value) and is_readable(o.unit) for o in result)


def is_readable(unit):
    return conversion(f"{unit} ", unit) == 1 or not unit
