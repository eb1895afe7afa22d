"""The Word document, read back with python-docx. Element names are those of ECMA-376."""

import io
import zipfile

import docx
import pytest

import gumlink as gl
from gumlink.report import maths
from gumlink.report.document import (
    Appendix,
    Figure,
    Heading,
    Number,
    Paragraph,
    Table,
    Verbatim,
    general,
)
from gumlink.report.figures import drawing
from gumlink.report.formats import word, word_styles
from tests.support import BUDGETS, COMPARISONS, K4, printed

SMALL = Figure("A line", lambda ax: ax.plot([0, 1]), (1, 1))


def document(*blocks, title="Title"):
    return docx.Document(io.BytesIO(word.render(title, blocks)))


def texts(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def styled(opened, style):
    return [p.text for p in opened.paragraphs if p.style.name == style]


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of the time, and other tests look at the figures."""
    image = drawing.render([SMALL], "png")
    monkeypatch.setattr(drawing, "render", lambda figures, suffix: image)


def test_k4_has_the_papers_degrees_of_equivalence_in_a_word_table(undrawn, cli, tmp_path):
    assert cli("compare", K4, "--trials", 0, "-o", tmp_path / "r.docx").status == 0
    opened = docx.Document(tmp_path / "r.docx")
    head, *rows = next(t for t in map(texts, opened.tables) if "mGy/Gy" in t[0][1])
    D = {row[0]: float(row[1].replace("−", "-")) for row in rows}
    assert head[0] == "Laboratory"
    assert (D["Nuclear Malaysia"], D["AECS"]) == (printed("-1.7"), printed("0.7"))  # its Table 11
    assert styled(opened, "Title") == ["APMP.RI(I)-K4: absorbed dose to water for Co-60"]
    assert "Findings" in styled(opened, "Heading 1")
    assert len(opened.inline_shapes) >= 2


def test_every_kind_of_result_has_a_document(undrawn, tmp_path):
    drift = gl.read_comparison(COMPARISONS / "made-up-drift")
    budget = BUDGETS / "apmp-k4" / "kriss.csv"
    results = [
        gl.read_budget(budget).evaluate(trials=0),
        gl.read_model(BUDGETS / "jcgm" / "h3-thermometer.toml").evaluate(trials=0),
        drift.explain("North"),
        drift.simulate(100),
        drift.what_if(),
        gl.conformity(gl.normal(1, 0.1), upper=1.2),
        gl.check(budget),
    ]
    for result in results:
        result.write(tmp_path / "r.docx")
        opened = docx.Document(tmp_path / "r.docx")
        assert styled(opened, "Title") == [result.title]
        assert opened.tables or opened.inline_shapes


def test_tables_and_figures_are_numbered_by_fields():
    table = Table(["a"], [["1"]], caption="First")
    opened = document(table, SMALL, Heading("Part"), Table(["b"], [["2"]]))
    assert styled(opened, "Caption") == ["Table 1. First", "Figure 1. A line", "Table 2. Part"]
    codes = opened.element.xpath("//w:instrText/text()")
    assert [code.split()[:2] for code in codes] == [
        ["SEQ", x] for x in ("Table", "Figure", "Table")
    ]
    assert opened.element.xpath("//wp:docPr/@descr") == ["A line"]
    assert len(opened.element.xpath("//w:tblHeader")) == 2


def test_every_style_that_is_used_is_defined(undrawn):
    blocks = [Paragraph("x", style) for style in ("", "summary", "note", "warning", "equation")]
    blocks += [
        Heading("a"),
        Heading("b", 3),
        Verbatim("1\n2"),
        Table(["a", "b"], [["x", general(1)]]),
    ]
    opened = document(*blocks, SMALL)
    used = set(opened.element.xpath("//w:pStyle/@w:val | //w:tblStyle/@w:val"))
    assert len(used) == 14
    assert used <= {style.style_id for style in opened.styles}


def test_symbols_have_real_subscripts_and_numbers_real_powers():
    table = Table([maths.rich("$u_{link}$")], [[Number(-8.49e-5, "-8.49e-05")]], ["m^2"])
    head, cell = (row.cells[0].paragraphs[0].runs for row in document(table).tables[0].rows)
    assert [(r.text, r.italic, r.font.subscript) for r in head[:2]] == [
        ("u", True, None),
        ("link", None, True),
    ]
    assert [(r.text, r.font.superscript) for r in head[3:]] == [("m", None), ("2", True)]
    assert [(r.text, r.font.superscript) for r in cell] == [
        ("−8.49\u202f×\u202f10", None),
        ("−5", True),
    ]


def test_an_equation_is_one_of_words():
    opened = document(Paragraph(maths.rich("$u = frac{√{u_i²}}{(p − 1.4)}$"), "equation"))
    (fraction,) = opened.element.xpath("//m:oMathPara/m:oMath/m:f")
    assert [x.tag.partition("}")[2] for x in fraction] == ["num", "den"]
    assert opened.element.xpath("//m:num/m:rad/m:e/m:sSubSup//m:t/text()") == ["u", "i", "2"]
    assert opened.element.xpath("//m:den/m:d/m:e//m:t/text()") == ["p", "−", "1.4"]


def test_names_stay_text():
    names = ["<w:br/>&amp;", "$x_i^2$", '} INCLUDETEXT "a" {', "a\x00b"]
    name = maths.joined([maths.Math("root", parts=(maths.Math("word", names[3]),))])
    opened = document(Table(names, [names], caption=names[2]), Paragraph(name), title=names[3])
    assert texts(opened.tables[0]) == [[*names[:3], "a\ufffdb"]] * 2
    assert len(opened.element.xpath("//w:instrText")) == 1
    assert opened.element.xpath("//m:t/text()") == ["a\ufffdb"]


def test_a_wide_table_is_continued_and_loses_nothing():
    head, row = ["Lab", *(f"column{n}" for n in range(70))], ["A", *(f"{n}.00" for n in range(70))]
    opened = document(Table(head, [row], caption="Wide"))
    parts = [texts(table) for table in opened.tables]
    assert {(top[0], bottom[0]) for top, bottom in parts} == {("Lab", "A")}
    assert [x for _, bottom in parts for x in bottom[1:]] == row[1:]
    assert styled(opened, "Caption")[:2] == ["Table 1. Wide", "Table 1, continued"]
    assert max(sum(c.width for c in t.columns) for t in opened.tables) <= word_styles.TEXT_WIDTH


def test_only_the_first_appendix_starts_a_page():
    opened = document(Heading("Main"), Appendix("Appendix A: a"), Appendix("Appendix B: b"))
    breaks = [p.paragraph_format.page_break_before for p in opened.paragraphs[1:]]
    assert breaks == [None, True, None]


def test_the_file_says_nothing_of_its_template():
    with zipfile.ZipFile(io.BytesIO(word.render("Title", []))) as archive:
        assert not [name for name in archive.namelist() if "thumbnail" in name]
        assert b"python-docx" not in archive.read("docProps/core.xml")


def test_a_report_beyond_the_limit_is_refused():
    with pytest.raises(gl.GumlinkError, match=r"limit for \.docx is 200000"):
        word.render("", [Table(["a"], [["x"]] * 200_001)])
