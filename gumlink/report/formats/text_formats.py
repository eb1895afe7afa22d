"""Tables as CSV, Markdown and LaTeX, with every name kept as text."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from gumlink.core.symbolic import latex_text
from gumlink.report.document import (
    Block,
    Cell,
    Heading,
    Number,
    Paragraph,
    Table,
    Verbatim,
    clean,
    text_of,
)

_LATEX_SIGNS = {
    "±": r"$\pm$", "∞": r"$\infty$", "·": r"$\cdot$", "×": r"$\times$", "−": "$-$", "√": r"$\surd$",
    "²": "$^2$", "³": "$^3$", "χ": r"$\chi$", "τ": r"$\tau$", "µ": r"$\mu$", "μ": r"$\mu$",
    "Ω": r"$\Omega$", "\N{OHM SIGN}": r"$\Omega$", "Δ": r"$\Delta$",
    "α": r"$\alpha$", "β": r"$\beta$",
    "°": r"$^\circ$", "[": "{[}", "]": "{]}", "*": "{*}", "\ufffd": "?",
}  # fmt: skip


def to_csv(table: Table) -> str:
    """Numbers keep all their digits. Text that a spreadsheet would run gets an apostrophe first."""

    def field(cell: Cell) -> str:
        if isinstance(cell, Number):
            return f"{cell.value:.15g}" if math.isfinite(cell.value) else "inf"
        text = text_of(cell)
        return "'" * text.lstrip().startswith(("=", "+", "-", "@")) + text

    stream = io.StringIO()
    csv.writer(stream).writerows(
        [field(cell) for cell in row] for row in [table.headings(), *table.rows]
    )
    return stream.getvalue()


def _markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]<>|$&~#^])", r"\\\1", clean(text).replace("\n", " "))
    return re.sub(r"^(\d*)([-+=.)])(?=\s|$)", r"\1\\\2", escaped)


def to_markdown(title: str, blocks: Iterable[Block]) -> str:
    parts = [f"# {_markdown(title)}"]
    for block in blocks:
        match block:
            case Heading(text, level):
                parts.append(f"{'#' * level} {_markdown(text)}")
            case Paragraph(text):
                parts.append(_markdown(text))
            case Verbatim(text):
                fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
                parts.append(f"{fence}text\n{clean(text)}\n{fence}")
            case Table():
                if block.caption:
                    parts.append(f"**{_markdown(block.caption)}**")
                rule = ["---:" if right else "---" for right in block.numeric()]
                head, *rows = (
                    [_markdown(cell) for cell in row] for row in [block.headings(), *block.texts()]
                )
                for index in block.nested:
                    rows[index][0] = f"· {rows[index][0]}"
                parts.append("\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *rows]))
    return "\n\n".join(parts) + "\n"


def _latex(cell: Cell) -> str:
    if isinstance(cell, Number) and re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", cell.text):
        return "$" + re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", cell.text) + "$"
    return "".join(_LATEX_SIGNS.get(c) or latex_text(c) for c in text_of(cell))


def to_latex(tables: Sequence[Table]) -> str:
    """Table environments to \\input; they need no package."""
    parts = []
    for table in tables:

        def line(row: Sequence[Cell]) -> str:
            return " & ".join(map(_latex, row)) + r" \\"

        columns = "".join("r" if right else "l" for right in table.numeric())
        caption = [rf"\caption{{{_latex(table.caption)}}}"] * bool(table.caption)
        head = [line(row) for row in (table.columns, table.units) if any(row)]
        lines = [
            r"\begin{table}",
            r"\centering",
            *caption,
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            *head,
        ]
        parts.append(
            "\n".join(
                [
                    *lines,
                    r"\hline",
                    *(r"\quad " * (i in table.nested) + line(x) for i, x in enumerate(table.rows)),
                    r"\hline",
                    r"\end{tabular}",
                    r"\end{table}",
                ]
            )
        )
    return "\n\n".join(parts) + "\n"
