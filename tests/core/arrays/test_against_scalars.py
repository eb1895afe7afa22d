"""An array means what the same calculation on scalars means.

The expected values come from numpy working on ndarrays of scalar quantities, whose derivatives
are those of the uncertainties package.
"""

import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import special

import gumlink as gl
from gumlink.core.arrays.slopes import SLOPES
from gumlink.core.functions import FUNCTIONS


def assert_same(array, scalars, others=()):
    """In value, in u and dof by both routes, and in covariance with each other and `others`."""
    assert np.shape(array) == np.shape(scalars)
    array, scalars = gl.array(array).ravel(), list(np.ravel(scalars))
    scalars = [x if isinstance(x, gl.Quantity) else gl.normal(x, 0) for x in scalars]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "first order is not|.*not to be trusted|the effective")
        u, dof = np.array([[x.u, x.dof] for x in scalars]).T
        floor = 1e-9 * u.max() + 1e-14
        assert array.value == pytest.approx([x.value for x in scalars], rel=1e-9, abs=1e-12)
        assert array.u == pytest.approx(u, rel=1e-7, abs=floor)
        real = u > 1e3 * floor
        assert 1 / array.dof[real] == pytest.approx(1 / dof[real], rel=1e-6, abs=1e-9, nan_ok=True)
        assert array[-1].u == pytest.approx(u[-1], rel=1e-7, abs=floor)
        if real[-1]:
            assert 1 / array[-1].dof == pytest.approx(1 / dof[-1], abs=1e-9, nan_ok=True)
        expected = gl.covariance([*scalars, *others])
        tolerance = {"rtol": 1e-7, "atol": floor * math.sqrt(expected.max())}
        np.testing.assert_allclose(gl.covariance([array, *others]), expected, **tolerance)
        np.testing.assert_allclose(gl.covariance(array), expected[: len(u), : len(u)], **tolerance)


def bounded(x):
    return np.tanh(x / 4) + 1.5


# Each takes two operands of one shape and plain numbers of that shape, and keeps the shape.
STEPS = [
    lambda x, y, c: x + y,
    lambda x, y, c: c - x * y,
    lambda x, y, c: x / bounded(y) * c,
    lambda x, y, c: bounded(x) ** bounded(y),
    lambda x, y, c: np.sqrt(bounded(x)) - np.log(bounded(y)) / c,
    lambda x, y, c: np.arctan2(x, bounded(y)) + np.hypot(y, bounded(x)),
    lambda x, y, c: x - x.mean(),
    lambda x, y, c: x - y.mean(axis=0),
    lambda x, y, c: x / bounded(y.sum(axis=1, keepdims=True)),
    lambda x, y, c: x * np.sin(y[1, 2] * x[0, 0]) + y[-1],
    lambda x, y, c: x[::-1] + np.roll(y, 1, axis=1),
    lambda x, y, c: np.cumsum(x, axis=1) - np.cumsum(y).reshape(c.shape) / 4,
    lambda x, y, c: np.concatenate([x[:, :1], np.diff(y, axis=1)], axis=1),
    lambda x, y, c: np.where(c > 1, x, y),
    lambda x, y, c: (x @ y.T) @ c / 10,
    lambda x, y, c: c @ (c.T @ x) / 10,
    lambda x, y, c: x * np.trapezoid(y, c.cumsum(axis=1))[:, None],
    lambda x, y, c: np.polyval([y[0, 1], 2, y[1, 0]], bounded(x)),
    lambda x, y, c: x + np.prod(bounded(y), axis=0),
    lambda x, y, c: x[:, [0, 0, 3, 1]] - y[:, [2, 0, 3, 3]],
]


