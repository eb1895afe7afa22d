import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import gumlink as gl

X = np.array([1.0, 2.0, 3.0, 4.5, 6.0, 8.0])
Y = np.array([2.9, 5.2, 6.9, 10.2, 12.8, 17.1])


def normals(values, u):
    return [gl.normal(v, each) for v, each in np.broadcast(values, u)]


def values(quantities):
    return np.array([q.value for q in quantities])


def saturation(x, top, rate):
    return top * (1 - np.exp(-rate * x))


def test_plain_numbers_agree_with_numpy():
    curve = gl.fit(X, Y, degree=2)
    expected, covariance = np.polyfit(X, Y, 2, cov=True)
    assert values(curve.parameters) == pytest.approx(expected[::-1])
    assert gl.covariance(curve.parameters) == pytest.approx(covariance[::-1, ::-1])
    assert curve.gauss_newton_covariance == pytest.approx(covariance[::-1, ::-1])
    assert curve.residuals == pytest.approx(Y - np.polyval(expected, X))
    assert (curve.dof, curve(5).dof, math.isnan(curve.chi_squared)) == (3, pytest.approx(3), True)


def test_correlated_y_agree_with_generalised_least_squares_by_hand():
    drift = gl.normal(0, 0.05)
    y = [q + drift * i**2 / 5 for i, q in enumerate(normals(Y, 0.1 + X / 50))]
    W, A = np.linalg.inv(gl.covariance(y)), np.vander(X - 4, 2, increasing=True)
    covariance = np.linalg.inv(A.T @ W @ A)
    expected = covariance @ A.T @ W @ Y
    curve = gl.fit(X, y, x0=4)
    assert values(curve.parameters) == pytest.approx(expected)
    assert gl.covariance(curve.parameters) == pytest.approx(covariance)
    assert curve.chi_squared == pytest.approx((Y - A @ expected) @ W @ (Y - A @ expected))
    assert curve.p == pytest.approx(stats.chi2.sf(curve.chi_squared, 4))


def test_a_weighted_model_agrees_with_curve_fit():
    y = saturation(X, 20, 0.2) + np.array([1, -1, 0.5, 0, -1, 1]) * 0.1
    expected, covariance = optimize.curve_fit(saturation, X, y, (15, 0.3), [0.1] * 6, True)
    curve = gl.fit(X, normals(y, 0.1), model=saturation, guess={"rate": 0.3, "top": 15})
    assert curve.names == ("top", "rate")
    assert values(curve.parameters) == pytest.approx(expected)
    assert curve.gauss_newton_covariance == pytest.approx(covariance, rel=1e-4)


def by_scipy(data, V, given):
    """The whole problem, with the adjusted x as unknowns beside the parameters."""
    root = np.linalg.inv(np.linalg.cholesky(V))

    def residuals(p):
        return root @ (data - np.r_[p[2:], saturation(p[2:] + given, *p[:2])])

    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    return optimize.least_squares(residuals, [20, 0.2, *data[:6]], "cs", **tight).x[:2]


def test_derivatives_and_trials_agree_with_separate_fits_by_scipy():
    shared, given = gl.normal(0, 0.1), gl.normal(0.2, 0.05)
    y = saturation(X + 0.2, 20, 0.2) + np.array([1, -1, 0.5, 0, -1, 1]) * 0.25
    x = [q + shared * (i % 2) for i, q in enumerate(normals(X, 0.1))]
    y = [q + shared * (i % 3) for i, q in enumerate(normals(y, 0.15))]
    curve = gl.fit(x, y, model=lambda x, a, b: saturation(x + given, a, b), guess=(15, 0.3))
    inputs, V = np.r_[values(x + y), given.value], gl.covariance([*x, *y, given])

    def refit(at):
        return by_scipy(at[:-1], V[:-1, :-1], at[-1])

    assert values(curve.parameters) == pytest.approx(refit(inputs), rel=1e-7)
    J = np.array([refit(inputs + h) - refit(inputs - h) for h in 2e-3 * np.eye(13)]).T / 4e-3
    assert gl.covariance([*curve.parameters, *x, *y, given])[:2, 2:] == pytest.approx(
        J @ V, rel=1e-3
    )
    run = gl.monte_carlo([*curve.parameters, *x, *y, given], 1000, seed=1, keep_samples=True)
    for trial in run.samples.T[:5]:
        error = (trial[:2] - refit(trial[2:])) / [q.u for q in curve.parameters]
        assert np.abs(error).max() < 2e-3


