"""A report as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from dataclasses import replace
from html import escape
from itertools import takewhile
from pathlib import Path

from gumlink.report import maths
from gumlink.report.document import (
    Appendix,
    Block,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Table,
    Verbatim,
    clean,
    text_of,
)
from gumlink.report.figures import drawing
from gumlink.report.formats import mathml


def _text(text: str) -> str:
    return escape(clean(text))


def fragment(blocks: Iterable[Block]) -> str:
    """For a notebook, where there is no style sheet, and the first block is the largest heading."""
    listed = [
        replace(block, level=4) if number and isinstance(block, Heading) else block
        for number, block in enumerate(blocks)
    ]
    html = "\n".join(_block(block, number) for number, block in enumerate(listed))
    left = '<td style="text-align: left'
    html = html.replace('<tr class="nested"><td', f'<tr>{left}; padding-left: 2em"')
    return html.replace("<td>", f'{left}">')


def page(title: str, blocks: Iterable[Block]) -> str:
    listed = list(blocks)
    parts = [_block(block, number) for number, block in enumerate(listed)]
    links = [
        f'<a href="#part-{number}">{mathml.text(block.text)}</a>'
        for number, block in enumerate(listed)
        if isinstance(block, Heading) and block.level == 2
    ]
    if len(links) > 4:
        answers = len(list(takewhile(lambda block: isinstance(block, Paragraph), listed)))
        parts.insert(answers, f"<nav>{''.join(links)}</nav>")
    style = (Path(__file__).parent / "report.css").read_text("utf-8")
    body = "\n".join(parts)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_text(title)}</title>\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n<h1>{_text(title)}</h1>\n{body}\n</body>\n</html>\n"
    )


def _block(block: Block, number: int) -> str:
    match block:
        case Heading(text, level):
            kind = ' class="appendix"' * isinstance(block, Appendix)
            return f'<h{level} id="part-{number}"{kind}>{mathml.text(text)}</h{level}>'
        case Paragraph(text, style):
            # The class also stops a notebook from typesetting a name such as $x$.
            content = mathml.display(text) if style == "equation" else mathml.text(text)
            return f'<p class="{style} tex2jax_ignore mathjax_ignore">{content}</p>'
        case Verbatim(text):
            return f"<pre>{_text(text)}</pre>"
        case Figure(caption):
            data = base64.b64encode(drawing.render([block], "svg")).decode()
            return (
                f'<figure><img alt="{_text(caption)}" src="data:image/svg+xml;base64,{data}">'
                f"<figcaption>{mathml.text(caption)}</figcaption></figure>"
            )
    return _table(block)


def _table(table: Table) -> str:
    numeric = table.numeric()

    def row(tag: str, cells: Iterable[Cell], kind: str = "") -> str:
        parts = []
        for cell, right in zip(cells, numeric, strict=True):
            unbroken = max(map(len, text_of(cell).split()), default=0) > 28
            style = ' class="number"' if right else ' class="long"' if unbroken else ""
            parts.append(f"<{tag}{style}>{mathml.text(cell)}</{tag}>")
        return f"""<tr{f' class="{kind}"' * bool(kind)}>{"".join(parts)}</tr>"""

    head = row("th", table.columns)
    if any(table.units):
        head += row("th", map(maths.unit, table.units), "units")
    body = "\n".join(
        row("td", cells, "nested" if i in table.nested else "whole" * bool(table.nested))
        for i, cells in enumerate(table.rows)
    )
    caption = f"<caption>{mathml.text(table.caption)}</caption>" if table.caption else ""
    short = " short" if len(table.rows) <= 25 else ""
    return (
        f'<div class="table{short} tex2jax_ignore '
        f'mathjax_ignore"><table>{caption}<thead>{head}</thead>\n'
        f"<tbody>\n{body}\n</tbody></table></div>"
    )
