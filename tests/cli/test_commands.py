import json
import os
import subprocess
import sys

import pytest

from gumlink.cli import outcome
from tests.support import BUDGETS, COMPARISONS, K4, ROOT

RESULTS = "lab,value\nL,1.0\nA,1.001\nB,1.002\n"
COMPARISON = """
format = 1
results = "results.csv"
reference = "REF"
[labs]
REF = { type_b = "0.2 %" }
L = { type_a = "0.1 %" }
A = { budget = "a.csv" }
B = { type_b = "0.3 %" }
[links]
L = { ratio = 1.0 }
"""


@pytest.fixture
def comparison(file):
    def write(*changes, budget="x,0.4,,"):
        text = COMPARISON
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        file("results.csv", RESULTS)
        file("a.csv", f"component,type B (%),shared,f\n{budget}\n")
        return file("comparison.toml", text)

    return write


@pytest.mark.parametrize(
    "arguments",
    [
        *(
            ("compare", path, "--trials", 1000, "--rows")
            for path in sorted(COMPARISONS.glob("*/comparison.toml"))
        ),
        ("compare", K4, "--trials", 1000, "--method", "links=least-squares"),
        (
            "compare",
            COMPARISONS / "ccqm-k25-pcb28" / "results.csv",
            "--trials",
            1000,
            "--method",
            "reference_value=median",
        ),
        ("explain", K4, "batan"),
        ("explain", COMPARISONS / "apmp-k3", "NIS", "NMIJ"),
        ("explain", COMPARISONS / "euramet-k4", "VSL"),
        ("simulate", K4, "--replicates", 100),
        ("converge", BUDGETS / "jcgm" / "h1-end-gauge.toml", "--trials", 4096, "--repeats", 2),
        *(
            ("budget", path, "--trials", 1000, "--second-order")
            for path in sorted(BUDGETS.glob("*/*.toml"))
        ),
        (
            "budget",
            BUDGETS / "euramet-k1" / "ssm.csv",
            "--by",
            "section",
            "--probability",
            0.95,
            "--trials",
            "adaptive",
        ),
        ("check", BUDGETS / "apmp-k4"),
    ],
    ids=lambda arguments: " ".join(os.path.basename(str(x)) for x in arguments[:3]),
)
def test_every_command_fits_80_columns_and_writes_its_tables(cli, tmp_path, arguments):
    outputs = [tmp_path / f"out.{suffix}" for suffix in ("json", "md", "tex", "csv", "txt")]
    done = cli(*arguments, *(x for path in outputs for x in ("--output", path)))
    assert (done.status, done.err) == (0, "")
    assert max(map(len, done.out.splitlines())) <= 80
    assert json.loads(outputs[0].read_text())["format"] == 1
    assert all(path.stat().st_size for path in outputs)


def test_compare_json(cli):
    data = json.loads(cli("compare", K4, "--json", "--trials", "1e4").out)
    (measurand,) = data["measurands"]
    kriss = measurand["labs"][3]
    assert data["findings"][0].keys() == {"code", "severity", "where", "message"}
    assert (kriss["lab"], kriss["link"], kriss["eligible"], kriss["R"]) == (
        "KRISS",
        False,
        True,
        pytest.approx(0.9967, abs=5e-5),
    )
    assert kriss["burns"].keys() >= {"D", "u", "U", "u_transfer", "u_link"}
    assert kriss["monte_carlo"].keys() == {"mean", "u", "low", "high", "digits"}
    assert sum(d["variance"] for d in kriss["differences"]) == pytest.approx(
        kriss["model"]["u"] ** 2 - kriss["burns"]["u"] ** 2
    )
    assert (len(measurand["pairs"]), measurand["pairs"][0].keys()) == (
        91,
        {"labs", "D", "burns", "model", "monte_carlo"},
    )
    assert data == json.loads(cli("compare", K4, "--json", "--trials", "1e4").out)
    bare = json.loads(
        cli("compare", COMPARISONS / "ccqm-k25-pcb28" / "results.csv", "--json", "--trials", 0).out
    )["measurands"][0]
    assert (bare["labs"][0]["burns"], bare["labs"][0]["monte_carlo"], bare["reference"]["tau"]) == (
        None,
        None,
        None,
    )


