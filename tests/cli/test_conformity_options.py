import json

import pytest
from scipy import stats

import gumlink as gl

MODEL = """format = 1
[equations]
{equations}
[units]
y = "mV"
[inputs]
a = {{ value = 1, {u}, unit = "V" }}
"""


@pytest.fixture
def model(file):
    def write(more="", u="u = 0.01", equations='y = "a"'):
        return file("model.toml", MODEL.format(equations=equations, u=u) + more)

    return write


@pytest.fixture
def decided(cli):
    def run(*arguments, trials=0):
        done = cli("budget", *arguments, "--json", "--trials", trials)
        assert done.err == ""
        data = json.loads(done.out)
        return data["outputs"][0]["conformity"], [finding["code"] for finding in data["findings"]]

    return run


def test_limits_in_any_unit(model, decided):
    found, _ = decided(model(), "--lower", "-1e3", "--upper", "1.01 V")
    assert found["tolerance"] == pytest.approx([-1000, 1010])
    assert found["probability"] == pytest.approx(stats.norm.cdf(1))
    assert decided(model()) == (None, [])


def test_options_replace_the_keys_of_a_file(model, decided):
    path = model('[conformity.y]\nlower = 900\nupper = "1.03 V"\nguard = 1')
    assert decided(path)[0]["acceptance"] == pytest.approx([920, 1010])
    assert decided(path, "--k", 3, "--upper", 1100)[0]["acceptance"] == pytest.approx([930, 1070])
    found, _ = decided(path, "--min-probability", stats.norm.cdf(1))
    assert found["acceptance"] == pytest.approx([910, 1020])
    narrow = model("[conformity.y]\nlower = 990\nupper = 1010\nguard = 1")
    assert (decided(narrow)[1], decided(narrow, "--guard", 0)[1]) == (["nothing-acceptable"], [])


def test_a_process_in_a_file(model, decided):
    agreed = "acceptance = { lower = 955, upper = 1045 }"
    process = 'process = { value = 1, u = 0.03, unit = "V" }\n'
    path = model(f"[conformity.y]\nlower = 950\nupper = 1050\n{process}{agreed}")
    risks = decided(path)[0]["global_risk"]  # JCGM 106, 9.5.3, at another scale
    assert (risks["consumer"], risks["producer"]) == pytest.approx((0.01, 0.07), abs=0.001)


def test_monte_carlo_decides_where_it_refutes_first_order(model, decided):
    path = model(u='half_width = 0.1, distribution = "arcsine"')
    found, findings = decided(path, "--upper", 1101, "--min-probability", 0.99, trials=20_000)
    assert (found["method"], found["probability"], found["decision"]) == ("monte-carlo", 1, "pass")
    assert "decision-depends-on-method" in findings
    found, _ = decided(path, "--upper", 1100, "--method", "first-order", trials=20_000)
    assert found["probability"] == pytest.approx(stats.norm.cdf(2**0.5))


def test_dof_that_monte_carlo_ignores_leave_first_order_to_decide(model, decided):
    found, findings = decided(model(u="u = 0.01, dof = 3"), "--upper", 1020, trials=20_000)
    assert (found["probability"], "not-validated" in findings) == (
        pytest.approx(stats.t.cdf(2, 3)),
        True,
    )


def test_a_decision_by_monte_carlo_waits_for_trials(model, decided, cli):
    path = model('[conformity.y]\nupper = 1010\nmethod = "monte-carlo"')
    assert decided(path) == (None, ["conformity-needs-trials"])
    assert cli("check", path).status == 0


@pytest.mark.parametrize(("heading", "u"), [("u (%)", 1), ("u (mV)", 20)])
def test_a_table_is_given_its_value(file, decided, heading, u):
    path = file("budget.csv", f"Source,{heading}\nmeter,{0.6 * u}\nleads,{0.8 * u}\n")
    found, _ = decided(path, "--value", "2 V", "--upper", "2020 mV")
    assert found["probability"] == pytest.approx(stats.norm.cdf(1))


def test_a_bare_limit_beside_a_ratio_that_cancelled(file, decided):
    text = 'format = 1\nequations.y = "2 * a"\ninputs.a = { value = 3, u = 0.1, unit = "mg/kg" }'
    path = file("model.toml", text)
    assert decided(path, "--upper", 5)[1] == ["two-readings"]
    assert decided(path, "--upper", "5 mg/kg")[1] == decided(path, "--upper", 7e-6)[1] == []


def test_the_limits_are_drawn_on_the_histogram(model):
    path = model("[conformity.y]\nupper = 1030\nguard = 1")
    ax = gl.read_model(path).evaluate(trials=10_000, seed=1).plot("y conformity")
    lines = {line.get_label(): line.get_xdata()[0] for line in ax.lines}
    assert (lines["Tolerance limit"], lines["Acceptance limit"]) == pytest.approx((1030, 1010))
    assert lines["Monte Carlo, 95 %"] == pytest.approx(980.4, abs=1)


@pytest.mark.parametrize(
    ("more", "arguments", "message"),
    [
        ("", ["--upper", "1"], 'say which, as in --upper "z=1"'),
        ("", ["--upper", "w=1"], '--upper: no output "w"'),
        ("", ["--upper", "y=1 kg"], "--upper: the figure is in kg"),
        ("", ["--upper", "y=1", "--upper", "y=2"], "twice"),
        ("", ["--upper", "y=1", "--lower", "y=2"], "must be below"),
        ("", ["--guard", "1"], "needs limits"),
        ("", ["--value", "1"], "a model gives its own value"),
        ("[conformity]\nupper = 1", [], "as in [conformity.y]"),
        ("[conformity.w]\nupper = 1", [], "conformity.w"),
        ("[conformity.y]\nguard = 1", [], "conformity.y: give a lower or an upper"),
        ("[conformity.y]\nupper = 1\nprocess.value = 1", [], "conformity.y.process: give the"),
    ],
)
def test_bad_limits_name_their_place(model, cli, more, arguments, message):
    done = cli("budget", model(more, equations='y = "a"\nz = "2 * a"'), "--trials", 0, *arguments)
    assert (done.status, message in done.err) == (2, True), done.err


def test_a_table_without_a_value_has_no_conformity(file, cli):
    done = cli("budget", file("budget.csv", "Source,u (%)\nmeter,1\n"), "--upper", 1)
    assert (done.status, "give it with --value" in done.err) == (2, True)
