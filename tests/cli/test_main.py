"""Standard output and matplotlib in surroundings that do not suit them."""

import errno
import io
import os
import subprocess
import sys

import pytest

import gumlink as gl
from gumlink.cli.main import main
from gumlink.report.formats.code_pages import legible
from tests.support import ROOT

RESULTS = "lab,value,u\nΩ-lab,1.0,0.1\nB,1.1,0.1\nC,0.9,0.1\n"


@pytest.mark.parametrize(
    ("text", "encoding", "shown"),
    [
        ("χ² = 3 ± 1 μm", "cp1252", "chi² = 3 ± 1 µm"),
        ("χ² = 3 ± 1 μm", "ascii", "chi^2 = 3 +/- 1 um"),
        ("−4 × 10⁻³ kΩ, ν = ∞", "cp1252", "-4 × 10^-3 kohm, nu = inf"),
        ("20 ℃, Černý, t₀", "cp1252", "20 °C, Cerný, t0"),
        ("計 й", "cp1252", "\\u8a08 \\u0439"),
        ("χ² ≤ 計", "utf-8", "χ² ≤ 計"),
    ],
)
def test_signs_are_spelt_out_where_the_encoding_lacks_them(text, encoding, shown):
    assert legible(text, encoding) == shown


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "cp932"])
def test_redirected_output_keeps_its_columns_and_files_their_signs(file, monkeypatch, encoding):
    results = file("r.csv", RESULTS)
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    report = results.with_name("report.txt")
    assert main(["compare", str(results), "--trials", "0", "-o", str(report)]) == 0
    text = stream.buffer.getvalue().decode(encoding)
    assert "\\" not in text
    assert "χ²" in report.read_text("utf-8")
    rows = [line for line in text.splitlines() if line.startswith(("ohm-lab ", "B ", "C "))]
    assert len({row.index(".") for row in rows[:3]}) == 1


def test_a_full_disk_under_standard_output(file, monkeypatch, capsys):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    assert main(["compare", str(file("r.csv", RESULTS)), "--trials", "0"]) == 2
    expected = "gumlink: cannot write the standard output: No space left on device\n"
    assert capsys.readouterr().err == expected


def test_an_unknown_back_end(file):
    results = file("r.csv", RESULTS)
    arguments = ["compare", results, "--trials", "0", "-o", results.with_name("plot.png")]
    done = subprocess.run(
        [sys.executable, "-m", "gumlink", *arguments],
        env=os.environ | {"MPLBACKEND": "nonsense"},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert 'back end "nonsense"' in done.stderr


def test_a_back_end_that_cannot_open_a_window(monkeypatch):
    monkeypatch.setattr("matplotlib.pyplot.subplots", lambda **_: __import__("no_window_system"))
    with pytest.raises(gl.GumlinkError, match="MPLBACKEND"):
        gl.normal(1, 0.1).plot()
