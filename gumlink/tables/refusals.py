"""Refusing a table, with complete commands that have been tried on it and that read it."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from gumlink.core.errors import GumlinkError
from gumlink.sheets.content import STANDARD_INPUT, Content
from gumlink.tables.options import TableOptions

T = TypeVar("T")
MOST_TRIES = 60
MOST_COMMANDS = 8
_BYTES_FOR_TRIES = 600_000  # a large file gets fewer tries


class Refusal(GumlinkError):
    """A table that cannot be read as it stands. Each of the `remedies` may settle the cause."""

    def __init__(self, message: str, *remedies: TableOptions, headed: bool = True) -> None:
        super().__init__(message)
        self.remedies, self.headed = remedies, headed
        self.headings: Sequence[str] = ()


class Undecided(Refusal):
    """A refusal whose remedies are rival readings, so that the table's arithmetic may choose."""


def placed(where: str, error: GumlinkError, *remedies: TableOptions) -> Refusal:
    """An error with its place in front. The remedies serve if it has none of its own."""
    if isinstance(error, Refusal):
        return type(error)(f"{where}: {error}", *(error.remedies or remedies))
    return Refusal(f"{where}: {error}", *remedies)


def with_headings(error: GumlinkError, headings: Sequence[str]) -> Refusal:
    """Any other error is about what the table says, not how it is read, and needs no headings."""
    if not isinstance(error, Refusal):
        return Refusal(str(error), headed=False)
    if error.headed and not error.headings:
        error.headings = [text for text in headings if text]
    return error


def in_units(*units: str) -> list[TableOptions]:
    return [TableOptions(unit=unit) for unit in units]


@dataclass(frozen=True)
class Intake(Generic[T]):
    """One way to read a file.

    `outcome` says in a few words what a reading gives. `command` is the one that reads the file,
    and `key` names the table in a TOML file, if it may stand in one.
    """

    read: Callable[[Content, TableOptions], T]
    outcome: Callable[[T], str]
    command: str
    key: str = ""

    def __call__(self, content: Content, options: TableOptions) -> T:
        try:
            return self.read(content, options)
        except Refusal as refusal:
            lines = [str(refusal)]
            if refusal.headings:
                seen = ", ".join(f'"{text[:60]}"' for text in refusal.headings[:30])
                lines.append(f"The headings seen are {seen}.")
            for tried, outcome in self._ways_out(content, options, refusal):
                lines += [f"For {outcome}:", f"  {self._command(content, tried)}"]
                lines += [f"  {line}" for line in self._toml(content, tried)]
            raise type(refusal)("\n".join(lines)) from None

    def _ways_out(
        self, content: Content, options: TableOptions, refusal: Refusal
    ) -> Iterator[tuple[TableOptions, str]]:
        """Tries the remedies, and those of each refusal that follows, the likeliest first."""
        waiting = [options.plus(remedy) for remedy in refusal.remedies]
        tried, outcomes = [options], set[str]()
        most = max(min(MOST_TRIES, _BYTES_FOR_TRIES // (len(content.data) + 1)), 4)
        while waiting and len(tried) <= most and len(outcomes) < MOST_COMMANDS:
            if (current := waiting.pop(0)) in tried:
                continue
            tried.append(current)
            try:
                outcome = self.outcome(self.read(content, current))
            except GumlinkError as error:
                waiting[:0] = map(current.plus, getattr(error, "remedies", ()))
                continue
            skipped = [name for name, line in current.lines.items() if line.get("kind") == "skip"]
            if left_out := ", ".join(f'"{name}"' for name in skipped if name not in options.lines):
                outcome += f", leaving out {left_out}"
            if outcome not in outcomes:
                outcomes.add(outcome)
                yield current, outcome

    def _command(self, content: Content, options: TableOptions) -> str:
        path = content.name if content.path else STANDARD_INPUT
        words = ["gumlink", self.command, f"./{path}" if re.match("-.", path) else path]
        flags = [(key, str(value)) for key, value in _single(options).items()]
        flags += [("columns", f"{found}={meant}") for found, meant in options.columns.items()]
        flags += [
            ("line", f"{name}={key}={value}")
            for name, settings in options.lines.items()
            for key, value in settings.items()
        ]
        for flag, value in flags:
            words += [f"--{flag}={value}"] if value.startswith("-") else [f"--{flag}", value]
        return " ".join(map(_quoted, words))

    def _toml(self, content: Content, options: TableOptions) -> Iterator[str]:
        if not self.key or not content.path or (options.lines and self.key == "results"):
            return
        table: dict[str, object] = {"file": options.written or content.name, **_single(options)}
        table |= {"columns": options.columns} if options.columns else {}
        yield f"or in a TOML file: {self.key} = {_inline(table)}"
        if options.lines:
            yield f"and beside it: lines = {_inline(options.lines)}"


def _single(options: TableOptions) -> dict[str, object]:
    keys = ("sheet", "table", "unit", "decimal", "encoding")
    return {key: getattr(options, key) for key in keys if getattr(options, key) is not None}


def _quoted(word: str) -> str:
    """In double quotation marks where possible, since Windows knows no others."""
    if re.fullmatch(r"[\w./:=-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!]|\\(?!\w)', word) else f'"{word}"'


def _inline(value: object) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = [key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key) for key in value]
    pairs = (f"{key} = {_inline(item)}" for key, item in zip(keys, value.values(), strict=True))
    return f"{{ {', '.join(pairs)} }}"
