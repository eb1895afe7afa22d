"""One budget, saved in every way that a laboratory might, reads the same."""

import csv
import io
import zipfile

import openpyxl
import pytest
import xlwt

import gumlink as gl
from gumlink.core import limits
from tests.support import K4, warnings_of

ROWS = [
    ["component", "type A (%)", "type B (%)", "shared"],
    ["W/e, dry air", "", "0.35", "W_air"],
    ["Température", "0.03", "0.08", ""],
    ["positioning", "0.12", "", ""],
    ["Quadratic sum", "0.12", "0.36", ""],
]
EXPECTED = [
    ("w/e, dry air", "B", 0.35),
    ("température", "A", 0.03),
    ("température", "B", 0.08),
    ("positioning", "A", 0.12),
]


def figures(budget):
    assert budget.relative
    assert not warnings_of(budget)
    return [(c.name.casefold(), c.type, round(100 * c.contribution, 9)) for c in budget.components]


def delimited(rows=ROWS, separator=",", end="\n", **options):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return stream.getvalue()


def commas(rows=ROWS):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def number(cell):
    return float(cell) if cell[:1].isdigit() else cell


def xlsx(sheets, edit=lambda sheet: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([number(cell) if cell else None for cell in row])
    edit(sheet)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def as_percentages(sheet):
    for cell in (
        cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, float)
    ):
        cell.value, cell.number_format = cell.value / 100, "0.00%"


def merged_headings(sheet):
    sheet.merge_cells("A2:A3")
    sheet.merge_cells("B2:C2")
    sheet.merge_cells("A1:D1")


def xls():
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Budget"), xlwt.easyxf(num_format_str="0.00%")
    for r, row in enumerate(ROWS):
        for c, cell in enumerate(map(number, row)):
            sheet.write(r, c, *((cell / 100, style) if isinstance(cell, float) else (cell,)))
    book.save(stream)
    return stream.getvalue()


def ods():
    def cell(text):
        typed = (
            f'o:value-type="percentage" o:value="{float(text) / 100}"' if text[:1].isdigit() else ""
        )
        return f"<t:table-cell {typed}><x:p>{text}</x:p></t:table-cell>"

    rows = "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in ROWS)
    filler = (
        '<t:table-row t:number-rows-repeated="1048000"><t:table-cell '
        't:number-columns-repeated="16384"/></t:table-row>'
    )
    spaces = " ".join(
        f'xmlns:{p}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for p, n in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<o:document {spaces}><t:table t:name="B">{rows}{filler}</t:table></o:document>',
        )
    return stream.getvalue()


TWO_ROWS = [
    ["Budget of 2024", "", "", ""],
    ["Source of uncertainty", "Relative standard uncertainty (%)", "", "shared"],
    ["", "Туре А", "Туре В", ""],
    *ROWS[1:],
]
SAVINGS = {
    "utf-8": delimited().encode(),
    "utf-8 with BOM": delimited().encode("utf-8-sig"),
    "utf-16 tabs": delimited(separator="\t", end="\r\n").encode("utf-16"),
    "utf-16 without BOM": delimited().encode("utf-16-be"),
    "cp1252 semicolons": delimited(commas(), ";", "\r\n").encode("cp1252"),
    "quoted decimal commas": delimited(commas()).encode(),
    "sep line": ("sep=|\n" + delimited(separator="|")).encode(),
    "old Mac line ends": delimited(end="\r").encode(),
    "all quoted": delimited(quoting=csv.QUOTE_ALL).encode(),
    "capitals": delimited().upper().encode(),
    "titles and notes": delimited(
        [
            ["Our budget; draft, v2"],
            [],
            *ROWS[:2],
            [""] * 4,
            *ROWS[2:],
            [],
            ["Signed", "the head of section"],
        ]
    ).encode(),
    "columns reversed": delimited([row[::-1] for row in ROWS]).encode(),
    "margin": delimited([["", *row] for row in ROWS]).encode(),
    "two-row headings": delimited(TWO_ROWS).encode(),
    "full width": delimited().replace("0.35", "０．３５").encode(),
    "markdown": "\n".join(
        f"| {' | '.join(row)} |" for row in [ROWS[0], ["---"] * 4, *ROWS[1:]]
    ).encode(),
    "aligned": "\n".join(f"{a:16}{b:>12}{c:>12}  {d}" for a, b, c, d in ROWS).encode(),
    "pasted from a PDF": "\n".join(
        " ".join(cell or "-" for cell in row[:3]) for row in ROWS
    ).encode(),
    "xlsx": xlsx({"Notes": [["Read me"]], "Budget": ROWS}),
    "xlsx percentages": xlsx({"Budget": ROWS}, as_percentages),
    "xlsx percentages under bare headings": xlsx(
        {"Budget": [["component", "type A", "type B"], *(row[:3] for row in ROWS[1:])]},
        as_percentages,
    ),
    "xlsx merged": xlsx({"Budget": TWO_ROWS}, merged_headings),
    "xls": xls(),
    "ods": ods(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_of_a_budget(file, saving):
    assert figures(gl.read_budget(file("budget.dat", SAVINGS[saving]))) == EXPECTED


def test_a_cyrillic_code_page(file):
    budget = gl.read_budget(file("b.csv", "component;Туре В (%)\nДавление;0,1\n".encode("cp1251")))
    assert figures(budget) == [("давление", "B", 0.1)]


def test_sheets_are_told_apart_and_can_be_named(file):
    path = file("two.xlsx", xlsx({"Air kerma": ROWS, "Dose": [ROWS[0], ["x", "", "0.5"]]}))
    with pytest.raises(gl.GumlinkError, match=r"2 budgets.*sheet.*Air kerma.*Dose"):
        gl.read_budget(path)
    assert gl.read_budget(path, sheet="dose").u == pytest.approx(0.005)


def test_a_formula_without_a_stored_value(file):
    path = file("f.xlsx", xlsx({"B": [ROWS[0], ["x", "", "=0.1*2"]]}))
    with pytest.raises(
        gl.GumlinkError,
        match=r'sheet "B", row 2, column "type B \(%\)": the formula =0.1\*2 has no stored value',
    ):
        gl.read_budget(path)


def test_a_hidden_row_is_pointed_out(file):
    path = file(
        "h.xlsx", xlsx({"B": ROWS}, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    )
    assert warnings_of(gl.read_budget(path)) == ["hidden-row"]


def bomb():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(limits.EXPANDED_WORKBOOK_BYTES + 1))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b" " * (limits.FILE_BYTES + 1), "larger than the limit"),
        (lambda: b"component,u\n" + b"x,1\n" * limits.ROWS, "limit of 50000 rows"),
        (bomb, "expands to more than"),
        (
            lambda: xlsx({"B": ROWS}, lambda sheet: sheet.cell(60_000, 1, "x")),
            "limit of 50000 rows",
        ),
        (lambda: xlsx({"B": ROWS})[:900], "damaged"),
        (lambda: b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor a workbook"),
        (lambda: b'component,u\n"a,0.1\nb,0.2\nc",0.3\n', "quotation mark"),
        (lambda: b"", "no budget table"),
    ],
)
def test_limits_and_damage(file, content, message):
    with pytest.raises(gl.GumlinkError, match=f"big.xlsx.*{message}"):
        gl.read_budget(file("big.xlsx", content()))


