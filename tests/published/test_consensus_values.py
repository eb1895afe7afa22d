"""Published consensus values: the NIST Consensus Builder's manual, Kacker (2004) through R's
metafor, and the reports of BIPM.RI(II)-K1.Ra-223 (2022) and Sr-85 (2020).

Those of Koepke et al., Metrologia 54 (2017) S34, and of ISO 13528:2022, annex E, are from
third-party transcriptions.
"""

import math
from dataclasses import replace

import pytest

import gumlink as gl
from tests.support import COMPARISONS, evaluated, printed

KACKER = (
    [61.0, 61.4, 62.21, 62.3, 62.34, 62.6, 62.7, 62.84, 65.9],
    [0.45, 1.1, 0.3, 0.45, 0.62, 0.75, 0.26, 0.15, 1.35],
)


def numbers(text):
    return [float(word) for word in text.split()]


def consensus(x, u, method, outside=(), dof=None):
    results = [
        gl.Result(str(i), *figures, in_reference=i not in outside, dof=dof[i] if dof else math.inf)
        for i, figures in enumerate(zip(x, u, strict=True))
    ]
    return evaluated(gl.Comparison(results, method=gl.Method(reference_value=method)))


def test_pcb_28():
    """The manual's u of 0.77 is a bootstrap; the closed formula gives 0.745."""
    reference = evaluated(gl.read_comparison(COMPARISONS / "ccqm-k25-pcb28")).reference
    assert (reference.value, reference.u) == (printed("33.6"), printed("0.745"))


@pytest.mark.parametrize(
    ("method", "value", "u", "tau2"),
    [
        ("weighted-mean", 62.5833970939982, 0.107845705498231, None),
        ("dersimonian-laird", 62.3901386044504, 0.245749668040304, 0.288049246973751),
        ("mandel-paule", 62.4076199113286, 0.338030602684471, 0.705395309224248),
    ],
)
def test_kacker(method, value, u, tau2):
    reference = consensus(*KACKER, method).reference
    # metafor iterates Mandel-Paule only to about 1e-4 in τ².
    tolerance = 1e-4 if method == "mandel-paule" else 1e-10
    assert (reference.value, reference.u) == pytest.approx((value, u), abs=tolerance)
    assert (reference.tau and reference.tau**2) == (tau2 and pytest.approx(tau2, abs=tolerance))
    assert (reference.chi_squared, reference.dof, reference.p) == pytest.approx(
        (24.801897741835, 8, 0.00167935146372742)
    )


def test_ra_223():
    result = consensus([54400, 54740, 55055, 54590], [120, 300, 210, 150], "power-moderated")
    assert (result.reference.value, result.reference.u) == pytest.approx((54670, 140), abs=5)
    assert [lab.D for lab in result] == pytest.approx([-270, 70, 390, -80], abs=5)
    assert [lab.U for lab in result] == pytest.approx([320, 560, 420, 350], abs=5)


def test_sr_85():
    x = [29970, 30150, 29890, 29782, 30000, 30086, 29850, 30130, 29920, 30130, 30180]
    u = [340, 100, 140, 71, 79, 91, 140, 150, 200, 170, 110]
    result = consensus(x, u, "power-moderated", outside=(5, 7))
    assert (result.reference.value, result.reference.u) == (printed("29983"), printed("52"))
    published = {"5": (100, 210), "7": (150, 320), "9": (150, 330), "10": (200, 220)}
    for lab, figures in published.items():
        assert pytest.approx(figures, abs=5) == (result[lab].D, result[lab].U)


def test_pcb_28_by_hierarchical_bayes():
    """The manual's Exhibits 6 and 7."""
    method = gl.Method(reference_value="hierarchical-bayes")
    comparison = replace(gl.read_comparison(COMPARISONS / "ccqm-k25-pcb28"), method=method)
    found = evaluated(comparison).reference
    figures = (found.value, found.u, *found.interval, found.tau)
    assert figures == tuple(map(printed, ("33.6", "0.79", "32.0", "35.2", "1.68")))


