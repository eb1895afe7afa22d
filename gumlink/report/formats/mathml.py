"""Text and mathematics as HTML. Browsers set MathML themselves, so nothing is fetched."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from gumlink.report.document import Cell, clean, typeset
from gumlink.report.maths import Math, Run, joined, pieces_of, plain, row

_ELEMENTS = {"sub": "msub", "sup": "msup", "fraction": "mfrac", "root": "msqrt"}
_BREAK_BEFORE = ("=", "+", "−", "·", "×", "/")
_WIDEST = 60  # characters in a piece that cannot be broken


def text(cell: Cell) -> str:
    """A sentence or a cell, whose symbols are in the font of the words around them."""
    return "".join(
        _run(piece) if isinstance(piece, Run) else _math(piece) for piece in typeset(cell)
    )


def _run(run: Run) -> str:
    html = escape(run.text)
    html = f"<i>{html}</i>" if run.italic else html
    return f"<{run.script}>{html}</{run.script}>" if run.script else html


def _math(math: Math) -> str:
    return f'<math displaystyle="true">{_element(math)}</math>'


def _element(math: Math) -> str:
    content = escape(clean(math.text))
    inside = [_element(part) for part in math.parts]
    if math.kind == "sup" and math.parts[0].kind == "sub":
        return f"<msubsup>{''.join(map(_element, math.parts[0].parts))}{inside[1]}</msubsup>"
    match math.kind:
        case "symbol":  # of itself, MathML sets only a single letter in italics
            style = ' style="font-style: italic"' * (len(math.text) > 1)
            return f"<mi{style}>{content}</mi>"
        case "word":
            return f"<mtext>{content}</mtext>"
        case "number":
            return f"<mn>{content}</mn>"
        case "operator" if math.text == "Σ":
            return '<mo lspace="0" rspace="0">∑</mo>'
        case "operator":
            return f"<mo>{content}</mo>"
        case "space":
            return '<mspace width="0.17em"></mspace>'
        case "fenced":
            opening, closing = (
                f'<mo stretchy="{str(_is_tall(math)).lower()}" lspace="0" rspace="0">{sign}</mo>'
                for sign in math.text
            )
            return f"<mrow>{opening}{inside[0]}{closing}</mrow>"
        case "row":
            kept = (x for i, x in enumerate(inside) if not _is_idle_space(math.parts, i))
            return f"<mrow>{''.join(kept)}</mrow>"
    return f"<{_ELEMENTS[math.kind]}>{''.join(inside)}</{_ELEMENTS[math.kind]}>"


def _is_tall(math: Math) -> bool:
    return math.kind == "fraction" or any(map(_is_tall, math.parts))


def _is_idle_space(parts: tuple[Math, ...], index: int) -> bool:
    """An operator brings its own spaces."""
    around = parts[max(index - 1, 0) : index + 2]
    return parts[index].kind == "space" and any(part.kind == "operator" for part in around)


def _stretches(math: Math) -> Iterator[Math]:
    """A long equation in pieces, between which a line may break; a browser breaks no MathML."""
    if math.kind != "row" or len(plain(math)) <= _WIDEST:
        yield math
        return
    start = 0
    for index, part in enumerate(math.parts):
        if index > start and part.text in _BREAK_BEFORE and math.parts[index - 1].kind == "space":
            yield row(*math.parts[start:index])
            start = index
    yield row(*math.parts[start:])


def display(equation: str) -> str:
    """An equation on a line of its own."""
    html = []
    for piece in pieces_of(equation):
        if isinstance(piece, str):
            html.append(text(piece))
            continue
        for index, stretch in enumerate(_stretches(piece)):
            if len(plain(stretch)) > 1.5 * _WIDEST and not _is_tall(stretch):
                html.append(f"<wbr> {text(joined([stretch]))}")
            else:  # something before an operator keeps it from being set as a sign
                html.append("<wbr>" + _math(row(Math("word"), stretch) if index else stretch))
    return "".join(html)
