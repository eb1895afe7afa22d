"""Columns of quantities, as users handle them. Expected values are worked by hand."""

import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gumlink as gl
from tests.support import ROOT

NAN = math.nan


@pytest.fixture
def gain():
    return gl.normal(2, 0.02, name="gain")


@pytest.fixture
def df(gain):
    table = pd.DataFrame({"beam": [*"abab", "c"], "reading": [1, 2, 3, NAN, NAN]}, index=[*"vwxyz"])
    table["dose"] = gl.normal(table["reading"], 0.1) * gain
    return table


def assert_column(column, values, u):
    assert column.dtype == "quantity"
    np.testing.assert_allclose([column.gum.value, column.gum.u], [values, u], atol=1e-15)
    assert column.isna().tolist() == np.isnan(values).tolist()


def in_place(column, gain):
    table = column.to_frame("x")
    table["x"] *= gain
    return table["x"]


@pytest.mark.parametrize(
    "multiply",
    [
        lambda x, g: x * g,
        lambda x, g: g * x,
        lambda x, g: x.mul(g),
        lambda x, g: np.multiply(g, x),
        lambda x, g: x.astype("Float64") * g,
        lambda x, g: x * (np.ones(3) * g),
        lambda x, g: (np.ones(3) * g) * x,
        lambda x, g: (x.to_frame("x") * g)["x"].astype("quantity"),
        in_place,
    ],
)
def test_a_column_of_floats_with_gaps_times_a_quantity(multiply, gain):
    result = multiply(pd.Series([1, NAN, 3], index=[7, 8, 9]), gain)
    assert_column(result, [2, NAN, 6], [0.02, NAN, 0.06])
    assert result.index.tolist() == [7, 8, 9]


def test_reductions_skip_gaps_and_keep_the_common_source(df, gain):
    mean, total = df["dose"].mean(), df["dose"].sum()
    assert (mean.value, mean.u) == pytest.approx((4, math.sqrt(0.04 / 3 + 0.04**2)))
    assert (total / gain).u == pytest.approx(0.1 * math.sqrt(3))
    assert math.isnan(df["dose"].mean(skipna=False))
    assert df["dose"].std().value == pytest.approx(2)
    assert df[["reading", "dose"]].mean()["dose"].u == pytest.approx(mean.u)
    assert (df["dose"].cumsum() / gain).gum.u["x"] == pytest.approx(0.1 * math.sqrt(3))
    assert set(df["dose"]["w"].budget()["name"]) == {"gain", "reading[1]"}


def test_groups(df, gain):
    groups = (df["dose"] / gain).groupby(df["beam"])
    half = 0.1 / math.sqrt(2)
    assert_column(groups.mean(), [2, 2, NAN], [half, 0.1, NAN])
    assert_column(groups.sum(), [4, 2, 0], [2 * half, 0.1, 0])
    assert_column(groups.max(), [3, 2, NAN], [0.1, 0.1, NAN])
    assert_column(groups.first(), [1, 2, NAN], [0.1, 0.1, NAN])
    assert_column(groups.last(), [3, 2, NAN], [0.1, 0.1, NAN])
    assert_column(groups.cumsum(), [1, 2, 4, NAN, NAN], [0.1, 0.1, 2 * half, NAN, NAN])
    assert_column(groups.transform("mean"), [2, 2, 2, 2, NAN], [half, 0.1, half, 0.1, NAN])
    assert_column(groups.std(), [math.sqrt(2), NAN, NAN], [0.1, NAN, NAN])
    assert groups.count().tolist() == [2, 1, 0]
    assert df.groupby("beam").mean().dtypes.tolist() == [float, "quantity"]


