"""Text for an encoding that lacks some signs, as a Windows code page does under redirection."""

from __future__ import annotations

import re
import unicodedata

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾"
_PIECE = re.compile(f"[{_RAISED}]+|[^\0-\x7f]")
_SPELT = {
    **dict.fromkeys("−–—―─‐", "-"),
    **dict.fromkeys("·⋅•", "*"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”„″", '"'),
    **dict.fromkeys("│├└∣", "|"),
    **dict.fromkeys("Σ∑", "sum "),
    **dict.fromkeys("\N{OHM SIGN}\N{GREEK CAPITAL LETTER OMEGA}", "ohm"),
    "\N{GREEK SMALL LETTER MU}": "\N{MICRO SIGN}",
    "\N{MICRO SIGN}": "u",
    "\N{GREEK SMALL LETTER LAMDA}": "lambda",
    "\N{FRACTION SLASH}": "/",
    "\N{REPLACEMENT CHARACTER}": "?",
    "Å": "Aa",
    "±": "+/-",
    "×": "x",
    "÷": "/",
    "°": "deg",
    "‰": "per mille",
    "√": "sqrt ",
    "∂": "d",
    "∞": "inf",
    "∠": "angle",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "→": "->",
    "†": "+",
    "‡": "++",
    "✓": "yes",
    "ß": "ss",
    "ł": "l",
    "Ł": "L",
    "ø": "o",
    "Ø": "O",
    "ı": "i",
}


def legible(text: str, encoding: str) -> str:
    """The text with χ² as chi², 10⁻⁶ as 10^-6 and so on, wherever the encoding needs it.

    A letter of another script, which has no such spelling, becomes its escape, so nothing is lost.
    """
    if _fits(text, encoding):
        return text
    return _PIECE.sub(lambda match: _spelt(match[0], encoding), text)


def spell_out(error: UnicodeError) -> tuple[str, int]:
    """The same as an error handler of `codecs`, for text that other code prints."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return legible(error.object[error.start : error.end], "ascii"), error.end


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _spelt(piece: str, encoding: str) -> str:
    if _fits(piece, encoding):
        return piece
    if piece in _SPELT:
        return legible(_SPELT[piece], encoding)
    plain = "".join(c for c in unicodedata.normalize("NFKD", piece) if not unicodedata.combining(c))
    if piece[0] in _RAISED:
        return "^" + legible(plain, encoding)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(piece, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    if plain != piece and "\\" not in (spelt := legible(plain, encoding)):
        return spelt
    return piece.encode("ascii", "backslashreplace").decode()
