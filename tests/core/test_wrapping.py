"""Numerical derivatives against the exact ones of the built-in functions, or by hand."""

import cmath
import math
import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import gumlink as gl


@gl.function
def cube(x):
    return math.pow(x, 3)


@pytest.mark.parametrize(
    ("f", "x", "u", "slope"),
    [
        (math.exp, 2, 0.5, math.exp(2)),
        (math.log, 1e-30, 1e-32, 1e30),
        (math.sin, 1e6, 1e-3, math.cos(1e6)),
        (math.sqrt, 5, 1e-12, 0.5 / math.sqrt(5)),
        (lambda x: 1 + x, 0, 1e-12, 1),
        (special.j0, 1, 0.01, -special.j1(1)),
        (lambda x: math.exp(x) if x >= 0 else math.nan, 0, 0.01, 1),
        (lambda y: optimize.brentq(lambda x: x**3 + x - y, 0, 9), 2, 0.01, 0.25),
    ],
    ids=["wide", "tiny", "far out", "precise", "at zero", "Bessel", "edge", "iterated"],
)
def test_the_step_suits_any_scale(f, x, u, slope):
    y = gl.function(f)(gl.normal(x, u))
    assert y.value == f(x)
    assert y.budget()["sensitivity"][0] == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize(
    ("f", "u"),
    [
        (lambda x: round(x, 2), 0.01),
        (lambda x: round(x, 2), 1e-4),
        (lambda x: float(np.float32(x)), 1e-9),
        (lambda x: x + 0.01 * math.sin(1e9 * x * x), 0.01),
        (lambda x: max(x, 1), 0.1),
        (lambda x: abs(x - 1), 0.1),
        (lambda x: x + (x > 1.03), 0.1),
    ],
    ids=["rounded", "coarsely", "single precision", "noisy", "corner", "even corner", "jump"],
)
def test_an_unstable_derivative_is_told(f, u):
    with pytest.warns(gl.GumlinkWarning, match='with respect to "x" is unstable'):
        gl.function(f)(gl.normal(1, u, name="x"))


def test_but_not_one_that_does_not_matter():
    y = gl.function(lambda a, b, _: a + round(b, 6))(*gl.normal([1, 1, 1], [1, 1e-6, 1]))
    assert y.u == pytest.approx(1)


def test_arguments_and_results_of_every_kind():
    Pair = namedtuple("Pair", "first second")

    @gl.function
    def f(kind, pair, *, z, table):
        assert kind == "text"
        return {"p": Pair(pair[0] * pair[1], cmath.exp(z)), "sums": np.cumsum(table["t"])}

    a, t = gl.normal(2, 0.01), gl.normal([0, 0, 0], 0.1)
    result = f("text", [a, 3], z=1j * a, table={"t": t})
    gaps = [result["p"].first - 3 * a, result["p"].second - np.exp(1j * a)]
    assert gl.covariance([*gaps, result["sums"] - np.cumsum(t)]).max() < 1e-20
    run = gl.monte_carlo([result["p"].second, result["sums"][2]], 500, seed=1)
    assert run.u == pytest.approx([0.01 * math.sin(2), -0.01 * math.cos(2), 0.173], rel=0.1)
    assert cube(2) == 8


@pytest.mark.parametrize("f", [np.hypot, math.hypot], ids=["vectorised", "scalar"])
def test_element_by_element(f):
    x, common = gl.normal(np.linspace(1, 2, 300).reshape(100, 3), 0.01), gl.normal([1, 2, 3], 0.01)
    y, exact = gl.function(f)(x, common), np.hypot(x, common)
    assert y.value == pytest.approx(exact.value)
    assert (y - exact).u.max() < 1e-10
    assert gl.monte_carlo(y[7] - exact[7], 100).u.max() < 1e-14
    assert gl.function(f)(x[0], np.array([0, 0, 0])).u == pytest.approx([0.01] * 3)


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (np.exp, np.exp),
        (math.exp, np.exp),
        (lambda x: x if x > 0 else 0.0, lambda x: np.maximum(x, 0)),
        (lambda x: x if np.all(x > 0) else 0 * x, lambda x: np.maximum(x, 0)),
        (lambda x: np.mean([x, 3 * x]), lambda x: 2 * x),
    ],
    ids=["vectorised", "scalar", "branch", "branch on all", "reduces"],
)
def test_monte_carlo_gives_each_trial_its_own_value(f, exact):
    x = gl.normal(1, 0.4)
    run = gl.monte_carlo([gl.function(f)(x), exact(x)], 3000, seed=1, keep_samples=True)
    np.testing.assert_allclose(*run.samples, rtol=1e-13)


def test_columns_give_a_column():
    table = pd.DataFrame({"a": [1.0, 2.0], "b": [0, 1]}, index=["p", "q"])
    y = gl.function(lambda a, *, b, k: k * a * math.exp(b))(gl.normal(table.a, 0.1), b=table.b, k=2)
    assert y.gum.u.to_dict() == pytest.approx({"p": 0.2, "q": 0.2 * math.e})


def test_a_vectorised_function_is_not_called_for_each_trial():
    calls = []
    y = gl.function(lambda x: calls.append(x) or np.exp(x))(gl.normal(1, 0.1))
    gl.monte_carlo(y, 10**5)
    assert len(calls) < 100


@pytest.mark.parametrize("f", [math.sqrt, lambda x: float(x) ** 0.5])
def test_trials_outside_the_domain_are_invalid(f):
    """1 is 2.5 u above zero."""
    with pytest.warns(gl.GumlinkWarning, match="gave NaN"):
        run = gl.monte_carlo(gl.function(f)(gl.normal(1, 0.4)), 20_000, seed=1)
    assert run.invalid[0] == pytest.approx(124, abs=35)


def test_it_is_pickled_but_not_saved(tmp_path):
    x = gl.normal(2, 0.1)
    assert (pickle.loads(pickle.dumps(cube(x))) - x**3).u < 1e-9
    for y in (cube(x), cube(x * np.ones(2))):
        with pytest.raises(gl.GumlinkError, match='"cube" cannot be saved'):
            gl.save(tmp_path / "y.json", {"y": y})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (math.acos, '"acos": it fails at the estimates with ValueError'),
        (np.arccos, "no finite value"),
        (str, "must return numbers"),
        (lambda x: None, "must return numbers"),
        (lambda x: x * gl.normal(1, 1), "not among its arguments"),
        (3.0, "takes a Python function"),
    ],
)
def test_refusals(f, message):
    with pytest.raises(gl.GumlinkError, match=message):
        gl.function(f)(gl.normal(2, 0.1))