def test_merging_joining_and_pickling_keep_the_sources(df, gain):
    factors = pd.DataFrame({"beam": ["a"], "k": gl.array([gain])})
    merged = df.merge(factors, on="beam", how="left")
    assert_column(merged["dose"] / merged["k"], [1, NAN, 3, NAN, NAN], [0.1, NAN, 0.1, NAN, NAN])
    both = pd.concat([df["dose"], pickle.loads(pickle.dumps(df))["dose"], df["reading"]])
    assert both.dtype == "quantity"
    assert (both.iloc[0] - both.iloc[5]).u == 0
    assert_column((df["dose"] - df["dose"][::-1])[:3], [0, 0, 0], [0, 0, 0])


def test_gaps_are_not_calculated(df):
    assert np.log(df["dose"]).gum.value.tolist() == pytest.approx(
        np.log([2, 4, 6, NAN, NAN]), nan_ok=True
    )
    assert (1 / df["dose"]).isna().sum() == 2


def test_an_array_becomes_a_column_of_its_own_type(df):
    df["y"] = gl.normal(np.arange(5), 1)
    assert df["y"].dtype == "quantity"
    assert np.trapezoid(df["y"].gum.array).value == 8


def test_complex_numbers_are_refused_with_advice(df, gain):
    for a, b in ((df["dose"], 1j), (df["reading"] * 1j, gain)):
        with pytest.raises(gl.GumlinkError, match="real and imaginary"):
            a * b


def test_what_wants_floats_passes_over_the_column(df):
    plain = df.drop(columns="dose")
    for call in (
        lambda t: t.describe(),
        lambda t: t.groupby("beam").describe(),
        lambda t: t.corr(numeric_only=True),
        lambda t: t.mean(numeric_only=True),
        lambda t: t.groupby("beam").median(numeric_only=True),
    ):
        assert call(df).equals(call(plain))
    assert len(df.plot().lines) == 1


def test_values_text_and_json(df):
    values = df["dose"].dropna().values
    assert (values.sum().value, np.mean(values).value, values.reshape(3, 1).shape) == (
        12,
        4,
        (3, 1),
    )
    assert df[["dose"]].fillna("").to_csv().splitlines()[-3:] == ["x,6.00 ± 0.21", "y,", "z,"]
    cells = json.loads(df.to_json())["dose"]
    assert (cells["v"]["value"], cells["v"]["u"], cells["z"]) == (
        2,
        pytest.approx(0.201, abs=1e-3),
        None,
    )


def test_the_accessor(df):
    gum = df["dose"].gum
    assert gum.covariance().loc["v", "x"] == pytest.approx(3 * 0.02**2)
    assert gum.interval(0.95).loc["v", "high"] == pytest.approx(2 + 1.96 * gum.u["v"], abs=1e-4)
    assert (gum.dof["v"], gum.k()["v"]) == pytest.approx((math.inf, 1.96), abs=1e-3)
    assert gl.monte_carlo(df["dose"].dropna(), 10**4, seed=1).u == pytest.approx(
        gum.u[:3], rel=0.03
    )
    with pytest.raises(AttributeError, match="column of quantities"):
        _ = df["beam"].gum


@pytest.mark.parametrize(
    "loses",
    [
        lambda x: x.astype(float),
        lambda x: x.to_numpy(float),
        lambda x: x.median(),
        lambda x: x.quantile(),
        lambda x: x.interpolate(),
        lambda x: x > 1,
        lambda x: np.floor(x),
        lambda x: x.rolling(2).mean(),
        lambda x: x.groupby([1, 1, 1, 2, 2]).median(),
        lambda x: x.corr(x),
    ],
)
def test_nothing_drops_the_uncertainty(loses, df):
    with pytest.raises((TypeError, pd.errors.DataError)):
        loses(df["dose"])


def test_arrays_load_neither_pandas_nor_scipy_and_pandas_may_come_later():
    code = """if True:
        import sys, gumlink as gl
        (gl.normal([1, 2], 0.1) * gl.normal(2, 0.1)).u
        assert not {"pandas", "scipy"} & sys.modules.keys()
        import pandas as pd
        assert pd.Series([gl.normal(1, 0.5)], dtype="quantity").gum.u[0] == 0.5
    """
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
