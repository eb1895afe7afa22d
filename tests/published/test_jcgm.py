"""The worked examples of JCGM 100:2008, 101:2008 and 102:2011, at their printed digits.

A published Monte Carlo figure is itself one random run, so it is allowed its own sampling error.
"""

import numpy as np
import pytest

import gumlink as gl
from tests.support import BUDGETS, codes, printed

H2 = {
    "V": [5.007, 4.994, 5.005, 4.990, 4.999],
    "I": [0.019663, 0.019639, 0.019640, 0.019685, 0.019678],
    "phi": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
}


def model(name):
    return gl.read_model(BUDGETS / "jcgm" / f"{name}.toml")


def check(quantities, *figures):
    for quantity, (value, u) in zip(quantities, figures, strict=True):
        assert (quantity.value, quantity.u) == (printed(value), printed(u))


def correlations(quantities):
    return gl.correlation(quantities)[np.triu_indices(len(quantities), 1)].tolist()


def impedance(V, current, phi):
    return [V / current * np.cos(phi), V / current * np.sin(phi), V / current]


def test_100_h1_end_gauge():
    length = model("h1-end-gauge").evaluate(trials=0, probability=0.99, second_order=True)["l"]
    assert (length.value, length.u, length.second_order_u) == (
        printed("50000838"),
        printed("32"),
        printed("34"),
    )
    assert 16.7 <= length.dof < 16.8  # printed as 16.7, and truncated to 16 for k
    assert length.k == printed("2.92")
    assert length.k * round(length.u) == printed("93")  # the GUM multiplies the rounded u
    sizes = {c.name: abs(c.contribution) for c in length.contributions}
    assert [sizes[name] for name in ("l_s", "d_alpha", "d_theta")] == [
        printed("25"),
        printed("2.9"),
        printed("16.6"),
    ]


def test_100_h2_simultaneous_readings():
    R, X, Z = outputs = list(model("h2-impedance").quantities.values())
    check([R, Z], ("127.732", "0.071"), ("254.260", "0.236"))
    # Propagation gives 0.29558. The printed 0.295 is what the five values of X give directly.
    assert (X.value, X.u) == (printed("219.847"), pytest.approx(0.29558, abs=1e-5))
    assert gl.type_a(impedance(*map(np.array, H2.values()))[1]).u == printed("0.295")
    assert correlations(outputs) == [printed("-0.588"), printed("-0.485"), printed("0.993")]
    assert R.dof == pytest.approx(4)
    inputs = list(gl.simultaneous(H2).values())
    assert [x.u for x in inputs] == [printed("0.0032"), printed("9.5e-6"), printed("0.00075")]
    assert correlations(inputs) == [printed("-0.36"), printed("0.86"), printed("-0.65")]


def test_100_h2_from_the_rounded_table_as_gtc_gives_it():
    inputs = [gl.normal(4.999, 0.0032), gl.normal(0.019661, 9.5e-6), gl.normal(1.04446, 0.00075)]
    outputs = impedance(
        *gl.correlate(inputs, [[1, -0.36, 0.86], [-0.36, 1, -0.65], [0.86, -0.65, 1]])
    )
    check(outputs, ("127.732", "0.070"), ("219.85", "0.30"), ("254.26", "0.24"))
    assert correlations(outputs) == [printed("-0.59"), printed("-0.49"), printed("0.99")]


def test_100_h2_table_h5_uncorrelated():
    outputs = impedance(*map(gl.type_a, H2.values()))
    check(outputs, ("127.732", "0.195"), ("219.847", "0.201"), ("254.260", "0.204"))
    assert correlations(outputs) == [printed("0.056"), printed("0.527"), printed("0.878")]


