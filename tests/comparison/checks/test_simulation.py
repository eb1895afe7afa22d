"""±2u covers 95.45 % of a normal distribution; tolerances are four standard errors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gumlink as gl
from gumlink.comparison.checks import replicates
from gumlink.comparison.model.assembly import build
from tests.support import K4, evaluated, lab, line, linked, random_comparison, warnings_of

N = 20_000


@pytest.mark.parametrize("seed", range(6))
def test_the_model_covers_the_truth_where_nothing_is_estimated(seed):
    table = random_comparison(seed, u_transfer="stability", u_link="budget").simulate(N).table()
    table = table[table["method"] != "burns"]
    assert set(table["method"]) == {"model", "least-squares"}
    assert np.abs(table["coverage"] - 0.9545).max() < 4 * (0.9545 * 0.0455 / N) ** 0.5
    assert table["standard_error"].tolist() == pytest.approx(
        [(0.9545 * 0.0455 / N) ** 0.5] * len(table), rel=0.1
    )
    assert (table["sd"] / table["mean_U"]).tolist() == pytest.approx([0.5] * len(table), rel=0.02)


def test_a_wrong_analysis_is_seen_to_miss():
    labs = [
        lab("REF", line("fixed", 0.4)),
        lab("L", line("noise", 0.05, type="A")),
        lab("A", line("fixed", 0.5)),
    ]
    truth, wrong = linked(labs), linked([*labs[:2], replace(labs[2], traceable_to="REF")])
    result = truth.simulate(N, analysed_as=wrong)
    expected = 2 * stats.norm.cdf(2 * ((0.09 + 0.005) / (0.41 + 0.005)) ** 0.5) - 1
    assert [row.coverage for row in result.rows] == pytest.approx([expected] * 3, abs=0.014)
    assert "undercoverage" in warnings_of(result)


def test_a_weighted_mean_covers_the_truth():
    results = [gl.Result(name, 10, u) for name, u in zip("ABC", (0.1, 0.2, 0.4), strict=True)]
    assert [row.coverage for row in gl.Comparison(results).simulate(N).rows] == pytest.approx(
        [0.9545] * 3, abs=0.006
    )


@pytest.mark.parametrize(
    "comparison",
    [
        lambda: gl.read_comparison(K4),
        lambda: random_comparison(3, links="mean", u_transfer="spread"),
    ],
)
def test_each_replicate_is_analysed_as_a_real_comparison_would_be(comparison):
    comparison = comparison()
    (model,), _ = build(comparison)
    dataset = model.dataset
    twice = dataset.with_values(
        {name: {j: np.full(2, x) for j, x in own.items()} for name, own in dataset.values.items()},
        {k: np.full(2, link.value) for k, link in dataset.links.items()},
    )
    plain = evaluated(comparison)
    fitted = evaluated(
        replace(comparison, method=replace(comparison.method, links="least-squares"))
    )
    for method, name, D, u in replicates.linked(twice, model):
        expected = {
            "burns": plain[name].burns,
            "model": plain[name],
            "least-squares": fitted[name],
        }[method]
        assert (D[1], np.broadcast_to(u, 2)[1]) == pytest.approx((expected.D, expected.u), rel=1e-9)
