import csv
import io
import json
import os
import re
import shutil
import subprocess
import zipfile
from dataclasses import replace
from functools import cache
from itertools import pairwise

import openpyxl
import pytest
from matplotlib import pyplot

import gumlink as gl
from tests.support import BUDGETS, COMPARISONS, K4, lab, line, linked

AWKWARD = ["<b>Lab</b>", "=1+1", "R&D_50% $x^$", "[a|b]\\", "\x1b[31mred"]


@cache
def k4():
    return gl.read_comparison(K4).evaluate(trials=20_000, seed=1)


@cache
def awkward():
    labs = [lab(name, line(name, 0.3), line("noise", 0.1, type="A")) for name in ["REF", *AWKWARD]]
    comparison = linked(labs, through=AWKWARD[:2], measured=AWKWARD[1:3])
    results = [replace(result, measurand=AWKWARD[2]) for result in comparison.results]
    return replace(comparison, results=results, title=AWKWARD[0]).evaluate(trials=1000, seed=1)


def crowded():
    names = [f"National Institute of Metrology and Standards of Country {n}" for n in range(40)]
    labs = [
        lab(name, line("fixed", 0.2 + n / 100), line("noise", 0.1, type="A"))
        for n, name in enumerate(["REF", *names])
    ]
    return linked(
        labs, {name: [1 + (n % 7 - 3) / 400] for n, name in enumerate(names)}, names[:2]
    ).evaluate(trials=0)


def written(result, path):
    result.write(path)
    return path


def test_the_workbook_holds_the_numbers_of_the_json(tmp_path):
    (measurand,) = json.loads(written(k4(), tmp_path / "r.json").read_text())["measurands"]
    book = openpyxl.load_workbook(written(k4(), tmp_path / "r.xlsx"))
    head, units, *rows = book["KCDB-style"].values
    assert (head, units) == (("Laboratory", "D_i", "U_i"), (None, "mGy/Gy", "mGy/Gy"))
    expected = {
        r["lab"]: (1000 * r["D"], 1000 * r["model"]["U"])
        for r in measurand["labs"]
        if r["lab"] != "NRL"
    }
    expected |= {
        "PTB": (-2.3, 7.6),
        "ARPANSA": (-2.7, 10.6),
        "NMIJ": (-4.0, 9.2),
    }  # the report's Table 5
    assert {name: pytest.approx(figures) for name, *figures in rows} == {
        name: list(x) for name, x in expected.items()
    }
    for row, r in zip(list(book["Methods"].values)[2:], measurand["labs"], strict=True):
        assert row[1:5] == pytest.approx(
            [
                1000 * x
                for x in (r["D"], r["burns"]["U"], r["model"]["U"], 2 * r["monte_carlo"]["u"])
            ]
        )
    for row, covariances in zip(
        list(book["Covariance"].values)[2:], measurand["covariance"], strict=True
    ):
        assert row[1:] == pytest.approx([1e6 * x for x in covariances])
    assert [row[4] for row in list(book["Pairs"].values)[2:]] == pytest.approx(
        [1000 * p["model"]["U"] for p in measurand["pairs"]]
    )


