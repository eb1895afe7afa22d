"""Mathematics as a small tree, and text that has some in it.

Pages write their own symbols in a light notation (see `parse`). Users' text is never parsed: it
enters a `Rich` only as a plain piece. Each format then sets the tree in its own way.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Literal, Self

Kind = Literal[
    "symbol",  # `text`, in italics
    "word",  # `text`, upright: a function, a descriptive subscript, or a user's name
    "number",
    "operator",
    "space",
    "row",  # its parts, one after another
    "sub",  # (base, subscript)
    "sup",  # (base, superscript)
    "fraction",  # (above, below)
    "root",  # (radicand,)
    "fenced",  # (content,), between the two characters of `text`
]


@dataclass(frozen=True)
class Math:
    kind: Kind
    text: str = ""
    parts: tuple[Math, ...] = ()


SPACE = Math("space", " ")
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᵀ", "0123456789−T", strict=True))
_TOKEN = re.compile(rf"frac\{{|√\{{|\d+(?:\.\d+)?|[A-Za-z]+|[{''.join(_RAISED)}]+|.")
_INDICES = re.compile(r"[ijkn]+")
_NUMERAL = re.compile(r"(?<![\w.)])-(?=\d)|(?<=[\d)])e([-+]?)0*(\d+)(?!\w)")


def row(*parts: Math) -> Math:
    flat = tuple(p for part in parts for p in (part.parts if part.kind == "row" else [part]))
    return flat[0] if len(flat) == 1 else Math("row", parts=flat)


def between(operator: str, left: Math, right: Math) -> Math:
    return row(left, SPACE, Math("operator", operator), SPACE, right)


def fenced(content: Math, signs: str = "()") -> Math:
    return Math("fenced", signs, (content,))


def parse(notation: str) -> Math:
    """One letter is a symbol and several are a word, except for indices such as ijk.

    There are x_i, x_{link,k}, x², x^{−α/2}, frac{a}{b}, √{p} and round brackets.
    """
    return _row(iter(_TOKEN.findall(notation)), "")


def _row(tokens: Iterator[str], end: str, index: bool = False) -> Math:
    parts: list[Math] = []
    for token in tokens:
        if token == end:
            break
        if token in ("_", "^"):
            script = _atom(next(tokens), tokens, token == "_")
            parts[-1] = Math("sub" if token == "_" else "sup", parts=(parts[-1], script))
        elif token[0] in _RAISED:
            power = Math("number", "".join(map(_RAISED.__getitem__, token)))
            parts[-1] = Math("sup", parts=(parts[-1], power))
        else:
            parts.append(_atom(token, tokens, index))
    return row(*parts)


def _atom(token: str, tokens: Iterator[str], index: bool) -> Math:
    if token == "frac{":
        above = _row(tokens, "}")
        return Math("fraction", parts=(above, _atom(next(tokens), tokens, False)))
    if token in ("{", "√{"):
        content = _row(tokens, "}", index)
        return content if token == "{" else Math("root", parts=(content,))
    if token == "(":
        return fenced(_row(tokens, ")", index))
    if token.isalpha() and token != "Σ":
        italic = len(token) == 1 or (index and _INDICES.fullmatch(token))
        return Math("symbol" if italic else "word", token)
    return SPACE if token == " " else Math("number" if token[0].isdigit() else "operator", token)


def is_atom(math: Math) -> bool:
    """Whether it needs no brackets as an operand, as x_i and f(x) do not."""
    if math.kind == "row":
        return (
            len(math.parts) == 2
            and math.parts[1].kind == "fenced"
            and math.parts[0].kind != "operator"
        )
    return math.kind != "fraction"


def plain(math: Math) -> str:
    """On one line, as a terminal or a spreadsheet shows it."""
    texts = [plain(part) for part in math.parts]
    whole = [
        text if is_atom(part) else f"({text})" for part, text in zip(math.parts, texts, strict=True)
    ]
    match math.kind:
        case "sub":
            return f"{texts[0]}_{texts[1]}"
        case "sup":
            raised = {digit: sign for sign, digit in _RAISED.items()}
            simple = all(character in raised for character in texts[1])
            return whole[0] + (
                "".join(map(raised.__getitem__, texts[1])) if simple else f"^{whole[1]}"
            )
        case "fraction":
            numeric = all(part.kind == "number" for part in math.parts)
            return f"({texts[0]}/{texts[1]})" if numeric else f"{whole[0]} / {whole[1]}"
        case "root":
            return f"√{whole[0]}"
        case "fenced":
            return f"{math.text[0]}{texts[0]}{math.text[1]}"
    return math.text + "".join(texts)


@dataclass(frozen=True)
class Run:
    """A stretch of text in one style."""

    text: str
    italic: bool = False
    script: Literal["", "sub", "sup"] = ""


def runs(math: Math) -> list[Run] | None:
    """As styled text, for a sentence or a cell. None if it needs an equation's layout."""
    if math.kind in ("fraction", "root"):
        return None
    if not math.parts:
        return [Run(math.text, math.kind == "symbol")]
    found = [own for part in math.parts if (own := runs(part)) is not None]
    if len(found) < len(math.parts):
        return None
    if math.kind == "sub" or math.kind == "sup":
        if any(run.script for run in found[1]):
            return None
        found[1] = [Run(run.text, run.italic, math.kind) for run in found[1]]
    signs = [Run(sign) for sign in math.text]
    return [*signs[:1], *(run for own in found for run in own), *signs[1:]]


