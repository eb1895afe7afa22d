"""Equations and units. Expected values are hand derivations."""

import math

import pytest

import gumlink as gl
from tests.support import warnings_of


def model(equation, units=None, **inputs):
    return gl.Model(inputs, {"y": equation}, units=units or {})


def y(*arguments, **inputs):
    return model(*arguments, **inputs).quantities["y"]


def test_names_that_sympy_or_python_reserve_are_ordinary():
    names = ["E", "I", "S", "N", "Q", "gamma", "lambda", "in", "θ", "pi"]
    total = y(" + ".join(names), **{name: gl.normal(1, 1, name=name) for name in names})
    assert (total.value, total.u, len(total.symbolic().free_symbols)) == (
        10,
        pytest.approx(10**0.5),
        10,
    )


@pytest.mark.parametrize(
    ("equation", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("1e1 − x·2", 4),
        ("ln(exp(x)) / x²", 1 / 3),
        ("x - 1 - 1", 1),
        ("cos(pi) * max(x,\n4)", -4),
    ],
)
def test_spellings_and_precedence(equation, value):
    assert y(equation, x=gl.normal(3, 0.01)).value == pytest.approx(value)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("__import__('os')", "not allowed"),
        ("x.real", "only numbers"),
        ("open(x)", 'no function "open"'),
        ("2 x", "cannot read"),
        ("x * 0,5", "decimals with a point"),
        ("xx + 1", 'did you mean "x"'),
        ("y + x", "loop"),
        ("9**9**9**9 * x", "overflows"),
        ("1e999 * x", "finite"),
        ("x / (x - x)", "undefined"),
        ("(" * 101 + "x" + ")" * 101, "nested too deeply"),
        ("-" * 9000 + "x", "nested too deeply"),
        ("x+" * 5001 + "x", "longer than"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_equations(equation, message):
    with pytest.raises(gl.GumlinkError, match=f"equations.y: .*{message}"):
        model(equation, x=gl.normal(3, 0.1))


@pytest.mark.parametrize(
    ("equation", "units", "value", "u"),
    [
        ("a + b", {"a": "mm", "b": "µm"}, 20.004, math.hypot(0.3, 0.0004)),
        ("a + b", {"a": "mm", "b": "um", "y": "µm"}, 20004, math.hypot(300, 0.4)),
        ("a * (1 + b)", {"a": "m", "b": "%"}, 20.8, math.hypot(0.312, 0.08)),
        ("b / a", {"a": "m", "b": "mm"}, 2e-4, 2e-4 * math.hypot(0.1, 0.015)),
        (
            "sin(a) + 0 * b",
            {"a": "deg"},
            math.sin(math.pi / 9),
            math.cos(math.pi / 9) * math.radians(0.3),
        ),
        (
            "sqrt(a * b)",
            {"a": "m", "b": "m", "y": "cm"},
            100 * 80**0.5,
            50 * 80**0.5 * math.hypot(0.1, 0.015),
        ),
        ("a - b", {"a": "degC", "b": "°C", "y": "K"}, 16, 0.5),
        ("a - b", {"a": "degC", "b": "°C", "y": "degC"}, 16, 0.5),
        ("a + b", {"a": "degC", "b": "K", "y": "K"}, 297.15, 0.5),
        ("absolute(a) * b", {"a": "degC"}, 4 * 293.15, math.hypot(1.2, 0.4 * 293.15)),
        ("a * b", {"a": "delta_degC", "b": "1/K"}, 80, math.hypot(1.2, 8)),
    ],
)
def test_units_convert(equation, units, value, u):
    result = y(equation, units, a=gl.normal(20, 0.3), b=gl.normal(4, 0.4))
    assert (result.value, result.u) == pytest.approx((value, u))


@pytest.mark.parametrize(
    ("equation", "units", "message"),
    [
        ("a + b", {"a": "m", "b": "s"}, "cannot add m and s"),
        ("a + b", {"a": "m"}, "cannot add m and a plain number"),
        ("a * b", {"a": "degC"}, r"absolute\(T\).*delta_degC"),
        ("b / a", {"a": "degC"}, r"absolute\(T\).*delta_degC"),
        ("a + b", {"a": "degC", "b": "degC"}, "two temperatures"),
        ("a - 70 * b", {"a": "degC", "b": "K"}, "looks like a temperature"),
        ("exp(a) * b", {"a": "m"}, "plain number"),
        ("a * b", {"a": "m", "y": "kg"}, "cannot convert m to kg"),
        ("a * b", {"a": "meterz"}, "unknown unit"),
        ("a * b", {"a": "m**9**9**9"}, "unknown unit"),
        ("a * b", {"a": "dB"}, "logarithmic"),
    ],
)
def test_unit_mistakes(equation, units, message):
    with pytest.raises(gl.GumlinkError, match=message):
        model(equation, units, a=gl.normal(20, 0.3), b=gl.normal(4, 0.4))


@pytest.mark.parametrize(
    ("equation", "a", "b", "expected"),
    [
        ("a + b", (0.5, "delta_degC"), (293.15, "K"), (20.5, "degC")),
        ("b + a", (0.5, "delta_degC"), (293.15, "K"), (20.5, "degC")),
        ("a - b", (295.15, "K"), (20, "degC"), (2, "Δ°C")),
        ("a - b", (295.15, "K"), (0.15, "K"), (21.85, "degC")),
        ("a + b", (20, "degC"), (150, "K"), (170, "degC")),
        ("absolute(a * b)", (2, "W"), (150, "K/W"), (26.85, "degC")),
        ("a - b", (295.15, "K"), (293.15, "K"), "may be a temperature or a difference"),
        ("a * b", (2, "W"), (1.5, "K/W"), "may be a temperature or a difference"),
        ("a - b", (-190, "degC"), (77, "K"), "looks like a temperature"),
        ("absolute(a - b)", (20, "degC"), (0.1, "degC"), "needs a temperature"),
        ("absolute(a) * b", (20, ""), (1, ""), "needs a temperature"),
        ("(90 - a) * b", (30, "deg"), (1, ""), "not in that unit"),
        ("(100 - a) * b", (30, "%"), (1, ""), "not in that unit"),
        ("a * b", (60, "rpm"), (1, ""), "2π"),
    ],
)
def test_nothing_gains_or_loses_a_zero_point_quietly(equation, a, b, expected):
    def result():
        units = {"a": a[1], "b": b[1], "y": "degC"}
        built = model(equation, units, a=gl.normal(a[0], 0.1), b=gl.normal(b[0], 0.01))
        return built.evaluate(trials=0)["y"]

    if isinstance(expected, str):
        with pytest.raises(gl.GumlinkError, match=expected):
            result()
    else:
        assert (result().value, result().unit) == (pytest.approx(expected[0]), expected[1])


def test_trouble_becomes_findings_and_monte_carlo_still_runs():
    result = model("hypot(a, b)", a=gl.normal(0, 1), b=gl.normal(0, 1), c=1.0).evaluate(
        trials=10**5, seed=1
    )
    assert {"first-order-undefined", "unused-input"} <= set(warnings_of(result))
    assert result["y"].monte_carlo.u == pytest.approx(
        (2 - math.pi / 2) ** 0.5, rel=0.01
    )  # Rayleigh
    assert result.to_dict()["outputs"][0]["u"] is None
    assert "undefined" in str(result)
    assert "invalid-trials" in warnings_of(
        model("log(a)", a=gl.normal(1, 1)).evaluate(trials=1000, seed=1)
    )


def test_undefined_dof_and_an_unattainable_correlation_are_said():
    a, b = gl.correlate([gl.normal(1, 1, dof=3), gl.rectangular(1, u=1, dof=9)], 1.0)
    result = model("a + b", a=a, b=b).evaluate(probability=0.95)
    assert {"dof-undefined", "correlation-unattainable"} <= set(warnings_of(result))
    assert (result["y"].u, result["y"].k) == pytest.approx(
        (2, 3.182), abs=1e-3
    )  # Student's t, 3 dof


def test_lines_of_one_budget_that_share_a_source():
    budget = gl.Budget([gl.Component("a", 0.2, shared="S"), gl.Component("b", 0.4, shared="s")])
    assert budget.u == pytest.approx(0.6)
    assert (budget.quantity(20) - budget.quantity(10)).u == 0
    assert budget.evaluate(trials=0).findings[0].code == "shared-within-budget"


def test_the_relative_budget_of_an_optical_clock():
    lines = [gl.Component(name, u, relative=True) for name, u in (("a", 3e-19), ("b", 4e-19))]
    result = gl.Budget(lines).evaluate(trials=10**5, seed=1)
    (y,) = result
    assert (y.u, y.monte_carlo.u) == pytest.approx((5e-19, 5e-19), rel=0.01, abs=0)
    assert warnings_of(result) == []
