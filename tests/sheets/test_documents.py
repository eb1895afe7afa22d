"""The cells that each format gives. What is expected is what the format's own program displays."""

import io
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gumlink as gl
from gumlink.core import limits
from gumlink.sheets.content import Content
from gumlink.sheets.markup import unmarked
from gumlink.sheets.number_formats import number_text
from gumlink.tables.options import TableOptions
from tests.support import warnings_of
from tests.tables.generator import as_csv, as_latex, as_markdown, as_word, word_document


def cells(data):
    content = Content("t", "t", data if isinstance(data, bytes) else data.encode())
    (grid,), _ = TableOptions().sheets(content)
    return [list(row) for r, row in enumerate(grid.rows) if r not in grid.prose and any(row)]


@pytest.mark.parametrize(
    ("value", "pattern", "shown"),
    [
        (3000, '0.0," kΩ"', "3.0 kΩ"),
        (3000, '0.0,"k"', "3000.0"),
        (12345.6, "#,##0.0", "12345.6"),
        (4000, '"± "0" µg"', "4000 µg"),
        (0.4, "0.00_%", "0.40"),
        (0.4, "0.00\\%", "0.40 %"),
        (0.004, "0.0%", "0.4 %"),
        (0.5, '0.0" mV/V"_);[Red](0.0)', "0.5 mV/V"),
        (2500, '[>=1000]0.0," g";0" mg"', "2.5 g"),
        (250, '[>=1000]0.0," g";0" mg"', "250 mg"),
    ],
)
def test_number_formats(value, pattern, shown):
    assert number_text(value, pattern) == shown


@pytest.mark.parametrize(
    ("cell", "seen"),
    [
        (r"$\mathbf{3.5\times10^{-3}}$", "3.5×10⁻³"),
        (r"$0.40\,\text{N}$", "0.40 N"),
        (r"\(\pm 2\,\mu\mathrm{m}\)", "± 2 µm"),
        (r"$20^\circ$C, $\sqrt{3}$, $\nu_{eff}$", "20°C, √3, ν_eff"),
        ("**`Total`** 0.3<sup>2</sup>", "Total 0.3²"),
        (r"sub\inner.csv costs $5", r"sub\inner.csv costs $5"),
    ],
)
def test_markup(cell, seen):
    assert unmarked(cell) == seen


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ('c,u,n\na,3,x\nb,4,"\nc,12,"\n', ["x", "x", "x"]),
        (
            'c,u,n\na,3,"see cert.\nk = 2.0, 95 %"\nb,4,\nc,12,y\n',
            ["see cert. k = 2.0, 95 %", "", "y"],
        ),
        ('c,u,n\na,3,"open\nb,4,2" gauge\nc,12,y\n', ['"open', '2" gauge', "y"]),
    ],
)
def test_a_quotation_mark_swallows_no_row(text, notes):
    assert [row[1:] for row in cells(text)[1:]] == [
        [*p] for p in zip(["3", "4", "12"], notes, strict=True)
    ]


def test_latex():
    text = r"""
        \begin{tabularx}{\textwidth}{@{}l*{2}{S}@{}} \toprule
        \multirow{2}{*}{Source} & \multicolumn{2}{c}{\textbf{u} (\si{\percent})} \\
        \cmidrule(lr){2-3}
        & \begin{tabular}[c]{@{}c@{}}Type\\ A\end{tabular} & Type~B \\[2pt] % & 9 \\
        R \& D\footnote{1 & 2} & \num{1.2e-1} & -- \\
        \bottomrule \end{tabularx}
    """
    assert cells(text) == [
        ["Source", "u (%)", ""],
        ["", "Type A", "Type B"],
        ["R & D", "1.2e-1", "–"],
    ]


def test_word_merges_superscripts_and_tracked_changes(file):
    def cell(runs, properties=""):
        return f"<w:tc><w:tcPr>{properties}</w:tcPr><w:p>{runs}</w:p></w:tc>"

    def run(text, style=""):
        return f"<w:r><w:rPr>{style}</w:rPr><w:t>{text}</w:t></w:r>"

    raised = run("3×10") + run("-1", '<w:vertAlign w:val="superscript"/>')
    changed = f"<w:del>{run('9')}</w:del><w:ins>{run('0.4')}</w:ins>"
    micro = run("u (") + run("m", '<w:rFonts w:ascii="Symbol"/>') + run("g)")
    rows = [
        cell(run("Source"), '<w:vMerge w:val="restart"/>') + cell(micro, '<w:gridSpan w:val="2"/>'),
        cell("", "<w:vMerge/>") + cell(run("Type A")) + cell(run("Type B")),
        cell(run("a")) + cell(raised) + cell(changed),
        cell(run("b")) + cell("") + cell(run("1.2", "<w:strike/>")),
    ]
    table = "<w:tbl>" + "".join(f"<w:tr>{row}</w:tr>" for row in rows) + "</w:tbl>"
    budget = gl.read_budget(file("b.docx", word_document(table)))
    assert [(c.type, c.u) for c in budget.components] == [("A", 0.3), ("B", 0.4), ("B", 1.2)]
    assert (budget.unit, warnings_of(budget)) == ("µg", ["hidden-row"])