def test_100_h3_thermometer():
    thermometer = model("h3-thermometer")
    y1, y2, b = thermometer.inputs["y1"], thermometer.inputs["y2"], thermometer.quantities["b"]
    check([y1, y2, b], ("-0.1712", "0.0029"), ("0.00218", "0.00067"), ("-0.1494", "0.0041"))
    assert (correlations([y1, y2]), b.dof) == ([printed("-0.930")], pytest.approx(9))
    assert (y1 + y2 * (24.0085 - 20)).u * 11**0.5 == printed("0.0035")  # s, at the mean of t


def test_100_h3_from_the_printed_parameters():
    y1, y2 = gl.correlate(
        [gl.normal(-0.1712, 0.0029, dof=9), gl.normal(0.00218, 0.00067, dof=9)], -0.93
    )
    check([y1 + 10 * y2], ("-0.1494", "0.0041"))
    assert (y1 + 10 * y2).dof == pytest.approx(9)


def test_100_h4_activity():
    factor = gl.normal(0.1368, 0.0018) * gl.normal(5.0192, 0.005) / gl.normal(5.0571, 0.001)
    rates = {
        "x": [652.46, 666.48, 665.80, 655.68, 651.87, 623.31],
        "S": [194.65, 208.58, 211.08, 214.17, 213.92, 194.13],
    }
    R_x, R_S = gl.simultaneous(rates).values()
    assert (R_x.u, R_S.u, *correlations([R_x, R_S])) == (
        printed("6.42"),
        printed("3.79"),
        printed("0.646"),
    )
    ratio = gl.type_a([3.3520, 3.1953, 3.1543, 3.0615, 3.0473, 3.2107])
    check([factor * R_x / R_S, factor * ratio], ("0.430", "0.0083"), ("0.4304", "0.0084"))


def test_100_h5_daily_means():
    V = gl.type_a([10 + n * 1e-6 for n in (172, 116, 13, 144, 106, 31, 60, 125, 163, 41)])
    check([V], ("10.000097", "1.8e-5"))
    assert V.dof == pytest.approx(9)


@pytest.mark.parametrize(
    ("shape", "last", "u", "gum", "sampled", "digits"),
    [
        (gl.normal, 1, "2.00", "3.92", "3.92", 2),
        # The supplement's two runs disagree on this verdict; the exact 0.0405 is within δ = 0.05.
        (gl.rectangular, 1, "2.00", "3.92", "3.88", 2),
        (gl.rectangular, 10, "10.1", "19.9", "17.0", 1),
    ],
    ids=["9.2.2", "9.2.3", "9.2.4"],
)
def test_101_9_2_additive(shape, last, u, gum, sampled, digits):
    y = sum(shape(0, u=size) for size in (1, 1, 1, last))
    run = gl.monte_carlo(y, 2**22, seed=1, sampling="sobol")
    assert (y.u, y.interval()[1]) == (printed(u), printed(gum))
    assert (run.u[0], -run.low[0], run.high[0]) == (printed(u), printed(sampled), printed(sampled))
    assert run.validate()[0].digits == digits


def test_101_9_3_mass_calibration():
    result = model("mass-calibration").evaluate(seed=1, second_order=True)
    dm, sampled = result["dm"], result["dm"].monte_carlo
    assert (dm.value, dm.u, dm.second_order_u) == (
        printed("1.2340"),
        printed("0.0539"),
        printed("0.0750"),
    )
    assert sampled.first_order_interval == (printed("1.1285"), printed("1.3395"))
    assert (sampled.mean, sampled.u) == (printed("1.2341", 3e-4), printed("0.0754", 2e-4))
    assert sampled.shortest == (
        printed("1.0834", 0.003),
        printed("1.3825", 0.003),
    )  # its own δ is 0.005
    assert sampled.digits == 0
    assert {"not-validated", "first-order-unreliable"} <= set(codes(result))
    U = 1.96 * round(dm.second_order_u, 4)  # the supplement multiplies the rounded u
    second = dm.value - U, dm.value + U
    assert second == (printed("1.0870"), printed("1.3810"))
    assert second == pytest.approx(sampled.shortest, abs=0.005)  # second order is validated


