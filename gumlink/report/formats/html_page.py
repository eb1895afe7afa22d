"""A report as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path

from gumlink.report.document import Block, Figure, Heading, Paragraph, Table, Verbatim, clean
from gumlink.report.figures import drawing


def _text(text: str) -> str:
    return escape(clean(text))


def fragment(blocks: Iterable[Block]) -> str:
    return "\n".join(_block(block, number) for number, block in enumerate(blocks))


def page(title: str, blocks: Iterable[Block]) -> str:
    listed = list(blocks)
    parts = [_block(block, number) for number, block in enumerate(listed)]
    links = [
        f'<a href="#part-{number}">{_text(block.text)}</a>'
        for number, block in enumerate(listed)
        if isinstance(block, Heading) and block.level == 2
    ]
    if len(links) > 4:
        parts.insert(int(isinstance(listed[0], Paragraph)), f"<nav>{''.join(links)}</nav>")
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
            return f'<h{level} id="part-{number}">{_text(text)}</h{level}>'
        case Paragraph(text, style):
            # The class also stops a notebook from typesetting a name such as $x$.
            return f'<p class="{style} tex2jax_ignore mathjax_ignore">{_text(text)}</p>'
        case Verbatim(text):
            return f"<pre>{_text(text)}</pre>"
        case Figure(caption):
            data = base64.b64encode(drawing.render([block], "svg")).decode()
            return (
                f'<figure><img alt="{_text(caption)}" src="data:image/svg+xml;base64,{data}">'
                f"<figcaption>{_text(caption)}</figcaption></figure>"
            )
    return _table(block)


def _table(table: Table) -> str:
    numeric = table.numeric()

    def row(tag: str, cells: Iterable[str]) -> str:
        parts = []
        for cell, right in zip(cells, numeric, strict=True):
            unbroken = max(map(len, cell.split()), default=0) > 28
            kind = ' class="number"' if right else ' class="long"' if unbroken else ""
            parts.append(f"<{tag}{kind}>{_text(cell)}</{tag}>")
        return "".join(parts)

    head = f"<tr>{row('th', table.columns)}</tr>"
    if any(table.units):
        head += f'<tr class="units">{row("th", table.units)}</tr>'
    body = "\n".join(f"<tr>{row('td', cells)}</tr>" for cells in table.texts())
    caption = f"<caption>{_text(table.caption)}</caption>" if table.caption else ""
    short = " short" if len(table.rows) <= 40 else ""
    return (
        f'<div class="table{short} tex2jax_ignore '
        f'mathjax_ignore"><table>{caption}<thead>{head}</thead>\n'
        f"<tbody>\n{body}\n</tbody></table></div>"
    )
