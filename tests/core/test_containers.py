"""No function takes a container's labels for its data. Expected values are worked by hand."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import gumlink as gl

TAKE_A_SERIES = [
    gl.type_a,
    gl.mean,
    gl.covariance,
    gl.correlation,
    gl.to_ufloat,
    gl.from_ufloat,
    lambda x: gl.monte_carlo(x, 10),
    lambda x: gl.simultaneous({"a": x, "b": [1, 2, 4]}),
    lambda x: gl.fit_line(x, [1, 2, 4]),
    lambda x: gl.correlate(x, np.eye(3)),
]
NO_SERIES = {
    "mapping": {1: 7.1, 2: 7.3, 3: 7.2},
    "set": {7.1, 7.3, 7.2},
    "text": b"789",
    "masked": np.ma.array([7.1, 99.0, 7.2], mask=[False, True, False]),
    "table": pd.DataFrame([[7.1, 7.3, 7.2], [7.2, 7.4, 7.0]]),
}


@pytest.mark.parametrize("function", TAKE_A_SERIES)
@pytest.mark.parametrize("kind", NO_SERIES)
def test_a_container_that_is_no_series_is_refused(function, kind):
    with pytest.raises(gl.GumlinkError, match=kind):
        function(NO_SERIES[kind])


@pytest.mark.parametrize(
    "readings",
    [
        pd.DataFrame([7.1, 7.3, 7.2]),
        pd.DataFrame([[7.1, 7.3, 7.2]]),
        pd.Series([7.1, 7.3, 7.2], index=[10, 20, 30]),
        np.ma.array([7.1, 7.3, 7.2]),
        {1: 7.1, 2: 7.3, 3: 7.2}.values(),
    ],
)
def test_one_series_is_read_from_any_container(readings):
    mean = gl.type_a(readings)
    assert (mean.value, mean.u) == pytest.approx((7.2, 0.1 / math.sqrt(3)))


def test_simultaneous_series_are_not_lost_or_paired_wrongly():
    with pytest.raises(gl.GumlinkError, match='"V" occurs twice'):
        gl.simultaneous(pd.DataFrame([[1, 2], [3, 5]], columns=["V", "V"]))
    a = pd.Series([1.0, 2.0, 4.0])
    with pytest.raises(gl.GumlinkError, match="same labels in a different order"):
        gl.simultaneous({"a": a, "b": a[::-1]})
    with pytest.warns(gl.GumlinkWarning, match="different labels"):
        gl.simultaneous({"a": a[:2], "b": a[1:]})


R = pd.DataFrame([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]], index=[*"abc"], columns=[*"abc"])


@pytest.mark.parametrize("matrix", [R, R[[*"cab"]], R.to_dict(), R.reset_index(drop=True)])
@pytest.mark.parametrize("names", ["cab", "ba"])
def test_labels_of_a_correlation_matrix_are_matched_to_names(matrix, names):
    x = dict(
        zip(names, gl.correlate([gl.normal(0, 1, name=n) for n in names], matrix), strict=True)
    )
    assert (x["a"] - x["b"]).u == pytest.approx(math.sqrt(2 - 2 * 0.8))


def test_the_labels_of_a_series_of_inputs_serve_as_their_names():
    _, a, b = gl.correlate(pd.Series({name: gl.normal(0, 1) for name in "cab"}), R)
    assert (a - b).u == pytest.approx(math.sqrt(0.4))


def test_a_mask_is_seen_at_any_depth_and_a_matrix_may_be_text():
    with pytest.raises(gl.GumlinkError, match="masked"):
        gl.normal([[NO_SERIES["masked"]]], 1)
    a, b = gl.correlate([gl.normal(0, 1), gl.normal(0, 1)], [["1", "0.5"], ["0.5", "1"]])
    assert (a - b).u == pytest.approx(1)


def test_labels_that_do_not_match_are_not_passed_over():
    with pytest.raises(gl.GumlinkError, match='no label "d"'):
        gl.correlate([gl.normal(0, 1, name=n) for n in "bad"], R)
    with pytest.warns(gl.GumlinkWarning, match="read by position"):
        gl.correlate([gl.normal(0, 1, name=n) for n in "xyz"], R)
    a, b, _ = gl.correlate([gl.normal(0, 1) for _ in range(3)], R[[*"cab"]])
    assert (a - b).u == pytest.approx(math.sqrt(0.4))


def test_the_advice_on_a_maximum_can_be_followed():
    with pytest.raises(TypeError, match=r"gl\.array\(values\)"):
        np.maximum(np.array([gl.normal(2, 0.1), gl.normal(-3, 0.1)]), 0)


@pytest.mark.parametrize("drift", [1e6, 1e9])
def test_simultaneous_readings_with_a_common_drift_keep_their_difference(drift):
    """The mean difference is a t variable of 7 dof, whose deviation is u * sqrt(7 / 5)."""
    b = np.arange(8) * drift
    a = b + np.array([0.9, -1.1, 0.4, 1.3, -0.6, -1.2, 0.2, 0.1])
    means = gl.simultaneous({"a": a, "b": b, "steady": np.ones(8)})
    d = pickle.loads(pickle.dumps(means["a"] - means["b"]))
    u = np.std(a - b, ddof=1) / math.sqrt(8)
    assert (d.u, gl.covariance([d])[0, 0], d.dof) == pytest.approx((u, u * u, 7), rel=1e-4)
    assert gl.to_ufloat(d).std_dev == pytest.approx(u, rel=1e-4)
    assert gl.monte_carlo(d, 10**5, seed=1).u[0] == pytest.approx(u * math.sqrt(7 / 5), rel=0.02)