def test_json_names_the_unit_of_differences_only(cli, file):
    path = file("r.csv", "lab,value (mg),u (mg)\nP,1,0.1\nQ,1.2,0.1\nR,1.1,0.2")
    for command in (("compare", path), ("explain", path, "P"), ("simulate", path)):
        assert json.loads(cli(*command, "--json").out)["unit"] == "mg"
    assert json.loads(cli("compare", K4, "--json", "--trials", 0).out)["unit"] == ""


def test_budget_json_from_standard_input(cli):
    done = cli(
        "budget",
        "-",
        "--json",
        "--k",
        3,
        "--columns",
        "Size=u (%)",
        stdin="component\tSize\na\t0.3\nb\t0.4\n",
    )
    (output,) = json.loads(done.out)["outputs"]
    assert [output[key] for key in ("value", "u", "dof", "k", "U")] == pytest.approx(
        [1, 0.005, None, 3, 0.015]
    )
    assert [c["contribution"] for c in output["contributions"]] == pytest.approx([0.003, 0.004])
    assert (output["monte_carlo"]["trials"], output["monte_carlo"]["digits"]) == (10**6, 2)


def test_exit_1_is_for_warnings(cli):
    mass = BUDGETS / "jcgm" / "mass-calibration.toml"
    assert [cli("budget", mass, *flag).status for flag in ((), ("--strict",))] == [0, 1]
    assert [cli("check", BUDGETS / folder).status for folder in ("apmp-k4", "apmp-k3")] == [0, 1]


@pytest.mark.parametrize(
    ("changes", "budget", "message"),
    [
        (
            [('"a.csv"', '"a.csv", traceable_to = "REFF"')],
            None,
            'labs.A.traceable_to: no laboratory "REFF"; did you mean "REF"?',
        ),
        ([("B = {", "C = {")], None, 'labs.C: no results from a laboratory "C"'),
        (
            [
                ('"a.csv"', '"a.csv", traceable_to = "B"'),
                ('"0.3 %"', '"0.3 %", traceable_to = "A"'),
            ],
            None,
            "traceability loops: A → B → A",
        ),
        ([("L = { ratio", "M = { ratio")], None, 'links.M: no results from a laboratory "M"'),
        ([('"0.3 %"', '"-0.3 %"')], None, "labs.B.type_b: an uncertainty cannot be negative"),
        (
            [('"0.3 %"', "0.3")],
            None,
            "labs.B.type_b: a comparison of ratios needs relative figures",
        ),
        ([], "x,-0.4,,", 'a.csv, row 2, column "type B (%)": an uncertainty cannot be negative'),
        ([], "x,0.4,W,1.2", "a.csv, row 2: f must be from 0 to 1"),
        ([], "x,0.4,REF,", 'needs traceable_to = "REF"'),
        (
            [('"a.csv"', '"a.csv", traceable_to = "REF"')],
            "x,0.1,,",
            "labs.A.traceable_to: the 0.20 % inherited from REF is more than",
        ),
        (
            [('"0.3 %"', '"0.3 %", correlated = "0.25 %"')],
            None,
            "labs.B.correlated: the 0.25 % stated as correlated is more than",
        ),
        (
            [('{ type_b = "0.3 %" }', '{ budget = "a.csv", traceable_to = "A" }')],
            "x,0.4,W,",
            "already inherits from A",
        ),
        ([('B = { type_b = "0.3 %" }', "")], None, "labs.B: the laboratory has no uncertainty"),
        ([("reference =", "refrence =")], None, 'refrence: unknown key; did you mean "reference"?'),
        ([("format = 1", "format = 2")], None, "reads format 1"),
        (
            [("format = 1", 'format = 1\nunit = "mGy"')],
            None,
            'unit: "mGy" is not a unit of a ratio',
        ),
        ([("ratio = 1.0", "ratio = { x = 1.0 }")], None, 'links.L.ratio: no measurand "x"'),
        ([('"a.csv"', '"b.csv"')], None, "b.csv: no such file"),
    ],
)
def test_bad_input_exits_2_and_names_the_place(cli, comparison, tmp_path, changes, budget, message):
    done = cli(
        "compare",
        comparison(*changes, budget=budget or "x,0.4,,"),
        "--json",
        "-o",
        tmp_path / "out.html",
    )
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert str(tmp_path) in done.err
    assert not (tmp_path / "out.html").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        (),
        ("compare",),
        ("compare", "nowhere"),
        ("compare", K4, "--trials", "-1"),
        ("compare", K4, "--trials", "1e11"),
        ("compare", K4, "-o", "report.doc"),
        ("compare", K4, "--method", "link=mean"),
        ("explain", K4, "KRIS"),
        ("explain", K4, "NIM", "nim"),
        ("budget", K4),
        ("budget", BUDGETS / "apmp-k4" / "nrl.csv", "--probability", 95),
        ("budget", BUDGETS / "apmp-k4" / "nrl.csv", "--k", 0),
        ("compare", BUDGETS / "trs398" / "dose.toml"),
    ],
)
def test_bad_arguments(cli, arguments):
    done = cli(*arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)


