"""Removing the markup of TeX, Markdown and HTML from a cell, which leaves what a reader sees."""

from __future__ import annotations

import html
import re
import unicodedata

RAISED = str.maketrans("0123456789-−+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁺")
_MARKED = re.compile(r"[$\\<&`*_]")
_TAG = re.compile(r"</?(?:b|i|u|em|strong|sub|sup|span|code|math|p)(?: [^<>]*)?>", re.I)
_EMPHASIS = re.compile(r"(?<![\w*])(\*{1,3}|__|`)(?=[^\s*])(.{0,300}?[^\s*])\1(?![\w*])")
_MATH = re.compile(r"\$\$?([^$]+)\$\$?|\\\((.+?)\\\)")
_SYMBOLS = {
    "times": "×", "cdot": "·", "pm": "±", "mp": "±", "infty": "∞", "approx": "≈", "sim": "~",
    "simeq": "≈", "le": "≤", "leq": "≤", "lesssim": "<", "ll": "<", "lt": "<", "ge": "≥",
    "geq": "≥", "gt": ">", "circ": "°", "degree": "°", "textdegree": "°", "sqrt": "√", "sum": "Σ",
    "to": "→", "rightarrow": "→", "partial": "∂", "dagger": "†", "ddagger": "‡", "ell": "ℓ",
    "permil": "‰", "textperthousand": "‰", "ldots": "...", "dots": "...", "cdots": "...",
    "textpm": "±", "textless": "<", "textmu": "µ", "mu": "µ", "quad": " ", "qquad": " ",
    "newline": " ", "textendash": "–", "textemdash": "—", "ss": "ß", "lambda": "λ", "Lambda": "Λ",
    # The units of the package siunitx.
    "percent": "%", "per": "/", "squared": "²", "cubed": "³", "femto": "f", "pico": "p",
    "nano": "n", "micro": "µ", "milli": "m", "centi": "c", "hecto": "h", "kilo": "k", "mega": "M",
    "giga": "G", "meter": "m", "metre": "m", "gram": "g", "kilogram": "kg", "second": "s",
    "ampere": "A", "kelvin": "K", "mole": "mol", "volt": "V", "ohm": "Ω", "hertz": "Hz",
    "pascal": "Pa", "newton": "N", "joule": "J", "watt": "W", "gray": "Gy", "litre": "L",
    "liter": "L", "celsius": "°C", "degreeCelsius": "°C", "decibel": "dB", "radian": "rad",
    "electronvolt": "eV", "farad": "F", "tesla": "T",
}  # fmt: skip
_SYMBOLS |= {unit: unit for unit in ("mm", "nm", "mg", "kg", "mV", "Hz", "mHz", "mK", "ppm", "dB")}
_ACCENTS = {'"': "\u0308", "'": "\u0301", "`": "\u0300", "~": "\u0303", "^": "\u0302"}
_GROUP = r"\s*\{((?:[^{}]|\{[^{}]*\})*)\}"
_UNSEEN = re.compile(
    r"\\(?:[hv]?phantom|[hv]space\*?|cite\w*|label|footnote|tnote|(?:cell|row|text)?color"
    rf"|tablenotemark)(?:\[[^\]]*\])?{_GROUP}|\\footnotemark(?:\[\w*\])?|\\rule(?:\[[^\]]*\])?"
    rf"{_GROUP}{_GROUP}"
)


def unmarked(cell: str) -> str:
    """A cell of any format, without emphasis, tags, or the TeX between dollar signs."""
    if not _MARKED.search(cell):
        return cell
    text = re.sub(r"<sup>([-−+]?\d+)</sup>", lambda m: m[1].translate(RAISED), cell)
    text = re.sub(r"<br\s*/?>", " ", re.sub(r"<sup>(\w\)?)</sup>", r"^\1", text))
    text = re.sub(r"&#?\w+;", lambda m: html.unescape(m[0]), _TAG.sub("", text))
    text = _MATH.sub(lambda m: from_tex(m[1] or m[2]), text)
    if re.search(r"\\(?:[a-z]+\{|infty\b)", text):  # a Windows path has backslashes too
        text = from_tex(text)
    for _ in range(2):  # code may be inside bold
        text = _EMPHASIS.sub(r"\2", text)
    return re.sub(r"\\([%*])", r"\1", text)


def from_tex(source: str) -> str:
    """TeX as plain text. An unknown command is dropped, and its argument is kept."""
    text = _UNSEEN.sub("", source).replace("$", "").replace("---", "—").replace("--", "–")
    text = re.sub(r"""\\(["'`~^])\{?([a-zA-Z])\}?""", lambda m: m[2] + _ACCENTS[m[1]], text)
    text = re.sub(rf"\\(?:SI|qty)(?:\[[^\]]*\])?{_GROUP}{_GROUP}", r"\1 \2", text)
    text = re.sub(rf"\\[dt]?(?:nice|s)?frac{_GROUP}{_GROUP}", r"\1/\2", text)
    text = re.sub(r"\\[,;: \\]|~", " ", text.replace("\\!", "").replace("\\textsuperscript", "^"))
    text = re.sub(r"\\(mu|micro|circ|Delta|delta) +", r"\\\1{}", text)
    text = re.sub(r"\\([A-Za-z]+)", lambda m: _symbol(m[1]), text.replace("\\textsubscript", "_"))
    text = re.sub(r"\^\s*(?:\{\s*([-−+]?\s*\d+)\s*\}|(\d))", _raised, text)
    text = re.sub(r"\\([%&#_{}|])|[{}\\]", lambda m: m[1] or "", text)
    return unicodedata.normalize("NFC", " ".join(re.sub(r"\^\s*°\s*", "°", text).split()))


def _raised(match: re.Match[str]) -> str:
    return (match[1] or match[2]).replace(" ", "").translate(RAISED)


def _symbol(name: str) -> str:
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    letter = name.removeprefix("var").removeprefix("up")
    case = "CAPITAL" if letter[:1].isupper() else "SMALL"
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {letter.upper()}")
    except KeyError:
        return ""
