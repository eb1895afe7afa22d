"""A report as a Word document, to be edited into a draft."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Iterable

from docx.shared import Inches

from gumlink.core.errors import GumlinkError
from gumlink.report.document import (
    Appendix,
    Block,
    Figure,
    Heading,
    Paragraph,
    Table,
    Verbatim,
    clean,
    text_of,
)
from gumlink.report.figures import drawing
from gumlink.report.formats import word_styles, word_tables
from gumlink.report.formats.word_text import (
    Element,
    displayed,
    element,
    field,
    inline,
    line_break,
    paragraph,
    run,
)

MAX_CELLS = 200_000  # in all its tables
_STYLES = {"summary": "Summary", "note": "Note", "warning": "Warning"}
_CLOSE_SET = ("Normal", "Note", "Warning", "PlainText")  # the styles with little space above
_TALLEST = 0.7  # of the page, for a figure


def render(title: str, blocks: Iterable[Block]) -> bytes:
    listed = list(blocks)
    cells = sum(len(b.rows) * len(b.columns) for b in listed if isinstance(b, Table))
    if cells > MAX_CELLS:
        raise GumlinkError(
            f"this report has {cells} cells in its tables, and the limit for .docx is {MAX_CELLS}; "
            "write .xlsx or .html"
        )
    writer = _Writer(title)
    for block in listed:
        writer.add(block)
    stream = io.BytesIO()
    writer.document.save(stream)
    return stream.getvalue()


class _Writer:
    def __init__(self, title: str) -> None:
        self.document = word_styles.blank(title)
        self._end = self.document.element.body.sectPr
        self._numbers: Counter[str] = Counter()
        self._heading = title
        self._paragraph("Title", inline(title))

    def add(self, block: Block) -> None:
        match block:
            case Heading():
                self._add_heading(block)
            case Paragraph(text, "equation"):
                self._paragraph("Equation", displayed(text))
            case Paragraph(text, style):
                self._paragraph(_STYLES.get(style, "Normal"), inline(text))
            case Verbatim(text):
                lines = [x for line in clean(text).split("\n") for x in (line_break(), run(line))]
                self._paragraph("PlainText", lines[1:])
            case Figure():
                self._add_figure(block)
            case Table():
                self._add_table(block)

    def _paragraph(self, style: str, content: Iterable[Element], *properties: Element) -> None:
        """A table has no space below it, so the text that follows one brings its own."""
        before = self._end.getprevious()
        if before is not None and before.tag.endswith("}tbl") and style in _CLOSE_SET:
            properties += (element("w:spacing", before=160),)
        self._end.addprevious(paragraph(style, content, *properties))

    def _add_heading(self, heading: Heading) -> None:
        """The title is the report's first level. The appendices start on a page of their own."""
        self._heading = heading.text
        self._numbers["Appendix"] += isinstance(heading, Appendix)
        first = isinstance(heading, Appendix) and self._numbers["Appendix"] == 1
        page = [element("w:pageBreakBefore")] if first else []
        self._paragraph(f"Heading{max(heading.level - 1, 1)}", inline(heading.text), *page)

    def _caption(self, kind: str, text: str, *properties: Element) -> None:
        """Numbered by a field, so that Word renumbers it and lists it for cross-references."""
        self._numbers[kind] += 1
        number = field(rf"SEQ {kind} \* ARABIC", str(self._numbers[kind]))
        self._paragraph(
            "Caption", [run(f"{kind} "), *number, run(". "), *inline(text)], *properties
        )

    def _add_table(self, table: Table) -> None:
        for n, part in enumerate(word_tables.parts(table, word_styles.TEXT_WIDTH.twips)):
            if n:
                continued = run(f"Table {self._numbers['Table']}, continued")
                self._paragraph("Caption", [continued], element("w:keepNext"))
            else:
                caption = table.caption or table.sheet or self._heading
                self._caption("Table", caption, element("w:keepNext"))
            self._end.addprevious(part)

    def _add_figure(self, figure: Figure) -> None:
        width, height = figure.size
        room = word_styles.TEXT_WIDTH.inches, _TALLEST * word_styles.TEXT_HEIGHT.inches
        scale = min(1.0, room[0] / width, room[1] / height)
        image = io.BytesIO(drawing.render([figure], "png"))
        holder = self.document.add_paragraph(style="Figure").add_run()
        picture = holder.add_picture(image, Inches(scale * width))
        picture._inline.docPr.set("descr", text_of(figure.caption))
        picture._inline.attrib.update({"distL": "0", "distR": "0"})  # no gap at its sides
        self._caption("Figure", figure.caption)
