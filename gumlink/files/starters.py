"""Files to start from: the examples, and commented starters."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path

from gumlink.core.errors import GumlinkError, choice
from gumlink.files import disk
from gumlink.sheets.content import PathLike, read_file

KINDS = ("comparison", "model", "workbook")
_PACKAGE = Path(__file__).parent.parent
_TEMPLATES = Path(__file__).parent / "templates"
_NOTES = (
    "Replace the example rows on the sheets Budget and Results with your own. Add rows freely.",
    "Budget: give standard uncertainties (k = 1) in per cent, so 0.21 for 0.21 %.",
    "varies: never (the default for Type B), occasion (the default for Type A) or reading.",
    "shared: the name of a source that other laboratories have too, or, on the line of your "
    "calibration certificate, the laboratory that issued it. f is the part that is shared "
    "(default 1).",
    "The quadratic sum is checked against your lines; it is never added to them.",
    "Results: one row for each instrument, with the standard uncertainty that you report.",
)


def copy_examples(folder: PathLike) -> list[Path]:
    """Copy the example budgets and comparisons into a folder. No other file is replaced.

    It returns the paths of the files, which are under `budgets` and `comparisons` in `folder`.

    >>> "h1-end-gauge.toml" in [path.name for path in gl.copy_examples("demo")]
    True
    """
    installed = _PACKAGE / "examples"
    root = installed if installed.is_dir() else _PACKAGE.parent
    files = {
        Path(folder) / path.relative_to(root): path.read_bytes()
        for name in ("budgets", "comparisons")
        for path in sorted((root / name).rglob("*"))
        if path.suffix in (".csv", ".toml", ".md")
    }
    return _write_new(files)


def write_starter(kind: str, path: PathLike) -> list[Path]:
    """A folder for a comparison, a model file, or the workbook for participants to fill in.

    `kind` is "comparison", "model" or "workbook". It returns the paths of the files that it wrote
    at `path`, and replaces no other file.

    >>> [path.name for path in gl.write_starter("model", "power")]
    ['power.toml']
    """
    choice(kind, KINDS, "starter")
    target = Path(path)
    if kind == "comparison":
        names = ("comparison.toml", "results.csv", "budget.csv")
        files = {target / name: (_TEMPLATES / name).read_bytes() for name in names}
        return _write_new(files | {target / "participant.xlsx": _workbook()})
    suffix = ".toml" if kind == "model" else ".xlsx"
    if target.suffix.casefold() != suffix:
        target = Path(f"{target}{suffix}")
    return _write_new(
        {target: (_TEMPLATES / "model.toml").read_bytes() if kind == "model" else _workbook()}
    )


def _write_new(files: Mapping[Path, bytes]) -> list[Path]:
    for path, data in files.items():
        if path.exists() and (path.is_dir() or read_file(path).data != data):
            raise GumlinkError(f"{path}: the file exists already, so nothing was written")
    disk.write(files)
    return list(files)


def _workbook() -> bytes:
    import csv

    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    book = Workbook()
    notes = book.worksheets[0]
    notes.title = "Read me"
    notes.column_dimensions["A"].width = 100
    for number, note in enumerate(_NOTES, 1):
        notes.cell(number, 1, note).alignment = Alignment(wrap_text=True, vertical="top")
    budget = list(csv.reader((_TEMPLATES / "budget.csv").read_text("utf-8").splitlines()))
    results = [
        ["lab", "instrument", "value", "u (%)"],
        ["Your laboratory", "chamber 1", "4.587", "0.33"],
        ["Your laboratory", "chamber 2", "5.309", "0.33"],
    ]
    for title, rows in (("Budget", budget), ("Results", results)):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
        for cell in sheet[1]:
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")
            sheet.column_dimensions[cell.column_letter].width = 44 if cell.column == 1 else 14
        sheet.freeze_panes = "A2"
    varies = DataValidation(type="list", formula1='"never,occasion,reading"', allow_blank=True)
    varies.add("F2:F200")
    book["Budget"].add_data_validation(varies)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