RESULTS = [
    ["lab", "NE 2571", "PTW 30001", "u (%)"],
    ["РТВ", "4.583", "5.296", "0.24"],
    ["Nuclear Malaysia*", "4.591", "n/a", "0.70"],
]
LONG = [
    ["Laboratory", "Chamber", "Result", "U (%)", "k"],
    ["PTB", "NE 2571", "4.583", "0.48", "2"],
    ["ptb", "PTW30001", "5.296", "0.72", "3"],
    ["Nuclear Malaysia", "ne 2571", "4.591", "1.4", "2"],
]


@pytest.mark.parametrize(
    "content",
    [
        delimited(RESULTS).encode(),
        delimited(LONG).encode(),
        delimited(commas(RESULTS), ";", "\r\n").encode("utf-16"),
        delimited(
            [["Table 6"], [], *RESULTS, [], ["Mean", "4.587", "5.296"], ["* a note"]], "\t"
        ).encode(),
        delimited(
            [
                ["Participant", "N (Gy/C)", "", "Relative standard"],
                ["", "NE 2571", "PTW 30001", "uncertainty (%)"],
                *RESULTS[1:],
            ]
        ).encode(),
        delimited(RESULTS).upper().encode(),
        xlsx({"Budget": ROWS, "Results": RESULTS}),
    ],
    ids=["wide", "long", "semicolons", "notes", "two-row headings", "capitals", "workbook"],
)
def test_every_saving_of_results(file, content):
    results = gl.read_comparison(file("results.dat", content)).results
    assert [(r.lab.upper(), r.instrument.replace(" ", ""), r.value, r.u) for r in results] == [
        ("PTB", "NE2571", 4.583, "0.24 %"),
        ("PTB", "PTW30001", 5.296, "0.24 %"),
        ("NUCLEAR MALAYSIA", "NE2571", 4.591, "0.7 %"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lab,value,U\nA,1,0.1\n", "needs its k"),
        ("lab,value,u,k\nA,1,0.1,2\n", "u is a standard uncertainty, but a k is given"),
        ("lab,valeu,u\nA,1,0.1\n", 'did you mean "value"'),
        ("lab,value,u\nA,1,5,0,1\n", "under no heading"),
        ("lab,value,u\nA,1,-0.1\n", 'row 2, column "u": an uncertainty cannot be negative'),
        ("lab,value,u\n,1,0.1\nA,1,0.1\n", "no laboratory"),
        ("lab,value,u,use\nA,1,0.1,maybe\n", "yes or no"),
        ('lab,value,u\nA,"1,234",5\n', "set the option decimal"),
        ("lab,value,u\nA,1,0.1\n135 kV\nA,2,0.1\n", "another measurand"),
    ],
)
def test_ambiguous_results_name_the_cause(file, text, message):
    with pytest.raises(gl.GumlinkError, match=message):
        gl.read_comparison(file("results.csv", text))


def test_units_in_results(file):
    results = gl.read_comparison(
        file("r.csv", "lab,value (g),u (mg)\nA,1.5,2\nB,1502 mg,3\n")
    ).results
    assert [(r.value, r.u) for r in results] == [
        pytest.approx((1.5, 0.002)),
        pytest.approx((1.502, 0.003)),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_as_notepad_saves_it(file, encoding):
    text = (K4 / "comparison.toml").read_text("utf-8").replace("../..", K4.parent.parent.as_posix())
    text = (
        text.replace('"results.csv"', f'"{K4.as_posix()}/results.csv"')
        .replace("labs.KRISS", "labs.kriss")
        .replace("title", "# é\nTitle")
    )
    comparison = gl.read_comparison(file("c.toml", text.replace("\n", "\r\n").encode(encoding)))
    assert (
        pytest.approx(8.0, abs=0.05)
        == 1000 * comparison.evaluate(trials=0).measurand()["KRISS"].burns.U
    )
