"""pandas' own tests of an extension type, as far as they apply."""

import numpy as np
import pandas as pd
import pytest
from pandas.tests.extension import base
from pandas.tests.extension.conftest import *  # noqa: F403

import gumlink as gl

NOT_APPLICABLE = {
    "test_combine_le": "quantities have no order",
    "test_searchsorted": "quantities have no order",
    "test_in_numeric_groupby": "it has sums, although pandas is not told that it is numeric",
    "test_json_roundtrip": "text does not hold sources",
    "test_readonly_propagates_to_numpy_array_method": "pandas takes the copy for a view",
}


@pytest.fixture(autouse=True)
def equal_if_the_difference_is_nothing(request, monkeypatch):
    """pandas compares with ==, by which a quantity equals only itself."""

    def equal(a, b):
        if not isinstance(b, gl.Quantity):
            return NotImplemented
        return a._node is b._node or (
            abs(a.value - b.value) < 1e-12 * abs(a.value) + 1e-14
            and gl.covariance([a - b])[0, 0] < 1e-20 * (1 + a.value**2)
        )

    if request.node.originalname in NOT_APPLICABLE:
        pytest.skip(NOT_APPLICABLE[request.node.originalname])
    monkeypatch.setattr(gl.Quantity, "__eq__", equal)


def column(values):
    return gl.normal(pd.Series(values, dtype=float), 0.1).array


@pytest.fixture
def data():
    return column(np.arange(1, 11 if pd.__version__ >= "3" else 101)) * gl.normal(1, 0.01)


@pytest.fixture
def dtype(data):
    return data.dtype


@pytest.fixture
def data_missing():
    return column([np.nan, 1])


@pytest.fixture
def data_for_grouping():
    return column([1, 2, 3]).take([1, 1, -1, -1, 0, 0, 1, 2], allow_fill=True)


@pytest.fixture
def data_for_sorting():
    return column([2, 3, 1])


@pytest.fixture
def data_missing_for_sorting():
    return column([2, np.nan, 1])


@pytest.fixture
def na_cmp():
    return lambda a, b: np.isnan(a) and np.isnan(b)


@pytest.fixture(params=[True, False])
def using_nan_is_na(request):
    return request.param


@pytest.fixture(params=["__add__", "__rsub__", "__mul__", "__rtruediv__", "__pow__"])
def all_arithmetic_operators(request):
    return request.param


@pytest.fixture(params=[None, lambda x: x])
def sort_by_key(request):
    return request.param


@pytest.fixture
def data_for_twos(data):
    return column(np.full(len(data), 2))


class TestColumn(
    base.casting.BaseCastingTests,
    base.constructors.BaseConstructorsTests,
    base.dtype.BaseDtypeTests,
    base.getitem.BaseGetitemTests,
    base.groupby.BaseGroupbyTests,
    base.interface.BaseInterfaceTests,
    base.methods.BaseMethodsTests,
    base.missing.BaseMissingTests,
    base.ops.BaseArithmeticOpsTests,
    base.ops.BaseUnaryOpsTests,
    base.printing.BasePrintingTests,
    base.reshaping.BaseReshapingTests,
    base.setitem.BaseSetitemTests,
):
    series_scalar_exc = frame_scalar_exc = series_array_exc = None