def test_names_stay_text(tmp_path):
    result = awkward()
    page = written(result, tmp_path / "r.html").read_text("utf-8")
    assert ("<b>" in page, "&lt;b&gt;Lab&lt;/b&gt;" in page, "<b>" in result._repr_html_()) == (
        False,
        True,
        False,
    )
    cells = [
        c
        for sheet in openpyxl.load_workbook(written(result, tmp_path / "r.xlsx"))
        for row in sheet.iter_rows()
        for c in row
    ]
    assert {c.data_type for c in cells if c.value == "=1+1"} == {"s"}
    formulas = [c for c in cells if c.data_type == "f"]
    assert all(c.parent.title.startswith("Calculation") and "1+1" not in c.value for c in formulas)
    rows = list(csv.reader(written(result, tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))
    assert [row[1] for row in rows[1:4]] == ["<b>Lab</b>", "'=1+1", AWKWARD[2]]
    assert r"R\&D\_50\% \$x\textasciicircum{}\$ &" in written(result, tmp_path / "r.tex").read_text(
        "utf-8"
    )
    assert r"| \<b\>Lab\</b\> |" in written(result, tmp_path / "r.md").read_text("utf-8")
    assert all(name in str(result) for name in AWKWARD[:4])
    assert "\x1b" not in str(result)
    ax = result.plot()
    ax.figure.canvas.draw()
    assert ax.get_xticklabels()[2].get_text() == r"R&D_50% \$x^\$"
    pyplot.close("all")


@pytest.mark.parametrize(
    ("suffix", "start"),
    [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF"), ("html", b"<!DOCTYPE")],
)
def test_the_same_result_gives_the_same_file(tmp_path, suffix, start):
    first, second = (written(awkward(), tmp_path / f"{n}.{suffix}").read_bytes() for n in "ab")
    assert first.startswith(start)
    assert first == second


@pytest.mark.parametrize("result", [k4, crowded])
def test_labels_neither_overlap_nor_leave_the_figure(result):
    ax = result().plot()
    ax.figure.canvas.draw()
    upright = len(result().measurand().labs) < 20
    assert re.search("mGy/Gy|%", ax.get_ylabel() if upright else ax.get_xlabel())
    boxes = [
        label.get_window_extent()
        for label in (ax.get_xticklabels() if upright else ax.get_yticklabels())
    ]
    assert all(
        ax.figure.bbox.contains(*box.p0) and ax.figure.bbox.contains(*box.p1) for box in boxes
    )
    assert upright or not any(a.overlaps(b) for a, b in pairwise(boxes))
    pyplot.close("all")


def test_notebook_display_and_plots():
    budget = gl.read_budget(BUDGETS / "apmp-k4" / "nrl.csv")
    for thing in (
        gl.normal(2, 0.1, name="x") * gl.normal(3, 0.1),
        budget,
        budget.evaluate(trials=100),
        k4(),
        k4().explain("NIM"),
    ):
        assert "<table>" in thing._repr_html_()
        assert thing.plot().has_data()
    pyplot.close("all")


def test_an_anonymous_report_names_nobody(cli, tmp_path):
    outputs = [
        tmp_path / f"draft.{suffix}"
        for suffix in ("html", "xlsx", "json", "md", "svg", "tex", "csv")
    ]
    options = [x for path in outputs for x in ("-o", path)]
    done = cli(
        "compare", K4, "--anonymous", "--key", tmp_path / "key.json", "--trials", 20_000, *options
    )
    key = json.loads((tmp_path / "key.json").read_text())["codes"]
    with zipfile.ZipFile(outputs[1]) as book:
        texts = [book.read(name).decode() for name in book.namelist()]
    texts += [
        done.out,
        *(
            re.sub('base64,[^"]*', "", path.read_text("utf-8"))
            for path in outputs
            if path.suffix != ".xlsx"
        ),
    ]
    assert len(key) == 14
    assert not re.findall(rf"(?i)\b({'|'.join(key)}|malaysia)\b", " ".join(texts))
    labs = json.loads(outputs[2].read_text())["measurands"][0]["labs"]
    assert [r["lab"] for r in labs] == sorted(key.values())
    for name, code in key.items():
        (coded,) = [r for r in labs if r["lab"] == code]
        assert (coded["D"], coded["monte_carlo"]["u"]) == pytest.approx(
            (k4().measurand()[name].D, k4().measurand()[name].monte_carlo.u)
        )


CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
PROBE = """<script>addEventListener("load", () => { document.title = JSON.stringify({
  wide: [document.documentElement, ...document.querySelectorAll(".table, pre, td, th")]
    .filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent.slice(0, 40)),
  figures: [...document.images].map(image => image.naturalWidth > 0),
  fetched: performance.getEntriesByType("resource").length,
  lost: [...document.links].filter(link => !document.querySelector(link.hash)).length,
  bold: document.querySelectorAll("b").length }) })</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
@pytest.mark.parametrize(
    "result",
    [
        k4,
        awkward,
        crowded,
        lambda: gl.read_comparison(COMPARISONS / "ccqm-k25-pcb28").evaluate(trials=1000, seed=1),
        lambda: gl.read_model(BUDGETS / "trs398" / "dose.toml").evaluate(trials=1000, seed=1),
    ],
    ids=["K4", "awkward names", "40 laboratories", "consensus", "model"],
)
def test_the_page_in_a_browser(tmp_path, result):
    """On screen, and with the print rules at the width of an A4 page."""
    page = (
        written(result(), tmp_path / "r.html")
        .read_text("utf-8")
        .replace("</body>", f"{PROBE}</body>")
    )
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--hide-scrollbars",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for width, text in ((1280, page), (688, page.replace("@media print", "@media all"))):
        (tmp_path / "probe.html").write_text(text, "utf-8")
        command = [
            CHROMIUM,
            *flags,
            f"--user-data-dir={tmp_path / 'profile'}",
            f"--window-size={width},900",
            (tmp_path / "probe.html").as_uri(),
        ]
        dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
        seen = json.loads(re.search("<title>(.*?)</title>", dom, re.S)[1])
        assert seen.pop("figures") in ([True] * 2, [True] * 4)
        assert seen == {"wide": [], "fetched": 0, "lost": 0, "bold": 0}


def test_a_budgets_csv_adds_up(tmp_path):
    result = gl.read_model(BUDGETS / "jcgm" / "h2-impedance.toml").evaluate(trials=0)
    rows = [
        row
        for row in csv.DictReader(
            io.StringIO(written(result, tmp_path / "b.csv").read_text("utf-8-sig"))
        )
        if row["output"] == "R"
    ]
    assert sum(float(row["variance"]) for row in rows[:-1]) ** 0.5 == pytest.approx(
        0.071, abs=5e-4
    )  # JCGM 100, H.2


def test_half_a_name_does_not_give_a_laboratory_away(cli, file):
    file("r.csv", "lab,value\nNMIJ/AIST,1.001\nQQQ,1.002")
    file("b.csv", "component,u (%)\nAIST standard,0.3\nleakage,0.4")
    labs = "".join(f'[labs."{name}"]\nbudget = "b.csv"\n' for name in ("NMIJ/AIST", "QQQ"))
    path = file("comparison.toml", f'format = 1\nresults = "r.csv"\n{labs}')
    key, page = path.with_name("key.json"), path.with_name("draft.html")
    cli("compare", path, "--anonymous", "--key", key, "--trials", 20_000, "-o", page)
    text = page.read_text("utf-8")
    assert "leakage" in text
    assert "AIST standard" not in text