CAROTID = (
    numbers("""
    -4.267 0.1585 0.0393 0.0211 -0.1883 -1.029 -0.2123 2.1059 -0.6915
"""),
    numbers("""
    2.3209 0.3342 3.1485 3.1492 0.615 0.4009 0.2316 2.4654 0.2175
"""),
)
COBALT = (
    numbers("""
    7077 7065 7056 7047 7051 7060 7090 7053 7037 7099 7057 7098 7050 7040 7050 7039 7101
    7083 7057
"""),
    numbers("""
    8 26 10 22 18 4 11 21 8 46 16 16 15 40 8 17 24 14 17
"""),
)
GRAVITATION = (
    numbers("""
    6.67248 6.6729 6.67398 6.674255 6.67559 6.67422 6.67387 6.67222 6.67425 6.67349 6.67234
    6.67554 6.67191 6.67435
"""),
    numbers("""
    0.00043 0.0005 0.0007 9.2e-05 0.00027 0.00098 0.00027 0.00087 0.00012 0.00018 0.00014
    0.00016 0.00099 0.00013
"""),
)


def test_carotid_artery_stenosis():
    """The manual's Exhibit 13. Its interval is from a Markov chain, whose ends scatter.

    A separate quadrature gives -0.8956 to 0.0647, where the manual prints -0.88 to 0.066.
    """
    dof = [14, 499, 102, 83, 330, 445, 1165, 15, 1575]
    found = consensus(*CAROTID, "hierarchical-bayes", dof=dof).reference
    assert (found.value, found.u) == (printed("-0.41"), printed("0.24"))
    assert found.interval == pytest.approx((-0.8956, 0.0647), abs=5e-4)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (COBALT, ("7062", "5", "7053", "7072")),  # the manual's Exhibit 21
        (GRAVITATION, ("6.67377", "0.00033", "6.6731", "6.67442")),  # Koepke, Tables 1 and 2
    ],
)
def test_hierarchical_bayes_without_dof(data, expected):
    found = consensus(*data, "hierarchical-bayes").reference
    assert (found.value, found.u, *found.interval) == tuple(map(printed, expected))


def test_algorithm_a_iso_13528_e3():
    x = numbers("""
    0.04 0.055 0.178 0.202 0.206 0.227 0.228 0.23 0.23 0.235 0.236 0.237 0.243 0.244 0.245
    0.2555 0.26 0.264 0.267 0.27 0.273 0.274 0.274 0.278 0.2811 0.287 0.287 0.288 0.289
    0.295 0.296 0.311 0.331 0.4246
""")
    found = consensus(x, [None] * len(x), "algorithm-a").reference
    assert (found.value, found.s_star, found.u) == tuple(
        map(printed, ("0.2570", "0.0395", "0.0085"))
    )


def test_scores_iso_13528_e4():
    """The assigned value is a reference that takes part. The third laboratory has k = 1.732."""
    x = numbers("""
    0.013 0.013 0.0135 0.014 0.014 0.016 0.017 0.019 0.0239 0.037 0.039 0.04 0.04 0.04
    0.0424 0.044 0.045 0.045 0.046 0.049 0.053
""")
    U = numbers("""
    0.003 0.007 0.00108 0.004 0.0005 0.003 0.008 0.003 0.0036 0.013 0.007 0.008 0.03 0.01
    0.008 0.007 0.007 0.005 0.007 0.0072 0.007
""")
    published = {
        "z": numbers("""
    -4.7 -4.7 -4.62 -4.55 -4.55 -4.24 -4.09 -3.79 -3.05 -1.06 -0.76 -0.61 -0.61 -0.61 -0.24
    0 0.15 0.15 0.3 0.76 1.36
"""),
        "z_prime": numbers("""
    -3.99 -3.99 -3.93 -3.86 -3.86 -3.6 -3.47 -3.22 -2.59 -0.9 -0.64 -0.51 -0.51 -0.51 -0.21
    0 0.13 0.13 0.26 0.64 1.16
"""),
        "zeta": numbers("""
    -7.1 -5.75 -7.35 -6.58 -7.3 -6.41 -4.71 -5.73 -4.49 -0.91 -0.93 -0.7 -0.26 -0.62 -0.28 0
    0.19 0.21 0.37 0.92 1.67
"""),
    }
    results = [gl.Result(str(i), x[i], U[i] / (1.732 if i == 2 else 2)) for i in range(len(x))]
    comparison = gl.Comparison(
        [gl.Result("assigned", 0.044, 0.0041), *results],
        reference="assigned",
        method=gl.Method(equivalence="difference", sigma_pt=0.0066),
    )
    scored = evaluated(comparison)
    for score, values in published.items():
        assert [getattr(r, score) for r in scored] == pytest.approx(values, abs=0.00501)
