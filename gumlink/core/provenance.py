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
    """`path` is absolute and stays out of reports; `name` is what messages call the file."""

    name: str
    path: str
    sha256: str
    rows: tuple[RowReading, ...] = ()


def distinct(files: Iterable[InputFile]) -> tuple[InputFile, ...]:
    return tuple(dict.fromkeys(files))