@pytest.mark.parametrize("seed", range(40))
def test_random_expressions(seed):
    rng = np.random.default_rng(seed)
    shape = (3, 4)
    gain, offset = gl.normal(1.1, 0.02, dof=7), gl.rectangular(0.3, half_width=0.05)
    a, b = gl.simultaneous({"a": rng.normal(1, 0.1, 5), "b": rng.normal(2, 0.1, 5)}).values()
    p, q = gl.correlate(
        [gl.normal(1, 0.03, dof=3 if seed % 8 == 0 else math.inf), gl.normal(2, 0.02)], -0.6
    )
    raw = gl.normal(rng.uniform(1, 2, shape), rng.uniform(0, 0.05, shape), dof=4)
    row = gl.triangular(rng.uniform(1, 2, 4), half_width="2 %")

    def start(raw, row):
        return [raw * gain + offset, raw + row * a - b, row * p + q + np.zeros(shape), raw]

    ours = start(raw, row)
    theirs = [np.asarray(x) for x in start(np.asarray(raw), np.asarray(row))]
    for _ in range(5):
        step, c = STEPS[rng.integers(len(STEPS))], rng.uniform(0.5, 1.5, shape)
        i, j = -1, rng.integers(len(ours))
        ours.append(step(ours[i], ours[j], c))
        theirs.append(np.asarray(step(theirs[i], theirs[j], c)))
    result = pickle.loads(pickle.dumps(ours[-1])) if seed % 2 else ours[-1]
    assert isinstance(result, gl.QuantityArray)
    assert_same(result, theirs[-1], [gain, a, q, raw[1, 1]])


LONG = {
    "about the mean": lambda y: y - y.mean(),
    "over the mean of squares": lambda y: y / (y * y).mean() + y[::-1].sum() / 50,
    "about row means": lambda y: y.reshape(2, -1) - y.reshape(2, -1).mean(axis=1)[:, None],
    "running sums": np.cumsum,
    "running sums about the mean": lambda y: np.cumsum(y - y.mean()) + y,
    "means of deviations": lambda y: (y - y.mean()).reshape(-1, 6).mean(axis=1),
    "joined": lambda y: np.concatenate([(y - y.mean())[:70], (y / y[:60].sum())[70:]]),
    "smoothed many times": lambda y: [y := (y + np.roll(y, 1)) / 2 for _ in range(26)][-1],
}


@pytest.mark.parametrize("name", LONG)
def test_long_arrays_whose_jacobian_is_not_written_out(name):
    rng = np.random.default_rng(1)
    raw = gl.normal(rng.uniform(1, 2, 120), rng.uniform(0.01, 0.02, 120), dof=3)
    gain = gl.normal(2, 0.002, dof=5)
    assert_same(LONG[name](raw * gain), LONG[name](np.asarray(raw) * gain), [gain])


@pytest.mark.parametrize(
    "function",
    [
        *(
            getattr(np, f.numpy.__name__, None) or getattr(special, f.numpy.__name__)
            for op, f in FUNCTIONS.items()
            if f.arity == 1 and op != "acosh"
        ),
        lambda x: np.arccosh(x + 1),
        lambda x: np.cbrt(-x),
        lambda x: 2**x + x**3 + np.log2(x) + np.degrees(x) + np.reciprocal(x) + np.square(-x),
        lambda x: np.maximum(x, 0.5) + 2 * np.minimum(0.5, x) + abs(x - 0.5),
        lambda x: np.clip(x, 0.3, 0.7),
        lambda x: round(x, 0) + x,
    ],
)
def test_functions_of_elements(function):
    x = gl.normal([0.2, 0.6, 0.9], 0.001)
    assert_same(function(x), [function(element) for element in x], list(x))


