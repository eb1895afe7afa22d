"""What must not change any degree of equivalence, for every design and estimator."""

import random
from dataclasses import replace
from functools import cache

import pytest

import gumlink as gl
from tests.comparison.builders import DESIGNS, random_design

CASES = [(design, seed) for design in DESIGNS for seed in (0, 1)]
CASES += [(design, seed) for design in ("direct", "bilateral", "parent") for seed in (2, 3)]
every_case = pytest.mark.parametrize(("design", "seed"), CASES)


def figures(comparison, scale=1.0):
    """Each D and U. A median's are those of its linear form, which has no sampling error."""
    median = comparison.method.reference_value == "median"
    found = {}
    for m in comparison.evaluate(trials=10 * median, seed=1).measurands:
        for r in m:
            U = 2 * m.model.linear.D[r.lab].u if median else r.U
            found |= {(m.name, r.lab, "D"): r.D / scale, (m.name, r.lab, "U"): U / scale}
    return found


@cache
def plain(design, seed):
    return pytest.approx(figures(random_design(design, seed)), rel=1e-6, abs=1e-12)


@every_case
def test_a_source_common_to_all_changes_nothing(design, seed):
    assert figures(random_design(design, seed, common=2.0)) == plain(design, seed)


@every_case
def test_neither_does_the_order_of_rows_nor_the_unit_of_the_results(design, seed):
    comparison = random_design(design, seed, scale=1000.0)
    rows, labs = list(comparison.results), comparison.labs[::-1]
    random.Random(seed).shuffle(rows)
    shuffled = replace(comparison, results=rows, labs=labs, links=comparison.links[::-1])
    assert figures(shuffled, 1000.0 if comparison.additive else 1.0) == plain(design, seed)


@every_case
def test_nor_does_a_row_that_is_not_used(design, seed):
    comparison = random_design(design, seed)
    unused = [
        gl.Result("A", 50.0, 9.0, instrument="a", use=False, unit="kg"),
        gl.Result("Z", 50.0, use=False),
    ]
    if not comparison.by_consensus or len({r.instrument for r in comparison.results}) > 1:
        unused += [gl.Result(lab, 7.0, 0.5, instrument=f"{lab}'s alone") for lab in "BD"]
    changed = replace(comparison, results=[*unused, *comparison.results])
    assert figures(changed) == plain(design, seed)


@pytest.mark.parametrize("design", ["direct", "bilateral"])
@pytest.mark.parametrize("seed", range(8))
def test_the_reconciliation_leaves_nothing_over(design, seed):
    result = random_design(design, seed).evaluate(trials=0)
    for item in [*result.measurand(), *result.explain("A", "F").accounts]:
        assert item.u**2 - item.burns.u**2 == pytest.approx(
            sum(d.variance for d in item.differences), abs=1e-11 * item.u**2
        )


@pytest.mark.parametrize("design", DESIGNS)
def test_monte_carlo_and_explain_give_the_same_u_and_every_page_is_made(design, tmp_path):
    comparison = random_design(design, 1)
    result = comparison.anonymous()[0].evaluate(trials=10_000, seed=1, probability=0.9)
    m = result.measurands[0]
    explained = result.explain(m.labs[0].lab, measurand=m.name)
    assert [r.monte_carlo.u for r in m] == pytest.approx([r.u for r in m], rel=0.04)
    assert pytest.approx(m.labs[0].U, rel=0.04) == explained.accounts[0].U
    result.write(tmp_path / "report.md")
    assert "90 %" in (tmp_path / "report.md").read_text("utf-8")
    assert result.to_dict()["measurands"][0]["labs"][0]["model"]["U"] == m.labs[0].U
