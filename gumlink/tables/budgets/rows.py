"""Telling a budget table's rows apart by their names, and parting the budgets that they hold."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from gumlink.core.errors import Finding, GumlinkError, choice, located
from gumlink.core.names import name_key
from gumlink.sheets.cells import plain
from gumlink.sheets.markup import unmarked
from gumlink.tables.blocks import is_figure
from gumlink.tables.budgets.contents import KINDS
from gumlink.tables.budgets.labels import (
    NUMBERING,
    Totality,
    closes,
    is_claim,
    is_expanded,
    is_remark,
    totality,
)
from gumlink.tables.budgets.layout import Layout
from gumlink.tables.budgets.wrapping import Row, join_wrapped
from gumlink.tables.numbers import flag, is_empty
from gumlink.tables.options import Settings, TableOptions
from gumlink.tables.vocabulary import read_words

_MOST_SETTINGS = 100
SET_APART = "set apart from the lines"  # why a row is skipped, where that may be wrong


@dataclass(frozen=True)
class Part:
    """The rows of one budget. `title` is its own, if the table holds several."""

    layout: Layout
    title: str
    rows: list[Row]
    findings: tuple[Finding, ...]


def line_key(name: str) -> str:
    """How the option `lines` names a line: without markup or numbering."""
    name = unmarked(name)
    return name_key(NUMBERING.sub("", name, 1) if NUMBERING.match(name) else name)


def row_keys(layout: Layout, row: Row) -> tuple[str, ...]:
    number = f"row{layout.grid.numbers[row.index]}"
    return name_key(row.label), name_key(f"{row.section}:{row.label}"), number


def set_for(layout: Layout, rows: Sequence[Row], **settings: str) -> TableOptions:
    """The option that gives these rows some settings; none, if they are too many for a command."""
    if len(rows) > _MOST_SETTINGS:
        return TableOptions()
    grid, body = layout.grid, layout.header.block.body
    counts = Counter(grid.rows[r][layout.label] for r in body)
    names = (
        row.label
        if counts[row.label] == 1 and re.fullmatch(r"[^=()]{1,40}", row.label)
        else f"row {grid.numbers[row.index]}"
        for row in rows
    )
    return TableOptions(lines=dict.fromkeys(names, settings))


def carries(layout: Layout, row: Row) -> bool:
    """Whether another table takes this line's place."""
    column = layout.columns.get("budget")
    cell = column is not None and not is_empty(layout.grid.rows[row.index][column])
    return cell or "budget" in row.settings or "table" in row.settings


def read_rows(layout: Layout, lines: Mapping[str, Settings]) -> list[Part]:
    rows = [_row(layout, index) for index in layout.header.block.body]
    doubts = list(join_wrapped(rows))
    _apply_settings(layout, rows, {line_key(name): settings for name, settings in lines.items()})
    findings = [
        Finding("wrapped-line", "warning", layout.where(row.index), f'"{row.label}" {message}')
        for row, message in doubts
        if not row.settings
    ]
    parts, (key, groups) = [], _by_key(layout, rows)
    if key is not None:
        spare = tuple(i for i in layout.spare if i != key)
        layout = replace(layout, columns={**layout.columns, "table": key}, spare=spare)
    for title, group in groups.items():
        _by_position(layout, group)
        _below_the_table(layout, group)
        pieces = _by_totals(group)
        for piece in pieces:
            first = next(row for row in piece if row.kind in ("heading", "component"))
            own = first.label if pieces[1:] and first.kind == "heading" else title
            parts.append(Part(layout, own, piece, tuple(findings)))
    return parts


def _label(layout: Layout, index: int, has_figures: bool) -> str:
    """The row's name, or failing that its first words before the figures."""
    grid, block = layout.grid, layout.header.block
    _, column = grid.merged.get((index, layout.label), (index, layout.label))
    own = grid.spread(index, column) if column == layout.label else ""
    if own:
        return own
    not_names = [layout.columns.get(role) for role in ("section", "table", "type", "distribution")]
    cells = {i: grid.rows[index][i] for i in block.columns}
    words = {i: cell for i, cell in cells.items() if not is_empty(cell) and not is_figure(cell)}
    totals = [cell for cell in words.values() if totality(cell) == Totality.SURE and cell[3:]]
    before = [
        cell
        for i, cell in words.items()
        if i < layout.figures[0] and not (has_figures and i in not_names)
    ]
    remarks = [cell for cell in words.values() if cell[3:] and is_remark(cell, after_a_total=True)]
    return next(iter(totals + before + remarks), "")


