"""The record of which files were read, and how."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class RowReading:
    """`kind` is, for example, "component", "stated total" or "skipped"."""

    row: int
    kind: str
    label: str
    detail: str = ""


@dataclass(frozen=True)
class InputFile:
    """`path` is absolute and stays out of reports; `name` is what messages call the file.

    For a table, `reading` says why it is read as it is: "confirmed" by its own arithmetic, from its
    "headings" where it has none, or "told" by options.
    """

    name: str
    path: str
    sha256: str
    rows: tuple[RowReading, ...] = ()
    reading: str = ""


def distinct(files: Iterable[InputFile]) -> tuple[InputFile, ...]:
    return tuple(dict.fromkeys(files))