def test_x_and_y_can_change_places():
    x, y = normals(X, 0.1), normals(Y, 0.05 * X)
    forward, backward = gl.fit(x, y), gl.fit(y, x)
    difference = forward.inverse(gl.normal(9, 0)) - backward(9)
    assert gl.covariance([difference])[0, 0] == pytest.approx(0, abs=1e-16)
    assert (difference.value, forward.chi_squared) == pytest.approx((0, backward.chi_squared))


def test_exact_y_give_the_regression_of_x_on_y():
    curve = gl.fit(normals(X, 0.1), normals(Y, 0))
    assert curve.parameters[1].value == pytest.approx(1 / np.polyfit(Y, X, 1)[0])


@pytest.mark.parametrize("y", [Y, normals(Y, 0.2)], ids=["plain", "weighted"])
def test_a_standard_common_to_all_x_stays_one_source(y):
    standard = gl.normal(1, 0.02, name="standard")
    reading = gl.normal(9, 0.1)
    found, without = (gl.fit(x, y).inverse(reading) for x in ([standard * x for x in X], X))
    assert found.u == pytest.approx(math.hypot(without.u, 0.02 * without.value))
    ratio = found / standard  # against the same standard, it cancels
    assert ratio.u == pytest.approx(without.u)
    trials = gl.monte_carlo([found, ratio, standard], 20_000, seed=1, keep_samples=True).samples
    assert np.corrcoef(trials)[2, :2] == pytest.approx([0.02 * found.value / found.u, 0], abs=0.1)


@pytest.mark.parametrize("n", [3, 6])
def test_y_with_only_common_errors_still_get_their_scatter(n):
    gain, offset = gl.normal(1, 0.01), gl.normal(0, 0.1)
    found, plain = gl.fit(X[:n], Y[:n] * gain + offset)(2), gl.fit(X[:n], Y[:n])(2)
    assert found.value == pytest.approx(plain.value)
    assert found.u == pytest.approx(math.hypot(plain.u, 0.01 * plain.value, 0.1))


def test_diagonal_weights_still_propagate_a_common_error():
    offset, own = gl.normal(0, 0.3), normals(Y, 0.4)
    curve = gl.fit(X, [q + offset for q in own], weights="diagonal")
    assert curve(X.mean()).u == pytest.approx(math.hypot(0.4 / math.sqrt(6), 0.3))
    assert curve.chi_squared == pytest.approx(np.sum(curve.residuals**2) / 0.25)


def test_x_far_from_zero_cost_no_accuracy():
    near, far = gl.fit(X, Y, 3), gl.fit(X + 2**40, Y, 3)
    found, expected = far(2**40 + 2.5), near(2.5)
    assert (found.value, found.u) == pytest.approx((expected.value, expected.u), rel=1e-12)


def test_a_polynomial_of_degree_ten_agrees_with_exact_arithmetic():
    import sympy

    x = [Fraction(-70 + 2 * i, 8) for i in range(24)]  # as awkward as NIST's Filip
    y = [Fraction(round(1024 * math.sin(i)), 1024) for i in range(24)]
    A = sympy.Matrix([[xi**n for n in range(11)] for xi in x]).to_DM().to_field()
    b = sympy.Matrix(y).to_DM().to_field()
    exact = (A.transpose() * A).lu_solve(A.transpose() * b).to_Matrix()
    curve = gl.fit(np.array(x, float), np.array(y, float), 10)
    assert values(curve.parameters) == pytest.approx([float(c) for c in exact], rel=1e-10)


