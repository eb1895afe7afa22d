"""Telling a budget table's rows apart: components, headings, stated totals and notes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gumlink.core.errors import Finding, GumlinkError, choice, located
from gumlink.core.names import name_key
from gumlink.sheets.cells import is_blank, is_number, plain
from gumlink.tables.budget_columns import Layout

KINDS = ("component", "total", "skip")
LINE_KEYS = (
    "kind",
    "varies",
    "shared",
    "f",
    "type",
    "distribution",
    "divisor",
    "sensitivity",
    "dof",
    "budget",
    "table",
)

_TOTAL_WORDS = (
    r"(?:sub ?)?totals?|sum|combined|overall|expanded|rss|quadrature|u ?c|summe|gesamt\w*"
    r"|kombinierte|erweiterte|somme|composée|élargie|suma|combinada|expandida|comb|итого|合計|合计"
)
_FILLER = (
    r"relative|rel|standard|std|uncertaint(?:y|ies)|unc|quadratic|root|of|squares?|in|the|grand"
    r"|type|a|b|and|k|u|y|at|with|for|measurement|budget|confidence|level|coverage|factor|summation"
    r"|\w*unsicherheit|quadratische|incertitude|quadratique|incertidumbre|típica|sigma|σ|all"
    r"|components"
)
_PURE_TOTAL = re.compile(
    rf"(?:(?:{_FILLER}) )*(?:{_TOTAL_WORDS}|quadratic summation)(?: (?:{_FILLER}|{_TOTAL_WORDS}))*"
)
_WORDY_TOTAL = re.compile(
    r"(?:(?:relative|rel|standard) )*(?:combined|total|overall|expanded)"
    r"(?: (?:relative|rel|standard|std|combined|expanded|type [ab]))* "
    r"uncertaint(?:y|ies)\b.*|sub ?total\b.*|.* sub ?total|quadratic sum\b.*"
)
_REMARK = re.compile(
    r"(?:confidence|coverage)(?: level| probability| factor)?(?: k| p)?|level of confidence|k"
    r"|(?:effective )?(?:degrees of freedom|dof)(?: [νv] ?eff)?|[νv] ?eff"
)
_INPUT_SYMBOL = re.compile(r"[uU] ?(?:_?(?!9\d)\d{1,2}|\([ck]\d*\))|[uU]_?[ck]\d+")  # u2, u(c)
_CLAIM = re.compile(
    r"cmc\b.*|(?:reported|claimed|stated|quoted|accredited)(?: \w+)? uncertainty\b.*"
)
_ABOUT_TYPE = (
    r"(?:relative|standard|uncertaint(?:y|ies)|components?|contributions?|evaluat\w+|effects|of|by"
    r"|methods?|statistical|random|systematic)"
)
_TYPE_ALONE = re.compile(rf"(?:{_ABOUT_TYPE} )*typ[eo]? ([ab])(?: {_ABOUT_TYPE})*")
_TYPE_ADDED = re.compile(r"(?:[(\[,:]|\s[-–]) ?type ([ab])[)\]]?$", re.I)
_NUMBERING = re.compile(r"(?:\d{1,2}(?:\.\d{1,2})*[.)](?!\d)|[·•])\s*")
_UNFINISHED = re.compile(r"(?:[,/-]| (?:of|the|and|for|in|to|at|from|with|by|during|or))$")


@dataclass
class Row:
    """`kind` is "component", "total", "heading", "remark", "continued", "empty" or "skipped"."""

    index: int
    kind: str
    label: str
    section: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    detail: str = ""


def words(label: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"</?math>", "", plain(label)).casefold()))


def type_named(label: str) -> str:
    """The type that a line's or a section's name states, as in "Type A" or "Drift (type B)"."""
    found = _TYPE_ALONE.fullmatch(words(re.sub(r"\(.*\)$", "", label))) or _TYPE_ADDED.search(label)
    return found[1].upper() if found else ""


def _is_total(label: str) -> bool:
    text = words(label)
    if label in ("Σ", "∑"):
        return True
    if _INPUT_SYMBOL.fullmatch(plain(label)):
        return False
    return bool(_PURE_TOTAL.fullmatch(text) or _WORDY_TOTAL.fullmatch(text)) or text in ("u", "u k")


def _closes(row: Row) -> bool:
    """Whether a row is a budget's final figure, not a subtotal."""
    text = words(row.label)
    return (
        row.kind == "total"
        and "sub" not in text
        and bool(_PURE_TOTAL.fullmatch(text) or "expanded" in text)
    )


