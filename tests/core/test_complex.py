"""GTC is the reference for scalars, and those for arrays."""

import cmath
import operator
import pickle

import GTC
import numpy as np
import pandas as pd
import pytest

import gumlink as gl

BINARY = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]
NAMES = ["sqrt", "exp", "log", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
UNARY = [
    *((getattr(np, name), getattr(GTC, name)) for name in NAMES),
    *((getattr(np, f"arc{name}"), getattr(GTC, f"a{name}")) for name in NAMES[4:]),
    (np.conj, lambda z: z.conjugate()),
    (operator.neg, operator.neg),
    (lambda z: z**3, lambda z: z * z * z),
    (lambda z: z**-2, lambda z: 1 / (z * z)),
    (lambda z: abs(z) + 1j * np.angle(z), lambda z: GTC.magnitude(z) + 1j * GTC.phase(z)),
]


def inputs(rng):
    """Twins: two complex inputs with correlated parts, a real one, and two plain numbers."""
    twins = []
    for dof in (np.inf, 7):
        (x, y), (a, b), r = rng.uniform(-2, 2, 2), rng.uniform(1e-6, 1e-5, 2), rng.uniform(-1, 1)
        re, im = gl.correlate([gl.normal(x, a, dof=dof), gl.normal(y, b, dof=dof)], r)
        covariance = a * a, r * a * b, r * a * b, b * b
        twins.append((re + 1j * im, GTC.ucomplex(complex(x, y), covariance, dof)))
    x, plain = rng.uniform(0.5, 2), complex(*rng.uniform(-2, 2, 2))
    return [*twins, (gl.normal(x, 1e-5, dof=4), GTC.ureal(x, 1e-5, 4)), (plain,) * 2, (1.5,) * 2]


@pytest.mark.parametrize("seed", range(3 * len(UNARY)))
def test_random_expressions_equal_gtcs(seed):
    rng = np.random.default_rng(seed)
    twins = inputs(rng)
    ours, theirs = twins[seed % 2]
    for function, reference in (UNARY[seed % len(UNARY)], UNARY[rng.integers(len(UNARY))]):
        ours, theirs = function(ours), reference(theirs)
        operation, (a, b) = BINARY[rng.integers(5)], twins[rng.integers(5)]
        if rng.random() < 0.5:
            ours, theirs = operation(ours, a), operation(theirs, b)
        else:
            ours, theirs = operation(a, ours), operation(b, theirs)
    expected = np.reshape(theirs.v, (2, 2))
    assert ours.value == pytest.approx(theirs.x, rel=1e-10)
    np.testing.assert_allclose(ours.covariance, expected, atol=1e-9 * expected.max())
    assert ours.dof == pytest.approx(theirs.df, rel=1e-6)


@pytest.mark.parametrize("value", [-4 + 0j, -1e-3 - 5j, 800 + 1j, 0.5 + 0j])
def test_branches_and_extremes_are_those_of_cmath(value):
    z = gl.normal(value.real, 1e-9) + 1j * value.imag
    for name in ("sqrt", "log", "tanh", "asinh", "acosh", "atan"):
        assert getattr(np, name)(z).value == pytest.approx(getattr(cmath, name)(value))


def test_polar():
    """u(r) lies along the radius and r u(φ) across it."""
    z = gl.polar(gl.normal(2, 0.01), gl.normal(np.pi / 4, 0.02))
    assert z.value == pytest.approx(cmath.rect(2, np.pi / 4))
    assert z.covariance == pytest.approx(np.array([[8.5, -7.5], [-7.5, 8.5]]) * 1e-4)
    assert (abs(z).u, np.angle(z).u) == pytest.approx((0.01, 0.02))
    assert gl.polar(2, 45, deg=True).value == pytest.approx(z.value)


def test_the_mean_of_complex_observations():
    readings = [1 + 2j, 1.2 + 2.1j, 0.9 + 1.7j, 1.1 + 2.3j]
    ours, theirs = gl.type_a(readings), GTC.type_a.estimate(readings)
    assert (ours.value, ours.dof) == pytest.approx((theirs.x, theirs.df))
    assert ours.covariance.ravel() == pytest.approx(tuple(theirs.v))


def test_monte_carlo_takes_both_parts():
    """For a normal phase of deviation s, exp(iφ) has the mean exp(-s²/2)."""
    run = gl.monte_carlo([np.exp(1j * gl.normal(0, 1)), gl.normal(5, 1)], 10**5, seed=1)
    assert run.mean == pytest.approx([np.exp(-0.5), 0, 5], abs=0.01)


def test_an_ellipse_holds_complex_points():
    region = gl.coverage_region(gl.normal(1, 0.1) + 1j * gl.normal(2, 0.01))
    assert region.contains(1.2 + 2j)
    assert region.contains([1 + 2.02j, 1 + 2.2j]).tolist() == [True, False]


@pytest.mark.parametrize("shape", [(), (2,)])
def test_pickles_and_files_keep_the_sources(shape, tmp_path):
    z = gl.polar(gl.normal(2, 0.1), 0.3) * np.ones(shape)
    gl.save(tmp_path / "z.json", {"z": z})
    for copy in (pickle.loads(pickle.dumps(z)), gl.load(tmp_path / "z.json")["z"]):
        assert np.array_equal(copy.value, z.value)
        assert not np.any((copy - z).covariance)


M = np.array([[1 + 1j, 2, 0], [0.5j, -1, 3], [2, 1j, 1]])


def by_cofactors(A):
    return sum(A[0, j] * (A[1, j - 2] * A[2, j - 1] - A[1, j - 1] * A[2, j - 2]) for j in range(3))


@pytest.mark.parametrize(
    ("on_array", "on_scalars"),
    [
        (lambda z: np.exp(z) / (M[0] + z.conj()), None),
        (lambda z: np.sqrt(z)[::-1] ** 2.5, None),
        (lambda z: M @ z + z @ M, lambda z: M.astype(object) @ z + z @ M.astype(object)),
        (lambda z: np.cumsum(z) - z.mean(), lambda z: np.cumsum(z) - sum(z) / 3),
        (lambda z: np.concatenate([np.diff(z), [1j]]), None),
        (lambda z: np.where([True, False, True], z, 2), None),
        (lambda z: np.outer(z, z).T[1] * np.prod(z), None),
        (
            lambda z: np.polyval(z, 2j * M[0]),
            lambda z: (z[0] * 2j * M[0] + z[1]) * 2j * M[0] + z[2],
        ),
        (lambda z: np.interp([0.25], [0, 1, 2], z), lambda z: [0.75 * z[0] + 0.25 * z[1]]),
        (lambda z: [np.linalg.det(M + z)], lambda z: [by_cofactors(M.astype(object) + z)]),
        (lambda z: (M * z) @ np.linalg.solve(M * z, z), lambda z: z),
        (lambda z: np.linalg.inv(M * z) @ M[:, 0], lambda z: [1 / z[0], 0j, 0j]),
    ],
)
def test_an_array_means_what_its_scalars_do(on_array, on_scalars):
    z = gl.polar(gl.normal([1, 2, 3], 1e-4), gl.normal([0.3, 2, -1], 1e-4)) * gl.normal(1, 1e-4)
    found, expected = (gl.array(y) for y in (on_array(z), (on_scalars or on_array)(np.asarray(z))))
    np.testing.assert_allclose(found.value, expected.value, atol=1e-12)
    matrix = gl.covariance(list(expected))
    np.testing.assert_allclose(gl.covariance(found), matrix, atol=1e-9 * matrix.max())
    np.testing.assert_allclose(found.covariance[0], matrix[:2, :2], atol=1e-9 * matrix.max())


def test_every_way_of_meeting_a_complex_number():
    x, many = gl.normal(2, 0.1), gl.normal([2], 0.1)
    scalars = [x * 1j, 1j * x, np.complex64(1j) * x, x / -1j, np.multiply(x, 1j), (x - 2j) * 0 + 2j]
    arrays = [many * 1j, 1j * many, np.array([1j]) * x, x * np.array([1j]), np.array([1j]) * many]
    assert [z.value for z in scalars] + [z.value[0] for z in arrays] == [2j] * 11


def test_a_matrix_may_mix_real_and_complex_rows():
    matrix = gl.array([[1j * gl.normal(2, 0.1), 1], [3, gl.normal(4, 0.1)]])
    assert matrix.value.tolist() == [[2j, 1], [3, 4]]


def test_assigning_to_an_array_changes_nothing_else():
    x = gl.normal([1, 2], 0.1)
    z = x + 1j
    z[0] = 5j
    assert (z.value.tolist(), x.value.tolist()) == ([5j, 2 + 1j], [1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (complex, "would lose its uncertainty"),
        (cmath.exp, "would lose its uncertainty"),
        (lambda z: z < 1, "no order"),
        (np.floor, "floor does not take complex"),
        (lambda z: np.sort(z * np.ones(2)), "numpy.sort does not take complex"),
        (lambda z: 1 / (z - z.value), "complex zero"),
        (lambda z: gl.polar(z, 1), "are real"),
        (lambda _: gl.polar(pd.Series([1, 2]), pd.Series([1, 2])[::-1]), "different order"),
        (lambda z: gl.normal(z.value, 0.1), "an uncertainty for each part"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((TypeError, gl.GumlinkError), match=message):
        call(gl.normal(1, 0.1) + 1j)