def test_perfect_data_have_no_uncertainty():
    curve = gl.fit(X, saturation(X, 20, 0.2), model=saturation, guess=(10, 1))
    assert values(curve.parameters) == pytest.approx([20, 0.2], rel=1e-12)
    assert curve.s < 1e-13


@pytest.mark.parametrize(
    "model",
    [
        lambda x, a, b: a * math.erf(b * x),
        lambda x, a, b: a * special.erf(b * x) if x > 0 else 0.0,
        lambda x, a, b: np.where(x > 0, a * special.erf(b * x), 0.0),
    ],
)
def test_any_python_function_is_a_model(model):
    def vectorised(x, a, b):
        return a * special.erf(b * x)

    expected, covariance = optimize.curve_fit(vectorised, X, Y, (30, 0.1))
    curve = gl.fit(X, Y, model=model, guess=(30, 0.1))
    assert values(curve.parameters) == pytest.approx(expected, rel=1e-5)
    assert gl.covariance(curve.parameters) == pytest.approx(covariance, rel=1e-3)
    assert curve.inverse(curve(3.5)).value == pytest.approx(3.5)


def test_a_model_that_is_steep_at_a_point_of_zero():
    x = np.r_[0, X]
    curve = gl.fit(x, np.r_[0.01, Y], model=lambda x, a, b: a * x**b, guess=(1, 0.5))
    expected = optimize.curve_fit(lambda x, a, b: a * x**b, X, Y)[0]
    assert values(curve.parameters) == pytest.approx(expected, rel=1e-6)
    assert curve(0).value == 0


@pytest.mark.parametrize("function", [np.arctan, np.log10, special.erf, special.gammaln, abs])
def test_numpys_functions_in_a_model_take_arrays_of_x(function):
    y = 3 * function(X / 4 + 0.1)
    curve = gl.fit(
        X, gl.normal(y, 0.01), model=lambda x, a, b: a * function(x / 4 + b), guess=(2, 0.2)
    )
    assert curve(X).value == pytest.approx(y)
    assert curve(X).u == pytest.approx([curve(x).u for x in X])


def test_an_implicit_model():
    curve = gl.fit(X[:2], Y[:2], model=lambda x, a: gl.solve(lambda t: t / a - x, 1), guess=[2])
    assert curve.parameters[0].value == pytest.approx(X[:2] @ Y[:2] / (X[:2] @ X[:2]))


def test_arrays_mean_what_their_elements_do():
    x, y = gl.normal(X, 0.05) * gl.normal(1, 0.01), gl.normal(Y, 0.2) + gl.normal(0, 0.1)
    together, apart = gl.fit(x, y, 2), gl.fit(list(x), list(y), 2)
    grid = gl.normal([[2, 3], [4, 5]], 0.1)
    assert together(grid).u == pytest.approx(np.array([[apart(q).u for q in row] for row in grid]))
    assert together.inverse(together(grid)).value == pytest.approx(grid.value)
    assert (together.predict(grid) - together(grid)).u == pytest.approx(np.full((2, 2), 0.2))


def test_pandas_columns():
    table = pd.DataFrame({"x": X, "y": Y})
    assert gl.fit(table["x"], table["y"])(3).value == pytest.approx(gl.fit_line(X, Y)(3).value)
    table["y"] = gl.normal(table["y"], 0.2)
    curve = gl.fit(table["x"], table["y"])
    table["back"] = curve.inverse(table["y"])
    assert table["back"][2].u == pytest.approx(curve.inverse(table["y"][2]).u)
    with pytest.raises(gl.GumlinkError, match="different order"):
        gl.fit(table["x"], table["y"][::-1])


@pytest.mark.parametrize("options", [{"degree": 2}, {"model": saturation, "guess": (50, 0.05)}])
def test_results_are_saved_with_their_fit(options, tmp_path):
    x = normals(X, 0.1)
    curve = gl.fit(x, normals(Y, 0.3), **options)
    found = curve(4.2)
    gl.save(tmp_path / "fit.json", {"found": found})
    for copy in gl.load(tmp_path / "fit.json")["found"], pickle.loads(pickle.dumps(curve))(4.2):
        assert gl.covariance([copy, x[2]]) == pytest.approx(gl.covariance([found, x[2]]))
        trials = gl.monte_carlo([copy, found], 2000, seed=1, keep_samples=True).samples
        assert trials[0] == pytest.approx(trials[1])