def _row(layout: Layout, index: int) -> Row:
    cells, texts = layout.grid.rows[index], layout.header.block.texts(index)
    if not texts:
        return Row(index, "empty", "")
    columns = [*layout.figures, *layout.worked_out]
    columns += [layout.columns["budget"]] if "budget" in layout.columns else []
    figures = ["" if is_empty(cells[i]) else cells[i] for i in columns]
    label = _label(layout, index, any(figures))
    if any(cells[i] == layout.header[i].text != "" for i in layout.figures):
        return Row(index, "skipped", label, detail="headings again")
    if any(figures):
        stated = any(re.match(r"u_?c\b", cell) for cell in figures)  # as in "uc = 1.58"
        kind = "total" if stated or totality(label) >= Totality.LIKELY else "component"
        return Row(index, kind, label, figures)
    named = next((text for text in texts if totality(text) >= Totality.LIKELY), "")
    if named and any(map(is_figure, texts)) and "budget" not in read_words(named).text:
        return Row(index, "total", named)
    if (
        len(texts) == 1
        and re.fullmatch(r"\d*[.,]\d+", label)
        and index < layout.header.block.body[-1]
    ):
        raise GumlinkError(
            f'{layout.where(index)}: the figure "{label}" stands apart from any line; the table '
            "is damaged here"
        )
    if texts[1:] or not label:
        return Row(index, "skipped", label, detail="no figure")
    return Row(index, "heading", label)


def _apply_settings(layout: Layout, rows: list[Row], lines: Mapping[str, Settings]) -> None:
    """Gives each row its section, and the kind that an option or the column "kind" sets."""
    grid, columns, section = layout.grid, layout.columns, ""
    for row in rows:
        if numbering := NUMBERING.match(row.label):
            row.label = row.label[numbering.end() :] or row.label
        section = row.label if row.kind == "heading" else section
        row.section = (
            "section" in columns and grid.spread(row.index, columns["section"])
        ) or section
        for key in row_keys(layout, row) if lines else ():
            row.settings = {**row.settings, **lines.get(key, {})}
        own = "kind" in columns and grid.rows[row.index][columns["kind"]]
        own = own or "skip" * _is_switched_off(layout, row)
        if stated := str(row.settings.get("kind") or own or "").casefold():
            with located(layout.where(row.index)):
                choice(stated, KINDS, "kind")
            row.kind = "skipped" if stated == "skip" else stated
            row.settings, row.detail = {**row.settings, "kind": row.kind}, "as set"


def _is_switched_off(layout: Layout, row: Row) -> bool:
    """Whether a column such as "included" leaves a line out."""
    column = layout.columns.get("use")
    if column is None or row.kind != "component":
        return False
    return flag(layout.grid.rows[row.index][column]) is layout.header[column].words.mean("excluded")


def _by_position(layout: Layout, rows: list[Row]) -> None:
    """Corrects the kinds that a row's name gives wrongly for its place in the table."""
    previous = ""
    for position, row in enumerate(rows):
        if "kind" in row.settings:
            pass
        elif row.kind in ("total", "heading") and carries(layout, row):
            row.kind = "component"
        elif row.kind == "total" and not previous:
            # With nothing above it to total, it is a figure from elsewhere.
            row.kind = "component" if row.figures else "skipped"
        elif row.kind == "total" and previous != "total" and _is_input(layout, row, rows, position):
            row.kind = "component"
        elif row.kind == "component" and is_remark(
            row.label, _is_among_totals(rows, position, previous)
        ):
            row.kind, row.detail = "remark", "not an uncertainty"
        previous = row.kind if row.kind in ("component", "total") else previous


def _is_among_totals(rows: list[Row], position: int, previous: str) -> bool:
    """Whether a row follows a total, and no lines follow it that another total could sum."""
    later = (row for row in islice(rows, position + 1, None) if row.kind == "total")
    following = next(later, None) if previous == "total" else None
    return previous == "total" and (following is None or is_expanded(following.label))


def _is_input(layout: Layout, row: Row, rows: list[Row], position: int) -> bool:
    """U may be a voltage, and a line may be named for a certificate's expanded uncertainty."""
    symbol = re.fullmatch(r"[uU](?:_?[cCkK])?", plain(row.label))
    if not row.figures or not (symbol or totality(row.label) == Totality.LIKELY):
        return False
    later = (r for r in rows[position + 1 :] if r.kind in ("component", "total", "heading"))
    after, cells = next(later, None), layout.grid.rows[row.index]
    follows = after.label if after is not None and after.kind == "component" else None
    lines_follow = follows is not None and not (is_claim(follows) and totality(follows))
    lines_follow = lines_follow and not read_words(follows or "").only("claim")
    roles = ("sensitivity",) + ("divisor",) * lines_follow
    if any(is_figure(cells[layout.columns[role]]) for role in roles if role in layout.columns):
        return bool(symbol) or lines_follow
    standard_follows = after is not None and after.kind == "total" and not is_expanded(after.label)
    return row.label == "U" and (lines_follow or standard_follows)


