"""An empty Word document for a report: its page, its styles and its properties."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import cast

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH as Align
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor
from docx.styles.style import ParagraphStyle

from gumlink.report.document import text_of
from gumlink.report.formats.word_text import field

_PAGE, _MARGIN = (Mm(210), Mm(297)), Mm(22)
TEXT_WIDTH, TEXT_HEIGHT = Mm(210 - 2 * 22), Mm(297 - 2 * 22)


@dataclass(frozen=True)
class _Style:
    """Sizes and spaces are in points."""

    size: float
    before: float = 0
    after: float = 6
    align: Align | None = None
    colour: str = ""
    font: str = ""
    bold: bool | None = None
    keep_with_next: bool = False


# Word's own styles, adjusted, and then ours. The id of each is its name without spaces.
_STYLES = {
    "Normal": _Style(10.5),
    "Title": _Style(20, after=12),
    "Heading 1": _Style(14, 18, 6),
    "Heading 2": _Style(12, 14, 4),
    "Caption": _Style(9.5, 10, 4, colour="17365D", bold=False),
    "Footer": _Style(9, after=0, align=Align.CENTER),
    "Summary": _Style(11, 6, 8),
    "Note": _Style(9.5, 2, 4, colour="404040"),
    "Warning": _Style(10.5, colour="9C3A00"),
    "Equation": _Style(10.5, 3, 6, Align.CENTER),
    "Plain Text": _Style(8.5, font="Courier New"),
    "Figure": _Style(10.5, 10, 0, Align.CENTER, keep_with_next=True),
    "Table Text": _Style(9, 1, 1),
    "Table Number": _Style(9, 1, 1, Align.RIGHT),
}


def blank(title: str) -> Document:
    document = docx.Document()
    for name, style in _STYLES.items():
        _define(document, name, style)
    (section,) = document.sections
    section.page_width, section.page_height = _PAGE
    section.left_margin = section.right_margin = _MARGIN
    section.top_margin = section.bottom_margin = _MARGIN
    section.footer.paragraphs[0]._p.extend(field("PAGE", "1"))
    _make_ours(document, title)
    return document


def _define(document: Document, name: str, wanted: _Style) -> None:
    styles = document.styles
    if name not in styles:
        added = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name == "Plain Text")
        added.base_style, added.quick_style = styles["Normal"], True
    style = cast(ParagraphStyle, styles[name])
    font, layout = style.font, style.paragraph_format
    font.size, layout.line_spacing = Pt(wanted.size), 1
    layout.space_before, layout.space_after = Pt(wanted.before), Pt(wanted.after)
    layout.alignment, layout.keep_together = wanted.align, name == "Plain Text" or None
    if wanted.colour:
        font.color.rgb = RGBColor.from_string(wanted.colour)
    if wanted.font:
        font.name = wanted.font
    if wanted.bold is not None:
        font.bold = wanted.bold
    if wanted.keep_with_next:
        layout.keep_with_next = True


def _make_ours(document: Document, title: str) -> None:
    """In place of what the library's template says of itself."""
    about = document.core_properties
    about.title, about.author, about.comments = text_of(title)[:250], "gumlink", ""
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    relations = document.part.package.rels
    for key in [k for k, r in relations.items() if r.reltype == RELATIONSHIP_TYPE.THUMBNAIL]:
        del relations[key]
    for language in document.styles.element.xpath("w:docDefaults//w:lang"):
        language.set(qn("w:val"), "en-GB")
    # Word opens a file for an earlier version in "compatibility mode".
    for mode in document.settings.element.xpath('.//w:compatSetting[@w:name="compatibilityMode"]'):
        mode.set(qn("w:val"), "15")