def test_no_output_is_written_over_an_input(cli, comparison, tmp_path):
    done = cli(
        "compare",
        comparison(),
        "--trials",
        0,
        "-o",
        tmp_path / "fine.json",
        "-o",
        tmp_path / "x" / ".." / "results.csv",
    )
    assert (done.status, "is an input file" in done.err) == (2, True)
    assert ((tmp_path / "results.csv").read_text(), (tmp_path / "fine.json").exists()) == (
        RESULTS,
        False,
    )


def test_examples_keep_a_users_edits(cli, tmp_path):
    assert [cli("examples", tmp_path).status for _ in range(2)] == [0, 0]
    edited = tmp_path / "comparisons" / "apmp-k4" / "results.csv"
    edited.write_text("mine")
    assert (cli("examples", tmp_path).status, edited.read_text()) == (2, "mine")


def test_starters_read_back_as_they_are(cli, tmp_path):
    for kind, command, name in (
        ("comparison", "compare", "c"),
        ("model", "budget", "m.toml"),
        ("workbook", "budget", "w.xlsx"),
    ):
        assert cli("new", kind, tmp_path / name).status == 0
        assert cli(command, tmp_path / name, "--strict").status == 0
    inputs = json.loads(cli("check", tmp_path / "w.xlsx", "--json").out)["inputs"]
    assert [
        sum(row["kind"] in ("result", "component") for row in file["rows"]) for file in inputs
    ] == [2, 5]


@pytest.mark.parametrize("terminal", [True, False])
def test_the_progress_bar_is_for_terminals(capsys, monkeypatch, terminal):
    clock = iter([0, 0.5, 3])
    monkeypatch.setattr(outcome.time, "monotonic", lambda: next(clock))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    bar = outcome.ProgressBar()
    bar(0.1)
    bar(0.5)
    bar.close()
    assert capsys.readouterr().err.count("%") == terminal


def test_starting_loads_no_heavy_library():
    script = (
        "import sys, contextlib, gumlink; from gumlink.cli.main import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "sys.exit(bool({'sympy', 'pandas', 'matplotlib', 'pint', 'scipy.stats'} & "
        "set(sys.modules)))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=False
        ).returncode
        == 0
    )


def test_a_legacy_console_encoding():
    command = [
        sys.executable,
        "-m",
        "gumlink",
        "compare",
        COMPARISONS / "ccqm-k25-pcb28",
        "--trials",
        "0",
    ]
    done = subprocess.run(
        command,
        cwd=ROOT,
        capture_output=True,
        check=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert b"33.600 \xb1 0.745" in done.stdout