def _below_the_table(layout: Layout, rows: list[Row]) -> None:
    """Notes below the last figure, and a list of names and values after an empty row."""
    for row in reversed(rows):
        if row.kind == "total" or (row.kind == "component" and _has_a_figure(layout, row)):
            break
        if row.kind == "heading":
            row.skip("a note, or a line without a figure")
        elif row.kind == "component" and not any(layout.grid.rows[row.index - 1]):
            row.skip("a note")
    lines = [row for row in rows if row.kind == "component"]
    gaps = [
        row.index for row in rows if row.kind == "empty" and lines and row.index > lines[0].index
    ]
    for gap in gaps[-3:]:
        below = [row for row in lines if row.index > gap and "kind" not in row.settings]
        after = [row for row in rows if row.kind != "empty" and row.index > gap]
        above = [row for row in lines if row.index < gap] * all(r.kind != "total" for r in after)
        if all(_is_listed(row) or _is_unlike(layout, row, above) for row in below):
            for row in below:
                listed = _is_listed(row) and (after[1:] or row.label == "k")
                doubtful = not listed and any(map(is_figure, row.figures))
                row.skip(SET_APART if doubtful else "in a list below the table")


def _is_unlike(layout: Layout, row: Row, lines: Sequence[Row]) -> bool:
    """Whether a row lacks the type or the distribution that each of two or more lines has."""
    cells = layout.grid.rows
    columns = [layout.columns[role] for role in ("type", "distribution") if role in layout.columns]
    filled = [i for i in columns if lines[1:] and all(cells[line.index][i] for line in lines)]
    return bool(filled) and not any(cells[row.index][i] for i in filled)


def _has_a_figure(layout: Layout, row: Row) -> bool:
    return carries(layout, row) or bool(re.search(r"\d", "".join(row.figures)))


def _is_listed(row: Row) -> bool:
    words = read_words(row.label)
    about = words.only("value", "estimate", "nominal", "summary", "count", "date", "identifier")
    return (
        about
        or row.label == "k"
        or is_remark(row.label, False)
        or not any(map(is_figure, row.figures))
    )


def _by_key(layout: Layout, rows: list[Row]) -> tuple[int | None, dict[str, list[Row]]]:
    """A column that parts the rows into groups with the same lines, and the rows of each group."""
    if (told := layout.columns.get("table")) is not None:
        return told, _grouped(layout, rows, told)
    for column in layout.spare:
        groups = _grouped(layout, rows, column)
        again = _share_repeated(list(groups.values()))
        if again is not None and layout.header[column].words.text in ("budget", "measurand"):
            again = 1.0
        totals = [any(row.kind == "total" for row in group) for group in groups.values()]
        one_total = any(totals) and not all(totals)
        if again is None or again < 0.5 or one_total:
            continue
        if all(totals) or (again > 0.5 and layout.header[column].role != "component"):
            return column, groups
        raise layout.header.refusal(
            column,
            'this column parts the lines into groups with the same names; read it as "section" if '
            'they add up to one budget, or as "table" if each is a budget, with the option columns',
            *({column: role} for role in ("section", "table")),
        )
    return None, {"": rows}


def repeating_columns(layout: Layout, rows: list[Row]) -> Iterator[int]:
    """The unused columns that part the lines into groups, of which each repeats some name."""
    groupings = {i: list(_grouped(layout, rows, i).values()) for i in layout.spare}
    return (i for i, groups in groupings.items() if _share_repeated(groups))


def _share_repeated(groups: Sequence[Sequence[Row]]) -> float | None:
    """The least share of a group's lines that others have too; None if they are no groups."""
    names = [[name_key(r.label) for r in group if r.kind == "component"] for group in groups]
    if len(names) < 2 or any(not 1 < len(own) == len(set(own)) for own in names):
        return None
    counts = Counter(name for own in names for name in own)
    return min(sum(counts[name] > 1 for name in own) / len(own) for own in names)


def _grouped(layout: Layout, rows: list[Row], column: int) -> dict[str, list[Row]]:
    """An empty cell continues the group above."""
    groups: dict[str, list[Row]] = {}
    key = ""
    for row in rows:
        cell = layout.grid.spread(row.index, column)
        key = cell if cell and (row.kind == "component" or cell in groups) else key
        groups.setdefault(key, []).append(row)
    return {key: rows for key, rows in groups.items() if any(r.kind == "component" for r in rows)}


def _by_totals(rows: list[Row]) -> list[list[Row]]:
    """The rows of each budget: more than one, if the same closing totals come again."""
    runs = list(_runs_of_totals(rows))
    ends = [end for end, labels in runs[:-1] if labels and labels == runs[-1][1]]
    pieces = [rows[a:b] for a, b in zip([0, *ends], [*ends, len(rows)], strict=True)]
    return [piece for piece in pieces if any(row.kind == "component" for row in piece)]


def _runs_of_totals(rows: list[Row]) -> Iterator[tuple[int, list[str]]]:
    """Where each run of totals ends, and the names of its closing ones."""
    end, labels = 0, list[str]()
    for position, row in enumerate(rows):
        if row.kind == "total":
            end = position + 1
            labels += [read_words(row.label).text] * closes(row.label)
        elif row.kind == "component" and end:
            yield end, labels
            end, labels = 0, []
    if end:
        yield end, labels
