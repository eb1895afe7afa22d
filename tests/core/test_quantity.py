"""Expected values are hand derivations unless a test names another program."""

import copy
import math
import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor

import GTC
import numpy as np
import pandas as pd
import pint
import pytest
import sympy
import uncertainties

import gumlink as gl
from gumlink.core.graph import walk
from gumlink.core.quantity import node_of


def test_a_source_cancels_with_itself():
    x = gl.normal(3.0, 0.1)
    assert ((x - x).u, (x / x).u) == (0, 0)
    assert (x * x).u == pytest.approx(0.6)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_is_the_same_quantity(duplicate):
    a, b = gl.correlate([gl.normal(3.0, 0.1), gl.rectangular(2.0, u=0.2)], 0.5)
    x = np.exp(a) / b
    difference = x - duplicate(x)
    assert (difference.value, difference.u) == (0, 0)
    assert gl.monte_carlo(difference, 1000, seed=1).u[0] == 0


def test_x_plus_x_has_the_dof_of_2x():
    x = gl.normal(1.0, 0.1, dof=4)
    assert (x + x).dof == pytest.approx(4) == (2 * x).dof


def test_whole_numbers_behave_as_floats():
    a, b = gl.normal(2, 1), gl.normal(2.0, 1.0)
    assert (a**-1).u == (b**-1).u == 0.25
    assert gl.monte_carlo(a, 100, seed=1).u == gl.monte_carlo(b, 100, seed=1).u


def test_zero_uncertainty_is_ordinary():
    y = gl.normal(0.0, 0.0, name="exact", dof=3) * gl.normal(5.0, 0.1) + gl.normal(1.0, 0.2)
    assert (y.u, y.dof) == (0.2, math.inf)
    assert y.budget().set_index("name").loc["exact", "sensitivity"] == 5
    assert np.sqrt(gl.normal(0.0, 0.0)).u == 0


def test_two_percentages_of_one_source_add_linearly():
    z = gl.normal(0, 1)
    y = 10 * (1 + 0.02 * z) + 10 * (1 + 0.04 * z)
    assert (y.value, y.u) == (20, pytest.approx(0.6))


def test_a_long_sum_meets_no_recursion_limit(tmp_path):
    y = sum(gl.normal(1.0, 1.0) for _ in range(10**5))
    assert y.u == pytest.approx(10**2.5)
    gl.save(tmp_path / "sum.json", {"y": y})
    assert (gl.load(tmp_path / "sum.json")["y"] - y).u == 0


def test_a_value_reused_200_times_is_visited_once_a_time(tmp_path):
    x = y = gl.normal(1.0, 1e-3)
    for _ in range(200):  # 2^200 paths
        y = (y * y + y) / (y + 1)
    assert len(walk([node_of(y)])) == 801
    assert y.u == pytest.approx(1e-3)
    assert gl.monte_carlo(y - x, 100, seed=1).u[0] < 1e-12
    gl.save(tmp_path / "y.json", {"y": y})
    assert pickle.loads(pickle.dumps(gl.load(tmp_path / "y.json")["y"])).u == y.u


@pytest.mark.parametrize("function", [lambda x: x**2, lambda x: x * x, np.cos, lambda x: x**3, abs])
def test_a_flat_or_cornered_function_says_not_to_trust_first_order(function):
    with pytest.warns(gl.GumlinkWarning, match="not to be trusted"):
        _ = function(gl.normal(0.0, 0.1)).u


def test_no_derivative_is_an_error_not_a_nan():
    with pytest.raises(gl.GumlinkError, match='no derivative with respect to "x"'):
        _ = np.sqrt(gl.normal(0.0, 0.1, name="x")).u


@pytest.mark.parametrize(
    "operation", [np.log, lambda x: 1 / (x + 1), lambda x: x**0.5, lambda x: x / 0]
)
def test_an_undefined_value_is_an_error(operation):
    with pytest.raises(gl.GumlinkError, match="undefined"):
        operation(gl.normal(-1.0, 0.1))


def test_nothing_drops_the_uncertainty_quietly():
    x = gl.normal(1.0, 0.1)
    with pytest.raises(TypeError, match="lose its uncertainty"):
        math.sqrt(x)
    with pytest.raises(TypeError, match="no order"):
        max(x, 2)


UNARY = [
    (np.sqrt, GTC.sqrt),
    (np.exp, GTC.exp),
    (np.log, GTC.log),
    (np.log10, GTC.log10),
    (np.sin, GTC.sin),
    (np.cos, GTC.cos),
    (np.tan, GTC.tan),
    (np.arcsin, GTC.asin),
    (np.arccos, GTC.acos),
    (np.arctan, GTC.atan),
    (np.sinh, GTC.sinh),
    (np.cosh, GTC.cosh),
    (np.tanh, GTC.tanh),
    (np.arcsinh, GTC.asinh),
    (np.arctanh, GTC.atanh),
    (lambda x: np.arccosh(x + 1), lambda x: GTC.acosh(x + 1)),
    (np.expm1, lambda x: GTC.exp(x) - 1),
    (np.log1p, lambda x: GTC.log(1 + x)),
]
BINARY = [
    *(
        (f, f)
        for f in (
            lambda a, b: a + b,
            lambda a, b: 2 * a - b,
            lambda a, b: a * b,
            lambda a, b: a / b,
            lambda a, b: a**b,
        )
    ),
    (np.arctan2, GTC.atan2),
    (np.hypot, lambda a, b: GTC.sqrt(a * a + b * b)),
]


