"""Workbooks (.xlsx, .xls, .ods) as sheets of text cells, so that one parser reads every number."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

from gumlink.core import limits
from gumlink.sheets.cells import NO_CACHED_VALUE, is_number
from gumlink.sheets.content import Content
from gumlink.sheets.formulas import references
from gumlink.sheets.grid import Grid, Position, Span, TooLarge, check_size, merge, squared
from gumlink.sheets.markup import RAISED
from gumlink.sheets.number_formats import number_text

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_HIDDEN = r'[^>]*hidden="(?:1|true)"[^>]*>'


@dataclass
class Sheet:
    """A sheet as it is gathered. Only the cells that hold something are kept."""

    name: str
    hidden: bool = False
    cells: dict[Position, str] = field(default_factory=dict)
    formulas: dict[Position, str] = field(default_factory=dict)
    merges: list[Span] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def grid(self, file: str, first_number: int = 1) -> Grid:
        height, width = (max((p[axis] + 1 for p in self.cells), default=0) for axis in (0, 1))
        check_size(file, height, width)
        rows = [[self.cells.get((r, c), "") for c in range(width)] for r in range(height)]
        merged = merge(rows, self.merges)
        return Grid(
            file,
            self.name,
            squared(file, rows),
            range(first_number, height + first_number),
            merged=merged,
            hidden=frozenset(self.hidden_rows),
            hidden_columns=frozenset(self.hidden_columns),
            hidden_sheet=self.hidden,
            formulas=self.formulas,
        )


# The name of each sheet with the function that reads it, so that only those wanted are read.
Pages = Iterator[tuple[str, Callable[[], Grid]]]


class Archive:
    """A zipped document, whose parts may not expand to more than a limit in all."""

    def __init__(self, content: Content) -> None:
        self.content, self._zip = content, zipfile.ZipFile(io.BytesIO(content.data))
        self.names = self._zip.namelist()
        self._expanded = 0

    def count(self, *names: str) -> None:
        size = self._expanded + sum(self._zip.getinfo(name).file_size for name in names)
        if size > limits.EXPANDED_WORKBOOK_BYTES:
            raise TooLarge(
                f"{self.content.name}: the file expands to more than the limit of "
                f"{limits.EXPANDED_WORKBOOK_BYTES // 10**6} MB"
            )
        self._expanded = size

    def read(self, name: str, counted: bool = False) -> bytes:
        if not counted:
            self.count(name)
        return self._zip.read(name)


def parse_xml(xml: bytes) -> Element:
    from defusedxml import ElementTree

    return ElementTree.fromstring(xml)


def _text(value: object, pattern: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number_text(value, pattern) if isinstance(value, int | float) else str(value)


def xlsx_pages(archive: Archive) -> Pages:
    import openpyxl

    common = [name for name in archive.names if not re.search(r"worksheets/[^/]+$|media/", name)]
    archive.count(*common)
    stored, written = (
        openpyxl.load_workbook(io.BytesIO(archive.content.data), read_only=True, data_only=flag)
        for flag in (True, False)
    )
    parts = {name.rpartition("/")[2]: name for name in common}
    strings, book = (
        archive.read(parts[name], counted=True) if name in parts else b""
        for name in ("sharedStrings.xml", "workbook.xml")
    )
    stale = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', book))
    raised = _superscripts(strings)
    for values, formulas in zip(stored.worksheets, written.worksheets, strict=True):
        yield values.title, partial(_xlsx_sheet, archive, values, formulas, raised, stale)


def _superscripts(xml: bytes) -> dict[object, str]:
    """Texts with raised digits, by their flattened form: 0.3² must not be read as 0.32."""
    if b"superscript" not in xml:
        return {}
    root, texts = parse_xml(xml), dict[object, str]()
    for string in (*root.iterfind(".//{*}si"), *root.iterfind(".//{*}is")):
        runs = [
            (run.findtext("{*}t", ""), run.find("{*}rPr/*[@val='superscript']") is not None)
            for run in string.iterfind("{*}r")
        ]
        texts["".join(text for text, _ in runs)] = "".join(
            text.translate(RAISED) if up else text for text, up in runs
        )
    return texts


def _xlsx_sheet(
    archive: Archive, values: Any, formulas: Any, raised: dict[object, str], stale: bool
) -> Grid:
    sheet, file = Sheet(values.title, values.sheet_state != "visible"), archive.content.name
    xml = archive.read(values._worksheet_path)
    raised = raised | _superscripts(xml)
    _xlsx_arrangement(sheet, xml.decode(errors="replace"))
    values.reset_dimensions()
    for r, row in enumerate(values.iter_rows()):
        for c, cell in enumerate(row):
            if cell.value is not None or cell.data_type == "str":
                check_size(file, r + 1, c + 1)
                text = "" if cell.value is None else _text(cell.value, cell.number_format or "")
                sheet.cells[r, c] = raised.get(cell.value, text)
                if cell.font and cell.font.strike and is_number(text):
                    sheet.hidden_rows.add(r)
    if re.search(rb"<(?:\w+:)?f[ >]", xml):
        formulas.reset_dimensions()
        for r, row in enumerate(formulas.iter_rows()):
            for c, cell in enumerate(row):
                if cell.data_type == "f":
                    check_size(file, r + 1, c + 1)
                    sheet.formulas[r, c] = str(getattr(cell.value, "text", cell.value))
    for position in _never_calculated(sheet, stale):
        sheet.cells[position] = NO_CACHED_VALUE + sheet.formulas[position]
    return sheet.grid(file)


def _xlsx_arrangement(sheet: Sheet, xml: str) -> None:
    """Streaming, which keeps a huge sheet from filling memory, skips merges and what is hidden."""
    from openpyxl.utils import range_boundaries

    for reference in re.findall(r'<(?:\w+:)?mergeCell [^>]*ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        left, top, right, bottom = (n or 1 for n in range_boundaries(reference))
        sheet.merges.append((top - 1, bottom, left - 1, right))
    for tag in re.findall(rf"<(?:\w+:)?row {_HIDDEN}", xml):
        sheet.hidden_rows.update(int(n) - 1 for n in re.findall(r' r="(\d+)"', tag))
    for tag in re.findall(rf"<(?:\w+:)?col {_HIDDEN}", xml):
        ends = [int(n) for n in re.findall(r' m(?:in|ax)="(\d+)"', tag)]
        sheet.hidden_columns.update(range(min(ends) - 1, min(max(ends), limits.COLUMNS)))


def _never_calculated(sheet: Sheet, stale: bool) -> list[Position]:
    """Libraries that write workbooks store no value for a formula, or 0 and a flag to recalculate.

    Beside formulas that have values, a 0 is believed if the formula could give one.
    """

    def is_zero(position: Position) -> bool:
        return bool(re.fullmatch(r"0(?:\.0*)?(?: .*)?", sheet.cells.get(position, "0")))

    def may_be_zero(formula: str) -> bool:
        cancels = re.search(r"-|!|\b0(?![.\d])|IF|ROUND|STDEV|COUNT", formula)
        return bool(cancels) or any(map(is_zero, references(formula)))

    none_calculated = all(map(is_zero, sheet.formulas))
    return [
        position
        for position, formula in sheet.formulas.items()
        if position not in sheet.cells
        or (stale and is_zero(position) and (none_calculated or not may_be_zero(formula)))
    ]


def xls_pages(content: Content) -> Pages:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content.data, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        pattern = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        return _text(
            bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, pattern
        )

    def read(name: str) -> Grid:
        page = book.sheet_by_name(name)
        sheet = Sheet(name, bool(page.visibility), merges=list(page.merged_cells))
        sheet.hidden_rows = {r for r, info in page.rowinfo_map.items() if info.hidden}
        sheet.hidden_columns = {c for c, info in page.colinfo_map.items() if info.hidden}
        for r in range(page.nrows):
            sheet.cells |= {(r, c): text(x) for c, x in enumerate(page.row(r)) if x.value != ""}
        return sheet.grid(content.name)

    return ((name, partial(read, name)) for name in book.sheet_names())


def ods_pages(archive: Archive) -> Pages:
    root = parse_xml(archive.read("content.xml"))
    unseen = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if style.find(f"*[@{_TABLE}display='false']") is not None
    }
    for table in root.iter(f"{_TABLE}table"):
        sheet = Sheet(table.get(f"{_TABLE}name", ""), table.get(f"{_TABLE}style-name") in unseen)
        yield sheet.name, partial(_ods_sheet, archive.content.name, sheet, table)


def _ods_lines(table: Element, kind: str, hidden: set[int]) -> Iterator[tuple[int, int, Element]]:
    """Each row or column, with its index and how often it is repeated."""
    index = 0
    for line in table.iter(f"{_TABLE}table-{kind}"):
        repeats = int(line.get(f"{_TABLE}number-{kind}s-repeated", 1))
        if line.get(f"{_TABLE}visibility") in ("collapse", "filter"):
            hidden.update(range(index, min(index + repeats, limits.ROWS)))
        yield index, repeats, line
        index += repeats


def _ods_sheet(file: str, sheet: Sheet, table: Element) -> Grid:
    list(_ods_lines(table, "column", sheet.hidden_columns))
    for r, down, row in _ods_lines(table, "row", sheet.hidden_rows):
        c = 0
        for cell in row:
            across = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            formula = re.sub(r"^\w+:|\[\.|(?<=:)\.|\]", "", cell.get(f"{_TABLE}formula", ""))
            if cell.tag == f"{_TABLE}table-cell" and (text := _ods_text(cell, formula)):
                check_size(file, r + down, c + across)
                sheet.cells |= {(r + i, c + j): text for i in range(down) for j in range(across)}
                sheet.formulas |= {(r, c): formula} if formula else {}
                high, wide = (
                    int(cell.get(f"{_TABLE}number-{n}-spanned", 1)) for n in ("rows", "columns")
                )
                sheet.merges.append((r, r + high, c, c + wide))
            c += across
    return sheet.grid(file)


def _ods_text(cell: Element, formula: str) -> str:
    for tag in ("s", "line-break", "tab"):
        for space in cell.iter(f"{_TEXT}{tag}"):
            space.text = " "
    shown = " ".join("".join(p.itertext()) for p in cell.findall(f"{_TEXT}p"))
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "percentage") and not shown.startswith(("#", "Err:")):
        value = float(cell.get(f"{_OFFICE}value", "nan"))
        return number_text(value, _ods_pattern(value, shown, kind == "percentage"))
    if kind == "boolean":
        return _text(cell.get(f"{_OFFICE}boolean-value") == "true", "")
    if formula and kind is None and cell.find(f"{_TEXT}p") is None:
        return NO_CACHED_VALUE + formula
    return cell.get(f"{_OFFICE}date-value", shown)


def _ods_pattern(value: float, shown: str, percentage: bool) -> str:
    """The format that would display a value as it is shown."""
    decimals = re.search(r"[.,](\d+)\D*$", shown)
    pattern = "0." + "0" * len(decimals[1] if decimals else "")
    if percentage:
        return pattern + "%"
    number = re.fullmatch(r"\D*(\d+(?:[.,](?:\d{1,2}|\d{4,}))?)\D*", shown)  # 3,000 is unclear
    if value and number and (size := float(number[1].replace(",", "."))):
        pattern += "," * round(math.log10(abs(value) / size) / 3)
    return '{}"{}"'.format(pattern, re.split(r"\d", shown)[-1])