def _open_bracket(label: str) -> bool:
    return label.count("(") > label.count(")")


class RowReader:
    """`lines` holds the user's settings by line name; `matched` collects those that were used."""

    def __init__(
        self, layout: Layout, lines: Mapping[str, Mapping[str, Any]], matched: set[str]
    ) -> None:
        self._layout, self._grid, self._matched = layout, layout.grid, matched
        self._lines = {
            name_key(_NUMBERING.sub("", name, 1) if _NUMBERING.match(name) else name): name
            for name in lines
        }
        self._settings = lines
        self.findings: list[Finding] = []
        labels = [self._label(r) for r in layout.body if self._figures(r)]
        self._capitalised = 2 * sum(bool(re.match("[a-z]", label)) for label in labels) < len(
            labels
        )

    def _label(self, index: int) -> str:
        layout, row = self._layout, self._grid.rows[index]
        _, column = self._grid.merged.get((index, layout.label), (index, layout.label))
        if column == layout.label and (own := self._grid.spread(index, column)):
            return own
        before = row[: min(layout.figures.values())]
        others = (
            c
            for i, c in enumerate(before)
            if i != layout.columns.get("section") or not self._figures(index)
        )
        return next((cell for cell in others if cell and not is_number(cell)), "")

    def _figures(self, index: int) -> list[str]:
        """The row's cells that make it a line or a total, if any is filled."""
        layout = self._layout
        columns = [
            *layout.figures.values(),
            layout.alternative,
            layout.columns.get("contribution"),
            layout.columns.get("budget"),
        ]
        cells = [
            "" if i is None or is_blank(self._grid.rows[index][i]) else self._grid.rows[index][i]
            for i in columns
        ]
        return cells if any(cells) else []

    def tables(self) -> list[list[Row]]:
        """The rows of each budget: more than one, if the same closing total comes again."""
        rows = self._join_wrapped([self._classify(index) for index in self._layout.body])
        self._apply_settings(rows)
        runs: list[
            tuple[int, list[str]]
        ] = []  # where each run of totals ends, and its closing labels
        after_line = False
        for position, row in enumerate(rows):
            if row.kind == "total" and (after_line or runs):
                labels = [] if after_line else runs.pop()[1]
                runs.append((position + 1, labels + [words(row.label)] * _closes(row)))
            after_line = row.kind == "component" or (after_line and row.kind != "total")
        if runs and runs[-1][1]:
            self._after_the_end(rows[runs[-1][0] :])
        ends = [end for end, labels in runs[:-1] if labels and labels == runs[-1][1]]
        tables = [
            rows[start:end] for start, end in zip([0, *ends], [*ends, len(rows)], strict=True)
        ]
        for row in rows:
            if row.kind == "component" and not row.label:
                raise GumlinkError(
                    f"{self._layout.where(row.index)}: there are figures without a name; name the "
                    "line, or delete it if it is a total"
                )
        return [table for table in tables if any(row.kind == "component" for row in table)]

    def _classify(self, index: int) -> Row:
        label, figures, cells = self._label(index), self._figures(index), self._grid.rows[index]
        if not any(cells):
            return Row(index, "empty", "")
        if not figures:
            if is_number(label) and not re.search(r"[^\W\d]", label):
                raise GumlinkError(
                    f'{self._layout.where(index)}: the figure "{label}" stands apart from any '
                    "line; the table is damaged here"
                )
            if (
                _is_total(label)
                and "budget" not in words(label)
                and any(is_number(c) for c in cells)
            ):
                return Row(
                    index, "skipped", label, detail="its figure is not under the uncertainties"
                )
            dashes = (
                any(cells[i] for i in self._layout.figures.values()) or sum(map(bool, cells)) > 1
            )
            return (
                Row(index, "skipped", label, detail="no figure")
                if dashes or not label
                else Row(index, "heading", label)
            )
        if _REMARK.fullmatch(words(label)) and (words(label) != "k" or label == "k"):
            return Row(index, "remark", label)
        return Row(index, "total" if _is_total(label) else "component", label)

    def _runs_on(self, above: Row, row: Row) -> tuple[bool, bool]:
        """Whether a label surely continues the one above, and whether it at least looks so."""
        closes = _open_bracket(above.label) and row.label.count(")") > row.label.count("(")
        small = bool(re.match(r"[a-z]+\b(?!_)|\(", row.label))
        return closes, small and self._capitalised and not re.match("[a-z]", above.label)

    def _join_wrapped(self, rows: list[Row]) -> list[Row]:
        """Join a label that runs over two lines. A figure repeated on the second counts once."""
        above: Row | None = None
        wraps = False  # whether this table is seen to wrap its labels at all
        doubtful = []
        for row in rows:
            if row.kind not in ("heading", "component"):
                above = None
                continue
            if above is None or _NUMBERING.match(row.label):
                above = row
                continue
            sure, likely = self._runs_on(above, row)
            unfinished, numbered = _UNFINISHED.search(above.label), _NUMBERING.match(above.label)
            same = self._figures(row.index) == self._figures(above.index)
            if row.kind == "heading" and (sure or likely or unfinished):
                above.label, row.kind, wraps = f"{above.label} {row.label}", "continued", True
            elif above.kind == "heading":
                if sure or unfinished or (likely and wraps and not numbered):
                    row.label, above.kind = f"{above.label} {row.label}", "continued"
            elif row.kind == "component" and sure and same:
                above.label, row.kind = f"{above.label} {row.label}", "continued"
                self._warn(row, "ends the line above and repeats its figure, which is counted once")
            elif row.kind == "component" and (sure or (likely and (same or numbered))):
                doubtful.append((row, sure or numbered))
            above = above if row.kind == "continued" else row
        for row, strong in doubtful:
            if strong or wraps:
                self._warn(
                    row,
                    "is counted as a component, but looks like the end of the line above; if so, "
                    'set kind = "skip" for it',
                )
        return rows

    def _warn(self, row: Row, message: str) -> None:
        if name_key(row.label) not in self._lines:
            where = self._layout.where(row.index)
            self.findings.append(
                Finding("wrapped-line", "warning", where, f'"{row.label}" {message}')
            )

    def _apply_settings(self, rows: list[Row]) -> None:
        layout, section, lines, previous = self._layout, "", 0, ""
        for position, row in enumerate(rows):
            if numbering := _NUMBERING.match(row.label):
                row.label = row.label[numbering.end() :] or row.label
            if row.kind == "heading":
                section = row.label
            row.section = (
                self._grid.spread(row.index, layout.columns["section"])
                if "section" in layout.columns
                else ""
            )
            row.section = row.section or section
            for key in (name_key(row.label), name_key(f"{row.section}:{row.label}")):
                if key in self._lines:
                    self._matched.add(self._lines[key])
                    row.settings = {**row.settings, **self._settings[self._lines[key]]}
            stated = row.settings.get("kind") or (
                "kind" in layout.columns and self._grid.rows[row.index][layout.columns["kind"]]
            )
            if stated:
                with located(layout.where(row.index)):
                    choice(str(stated).casefold(), KINDS, "kind")
                row.kind = {"skip": "skipped"}.get(str(stated).casefold(), str(stated).casefold())
                row.settings, row.detail = {**row.settings, "kind": row.kind}, "as set"
            elif row.kind == "total" and (not lines or self._carries(row)):
                row.kind = "component"  # nothing above it to total: it is a figure from elsewhere
            elif (row.kind == "total" and self._is_input(row, rows[position + 1 :], previous)) or (
                row.kind == "remark"
                and not any(r.kind == "total" for r in rows[:position])
                and row.label == "k"
            ):
                row.kind = "component"
            elif row.kind == "component" and self._is_result_row(row, rows[position + 1 :]):
                row.kind = "total"
            elif row.kind == "heading" and row.settings.keys() & {"budget", "table"}:
                row.kind = "component"
            lines += row.kind == "component"
            previous = row.kind if row.kind in ("component", "total") else previous
        self._trailing_notes(rows)

    def _carries(self, row: Row) -> bool:
        column = self._layout.columns.get("budget")
        return bool(
            row.settings.keys() & {"budget", "table"}
            or (column is not None and self._grid.rows[row.index][column])
        )

    def _is_input(self, row: Row, later: list[Row], previous: str) -> bool:
        """U may be a voltage. An expanded uncertainty has no sensitivity, and ends a budget."""
        column = self._layout.columns.get("sensitivity")
        if previous == "total" or not re.fullmatch(r"[uU](?:_?[cCkK])?", plain(row.label)):
            return False
        if column is not None and is_number(self._grid.rows[row.index][column]):
            return True
        after = next((r for r in later if r.kind in ("component", "total", "heading")), None)
        if row.label != "U" or after is None or after.kind == "heading":
            return False
        return not (re.search(r"^U|[Ee]xpanded", after.label) and after.kind == "total") and (
            not _CLAIM.fullmatch(words(after.label))
        )

    def _is_result_row(self, row: Row, later: list[Row]) -> bool:
        """In the EA-4/02 layout the last row is the result, with a contribution but no u."""
        own = self._figures(row.index)[: len(self._layout.figures)]
        return (
            not any(own)
            and not self._carries(row)
            and not any(r.kind == "component" for r in later)
            and "estimate" in self._layout.columns
        )

    def _trailing_notes(self, rows: list[Row]) -> None:
        """Words in the columns of figures are a note only below the table, after an empty row."""
        for row in reversed(rows):
            if row.kind == "total" or (
                row.kind == "component"
                and (self._carries(row) or re.search(r"\d", "".join(self._figures(row.index))))
            ):
                break
            if row.kind == "heading":
                row.kind, row.detail = "skipped", "a note, or a line without a figure"
            elif row.kind == "component" and not any(self._grid.rows[row.index - 1]):
                row.kind, row.detail = "skipped", "a note"

    def _after_the_end(self, rows: list[Row]) -> None:
        for row in rows:
            if row.kind != "component" or "kind" in row.settings:
                continue
            if _CLAIM.fullmatch(words(row.label)):
                row.kind, row.detail = "skipped", "a claim, not a sum"
                continue
            if self._carries(row) or any(map(is_number, self._figures(row.index))):
                raise GumlinkError(
                    f'{self._layout.where(row.index)}: "{row.label}" has a figure but comes after '
                    'the total; set kind = "component" or "skip" for it, or give a second budget '
                    "its own headings"
                )
            row.kind, row.detail = "skipped", "a note"


def titled(layout: Layout, tables: list[list[Row]]) -> Iterator[tuple[Layout, list[Row]]]:
    """Budgets under one set of headings take their titles from their first rows."""
    for rows in tables:
        first = next(row for row in rows if row.kind in ("heading", "component"))
        yield (
            replace(layout, title=first.label)
            if tables[1:] and first.kind == "heading"
            else layout,
            rows,
        )
