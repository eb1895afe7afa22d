"""What an array does beyond arithmetic. Expected values are worked by hand."""

import copy
import json
import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pint
import pytest

import gumlink as gl
from gumlink.core.quantity import labelled


@pytest.fixture
def gain():
    return gl.normal(2, 0.02, name="gain", dof=9, section="common")


@pytest.fixture
def raw():
    return gl.normal([1, 2, 3], 0.03, name="raw")


def test_many_readings_need_no_square_matrix(gain):
    n = 50_000
    y = gl.normal(np.ones(n), 0.01, dof=4) * gain
    gl.normal([1, 2], 1).mean()  # loads scipy.sparse, which is not to be counted
    tracemalloc.start()
    deviations = y - y.mean()
    u, dof, mean = deviations.u, deviations.dof, y.mean().u
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * n
    assert mean == pytest.approx(0.02 * math.sqrt(1 + 1 / n))
    np.testing.assert_allclose(u, 0.02 * math.sqrt(1 - 1 / n))
    np.testing.assert_allclose(dof, 4, rtol=1e-3)
    count = np.arange(1, n + 1)
    np.testing.assert_allclose(np.cumsum(y).u, 0.02 * np.sqrt(count + count**2))
    with pytest.raises(gl.GumlinkError, match="up to 10000 rows"):
        gl.covariance(y)


@pytest.mark.parametrize("common", [gl.normal(0, 1), gl.normal([0], 1)])
def test_a_large_common_error_cancels_without_taking_the_noise_with_it(common):
    y = gl.normal(np.zeros(400), 1e-9) + common
    np.testing.assert_allclose((y - y.mean()).u, 1e-9 * math.sqrt(1 - 1 / 400), rtol=1e-6)


def test_tiny_and_huge_uncertainties_stay_in_range():
    y = gl.normal([0, 0], [1e-200, 1e200], dof=3)
    assert (y + y).u == pytest.approx([2e-200, 2e200], abs=0)
    assert y.dof == pytest.approx([3, 3])


def test_budgets(raw, gain):
    y = raw * gain.named("g")
    assert y[1].budget().set_index("name")["contribution"].to_dict() == pytest.approx(
        {"gain": 0.04, "raw[1]": 0.06}
    )
    assert y.budget("section").query("name == 'common'")["contribution"].tolist() == pytest.approx(
        [0.02, 0.04, 0.06]
    )
    assert y.budget().groupby("element")["variance"].sum().tolist() == pytest.approx(y.u**2)
    mean = (gl.normal(np.ones(100), 0.1, name="raw", dof=2) * gain.named("g")).mean()
    for by, name in (("source", "gain"), ("intermediate", "g")):
        rows = mean.budget(by).set_index("name")
        assert rows["contribution"].to_dict() == pytest.approx(
            {name: 0.02, "raw (100 elements)": 0.02}
        )
        assert rows["dof"].tolist() == pytest.approx([9, 200])
    assert "raw (100 elements)" in mean._repr_html_()


def test_an_element_is_an_ordinary_quantity(raw, gain):
    y = (raw**2 * gain)[1]
    assert str(y.symbolic()) == "gain*raw[1]**2"
    assert y.second_order_u() == pytest.approx((raw[1] ** 2 * gain).second_order_u())
    assert (gl.from_ufloat(gl.to_ufloat(y)) - y).u == pytest.approx(0, abs=1e-15)
    assert gl.Model({"y": y}, {"z": "2 * y"}).evaluate(trials=1000, seed=1)["z"].u == pytest.approx(
        2 * y.u
    )
    root = gl.solve(lambda x: (raw * x).sum() - (raw * gain).mean(), guess=1)
    assert (root.value, root.u) == pytest.approx((2 / 3, 0.02 / 3))


def test_monte_carlo_draws_each_input_once_and_only_those_needed(gain):
    x = gl.rectangular(np.ones(200_000), half_width=0.1)
    y = x * gain
    run = gl.monte_carlo([x[:2] * 1, y[7] / gain - x[7], y[:2].sum()], 20_000, seed=1)
    assert run.high[:2] == pytest.approx(1.095, abs=0.002)
    assert run.u[2] < 1e-15
    assert run.u[3] == pytest.approx(math.sqrt(2 * 4 * 0.01 / 3 + 0.04**2), rel=0.02)


@pytest.mark.parametrize(("sampling", "rows"), [("random", 100), ("sobol", 4)])
def test_monte_carlo_of_a_whole_array(gain, sampling, rows):
    y = gl.normal(np.ones((rows, 3)), 0.01) * gain
    run = gl.monte_carlo(y - y.mean(axis=0) / 2, 2**13, seed=1, sampling=sampling)
    assert run.u == pytest.approx(0.02 * math.sqrt(1 - 0.75 / rows + 0.25), rel=0.04)
    assert run.covariance[0, 1] == pytest.approx(0.01**2, rel=0.3)


