"""objects.pickle was written by the first release, and objects.json is what it said of them.

Both are frozen: never edit or regenerate them.
"""

import json
import pickle
import subprocess
import sys

import pytest

from tests.support import FIXTURES, ROOT

PICKLE = FIXTURES / "format-1" / "objects.pickle"
SAID = json.loads((FIXTURES / "format-1" / "objects.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(PICKLE.read_bytes())


def within(old, new):
    """What `new` says of the keys that `old` has, since later releases may add keys."""
    if isinstance(old, dict):
        return {key: within(value, new[key]) for key, value in old.items() if key != "version"}
    if isinstance(old, list):
        return [within(a, b) for a, b in zip(old, new, strict=True)]
    return pytest.approx(new, rel=1e-9, abs=1e-15) if isinstance(new, float) else new


@pytest.mark.parametrize("name", SAID)
def test_a_result_says_what_it_said(stored, name, tmp_path):
    said = {key: value for key, value in SAID[name].items() if key != "version"}
    assert said == within(said, stored[name].to_dict())
    stored[name].write(tmp_path / "report.md")
    assert stored[name].title in str(stored[name])


def test_what_was_declared_can_still_be_evaluated(stored):
    # By hand, as in test_files_of_format_1_still_open.
    assert stored["model"].evaluate(trials=0)["y"].u ** 2 == pytest.approx(4.09 + 0.25 + 1 / 3)
    variance = (0.25 - 0.04 + 0.01 + 0.0025) * 1e-4
    assert stored["comparison"].evaluate(trials=0).measurand()["A"].u ** 2 == pytest.approx(
        variance
    )
    assert stored["comparison_result"].explain("A").accounts[0].u ** 2 == pytest.approx(variance)
    assert stored["budget"].evaluate(trials=0).outputs[0].u == pytest.approx(0.005)
    assert stored["fit"](2.5).value == pytest.approx(5)  # the mean of y, at the mean of x


def test_a_monte_carlo_run_keeps_its_distribution(stored):
    run = stored["monte_carlo"]  # 1000 trials of 1 ± 0.1
    assert run.shortest[0] == pytest.approx([0.804, 1.196], abs=0.03)
    edges, density = run.histogram()
    assert sum(density) * (edges[1] - edges[0]) == pytest.approx(0.999)


def test_a_process_that_has_not_imported_gumlink():
    script = "import pickle, sys; sys.exit(len(pickle.load(sys.stdin.buffer)))"
    done = subprocess.run([sys.executable, "-c", script], input=PICKLE.read_bytes(), cwd=ROOT)
    assert done.returncode == 13
