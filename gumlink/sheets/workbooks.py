"""Workbooks (.xlsx, .xls, .ods) as sheets of text cells, so that one parser reads every number."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from gumlink.core import limits
from gumlink.core.errors import GumlinkError
from gumlink.sheets.cells import NO_CACHED_VALUE, is_number, is_unit
from gumlink.sheets.content import Content
from gumlink.sheets.grid import Grid, check_size, squared

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_RAISED = str.maketrans("0123456789-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"


@dataclass
class _Sheet:
    name: str
    cells: dict[tuple[int, int], str] = field(default_factory=dict)
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)  # half-open rows, columns
    hidden: set[int] = field(default_factory=set)


def is_workbook(content: Content) -> bool:
    return content.data.startswith((_ZIP, _OLE))


def read_workbook(content: Content) -> list[Grid]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = list(_xls(content) if content.data.startswith(_OLE) else _zipped(content))
    except GumlinkError:
        raise
    except Exception:  # the readers raise many kinds for a damaged file
        raise GumlinkError(
            f"{content.name}: cannot open the workbook; it is damaged, protected by a password, "
            "or not a workbook"
        ) from None
    return [_grid(content.name, sheet) for sheet in sheets if sheet.cells]


def _grid(name: str, sheet: _Sheet) -> Grid:
    height, width = (max(position[axis] for position in sheet.cells) + 1 for axis in (0, 1))
    check_size(name, height, width)
    rows = [[sheet.cells.get((r, c), "") for c in range(width)] for r in range(height)]
    merged = {}
    for top, bottom, left, right in sheet.merges:
        for r in range(top, min(bottom, height)):
            for c in range(left, min(right, width)):
                if (r, c) != (top, left):
                    merged[r, c], rows[r][c] = (top, left), ""
    hidden = frozenset(sheet.hidden)
    return Grid(name, sheet.name, squared(name, rows), range(1, height + 1), "", merged, hidden)


def number_text(value: float, pattern: str) -> str:
    """A number with all its digits, and the % or the unit that its format shows."""
    first = pattern.split(";")[0]
    bare = re.sub(r'"[^"]*"|\\.|\[[^\]]*\]', "", first)
    number = Decimal(f"{value:.15g}") * (100 if "%" in bare else 1)
    shown = len(m[1]) if (m := re.search(r"\.(0+)", bare)) and "E" not in bare.upper() else 0
    text = f"{number.normalize():f}"
    text = f"{number:.{shown}f}" if len(text.partition(".")[2]) < shown else text
    literal = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)', first))).strip()
    unit = "%" if "%" in re.sub(r"\[[^\]]*\]", "", first) else ""
    unit = literal if is_unit(literal) or literal in ("ppm", "ppb", "‰") else unit
    # The exponent tells the parser that the point is a decimal one, whatever the text cells use.
    exponent = "e0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text))
    return f"{text}{exponent} {unit}".strip()


def _text(value: Any, pattern: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number_text(value, pattern) if isinstance(value, int | float) else str(value)


def _zipped(content: Content) -> Iterable[_Sheet]:
    with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.EXPANDED_WORKBOOK_BYTES:
            raise GumlinkError(
                f"{content.name}: the workbook expands to more than the limit of "
                f"{limits.EXPANDED_WORKBOOK_BYTES // 10**6} MB"
            )
        if "content.xml" in archive.namelist():
            return list(_ods(content.name, archive.read("content.xml")))
        return list(_xlsx(content, archive))


def _superscripts(archive: zipfile.ZipFile) -> dict[Any, str]:
    """Texts with raised digits, by their flattened form: 0.3² must not be read as 0.32."""
    from defusedxml import ElementTree

    texts: dict[Any, str] = {}
    for name in archive.namelist():
        if not name.endswith(".xml") or b"superscript" not in (xml := archive.read(name)):
            continue
        root = ElementTree.fromstring(xml)
        for string in (*root.iterfind(".//{*}si"), *root.iterfind(".//{*}is")):
            runs = [
                (run.findtext("{*}t", ""), run.find("{*}rPr/*[@val='superscript']") is not None)
                for run in string.iterfind("{*}r")
            ]
            texts["".join(text for text, _ in runs)] = "".join(
                text.translate(_RAISED) if up else text for text, up in runs
            )
    return texts


def _xlsx(content: Content, archive: zipfile.ZipFile) -> Iterator[_Sheet]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    stored, written = (
        openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=flag)
        for flag in (True, False)
    )
    raised = _superscripts(archive)
    for values, formulas in zip(stored.worksheets, written.worksheets, strict=True):
        sheet = _Sheet(values.title)
        for page in (values, formulas):
            page.reset_dimensions()
        # Streaming, which keeps a huge sheet from filling memory, skips the merges and hidden rows.
        xml = archive.read(values._worksheet_path).decode(errors="replace")  # type: ignore[attr-defined]
        for reference in re.findall(r'<(?:\w+:)?mergeCell [^>]*ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
            left, top, right, bottom = (n or 1 for n in range_boundaries(reference))
            sheet.merges.append((top - 1, bottom, left - 1, right))
        for tag in re.findall(r'<(?:\w+:)?row [^>]*hidden="(?:1|true)"[^>]*>', xml):
            sheet.hidden.update(int(n) - 1 for n in re.findall(r' r="(\d+)"', tag))
        for r, (row, typed) in enumerate(
            zip(values.iter_rows(), formulas.iter_rows(), strict=True)
        ):
            for c, (cell, source) in enumerate(zip(row, typed, strict=True)):
                if cell.value is not None:
                    sheet.cells[r, c] = _text(cell.value, cell.number_format or "")
                    if cell.value in raised:
                        sheet.cells[r, c] = raised[cell.value]
                    if cell.font and cell.font.strike and is_number(sheet.cells[r, c]):
                        sheet.hidden.add(r)
                elif source.data_type == "f" and cell.data_type != "str":
                    sheet.cells[r, c] = (
                        f"{NO_CACHED_VALUE}{getattr(source.value, 'text', source.value)}"
                    )
                else:
                    continue
                check_size(content.name, r + 1, c + 1)
        yield sheet


def _xls(content: Content) -> Iterator[_Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content.data, formatting_info=True, logfile=io.StringIO()
    )
    for page in book.sheets():
        hidden = {r for r, info in page.rowinfo_map.items() if info.hidden}
        sheet = _Sheet(page.name, merges=list(page.merged_cells), hidden=hidden)
        for r in range(page.nrows):
            for c, cell in enumerate(page.row(r)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    sheet.cells[r, c] = xlrd.error_text_from_code.get(cell.value, "#ERROR")
                elif cell.ctype == xlrd.XL_CELL_DATE:
                    sheet.cells[r, c] = str(xlrd.xldate_as_datetime(cell.value, book.datemode))
                elif cell.value != "":
                    pattern = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                    value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
                    sheet.cells[r, c] = _text(value, pattern)
        yield sheet


def _ods(name: str, xml: bytes) -> Iterator[_Sheet]:
    from defusedxml import ElementTree

    for table in ElementTree.fromstring(xml).iter(f"{_TABLE}table"):
        sheet, r = _Sheet(table.get(f"{_TABLE}name", "")), 0
        for row in table.iter(f"{_TABLE}table-row"):
            down, c = int(row.get(f"{_TABLE}number-rows-repeated", 1)), 0
            if row.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                sheet.hidden.add(r)
            for cell in row:
                across = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                if cell.tag == f"{_TABLE}table-cell" and (text := _ods_text(cell)):
                    check_size(name, r + down, c + across)
                    sheet.cells |= {
                        (r + i, c + j): text for i in range(down) for j in range(across)
                    }
                    spans = [
                        int(cell.get(f"{_TABLE}number-{n}-spanned", 1)) for n in ("rows", "columns")
                    ]
                    sheet.merges.append((r, r + spans[0], c, c + spans[1]))
                c += across
            r += down
        yield sheet


def _ods_text(cell: Any) -> str:
    for space in (
        *cell.iter(f"{_TEXT}s"),
        *cell.iter(f"{_TEXT}line-break"),
        *cell.iter(f"{_TEXT}tab"),
    ):
        space.text = " "
    shown = " ".join("".join(p.itertext()) for p in cell.findall(f"{_TEXT}p"))
    kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    if kind in ("float", "percentage") and not shown.startswith(("#", "Err:")):
        decimals = re.search(r"[.,](\d+)\D*$", shown)
        suffix = "%" if kind == "percentage" else '"{}"'.format(re.split(r"\d", shown)[-1])
        pattern = "0." + "0" * len(decimals[1] if decimals else "") + suffix
        return number_text(float(cell.get(f"{_OFFICE}value")), pattern)
    if kind == "boolean":
        return _text(cell.get(f"{_OFFICE}boolean-value") == "true", "")
    if formula and kind is None and cell.find(f"{_TEXT}p") is None:
        return f"{NO_CACHED_VALUE}{formula.removeprefix('of:')}"
    return shown