def workbook(edit):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["component", "u"], ["a", 3], ["b", 4]):
        book.active.append(row)
    edit(book)
    book.save(stream)
    return stream.getvalue()


def test_hidden_columns_and_sheets(file):
    def old_sheet(book):
        book.copy_worksheet(book.active).sheet_state = "hidden"
        book.worksheets[1]["B2"] = 0

    column = workbook(lambda book: setattr(book.active.column_dimensions["B"], "hidden", True))
    assert warnings_of(gl.read_budget(file("c.xlsx", column))) == ["hidden-row"]
    path = file("s.xlsx", workbook(old_sheet))
    seen, hidden = gl.read_budget(path), gl.read_budget(path, table=2)
    assert (seen.u, warnings_of(seen)) == (5, ["table-not-read"])
    assert (hidden.u, warnings_of(hidden)) == (4, ["hidden-row"])


def test_a_large_sheet_blocks_no_other(file):
    path = file("b.xlsx", workbook(lambda book: book.create_sheet("Log").cell(1, 600, 1)))
    assert warnings_of(gl.read_budget(path)) == ["table-not-read"]
    assert gl.read_budget(path, sheet="Sheet").findings == ()


def test_a_stored_zero_in_a_workbook_that_was_never_calculated(file):
    data = workbook(lambda book: book.active.append(["c", "=B2*4"]))
    source, stream = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            xml = source.read(name).replace(b"<v />", b"<v>0</v>").replace(b"<v/>", b"<v>0</v>")
            target.writestr(name, xml.replace(b"<v></v>", b"<v>0</v>"))
    with pytest.raises(gl.GumlinkError, match=r"=B2\*4 has no stored value"):
        gl.read_budget(file("b.xlsx", stream.getvalue()))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: as_word([[["x"] * (limits.COLUMNS + 1)]]), "limit of 500 columns"),
        (lambda: as_latex([[["x"] * (limits.COLUMNS + 1)]]), "limit of 500 columns"),
        (lambda: as_latex([[["a", "{1"], ["b", "2"]]]), "is a brace left open"),
        (lambda: b"mean=" + b"1," * (limits.ROWS + 1) + b"\nse=1", "limit of 50000 rows"),
        (lambda: as_word([[["a"]]])[:-30], "damaged"),
    ],
)
def test_limits(make, message):
    with pytest.raises(gl.GumlinkError, match=message):
        cells(make())


words = st.text("abµ漢 0123.,;-±()/", min_size=1, max_size=6).map(
    lambda t: f"x{t.replace(' ', '')}y"
)


@settings(max_examples=40)
@given(st.lists(st.tuples(words, words, st.floats(1, 9).map(str)), min_size=2, max_size=4))
@pytest.mark.parametrize("render", [as_word, as_latex, as_markdown])
def test_cells_come_back_as_they_were_written(render, rows):
    rows = [[cell.replace("--", "-.").replace("--", "-.") for cell in row] for row in rows]
    assert cells(render([rows])) == rows == cells(b"sep=,\n" + as_csv([rows]))[1:]


PIECES = [
    r"\begin{tabular}{l}", r"\end{tabular}", r"\\", "&", "{", "}", "$", "%", "\n", "1.5", "u",
    r"\multicolumn{2}", r"\multirow{3}{*}", r"\caption", "\\", "mean=", "\nse=", "\nlablabels=",
    ",", "-",
]  # fmt: skip
TAGS = ["<w:gridSpan w:val='x'/>", "<w:gridSpan w:val='3'/>", "<w:vMerge/>", ""]
word_cells = st.sampled_from(TAGS).map(lambda tag: f"<w:tc><w:tcPr>{tag}</w:tcPr><w:p/></w:tc>")
word_rows = st.lists(word_cells, max_size=3).map(lambda row: f"<w:tr>{''.join(row)}</w:tr>")


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(PIECES), max_size=14).map(lambda parts: "".join(parts).encode())
    | st.lists(word_rows, max_size=3).map(lambda r: word_document(f"<w:tbl>{''.join(r)}</w:tbl>"))
)
def test_a_damaged_document_gives_even_rows_or_a_clear_error(data):
    with suppress(gl.GumlinkError):
        grids, _ = TableOptions().sheets(Content("t", "t", data))
        assert all(len({len(row) for row in grid.rows}) <= 1 for grid in grids)