def test_a_python_function_is_not_saved(tmp_path):
    curve = gl.fit(X, Y, model=lambda x, a: a * math.sqrt(x), guess=[1])
    with pytest.raises(gl.GumlinkError, match="cannot be saved"):
        gl.save(tmp_path / "fit.json", {"a": curve.parameters[0]})


def test_a_poor_fit_warns_and_is_not_rescaled():
    with pytest.warns(gl.GumlinkWarning, match="χ²"):
        curve = gl.fit(X, normals(Y, 0.01))
    assert curve(X.mean()).u == pytest.approx(0.01 / math.sqrt(6))
    assert [finding.code for finding in curve.findings] == ["poor-fit"]


def test_scatter_that_is_counted_twice_warns():
    with pytest.warns(gl.GumlinkWarning, match="counted twice"):
        gl.fit(normals(X, 0.1), Y)
    assert gl.fit(normals(X, 0.001), Y).findings == ()


def test_a_common_factor_that_biases_the_fit_warns():
    own, gain = normals(Y, 0.15), gl.normal(1, 0.1, name="gain")
    with pytest.warns(gl.GumlinkWarning, match='"gain" scales every y'):
        biased = gl.fit(X, [q * gain for q in own])
    fair = gl.fit(X, own)  # by hand, the factor is 1 / (1 + χ² u²)
    assert biased(5).value == pytest.approx(fair(5).value / (1 + fair.chi_squared * 0.1**2))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X, Y[:-1]), {}, "6 x values but 5 y"),
        ((X[:2], Y[:2]), {}, "at least 3 points"),
        (([], []), {}, "at least 3 points"),
        ((X[:2], normals(Y[:2], 1), 2), {}, "at least 3 points"),
        (([1, 1, 2, 2], Y[:4], 2), {}, "3 different x"),
        ((X, [*Y[:-1], math.nan]), {}, "y 6 must be finite"),
        ((X, Y, 1.5), {}, "whole number"),
        ((X, Y, 2), {"model": saturation}, "for a polynomial"),
        ((X, Y), {"model": saturation}, "give both"),
        ((X, Y), {"weights": 1 / X}, r"gl.normal\(y, u\)"),
        ((X, Y), {"weights": "diag"}, "diagonal"),
        ((X, Y), {"model": saturation, "guess": (1, 2, 3)}, "its 3 parameters"),
        ((X, Y), {"model": saturation, "guess": {"a": 1, "b": 1}}, "top, rate"),
        ((X, Y), {"model": lambda x, a, b: a * b * x, "guess": (1, 1)}, "a and b apart"),
        ((X, Y), {"model": lambda x, a, b: a * x, "guess": (1, 1)}, "cannot determine b;"),
        ((X, Y), {"model": lambda x, a: np.log(x - a), "guess": [2]}, "undefined at x = 1"),
        ((X, -Y), {"model": lambda x, a: np.exp(a * x), "guess": [1]}, "converge|determine"),
        ((X, Y), {"model": lambda x, a: a * x[0], "guess": [1]}, "one number from one x"),
        ((X, Y), {"model": lambda x, a: a * x / np.max(x), "guess": [1]}, "on the other x"),
        ((X, [2.9, *normals(Y[1:], 0.1)]), {}, "point 1 has no uncertainty"),
        ((X, 2 * normals(Y[:1], 0.1) + normals(Y[2:], 0.1)), {}, "singular"),
        ((range(2001), 2001 * [gl.normal(1, 1)]), {}, "up to 2000 points"),
    ],
)
def test_what_cannot_be_fitted_is_refused(arguments, options, message):
    with pytest.raises(gl.GumlinkError, match=message):
        gl.fit(*arguments, **options)