Piece = str | Math


class Rich(str):
    """Plain text that also knows how it is typeset. Whatever ignores that sees only the text."""

    pieces: tuple[Piece, ...]

    def __new__(cls, text: str, pieces: Iterable[Piece] = ()) -> Self:
        self = super().__new__(cls, text)
        self.pieces = tuple(pieces)
        return self


def pieces_of(text: str) -> tuple[Piece, ...]:
    return text.pieces if isinstance(text, Rich) else (text,)


def joined(parts: Iterable[Piece], separator: str = "") -> Rich:
    """Texts, rich or plain, and mathematics. Empty texts are left out."""
    texts = [Rich(plain(p), [p]) if isinstance(p, Math) else p for p in parts if p != ""]
    pieces = [piece for text in texts for piece in (separator, *pieces_of(text))][1:]
    return Rich(separator.join(texts), (piece for piece in pieces if piece != ""))


def rich(template: str, *values: Piece) -> Rich:
    """A text of our own, with mathematics between $ signs, and each {} replaced by a value."""
    first, *rest = map(_constant, template.split("{}"))
    return joined([first, *(x for pair in zip(values, rest, strict=True) for x in pair)])


@cache
def _constant(text: str) -> Rich:
    return joined(parse(part) if i % 2 else part for i, part in enumerate(text.split("$")))


def figures(text: str) -> Rich:
    """Numbers that we have formatted, with minus signs and powers of ten."""
    pieces: list[Piece] = []
    start = 0
    for match in _NUMERAL.finditer(text):
        pieces.append(text[start : match.start()])
        if match[0] == "-":
            pieces.append("−")
        else:
            power = Math("number", "−" * (match[1] == "-") + match[2])
            pieces += ["\u202f×\u202f", Math("sup", parts=(Math("number", "10"), power))]
        start = match.end()
    return Rich(text, filter(None, [*pieces, text[start:]]))


def unit(text: str) -> Rich:
    """A unit as its user wrote it, with its powers raised and its degrees as signs."""
    pieces: list[Piece] = []
    for i, part in enumerate(re.split(r"(?:\^|\*\*)(-?\d+(?:\.5)?)", text)):
        if i % 2:
            pieces.append(Math("sup", parts=(Math("word"), Math("number", part.replace("-", "−")))))
        else:
            pieces.append(
                re.sub(r"\b(delta_)?deg([CF])\b", lambda m: f"{'Δ' * bool(m[1])}°{m[2]}", part)
            )
    return Rich(text, filter(None, pieces))
