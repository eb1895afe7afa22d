"""Inputs from arrays, covariance matrices, draws and limits. Expected values are worked by hand."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gumlink as gl

VALUES = [1.0, -2.0, 4.0]


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (gl.normal, {"u": 0.1, "dof": 4}),
        (gl.normal, {"u": "1 % + 0.002"}),
        (gl.normal, {"u": ["1 %", 0.3, "2 ppm"]}),
        (gl.normal, {"U": [0.1, 0.2, 0.3], "k": [2, 3, 2]}),
        (gl.normal, {"U": "2 %", "k": 2, "dof": [3, math.inf, 5]}),
        (gl.student_t, {"u": [0.1, 0.2, 0], "dof": 5}),
        (gl.rectangular, {"half_width": "1 %"}),
        (gl.triangular, {"half_width": [1, 2, 3]}),
        (gl.arcsine, {"u": 0.1}),
        (gl.trapezoidal, {"half_width": 1, "beta": 0.3}),
        (gl.curvilinear_trapezoid, {"half_width": [1, 2, 3], "d": 0.5}),
    ],
)
def test_an_array_of_inputs_is_those_inputs_one_by_one(make, options):
    array = make(VALUES, name="x", section="s", **options)
    for i, value in enumerate(VALUES):
        own = {key: x[i] if isinstance(x, list) else x for key, x in options.items()}
        expected = make(value, name=f"x[{i}]", section="s", **own)
        pd.testing.assert_frame_equal(array[i].budget(), expected.budget())
    assert gl.covariance(array) == pytest.approx(np.diag(array.u**2))


def test_other_ways_to_an_array():
    assert gl.normal(5, [0.1, 0.2]).value.tolist() == [5, 5]
    assert gl.normal(["1.0(1)", "2.0(3)"]).u == pytest.approx([0.1, 0.3])
    assert gl.normal([1, 2], 1, name=["a", "b"])[1].name == "b"
    assert gl.from_distribution(stats.gamma([4, 9], scale=0.5)).u == pytest.approx([1, 1.5])
    table = pd.DataFrame({"a": [1, 3], "b": [10, 14]})
    assert gl.type_a(table, axis=0).gum.u.to_dict() == pytest.approx({"a": 1, "b": 2})
    assert gl.type_a(table.to_numpy(), axis=1).dof == pytest.approx([1, 1])
    assert gl.normal(table, "10 %")["b"].gum.u.tolist() == pytest.approx([1, 1.4])
    a = gl.normal(values := np.ones(2), values)
    values[0] = 9
    assert (a.value[0], a.u[0]) == (1, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, math.nan], 1), r"not nan at \[1\]"),
        (([1, 2], [1, -1]), r"element \[1\]: u cannot be negative"),
        (([1, 2], [1, 1, 1]), "do not fit together"),
        (([[1, 2], [3]], 1), "one length"),
        (({1: 2}, 1), "mapping"),
        (({1, 2}, 1), "set"),
        ((np.ma.array([1, 2], mask=[0, 1]), 1), "masked"),
        (([1j, 2], 1), "must be a number"),
        (([True, False], 1), "must be a number"),
        (([1, 2],), "exactly one of"),
        ((pd.Series([1, 2]), pd.Series([1, 2])[::-1]), "different order"),
        ((pd.Series([1, 2]), pd.Series([1, 2], [1, 2])), "different labels"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(gl.GumlinkError, match=message):
        gl.normal(*arguments)


def test_correlated_elements_cannot_be_mixed_with_the_array_that_they_came_from():
    raw = gl.normal([1, 2], 1, name="raw")
    tied = gl.correlate(raw, 0.5)
    assert tied.sum().u == pytest.approx(math.sqrt(3))
    with pytest.raises(gl.GumlinkError, match="with and without a correlation"):
        _ = (tied + raw).u


COVARIANCE = np.array([[4.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 0.0]])


def test_from_covariance():
    x = gl.from_covariance(VALUES, COVARIANCE, name="p", dof=7)
    assert gl.covariance(x) == pytest.approx(COVARIANCE)
    assert (x.sum().dof, x[1].name) == (pytest.approx(7), "p[1]")
    assert gl.monte_carlo(x, 10**5, seed=1).covariance == pytest.approx(COVARIANCE, abs=0.06)
    labelled = pd.DataFrame(COVARIANCE, [*"abc"], [*"abc"])
    assert gl.from_covariance({"b": 1, "a": 2}, labelled)["a"].u == 2
    assert gl.from_covariance(pd.Series({"b": 1, "a": 2}), labelled).gum.u.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 2], [2, 1]], "more than the product"),
        ([[0, 1], [1, 1]], "more than the product"),
        ([[-1, 0], [0, 1]], "negative"),
        ([[1, 0.5], [0.2, 1]], "other order"),
        ([1, 1], "2 by 2"),
    ],
)
def test_an_impossible_covariance_is_refused(matrix, message):
    with pytest.raises(gl.GumlinkError, match=message):
        gl.from_covariance([1, 2], matrix)


def test_from_samples_keeps_shape_and_dependence():
    """x is exponential, whose 97.5 % point is ln 40."""
    draws = stats.expon.ppf((np.arange(2000) + 0.5) / 2000)
    table = np.column_stack([draws, draws**2])
    x, square = pickle.loads(pickle.dumps(gl.from_samples(table)))
    assert gl.covariance([x, square]) == pytest.approx(np.cov(table.T))
    run = gl.monte_carlo([x, square - x**2], 10**5, seed=1)
    assert run.high[0] == pytest.approx(math.log(40), rel=0.02)
    assert run.u[1] < 1e-12
    assert x.budget()["distribution"].tolist() == ["samples"]
    assert gl.from_samples(pd.DataFrame(table, columns=["x", "s"]))["x"].u == pytest.approx(x.u)
    assert gl.from_samples(table.T, axis=1)[0].u == pytest.approx(gl.from_samples(draws).u)
    with pytest.raises(gl.GumlinkError, match="give axis"):
        gl.from_samples(table.T)


def test_asymmetric_limits_of_jcgm_100_4_3_8():
    """Its example has u = 0.15e-6 for limits of 16.40e-6 and 16.92e-6 about 16.52e-6."""
    alpha = pickle.loads(pickle.dumps(gl.rectangular(16.52, limits=(16.40, 16.92))))
    assert (alpha.value, alpha.u) == pytest.approx((16.52, 0.15), abs=5e-4)
    run = gl.monte_carlo(2 * alpha, 10**5, seed=1)
    assert (run.low[0] / 2, run.high[0] / 2) == pytest.approx((16.413, 16.907), abs=0.002)
    assert gl.rectangular(limits=([0, 2], [2, 8])).value.tolist() == [1, 5]
    with pytest.raises(gl.GumlinkError, match="outside its limits"):
        gl.rectangular(16.52, limits=(-0.12, 0.4))


def test_an_asymmetric_triangle_peaks_at_its_value():
    """On (0, 3) with its peak at 0, the mean is 1 and the variance is 1/2."""
    x = gl.triangular(0, limits=(0, 3))
    run = gl.monte_carlo(x, 10**5, seed=1)
    assert (x.value, x.u) == pytest.approx((0, math.sqrt(0.5)))
    assert (run.mean[0], run.u[0]) == pytest.approx((1, math.sqrt(0.5)), abs=0.01)


def test_equal_readings_have_no_scatter():
    equal = [0.1, 0.1, 0.1]
    means = [gl.type_a(equal), gl.from_samples(equal), gl.simultaneous({"a": equal})["a"]]
    assert [(x.value, x.u) for x in means] == [(0.1, 0)] * 3
