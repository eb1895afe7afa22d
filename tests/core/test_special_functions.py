"""Against sympy's exact derivatives, through mpmath."""

import numpy as np
import pytest
import sympy
from scipy import special

import gumlink as gl


@pytest.mark.parametrize(
    ("ufunc", "name", "exact"),
    [
        (special.erf, "erf", sympy.erf),
        (special.erfc, "erfc", sympy.erfc),
        (special.gamma, "gamma", sympy.gamma),
        (special.gammaln, "lgamma", sympy.loggamma),
    ],
)
def test_every_evaluation(ufunc, name, exact, tmp_path):
    x, s = gl.normal(0.7, 0.001, name="x"), sympy.Symbol("x", real=True)
    y = ufunc(x)
    value, slope = (float(f.subs(s, 0.7)) for f in (exact(s), exact(s).diff(s)))
    assert (y.value, y.u) == pytest.approx((value, abs(slope) * 0.001), rel=1e-13)
    assert y.symbolic() == exact(s)
    assert y.second_order_u() == pytest.approx(y.u, rel=1e-4)
    assert gl.monte_carlo(y, 10**4, seed=1).u[0] == pytest.approx(y.u, rel=0.03)
    gl.save(tmp_path / "y.json", {"y": y})
    in_model = gl.Model({"x": x}, {"y": f"{name}(x)"}).quantities["y"]
    same = gl.load(tmp_path / "y.json")["y"], in_model, ufunc(x * np.ones(2))[1]
    assert [(other - y).u for other in same] == pytest.approx([0, 0, 0], abs=1e-16)


def test_a_pole():
    with pytest.raises(gl.GumlinkError, match=r"gamma\(0\) is undefined"):
        special.gamma(gl.normal(0, 1))