@pytest.mark.parametrize("seed", range(40))
def test_random_expressions_agree_with_gtc(seed):
    rng = np.random.default_rng(seed)
    specs = [
        (rng.uniform(0.2, 0.8), rng.uniform(1e-4, 1e-2), int(rng.integers(2, 50))) for _ in range(5)
    ]
    pool = [(gl.normal(x, u, dof=dof), GTC.ureal(x, u, dof)) for x, u, dof in specs]
    for _ in range(25):
        table, arity = (UNARY, 1) if rng.random() < 0.5 else (BINARY, 2)
        ours, theirs = table[rng.integers(len(table))]
        operands = [pool[i] for i in rng.choice(len(pool), arity, replace=False)]
        a, b = ours(*(x for x, _ in operands)), theirs(*(x for _, x in operands))
        shift = 0.5 - a.value  # back into every function's domain
        pool.append((a + shift, b + shift))
    ours, theirs = zip(*pool[-4:], strict=True)
    assert [y.dof for y in ours] == pytest.approx([y.df for y in theirs], rel=1e-8)
    expected = [[GTC.get_covariance(a, b) for b in theirs] for a in theirs]
    assert gl.covariance(ours) == pytest.approx(np.array(expected), rel=1e-8, abs=1e-20)


def test_covariance_of_many_outputs_with_a_common_source():
    common = gl.normal(0.0, 2.0)
    outputs = [i * common + gl.normal(0.0, 1.0) for i in range(50)]
    assert gl.covariance(outputs) == pytest.approx(4 * np.outer(range(50), range(50)) + np.eye(50))


def test_numpy_arrays_and_reductions():
    x = np.array([gl.normal(v, 0.3) for v in (1.0, 4.0, 9.0, 16.0)])
    assert (np.mean(x).value, np.mean(x).u, np.sum(x).u) == pytest.approx((7.5, 0.15, 0.6))
    assert np.sqrt(x)[2].u == pytest.approx(0.05)
    assert (np.array([1.0, 2.0]) * x[0])[1].u == pytest.approx(0.6)
    assert (np.float64(3) * x[0]).u == pytest.approx(0.9)
    assert np.maximum(x[3], 2.0).u == pytest.approx(0.3)
    assert np.mean(list(x)).u == pytest.approx(0.15)


def test_pandas_columns():
    gain = gl.normal(2.0, 0.02)
    frame = pd.DataFrame({"reading": [1.0, 3.0]})
    frame["value"] = gain * frame["reading"]
    assert frame["value"].sum().u == pytest.approx(0.08)
    assert np.log(frame["value"])[1].u == pytest.approx(0.01)
    assert gl.mean(frame["value"]).u == pytest.approx(0.04)
    assert "6.000 ± 0.060" in str(frame)


def test_pint_magnitudes():
    units = pint.UnitRegistry()
    length = gl.normal(2.0, 0.003) * units.mm + units.Quantity(gl.normal(500.0, 4.0), "um")
    magnitude = length.to("um").magnitude
    assert (magnitude.value, magnitude.u) == pytest.approx((2500, 5))


def test_ufloats_keep_their_correlations_both_ways_and_across_calls():
    a, b = gl.correlate([gl.normal(1.0, 0.1), gl.normal(2.0, 0.2)], -0.7)
    ours = [a * b, a + gl.normal(0.0, 0.3)]
    theirs = [gl.to_ufloat(ours[0]), *gl.to_ufloat(ours[1:])]
    assert np.array(uncertainties.covariance_matrix(theirs)) == pytest.approx(gl.covariance(ours))
    for original, back in zip(ours, gl.from_ufloat(theirs), strict=True):
        assert (original - back).u < 1e-15
    x = uncertainties.ufloat(1.0, 0.1)
    assert (gl.from_ufloat(3 * x) - gl.from_ufloat(x)).u == pytest.approx(0.2)
    assert (gl.to_ufloat(gl.from_ufloat(x)) - x).std_dev == 0
    assert pickle.loads(pickle.dumps(x)).std_dev == copy.deepcopy(x + 1).std_dev == 0.1


def test_budget_is_signed_and_has_correlation_terms():
    a, b = gl.correlate(
        [gl.normal(1, 0.3, name="a", section="one"), gl.normal(1, 0.4, name="b", section="two")],
        0.5,
    )
    y = a - 2 * b + gl.normal(0, 0.4, name="c", section="one")
    table = y.budget().set_index("name")
    assert table["contribution"][["a", "b", "c"]].tolist() == pytest.approx([0.3, -0.8, 0.4])
    assert table.loc["correlation of a and b", "variance"] == pytest.approx(-0.24)
    assert y.budget("section")["variance"].tolist() == pytest.approx([0.25, 0.64, -0.24])
    assert y.u**2 == pytest.approx(0.65)