@pytest.mark.filterwarnings("ignore::gumlink.GumlinkWarning")
@pytest.mark.parametrize(
    ("x", "r", "first", "interval", "mean", "u", "shortest"),
    [
        (0, 0, 0, (0, 0), 50, 50, (0, 150)),
        (0.01, 0, 100, (-96, 296), 150, 112, (0, 367)),
        (0.05, 0, 500, (1520, 3480), 2550, 502, (1590, 3543)),
        (0, 0.9, 0, (0, 0), 50, 67, (0, 185)),
        (0.01, 0.9, 100, (-96, 296), 150, 121, (13, 398)),
        (0.05, 0.9, 500, (1520, 3480), 2550, 505, (1628, 3555)),
    ],
)
def test_101_9_4_comparison_loss(x, r, first, interval, mean, u, shortest):
    """In units of 1e-6. The mean and u are the supplement's analytic ones."""
    a, b = gl.correlate([gl.normal(x, 0.005), gl.normal(0, 0.005)], r)
    y = (a**2 + b**2) * 1e6
    run = gl.monte_carlo(y, 2**20, seed=1, sampling="sobol")
    assert (y.value, y.u, *y.interval()) == pytest.approx((1e6 * x * x, first, *interval), abs=0.5)
    assert (run.mean[0], run.u[0], y.second_order_u()) == pytest.approx((mean, u, u), abs=0.51)
    # The position of a shortest interval is ill-determined, but its length is not.
    assert run.shortest[0] == pytest.approx(shortest, abs=0.03 * u)
    assert np.diff(run.shortest[0])[0] == pytest.approx(
        shortest[1] - shortest[0], abs=1 + 0.006 * u
    )


def test_101_9_4_as_shipped_is_flagged():
    result = model("comparison-loss").evaluate(trials=10**5, seed=1)
    assert (result["dY"].u, result["dY"].monte_carlo.u) == (0, printed("67e-6", 1e-6))
    assert "first-order-unreliable" in codes(result)


def test_101_9_5_gauge_block():
    def length(limits):
        L_s = gl.student_t(50000623, 25, dof=18)
        d = gl.student_t(215, 6, dof=24) + gl.student_t(0, 4, dof=5) + gl.student_t(0, 7, dof=8)
        theta = gl.normal(-0.1, 0.2) + gl.arcsine(0, half_width=0.5)
        alpha_s = gl.rectangular(11.5e-6, half_width=2e-6)
        return (
            L_s
            + d
            - L_s * (limits(1e-6, 1e-7, 50) * theta + alpha_s * limits(0.05, 0.025, 2))
            - 5e7
        )

    y = length(lambda a, d, dof: gl.curvilinear_trapezoid(0, half_width=a, d=d, dof=dof))
    run = gl.monte_carlo(y, 2 * 10**6, seed=1, probability=0.99)
    assert (y.value, y.u, run.mean[0], run.u[0]) == (
        printed("838"),
        printed("32"),
        printed("838"),
        printed("36"),
    )
    assert run.shortest[0] == pytest.approx([745, 932], abs=1.5)
    # The printed GUM interval takes the limits as exact, and their inexactness only as dof.
    exact = length(lambda a, _, dof: gl.rectangular(0, half_width=a, dof=dof))
    assert exact.interval(0.99) == (printed("745"), printed("931"))


def test_102_9_5_2_resistance_thermometer():
    thermometer = model("resistance-thermometer")
    theta = thermometer.quantities["theta"]
    R0, A, B, RS, r = thermometer.inputs.values()
    explicit = 2 * (r * RS / R0 - 1) / (A + np.sqrt(A**2 + 4 * B * (r * RS / R0 - 1)))
    check([theta, explicit], ("20.0232", "0.0045"), ("20.0232", "0.0045"))
    run = gl.monte_carlo([theta, theta - explicit], 10**5, seed=1)
    assert run.u[0] == printed("0.0045")
    assert run.u[1] < 1e-9