def test_every_function_of_the_table_has_slopes():
    assert {op for op, function in FUNCTIONS.items() if function.arity} <= SLOPES.keys()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.var(x, axis=0, ddof=1),
        lambda x: np.average(x, axis=1, weights=[1, 2, 4]),
        lambda x: np.cumprod(x, axis=1),
        lambda x: np.diff(x, 2, prepend=0),
        lambda x: np.vstack([x, x[0], [1, 2, 3]]).T,
        lambda x: np.tril(np.outer(x[0], x[1])),
        lambda x: np.trace(np.dot(x, x.T)),
        lambda x: np.cross(x[0], x[1]),
        lambda x: np.einsum("ij,ij->j", x, x),
        lambda x: np.convolve(x[0], [1, 2]),
        lambda x: np.add.reduce(x) + np.multiply.outer(x[0], [1, 2]).T,
        lambda x: np.append(np.insert(x[0], 1, 7), np.delete(x[1], 0)),
        lambda x: np.stack([x, 2 * x]) @ np.ones(3),
        lambda x: np.pad(np.linalg.matrix_power(x[:, :2], 3), 1),
        lambda x: np.array_split(x, 2, axis=1)[0],
    ],
)
def test_functions_of_whole_arrays(function):
    x = gl.normal([[1.0, 2.5, 2.0], [4.0, 3.0, 7.0]], 0.01, dof=6) * gl.normal(1, 0.01)
    assert_same(function(x), function(np.asarray(x)), list(x.flat))


def test_extremes_scatter_length_and_gradient():
    x = gl.normal([1.0, 5.0, 2.0, -3.0, 4.0], 0.01)
    s = list(x)
    assert_same(gl.array([x.max(), np.min(x)]), [s[1], s[3]], s)
    assert_same(x.std(), np.sqrt(sum((e - sum(s) / 5) ** 2 for e in s) / 5), s)
    assert_same(np.linalg.norm(x), np.sqrt(sum(e**2 for e in s)), s)
    at = [0, 1, 3, 4, 8]
    assert_same(np.gradient(x, at), np.gradient(np.eye(5), at, axis=0) @ np.asarray(x), s)


def test_linear_algebra_against_cramers_rule():
    A = gl.normal([[2.0, 1.0], [0.5, 3.0]], 0.01, dof=5) * gl.normal(1, 0.01)
    rhs = gl.normal([1.0, 2.0], 0.02)
    (a, b), (c, d) = A
    det = a * d - b * c
    inverse = np.array([[d, -b], [-c, a]]) / det
    assert_same(np.linalg.det(A), det, [a])
    assert_same(np.linalg.inv(A), inverse, [a])
    assert_same(np.linalg.solve(A, rhs), inverse @ np.asarray(rhs), [a, rhs[0]])
    assert_same(np.linalg.solve(A.value, rhs), np.linalg.inv(A.value) @ np.asarray(rhs), [rhs[0]])
    stack = np.stack([A, 2 * A.T])
    assert_same(np.linalg.inv(stack), np.stack([inverse, inverse.T / 2]), [a])
    assert_same(np.linalg.det(stack), [det, 4 * det], [a])
    assert_same(np.linalg.det(gl.array([[a, a], [1, a.value / a.value]])), a - a, [a])
    run = gl.monte_carlo([np.linalg.solve(A, rhs)[1] - (inverse @ np.asarray(rhs))[1]], 200, seed=1)
    assert run.u[0] < 1e-14


@pytest.mark.parametrize("uncertain", ["x", "fp", "x xp fp"])
def test_interpolation_against_the_formula(uncertain):
    given = {"x": [0.5, 1.5, 2.5, 9.0], "xp": [1.0, 2.0, 4.0], "fp": [10.0, 14.0, 15.0]}
    x, xp, fp = (gl.normal(v, 0.01) if k in uncertain.split() else v for k, v in given.items())

    def line(x, j):
        return fp[j] + (x - xp[j]) * (fp[j + 1] - fp[j]) / (xp[j + 1] - xp[j])

    result, expected = np.interp(x, xp, fp), [fp[0], line(x[1], 0), line(x[2], 1), fp[2]]
    assert_same(result, expected, [expected[1]])
    assert_same(np.interp(x[1], xp, fp), expected[1])
    assert gl.monte_carlo(result - expected, 200, seed=1).u.max() < 1e-14
