"""Systems with a solution in closed form, which is the reference."""

import math
import pickle

import numpy as np
import pytest

import gumlink as gl

a, b = gl.normal(6, 0.02, name="a"), gl.rectangular(5, u=0.01, name="b")
SIDES = [(b + sign * np.sqrt(b**2 - 4 * a)) / 2 for sign in (-1, 1)]
MATRIX = gl.array([[a, 1], [2, b]])
wide = gl.normal(0, 2)

CASES = {
    "sides": (lambda x, y: (x * y - a, x + y - b), (1, 4), SIDES),
    "units apart": (
        lambda x, y: [1e30 * (x * y * 1e3 - a), 1e-30 * (1e12 * x + 1e-9 * y - b)],
        [1e-12, 4e9],
        [SIDES[0] * 1e-12, SIDES[1] * 1e9],
    ),
    "far from linear": (
        lambda x, y: (np.log(x) - wide, y - x * a),
        np.array([30, 0]),
        [np.exp(wide), np.exp(wide) * a],
    ),
    "an exact zero": (lambda x, y: (x + y - a, y - a), (0, 0), [0 * a, a]),
    "arrays": (
        lambda x, y: MATRIX @ gl.array([x, y]) - [1, 2],
        (0, 0),
        np.linalg.solve(MATRIX, [1, 2]),
    ),
    "one, with arrays": (lambda x: (MATRIX * x).sum() - 1, [1], [1 / (a + b + 3)]),
    "complex": (lambda z: z**2 - (a + 1j * b), [1 + 1j], [np.sqrt(a + 1j * b)]),
    "nested": (
        lambda x, y: (gl.solve(lambda t: t**3 - x, 1) - a, x * y - b),
        (100, 1),
        [a**3, b / a**3],
    ),
    "wrapped": (
        lambda x, y: (gl.function(math.exp)(x) - a, x + y - b),
        (1, 1),
        [np.log(a), b - np.log(a)],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_solution_its_derivatives_and_every_trial(name):
    residual, guess, exact = CASES[name]
    found = gl.solve(residual, guess)
    for x, y in zip(found, exact, strict=True):
        assert x.value == pytest.approx(y.value, rel=1e-12, abs=1e-30 + 1e-14 * (y.value == 0))
        assert (x - y).real.u <= 1e-8 * y.real.u + 1e-17 * (y.value == 0)
    samples = gl.monte_carlo([*found, *exact], 1000, seed=1, keep_samples=True).samples
    np.testing.assert_allclose(*np.split(samples, 2), rtol=1e-7, atol=1e-14 * ("zero" in name))


@pytest.mark.parametrize("name", ["sides", "arrays", "nested"])
def test_it_is_saved_and_pickled(name, tmp_path):
    x = gl.solve(*CASES[name][:2])[0]
    gl.save(tmp_path / "x.json", {"x": x})
    for copy in (gl.load(tmp_path / "x.json")["x"], pickle.loads(pickle.dumps(x))):
        assert (copy - x).u <= 1e-12 * x.u
        assert gl.monte_carlo(copy, 200, seed=1).u == pytest.approx(
            gl.monte_carlo(x, 200, seed=1).u
        )


def test_a_damaged_system_is_refused(tmp_path):
    gl.save(path := tmp_path / "x.json", {"x": gl.solve(*CASES["sides"][:2])[0]})
    path.write_text(path.read_text().replace('"unknowns": 2', '"unknowns": 3'))
    with pytest.raises(gl.GumlinkError, match="does not match its unknowns"):
        gl.load(path)


def test_second_order():
    for x, y in zip(gl.solve(*CASES["sides"][:2]), SIDES, strict=True):
        assert x.second_order_u() == pytest.approx(y.second_order_u(), rel=1e-9)


def test_trials_without_a_solution_are_invalid():
    x, _ = gl.solve(lambda x, y: (x**2 - y, y - gl.normal(1, 0.5)), (1, 1))
    with pytest.warns(gl.GumlinkWarning, match="gave NaN"):
        run = gl.monte_carlo(x, 4000, seed=1)
    assert run.invalid[0] == pytest.approx(91, abs=30)  # 2.3 % lie below -2 u


@pytest.mark.parametrize(
    ("residual", "guess", "message"),
    [
        (lambda x, y: x - a, (1, 1), "need as many real equations, not 1"),
        (lambda x: x * 1j - a, 1, "complex guess"),
        (lambda v: v, (1, 1), "function of that many arguments"),
        (lambda x, y: (x - a, x - b), (1, 1), "no equation contains unknown 2"),
        (lambda x, y: (x - y, a - b), (1, 1), "equation 2 contains no unknown"),
        (lambda x, y: (x + y - a, 2 * (x + y - a)), (1, 1), "do not fix every unknown"),
        (lambda x, y: (x**2 + y**2 + a, x - y), (1, 2), "no simple solution"),
        (lambda x, y: (x, y), (1, math.nan), "must be finite"),
        (lambda: 0, (), "1 to 200 unknowns"),
    ],
)
def test_refusals(residual, guess, message):
    with pytest.raises(gl.GumlinkError, match=message):
        gl.solve(residual, guess)