def test_faults_name_the_element():
    x = gl.normal([4, 0, -1], 0.1, name="x")
    with pytest.raises(gl.GumlinkError, match=r"element \[2\]: sqrt\(-1\) is undefined"):
        np.sqrt(x)
    with pytest.raises(gl.GumlinkError, match=r'element \[1\]: .*no derivative .* "x\[1\]"'):
        _ = np.sqrt(x[:2]).u
    assert np.sqrt(x[:2])[0].u == pytest.approx(0.025)
    assert np.sqrt(gl.normal([4, 0], [0.1, 0])).u == pytest.approx([0.025, 0])
    with pytest.raises(gl.GumlinkError, match=r"not nan at \[1\]"):
        x * [1, math.nan, 2]
    with pytest.raises(gl.GumlinkError, match=r"\(3,\) and \(2,\)"):
        x + x[:2]


@pytest.mark.parametrize(
    "function", [np.square, abs, np.cos, lambda x: np.interp(x, [-9, 0, 9], [0, 0, 9])]
)
def test_a_flat_point_or_a_corner_is_warned_of(function):
    with pytest.warns(gl.GumlinkWarning, match=r"element \[1\]: first order is not to be trusted"):
        _ = function(gl.normal([4, 0, -1], 0.1)).u
    assert function(gl.normal([4, -1], 0.1)).u[0] > 0


def test_many_flat_points_and_lost_digits_are_warned_of():
    with pytest.warns(gl.GumlinkWarning, match="not to be trusted"):
        _ = (gl.normal(np.zeros(5000), 1) ** 2).sum().u
    with pytest.warns(gl.GumlinkWarning, match="resolution of a double"):
        _ = (4.3e14 + gl.normal([0, 1], 0.01) - 4.3e14).u


@pytest.mark.parametrize(
    "function", [np.sort, np.median, np.fft.fft, np.linalg.eig, np.floor, np.argmax, np.sign]
)
def test_an_unsupported_function_is_refused_by_name(function, raw):
    with pytest.raises(gl.GumlinkError, match=function.__name__):
        function(raw)


@pytest.mark.parametrize(
    "loses",
    [
        float,
        bool,
        lambda x: np.asarray(x, float),
        lambda x: x > 1,
        lambda x: np.sum(x, dtype=float),
        lambda x: np.ones(3).__iadd__(x),
        lambda x: np.ones(3).__setitem__(slice(None), x),
    ],
)
def test_nothing_drops_the_uncertainty(loses, raw):
    with pytest.raises(TypeError):
        loses(raw)


def test_assignment_and_views_are_those_of_numpy(raw, gain):
    def play(a):
        before, kept, view = a * 1, copy.copy(a), a[1]
        a[0][1] = gain
        view[::2] *= gain
        a[:, 2] += a[0, :2]
        a.T[0, 0] = 5
        a[[0]][0, 0] = 99  # a copy
        return np.stack([a, before, kept])

    start = np.stack([raw, raw + 3])
    ours, theirs = play(start.copy()), play(np.asarray(start))
    assert not (ours - theirs).value.any()
    assert (ours - theirs).u.max() < 1e-15
    start.value[0, 0] = 99
    assert start[0, 0].value == 1


def test_a_loop_over_an_array_gives_what_indexing_does(gain):
    y = np.sqrt(gl.normal([4, 0], 0.1, dof=3) * gain)
    first, second = y
    assert (first.u, first.dof) == pytest.approx((y[0].u, y[0].dof))
    with pytest.raises(gl.GumlinkError, match="no derivative"):
        _ = second.u
    with pytest.warns(gl.GumlinkWarning, match="not to be trusted"):
        _ = [q.u for q in gl.normal([4, 0], 0.1) ** 2]
    for q in y:
        y[1] = 2 * q
    assert y[1].value == pytest.approx(4 * y[0].value)


def test_elements_share_their_array_in_a_pickle(gain):
    y = gl.normal(np.ones(300), 0.1) * gain
    assert len(pickle.dumps(list(y))) < 5 * len(pickle.dumps(y))
    assert (pickle.loads(pickle.dumps(list(y)))[7] - y[7]).u == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda v: v.item(0),
        lambda v: v.take([0]),
        lambda v: (v.fill(v[1]), v)[1],
        lambda v: (np.put(v, 0, v[2]), v)[1],
        lambda v: (np.add.at(v, [0, 0], 1), v)[1],
        lambda v: np.apply_along_axis(np.sum, 0, v),
        lambda v: np.frompyfunc(lambda x: 2 * x, 1, 1)(v),
        lambda v: np.select([np.arange(3) > 0], [v], 7),
        lambda v: np.ediff1d(np.nan_to_num(v)),
        lambda v: np.add.reduceat(v, [0, 2]),
        lambda v: np.linalg.multi_dot([v, np.ones((3, 3)), v]),
        lambda v: v.sum(where=[True, False, True], initial=5),
        lambda v: np.where([True, False, True], v, math.nan)[::2],
        lambda v: v.astype(object),
    ],
)
def test_whatever_numpy_does_with_objects_it_does_with_an_array(call, gain):
    v = np.array([1.0, 2, 3]) * gain
    expected = call(np.asarray(v))
    difference = gl.array(call(v)) - expected
    assert np.abs([difference.value, difference.u]).max() < 1e-14


