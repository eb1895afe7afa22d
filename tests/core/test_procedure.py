"""An operation with several outputs, against the same mathematics written out in scalars."""

import pickle

import numpy as np
import pytest

import gumlink as gl
from gumlink.core.procedure import Procedure
from gumlink.core.quantity import apply_procedure


class Cartesian(Procedure):
    name = "cartesian"

    def __init__(self):
        self.blocks = []

    def linearise(self, x):
        r, c, s = x[0], np.cos(x[1]), np.sin(x[1])
        return np.array([r * c, r * s]), np.array([[c, -r * s], [s, r * c]])

    def trials(self, x):
        self.blocks.append(x.shape)
        return np.array([x[0] * np.cos(x[1]), x[0] * np.sin(x[1])])


class Recorded(Cartesian):
    kind = "cartesian of the tests"

    def record(self):
        return {}

    @classmethod
    def from_record(cls, record):
        return cls()


@pytest.fixture
def polar():
    return gl.normal(2, 0.1, name="r", dof=5), gl.normal(0.5, 0.02, name="phi", dof=9)


def test_outputs_have_the_covariance_and_dof_of_the_written_equations(polar):
    r, phi = polar
    x, y = apply_procedure(Cartesian(), polar)
    written = [r * np.cos(phi), r * np.sin(phi)]
    assert gl.covariance([x, y, r]) == pytest.approx(gl.covariance([*written, r]))
    assert (y.value, y.dof) == pytest.approx((written[1].value, written[1].dof))
    assert str(x.symbolic()) == "cartesian_0(r, phi)"


def test_one_call_gives_all_outputs_of_a_block_of_trials(polar):
    procedure = Cartesian()
    x, y = apply_procedure(procedure, [polar[0], 0.5])
    run = gl.monte_carlo([np.hypot(2 * x, 2 * y) - 2 * polar[0], y], 1000, seed=1)
    assert run.u == pytest.approx([0, 0.1 * np.sin(0.5)], rel=0.1, abs=1e-14)
    assert procedure.blocks.count((2, 1000)) == 1


def test_a_procedure_may_stand_in_an_implicit_equation(polar):
    r = polar[0]
    angle = gl.solve(lambda phi: apply_procedure(Cartesian(), [r, phi])[1] - 1, guess=0.4)
    difference = angle - np.arcsin(1 / r)
    assert gl.covariance([difference])[0, 0] < 1e-24
    assert gl.monte_carlo(difference, 1000, seed=1).u[0] < 1e-9


def test_a_procedure_is_saved_if_it_has_a_record_and_refused_if_not(polar, tmp_path):
    y = apply_procedure(Recorded(), polar)[1]
    gl.save(tmp_path / "y.json", {"y": y})
    assert (gl.load(tmp_path / "y.json")["y"] - y).u == 0
    assert (pickle.loads(pickle.dumps(y)) - y).u == 0

    procedure = Cartesian()
    procedure.function = lambda: None
    y = apply_procedure(procedure, polar)[1]
    with pytest.raises(gl.GumlinkError, match='"cartesian" cannot be saved'):
        gl.save(tmp_path / "other.json", {"y": y})
    with pytest.raises(gl.GumlinkError, match='"cartesian" cannot be pickled'):
        pickle.dumps(y)
