"""Tables in text: CSV, TSV, Markdown, and what is pasted from a PDF."""

from __future__ import annotations

import re
from collections.abc import Callable

from gumlink.core.errors import GumlinkError
from gumlink.sheets.cells import is_number
from gumlink.sheets.delimited import split_rows
from gumlink.sheets.grid import Grid, check_size, squared
from gumlink.sheets.markup import unmarked

Rows = list[list[str]]
Known = Callable[[str], bool]  # whether the caller knows a text as a heading
UNTYPED = "uncertainty of unknown type"
_SAMPLE = 300
_PROSE_CHARACTERS = 500
_TOKEN = r"(?:<\s?)?[-+−±]?(?:\d*[.,]\d+(?:[eE][-+]?\d+)?|0)(?:\s?(?:%|ppm))?[*†]*|[-–—]+|[nN]/[aA]"
_PHRASE = re.compile(
    r"(?:\b(?:(?:relative|standard|expanded) )*(?:t[yу][pр][eе] [abАВ]|туре [АВAB]|uncertainty|u"
    r"|value)\b)"
    r"(?:\s?(?:[(\[][^)\]]*[)\]]|/?\s?%))?",
    re.I,
)


def is_markdown(text: str) -> bool:
    """Whether a text has the rule that Markdown puts under the headings of a table."""
    return "|" in text and any(map(_is_rule, text.split("\n")))


def read_text(name: str, text: str, is_known: Known) -> Grid:
    """Split by whichever separator makes the most sense of the headings, then of the numbers."""
    lines = text.split("\n")
    check_size(name, len(lines), 1)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.I):
        return _delimited(name, ["", *lines[1:]], declared[1])
    if is_markdown(text):
        return _markdown(name, lines)
    sample = lines[:_SAMPLE]
    scores = {"|": _score([_between_bars(line) for line in sample if "|" in line], is_known)}
    for separator in "\t;,":
        try:
            scores[separator] = _score(
                [r for _, r in split_rows(name, sample, separator)], is_known
            )
        except GumlinkError:  # which is raised again below, if this is the separator
            scores[separator] = _score([line.split(separator) for line in sample], is_known)
    best = max(scores, key=scores.__getitem__)
    for split in () if scores[best][0] else (_aligned, _trailing_figures):
        score = _score(split(sample), is_known)
        if score[0] or (split is _aligned and score[1] > scores[best][1]):
            return Grid(name, "", squared(name, split(lines)), range(1, len(lines) + 1))
    return _markdown(name, lines) if best == "|" else _delimited(name, lines, best)


def _score(rows: Rows, is_known: Known) -> tuple[int, int, int]:
    """The most headings known in one row, the numbers under a row of words, and all numbers."""
    known = width = under = anywhere = 0
    for row in (row for row in rows if len(row) > 1):
        cells = [unmarked(cell.strip()[:200]) for cell in row[:60]]
        numbers = sum(map(is_number, cells))
        under, anywhere = under + numbers * (len(cells) <= width), anywhere + numbers
        if not numbers or (not width and is_known(cells[0])):
            width = max(width, len(cells))
            known = max(known, sum(bool(cell and is_known(cell)) for cell in cells))
    return known if anywhere or known > 1 else 0, under, anywhere


def _delimited(name: str, lines: list[str], separator: str) -> Grid:
    numbers, rows = zip(*split_rows(name, lines, separator), strict=True)
    return Grid(name, "", squared(name, rows), numbers, separator)


def _is_rule(line: str) -> bool:
    return "|" in line and "-" in line and not line.strip("|+-: \t>")


def _between_bars(line: str) -> list[str]:
    inner = line.strip().removeprefix("> ").removeprefix("|").removesuffix("|")
    # A bar inside mathematics, as in $|c_i| u$, is no separator.
    inner = re.sub(r"\$(?=\S)(?:[^$ ]| (?!\|))+\$", lambda m: re.sub(r"\\?\|", "∣", m[0]), inner)
    return [cell.replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", inner)]


def _markdown(name: str, lines: list[str]) -> Grid:
    """Lines without bars are prose, and so is a line whose bars stand apart from any table."""
    rows: Rows = []
    numbers, prose, struck = [], set(), set()
    for index, line in enumerate(lines):
        if _is_rule(line) or re.fullmatch(r"\s*\+[-=+:]+\s*", line):
            continue
        neighbours = lines[max(index - 1, 0) : index] + lines[index + 1 : index + 2]
        if "|" in line and (line.lstrip()[0] == "|" or any("|" in other for other in neighbours)):
            struck |= {len(rows)} if re.search(r"~~[^|]*\d[^|]*~~", line) else set()
            rows.append(_between_bars(line.replace("~~", "")))
        else:
            prose.add(len(rows))
            rows.append([line.strip().lstrip("#> ").replace("```", "")[:_PROSE_CHARACTERS]])
        numbers.append(index + 1)
    cells = squared(name, rows)
    return Grid(name, "", cells, numbers, "|", hidden=frozenset(struck), prose=frozenset(prose))


def _aligned(lines: list[str]) -> Rows:
    """Columns lined up with spaces. Each cell goes under the nearest of the fullest row's."""
    found = [list(re.finditer(r"\S+(?: \S+)*", line[:2000])) for line in lines]
    template = max(found, key=len, default=[])
    rows = []
    for cells in found:
        row = [""] * len(template)
        for position, cell in enumerate(cells):
            if len(cells) < len(template):
                gaps = [max(t.start() - cell.end(), cell.start() - t.end()) for t in template]
                position = 0 if cell.start() == 0 == template[0].start() else gaps.index(min(gaps))
            row[position] = f"{row[position]} {cell[0]}".strip()
        rows.append(row)
    return rows


def _trailing_figures(lines: list[str]) -> Rows:
    """Single spaces only: the figures at the end of a line are its cells.

    Where a line has one figure for two columns of types, nothing says which it is.
    """
    rows: Rows = []
    width, typed = 0, False
    for line in lines:
        label = " ".join(line[:2000].split())
        figures: list[str] = []
        while match := re.search(rf"(?:^| )({_TOKEN})$", label):
            label, figures = label[: match.start()], [match[1], *figures]
        phrases = [] if figures else list(_PHRASE.finditer(label))
        types = [p for p in phrases if re.match(r"(?i)(.* )?[tт]... [abав]\b", p[0])]
        if phrases and phrases[-1].end() == len(label) and (types or not width):
            shared = next((p[0] for p in phrases if types and p not in types and "%" in p[0]), "")
            phrases = types or phrases
            width, typed = len(phrases), len(types) > 1
            headings = [f"{p[0]} {shared}".strip() for p in phrases]
            start = "" if shared else label[: phrases[0].start()]
            rows.append([start, *headings, *[UNTYPED] * typed])
        elif typed and len(figures) == 1:
            rows.append([label, *[""] * width, *figures])
        elif figures and len(figures) != width:
            rows.append([label, *[f"figures: {len(figures)}, columns: {width}"] * bool(width)])
        else:
            rows.append([label, *figures])
    return rows
