"""Finding the table of results in a file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gumlink.core.errors import Finding
from gumlink.core.names import name_key
from gumlink.sheets.content import Content
from gumlink.tables.blocks import Block, blocks_of, turned
from gumlink.tables.header import Header, read_header
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import MOST_COMMANDS, Refusal, with_headings
from gumlink.tables.results.layout import lab_column


def holds_results(content: Content, options: TableOptions) -> bool:
    """Whether a file has a table with a column that is headed as that of the laboratories."""
    blocks, _ = blocks_of(content, options)
    return any(_is_headed(_upright(block, options)) for block in blocks)


def find_results(content: Content, options: TableOptions) -> tuple[Header, int, list[Finding]]:
    """The table's header, its column of laboratories, and what to say about the other tables."""
    blocks, findings = blocks_of(content, options)
    headers = [_upright(block, options) for block in blocks]
    headed = _joined(list(filter(_is_headed, headers)), options)
    if not headed:
        header = _unheaded(content, headers)
        lab = _words(header)[0]
        message = "this column is taken for the laboratories"
        findings.append(Finding("reading-inferred", "note", header.where(None, lab), message))
        return header, lab, findings
    header = _pick(content, headed, options)
    if options.table is None:
        findings += _passed_over(header.block, [other.block for other in headed], blocks)
    return header, lab_column(header) or 0, findings


def _is_headed(header: Header) -> bool:
    """With a column of components beside that of laboratories, it holds their budgets."""
    lines = any(header[i].words.text in ("component", "source") for i in header.having("component"))
    return lab_column(header) is not None and not (lines and not header.having("value"))


def _upright(block: Block, options: TableOptions) -> Header:
    """The block's header; the other way round, if its first column heads a value and a u."""
    header = read_header(block, options)
    first = [options.heading(cell) for i in header.filled[:1] for cell in block.cells(i)[:20]]
    across = {"u", "value"} <= {h.role for h in first if not h.loose} and not header.having("u")
    other = turned(block, header.headings, header.filled) if across else None
    return read_header(other, options) if other else header


def _joined(headers: list[Header], options: TableOptions) -> list[Header]:
    """Tables of one sheet with the same headings are one, unless an option chooses among them."""
    joined = headers[:1]
    for header in headers[1:]:
        upper, lower = joined[-1].block, header.block
        if options.table is None and lower.follows(upper) and joined[-1].texts == header.texts:
            body = [*upper.body, *lower.captions[-1:], *lower.header[-1:], *lower.body]
            joined[-1] = replace(joined[-1], block=replace(upper, body=body))
        else:
            joined.append(header)
    return [read_header(header.block, options) for header in joined] if headers[1:] else joined


def _pick(content: Content, headers: list[Header], options: TableOptions) -> Header:
    """The one that is asked for; else the only one in sight, or the only one there with a u."""
    visible = [h for h in headers if not h.block.grid.hidden_sheet] or headers
    sheets = list(dict.fromkeys(h.block.grid.sheet for h in visible))
    if options.table is not None:
        wanted = name_key(str(options.table))
        found = [h for n, h in enumerate(headers, 1) if wanted in (str(n), name_key(h.block.name))]
    elif sheets[1:]:
        listed = ", ".join(f'"{sheet}"' for sheet in sheets)
        raise Refusal(
            f"{content.name}: the sheets {listed} all hold results; choose with the option sheet",
            *(TableOptions(sheet=sheet) for sheet in sheets[:MOST_COMMANDS]),
        )
    else:
        found = [h for h in visible if h.having("u")] or visible
    if len(found) == 1:
        return found[0]
    refusal = Refusal(
        f"{content.name}: the tables of results are numbered 1 to {len(headers)}; choose with the "
        "option table",
        *(TableOptions(table=n + 1) for n in range(min(len(headers), MOST_COMMANDS))),
    )
    raise with_headings(refusal, headers[0].texts)


def _passed_over(
    chosen: Block, headed: Sequence[Block], blocks: Sequence[Block]
) -> Iterator[Finding]:
    """Other tables of results, and rows just below the results that may hold more of them."""
    width = len(chosen.texts(chosen.body[0]))
    below = [b for b in blocks if b.adjoins(chosen) and len(b.texts(b.body[0])) >= width]
    for block in [b for b in headed if b is not chosen] + below:
        message = "the table here is hidden or has other headings, and is not read"
        yield Finding("table-not-read", "warning", block.where, message)


def _unheaded(content: Content, headers: list[Header]) -> Header:
    """The only table with a value and its u, if its first words can only be the names."""
    fitting = [h for h in headers if h.having("u") and h.having("value", "estimate")]
    if len(fitting) == 1 and (words := _words(fitting[0])):
        header, names = fitting[0], fitting[0].block.cells(words[0])
        free = header[words[0]].role != "component" or header[words[0]].words.text in (
            "name",
            "label",
        )
        if free and (not words[1:] or len(set(names)) == len(names)):
            return header
    likely = (fitting or headers)[:3]
    refusal = Refusal(
        f'{content.name}: no table of results found; it needs a column headed "lab" and one of '
        "figures. The option columns reads other headings as these",
        *(remedy for header in likely for remedy in _ways_to_head(header)),
    )
    raise with_headings(refusal, [text for header in likely for text in header.texts])


def _words(header: Header) -> list[int]:
    """The columns of words that may be names."""
    return [i for i in header.filled if i not in header.numeric and header[i].role != "unit"]


def _ways_to_head(header: Header) -> Iterator[TableOptions]:
    """Any column of words may name the laboratories, and two of figures be a value and its u."""
    figures = header.unknown_figures
    for i in (_words(header) or header.filled[:1])[:3]:
        if figures[1:] and not header.having("u", "value"):
            rest = dict.fromkeys(figures[2:], "ignore")
            yield header.option({i: "lab", figures[0]: "value", figures[1]: "u"} | rest)
        yield header.option({i: "lab"})