def test_budget_by_intermediates_that_share_a_source():
    x = gl.normal(1, 0.1)
    p, q = (2 * x).named("p"), (x + gl.normal(0, 0.1)).named("q")
    for by in ("intermediate", [p, q]):
        table = (p - q).budget(by)
        assert table["name"].tolist() == ["p", "q", "correlation of p and q"]
        assert table["variance"].tolist() == pytest.approx([0.04, 0.02, -0.04])


def test_symbolic_form_and_sensitivities():
    y = gl.normal(5, 0.1, name="V") ** 2 / gl.normal(100, 1, name="R_0") / 3
    V, R = sympy.symbols("V R_0", real=True)
    assert y.symbolic() == V**2 / (3 * R)
    assert y.sensitivities() == {"V": 2 * V / (3 * R), "R_0": -(V**2) / (3 * R**2)}
    assert y.latex() == r"\frac{V^{2}}{3 R_{0}}"


def test_names_stay_distinct_and_stay_text_in_formulas():
    assert len((gl.normal(1, 1, name="x") - gl.normal(1, 1, name="x")).symbolic().free_symbols) == 2
    assert (
        gl.normal(1, 1, name="R&D_50% $x^$").latex() == r"\text{R\&D\_50\% \$x\textasciicircum{}\$}"
    )


def test_second_order_matches_the_formula_worked_by_sympy():
    x, y = symbols = sympy.symbols("x y")
    f, at, u = sympy.exp(x * y) / sympy.sqrt(x + y**2), {x: 0.7, y: 1.2}, {x: 0.05, y: 0.08}
    variance = sum(f.diff(i) ** 2 * u[i] ** 2 for i in symbols) + sum(
        (f.diff(i, j) ** 2 / 2 + f.diff(i) * f.diff(i, j, j)) * u[i] ** 2 * u[j] ** 2
        for i in symbols
        for j in symbols
    )
    a, b = gl.normal(0.7, 0.05), gl.normal(1.2, 0.08)
    assert (np.exp(a * b) / np.sqrt(a + b**2)).second_order_u() == pytest.approx(
        float(variance.subs(at)) ** 0.5
    )


def test_an_implicit_equation_matches_its_explicit_solution():
    a = gl.normal(2.0, 0.1, name="a")
    implicit, explicit = gl.solve(lambda x: np.exp(x) - a, guess=5), np.log(a)
    assert (implicit.value, implicit.u) == pytest.approx((math.log(2), 0.05))
    assert implicit.second_order_u() == pytest.approx(explicit.second_order_u())
    assert gl.monte_carlo(implicit - explicit, 10**4, seed=1).u[0] < 1e-10
    assert pickle.loads(pickle.dumps(implicit)).u == implicit.u
    (formula,) = implicit.sensitivities().values()
    assert float(formula.subs(sympy.Symbol("a", real=True), 2).evalf()) == pytest.approx(0.5)


def test_trials_without_a_solution_are_counted():
    a = gl.normal(1.0, 1.0)
    with pytest.warns(gl.GumlinkWarning, match="NaN"):
        run = gl.monte_carlo(gl.solve(lambda x: x * x - a, guess=2), 20000, seed=1)
    assert run.invalid[0] / 20000 == pytest.approx(0.1587, abs=0.01)  # P(a < 0)


def test_an_equation_without_a_solution_is_refused():
    with pytest.raises(gl.GumlinkError, match="no simple solution"):
        gl.solve(lambda x: x * x + gl.normal(1.0, 0.1), guess=1)


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        (">18", "     1.235 ± 0.012"),
        ("*^13c", "**1.235(12)**"),
        ("<9.1c", "1.23(1)  "),
        ("15", "  1.235 ± 0.012"),
        (">13.2f", "  1.23 ± 0.01"),
        ("6.2f", "  1.23 ±   0.01"),
    ],
)
def test_width_and_alignment(spec, text):
    assert format(gl.normal(1.23456, 0.0123), spec) == text


def test_rounding_moves_the_estimate_and_keeps_the_uncertainty():
    x = gl.normal(1.23456, 0.0123)
    assert (round(x, 2).value, round(x).value, np.round(x, 1).value) == (1.23, 1, 1.2)
    assert (round(x, 2) - x).u == 0


@pytest.mark.parametrize(
    "model",
    [
        lambda a, b, c: a * b + 0.5 * c,
        lambda a, b, c: a * b * c + 1,
        lambda a, b, c: (a + 1e3) * 1e-9 + 1e3 * (a * b) * (c + 1),
    ],
)
def test_products_of_errors_are_warned_of_where_they_matter(model):
    """A product of standard normal errors has a deviation of 1, which first order leaves out."""
    a, b, c = (gl.normal(0, 1) for _ in range(3))
    with pytest.warns(gl.GumlinkWarning, match="not to be trusted"):
        _ = model(a, b, c).u
    assert (a * b + 3 * c).u == 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="only a forked process copies the count")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_makes_sources_of_its_own():
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        theirs = pool.submit(gl.normal, 0, 3).result()
    assert (theirs - gl.normal(0, 4)).u == 5