def test_text_and_choices_of_scalars(gain, tmp_path):
    np.savetxt(tmp_path / "v.txt", np.array([1, 2]) * gain, fmt="%s", encoding="utf-8")
    assert (tmp_path / "v.txt").read_text("utf-8") == "2.000 ± 0.020\n4.000 ± 0.040\n"
    assert np.where([True, False], gain, 1).u.tolist() == [0.02, 0]


def test_plain_arrays_times_a_quantity_and_empty_arrays(gain):
    assert (np.array([1, 2]) * gain).u == pytest.approx([0.02, 0.04])
    assert np.polyval([gain, 1], np.array([1, 2])).u == pytest.approx([0.02, 0.04])
    empty = np.sqrt(gl.normal([], "1 %") * gain)
    assert (empty.u.shape, empty.sum().value, gl.covariance(empty).shape) == ((0,), 0, (0, 0))


def test_an_array_can_be_a_pint_magnitude(raw):
    length = pint.UnitRegistry().Quantity(raw, "mm").to("um")
    assert length.magnitude.u == pytest.approx([30, 30, 30])
    with pytest.raises(gl.GumlinkError, match="pint"):
        gl.normal(pint.Quantity(np.ones(2), "mm"), 0.1)


def test_printing(raw):
    assert f"{raw:c}" == "[1.000(30), 2.000(30), 3.000(30)]"
    assert repr(gl.normal(np.arange(10**5), 1)).count("±") == 6


def test_the_band(raw):
    ax = raw.plot([3, 1, 2], probability=0.95)
    assert ax.lines[0].get_xydata().tolist() == [[1, 2], [2, 3], [3, 1]]
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((1 - 0.0588, 3 + 0.0588), abs=1e-4)
    ax = gl.normal(pd.Series([1, 2], ["a", "$b"]), 0.1).gum.plot()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", r"\$b"]


def test_saved_arrays_keep_their_sources(raw, gain, tmp_path):
    y = np.linalg.inv(np.diag(raw * gain)) / 3
    gl.save(tmp_path / "y.json", {"y": y, "mean": y.mean(), "gain": gain})
    loaded = gl.load(tmp_path / "y.json")
    assert loaded["y"].value.tolist() == y.value.tolist()
    assert not (loaded["y"] - y).u.any()
    assert (loaded["mean"] - pickle.loads(pickle.dumps(y)).mean()).u == 0
    assert gl.monte_carlo(loaded["y"] - y, 100, seed=1).u.max() == 0


def test_the_second_format_is_written_only_where_it_is_needed(raw, gain, tmp_path):
    def format_of(x):
        gl.save(tmp_path / "x.json", {"x": x})
        return json.loads((tmp_path / "x.json").read_text())["format"]

    assert format_of((gain * raw)[0]) == format_of(raw.mean()) == 1
    assert (gl.load(tmp_path / "x.json")["x"] - raw.mean()).u == 0
    assert format_of(raw) == format_of(gl.from_samples([1, 2])) == 2
    assert format_of(gl.rectangular(1, limits=(0, 3))) == 2


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"shape": [3]', '"shape": [4]'),
        ('"step": "map"', '"step": "eval"'),
        ('"function": "multiply"', '"function": "sqrt"'),
        ('"estimates": "', '"estimates": "?'),
        ('"shapes": {"y": [3]}', '"shapes": {"y": [2]}'),
        ('"shapes": {"y": [3]}', '"shapes": {}'),
        ('"index": 0', '"index": 5'),
    ],
)
def test_a_damaged_file_is_refused(old, new, raw, gain, tmp_path):
    path = tmp_path / "y.json"
    gl.save(path, {"y": raw * gain / raw.sum()})
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(gl.GumlinkError, match=r"y\.json"):
        gl.load(path)


def test_a_labelled_input_is_the_same_source():
    x = gl.normal(1, 0.1)
    named = labelled(x, "V")
    assert (named.name, (named - x).u, (gl.to_ufloat(named) - gl.to_ufloat(x)).s) == ("V", 0, 0)
