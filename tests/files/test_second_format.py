"""The files in fixtures/format-2 are frozen: never edit or regenerate them.

They hold one of everything that the first format cannot, over the inputs
raw = normal([1, 2, 3], [0.03, 0.04, 0.05], dof=4) and gain = normal(2, 0.02).
"""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import special

import gumlink as gl
from tests.support import FIXTURES, ROOT

FOLDER = FIXTURES / "format-2"


def unpickled():
    return pickle.loads((FOLDER / "quantities.pickle").read_bytes())


@pytest.mark.parametrize("load", [lambda: gl.load(FOLDER / "quantities.json"), unpickled])
def test_every_result_is_still_its_equation(load):
    stored = load()
    gain, (a, b, c) = stored["gain"], stored["raw"]
    assert (c.value, c.u, c.dof, c.name, gain.u) == (3, 0.05, 4, "raw[2]", 0.02)
    expected = {
        "y": [a * gain, b * gain, c * gain],
        "deviations": [[(x - (a + b + c) / 3) * gain] for x in (a, b, c)],
        "solved": [(1 - 2 / b) / gain, 2 / b],
        "det": gain * b,
        "interpolated": a + (b - a) * (gain - 1) / 2,
        "erf": special.erf(gain / 2),
        "root": (gain + a) / 2,
    }
    differences = [stored[name] - np.asarray(x) for name, x in expected.items()]
    differences += [stored["z"].real - gain, stored["z"].imag - a]
    noise = gl.normal(0, 1e-9)  # beside which rounding is nothing
    assert gl.covariance([d + noise for d in differences]) == pytest.approx(1e-18, rel=1e-3, abs=0)
    run = gl.monte_carlo(differences, 200, seed=1)
    assert np.abs([run.mean, run.u]).max() < 1e-9

    weights = 1 / np.array([0.03, 0.04, 0.05]) ** 2
    centred = np.array([1, 2, 3]) - np.average([1, 2, 3], weights=weights)
    assert stored["slope"].u == pytest.approx((weights @ centred**2) ** -0.5)
    # The residuals of (0, 2, 1, 3) about their line have a variance of 0.9, with 2 dof.
    predicted = stored["predicted"]
    assert (predicted.u, predicted.dof) == pytest.approx((math.sqrt(0.9 * 1.25), 2))
    run = gl.monte_carlo([stored["sampled"], stored["lopsided"]], 10**4, seed=1)
    assert [*run.low, *run.high] == pytest.approx([1, 0.15, 6, 5.85], abs=0.05)


def test_a_new_process_knows_every_kind_of_operation():
    code = "import sys, gumlink; gumlink.load(sys.argv[1])"
    subprocess.run([sys.executable, "-c", code, FOLDER / "quantities.json"], check=True, cwd=ROOT)


def test_a_pickled_column_and_element():
    stored = unpickled()
    assert stored["column"].isna().tolist() == [False, True]
    assert (stored["column"][0] - stored["y"][0]).u == (stored["element"] - stored["y"][1]).u == 0
