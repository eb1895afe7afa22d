import math
import pickle

import numpy as np
import pytest
from scipy import stats

import gumlink as gl
from tests.support import FIXTURES

X = np.array([1.0, 2.0, 3.0, 4.5, 6.0, 8.0])
Y = np.array([2.9, 5.2, 6.9, 10.2, 12.8, 17.1])
LINE = stats.linregress(X, Y)
SXX = np.sum((X - X.mean()) ** 2)
S = LINE.stderr * math.sqrt(SXX)
both = pytest.mark.parametrize("method", [gl.fit, gl.fit_line])


def normals(values, u):
    return [gl.normal(v, each) for v, each in np.broadcast(values, u)]


@both
def test_a_prediction_follows_the_textbook_formula(method):
    line = method(X, Y)
    first, second = line.predict(7), line.predict(7)
    u = S * math.sqrt(1 + 1 / 6 + (7 - X.mean()) ** 2 / SXX)
    assert (first.u, first.dof) == pytest.approx((u, 4))
    assert ((first - second).u, (first - second).dof) == pytest.approx((S * math.sqrt(2), 4))
    run = gl.monte_carlo(first, 100_000, seed=1)  # one t distribution, not a sum of three
    assert (run.high[0] - run.low[0]) / 2 == pytest.approx(stats.t.ppf(0.975, 4) * u, rel=0.015)


@both
@pytest.mark.parametrize("readings", [9.0, [9.0], [8.9, 9.3, 9.1], np.array([8.9, 9.3])])
def test_an_inverse_follows_the_textbook_formula(method, readings):
    x = method(X, Y).inverse(readings)
    expected = (np.mean(readings) - LINE.intercept) / LINE.slope
    u = S / LINE.slope * math.sqrt(1 / np.size(readings) + 1 / 6 + (expected - X.mean()) ** 2 / SXX)
    assert (x.value, x.u, x.dof) == pytest.approx((expected, u, 4))


@both
def test_arrays_give_a_result_for_each_element(method):
    line = method(X, Y)
    found = line.inverse(normals([5.0, 9.0], 0.1))
    assert [x.value for x in found] == pytest.approx(([5, 9] - LINE.intercept) / LINE.slope)
    predicted = line.predict(np.array([2.0, 2.0]))
    assert (predicted[0] - predicted[1]).u == pytest.approx(S * math.sqrt(2))


@both
def test_readings_of_different_items_are_not_averaged_in_silence(method):
    with pytest.warns(gl.GumlinkWarning, match="taken as repeated readings of one item"):
        method(X, Y).inverse([4.0, 9.0, 15.0])


@both
def test_a_perfect_line_has_no_scatter(method):
    assert method([1, 2, 3, 4], [0.1, 0.2, 0.3, 0.4])(2).u == 0


def test_a_line_that_the_first_release_pickled_can_be_read_backwards():
    line = pickle.loads((FIXTURES / "format-1" / "objects.pickle").read_bytes())["fit"]
    x = line.inverse(5.0)  # the mean of y
    assert (x.value, x.dof) == pytest.approx((2.5, line.slope.dof))


def test_a_reading_on_a_weighted_curve_has_the_points_own_uncertainty():
    offset = gl.normal(0, 0.5)
    curve = gl.fit(X, [q + offset for q in normals(Y, 0.2)])
    assert (curve.predict(3) - curve(3)).u == pytest.approx(0.2)
    exact, slope = curve.inverse(9.0), curve.parameters[1].value
    assert (curve.inverse([8.9, 9.1]) - exact).u == pytest.approx(0.2 / math.sqrt(2) / slope)


def test_where_the_points_differ_a_reading_needs_its_own_uncertainty():
    curve = gl.fit(X, normals(Y, Y / 20))
    assert (curve.predict(3, u="5 %") - curve(3)).u == pytest.approx(0.05 * curve(3).value)
    type_a = curve.inverse([8.9, 9.1]) - curve.inverse(9.0)
    assert type_a.u == pytest.approx(0.1 / curve.parameters[1].value)
    for use in lambda: curve.predict(3), lambda: curve.inverse([9.0]):
        with pytest.raises(gl.GumlinkError, match="differ in uncertainty"):
            use()


def test_the_inverse_of_a_curve_is_solved_in_each_trial():
    curve = gl.fit(
        X, normals(np.log(X), 0.01), model=lambda x, a, b: a + b * np.log(x), guess=(1, 2)
    )
    (a, b), y = curve.parameters, gl.normal(1.5, 0.05)
    x, expected = curve.inverse(y), np.exp((y - a) / b)
    assert (x.value, x.u) == pytest.approx((math.exp(1.5), expected.u))
    trials = gl.monte_carlo([x, expected], 2000, seed=1, keep_samples=True).samples
    assert trials[0] == pytest.approx(trials[1])


def test_the_band_is_the_uncertainty_of_each_value():
    curve = gl.fit(X, Y, 2)
    covariance, powers = np.polyfit(X, Y, 2, cov=True)[1], np.vander([2.0, 7.0], 3)
    assert curve.band([2, 7])[1] == pytest.approx(np.sqrt(np.diag(powers @ covariance @ powers.T)))


@both
def test_extrapolation_warns(method):
    line = method(X, Y)
    for use in lambda: line.predict(9), lambda: line.inverse(0.0), lambda: line.predict([2, -1]):
        with pytest.warns(gl.GumlinkWarning, match="outside the calibrated range, 1 to 8"):
            use()
    assert line.inverse(2.9).value < 1  # a standard's own reading is no cause for one


def test_an_inverse_that_is_not_unique_warns():
    curve = gl.fit(X, normals((X - 4) ** 2, 0.01), 2)
    with pytest.warns(gl.GumlinkWarning, match="more than once .* x = 2, 6"):
        curve.inverse(4.0)
    assert [curve.inverse(4.0, near=x).value for x in (1, 5)] == pytest.approx([2, 6])
    assert curve.inverse(12.25).value == pytest.approx(7.5)  # its twin, 0.5, is out of range
    with pytest.raises(gl.GumlinkError, match="does not pass through y = -1"):
        curve.inverse(-1.0)


def test_a_pole_is_not_a_solution():
    curve = gl.fit(X, normals(1 / (X - 0.3), 0.01), model=lambda x, a: 1 / (x - a), guess=[0])
    with pytest.warns(gl.GumlinkWarning, match="outside"):
        assert curve.inverse(-0.1).value == pytest.approx(-9.7)


@pytest.mark.parametrize("suffix", ["html", "xlsx", "csv", "tex", "json"])
def test_a_curve_writes_itself(suffix, tmp_path):
    curve = gl.fit(X, Y, name="$gauge <1>")
    curve.write(tmp_path / f"curve.{suffix}")
    assert suffix == "xlsx" or "17.1" in (tmp_path / f"curve.{suffix}").read_text("utf-8")
    assert curve.to_dict()["parameters"][1]["u"] == pytest.approx(LINE.stderr)
    assert list(curve.table()["y"]) == list(Y)
