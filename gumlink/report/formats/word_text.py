"""Paragraphs of a Word document: styled runs, fields, and Word's own equations (OMML)."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement

from gumlink.report.document import Cell, clean, typeset
from gumlink.report.maths import Math, Run, pieces_of

Element = BaseOxmlElement
_PERCENT = re.compile(r"(?<=\d) %")  # where a line must not end
_SCRIPTS = {"sub": "subscript", "sup": "superscript"}
_SIGNS = frozenset("=+−±×·/<>≤≥≈,Σ")  # which Word and LibreOffice both set as mathematics
_LAYOUTS = {  # Word's element for each kind, and that for each of its parts
    "sub": ("m:sSub", "m:e", "m:sub"),
    "sup": ("m:sSup", "m:e", "m:sup"),
    "fraction": ("m:f", "m:num", "m:den"),
}


def element(tag: str, *children: Element, **attributes: object) -> Element:
    """Its attributes are in its own namespace."""
    prefix = tag.partition(":")[0]
    made = OxmlElement(tag, {qn(f"{prefix}:{key}"): str(x) for key, x in attributes.items()})
    made.extend(children)
    return made


def _text(tag: str, text: str) -> Element:
    made = element(tag)
    made.text = text
    made.set(qn("xml:space"), "preserve")
    return made


def paragraph(style: str, content: Iterable[Element], *properties: Element) -> Element:
    """`style` is a style's id."""
    return element("w:p", element("w:pPr", element("w:pStyle", val=style), *properties), *content)


def run(text: str, italic: bool = False, script: str = "") -> Element:
    look = [element("w:i")] if italic else []
    look += [element("w:vertAlign", val=_SCRIPTS[script])] if script else []
    return element("w:r", *[element("w:rPr", *look)] * bool(look), _text("w:t", text))


def line_break() -> Element:
    return element("w:r", element("w:br"))


def field(instruction: str, shown: str) -> list[Element]:
    """Something that Word keeps up to date, such as the number of a table or a page."""
    begin, separate, end = (
        element("w:r", element("w:fldChar", fldCharType=mark))
        for mark in ("begin", "separate", "end")
    )
    code = element("w:r", _text("w:instrText", f" {instruction} "))
    return [begin, code, separate, run(shown), end]


def inline(text: Cell) -> Iterator[Element]:
    """As text with subscripts, which is easier to edit than an equation, wherever that will do."""
    for look, pieces in groupby(typeset(text), _look):
        if look is None:
            yield element("m:oMath", *(x for p in pieces if isinstance(p, Math) for x in _omml(p)))
        else:
            yield run(_PERCENT.sub("\u00a0%", "".join(piece.text for piece in pieces)), *look)


def _look(piece: Run | Math) -> tuple[bool, str] | None:
    return (piece.italic, piece.script) if isinstance(piece, Run) else None


def displayed(text: str) -> Iterator[Element]:
    """An equation on a line of its own. Word sets it at full size only if no text is beside it."""
    pieces = pieces_of(text)
    for piece in pieces:
        if isinstance(piece, str):
            yield from inline(piece)
        else:
            equation = element("m:oMath", *_omml(piece))
            yield equation if pieces[1:] else element("m:oMathPara", equation)


def _omml(math: Math) -> list[Element]:
    if math.kind == "row":
        return [x for part in _without_padding(math.parts) for x in _omml(part)]
    if math.kind == "root":
        hidden = element("m:radPr", element("m:degHide", val=1))
        return [element("m:rad", hidden, element("m:deg"), element("m:e", *_omml(math.parts[0])))]
    if math.kind == "fenced":
        signs = element("m:begChr", val=math.text[0]), element("m:endChr", val=math.text[1])
        return [element("m:d", element("m:dPr", *signs), element("m:e", *_omml(math.parts[0])))]
    if math.kind not in _LAYOUTS:
        return [_leaf(math)]
    (tag, *names), parts = _LAYOUTS[math.kind], math.parts
    if math.kind == "sup" and parts[0].kind == "sub":
        tag, names, parts = "m:sSubSup", ["m:e", "m:sub", "m:sup"], (*parts[0].parts, parts[1])
    return [element(tag, *(element(n, *_omml(p)) for n, p in zip(names, parts, strict=True)))]


def _without_padding(parts: Sequence[Math]) -> Iterator[Math]:
    """Word spaces operators itself."""
    for n, part in enumerate(parts):
        beside = parts[max(n - 1, 0) : n + 2]
        if part.kind != "space" or all(other.kind != "operator" for other in beside):
            yield part


def _leaf(math: Math) -> Element:
    """Words and odd signs are marked as ordinary text, so that none is taken for an operator."""
    shown = "\u2009" if math.kind == "space" else clean(math.text).replace("\n", " ")
    ordinary = math.kind in ("word", "space") or (math.kind == "operator" and shown not in _SIGNS)
    marks = [element("m:rPr", element("m:nor"))] if ordinary else []
    return element("m:r", *marks, _text("m:t", shown))
