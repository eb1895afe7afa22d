"""The bytes of an input file, read within limits, and their text."""

from __future__ import annotations

import codecs
import hashlib
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from gumlink.core import limits
from gumlink.core.errors import Finding, GumlinkError
from gumlink.core.provenance import InputFile, RowReading

PathLike = str | os.PathLike[str]
STANDARD_INPUT = "-"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Content:
    """`name` is the path as the user would write it."""

    name: str
    path: str
    data: bytes

    def record(
        self, rows: Iterable[RowReading] = (), name: str = "", reading: str = ""
    ) -> InputFile:
        digest = hashlib.sha256(self.data).hexdigest()
        return InputFile(name or self.name, self.path, digest, tuple(rows), reading)

    def beside(self, relative: str) -> str:
        """The path of a file that this one names."""
        folder = os.path.dirname(self.name) if self.path else ""
        joined = os.path.join(folder, relative.strip().replace("\\", "/"))
        tidy = os.path.normpath(joined)
        # Through a symbolic link, ".." leads elsewhere than the tidied path says.
        with suppress(ValueError):
            if os.path.realpath(tidy) != os.path.realpath(joined):
                return joined
        return os.path.join(".", tidy) if tidy == STANDARD_INPUT else tidy


def read_file(path: PathLike, most: int = limits.FILE_BYTES) -> Content:
    name = os.fspath(path)
    try:
        if name == STANDARD_INPUT:
            content = Content("standard input", "", sys.stdin.buffer.read(most + 1))
        else:
            with open(name, "rb") as file:
                content = Content(name, os.path.realpath(name), file.read(most + 1))
    except FileNotFoundError:
        raise GumlinkError(f"{name}: no such file") from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if os.path.isdir(name) else getattr(error, "strerror", error)
        raise GumlinkError(f"{name}: cannot read the file: {cause}") from None
    if len(content.data) > most:
        raise GumlinkError(
            f"{content.name}: the file is larger than the limit of {most // 10**6} MB"
        )
    return content


def text_of_file(content: Content, encoding: str | None = None) -> tuple[str, list[Finding]]:
    """The text, with one kind of line end, and a note if its code page had to be assumed."""
    data, findings = content.data, []
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if chosen is None and data.count(0) > len(data) // 4:
        chosen = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    if chosen is None:
        try:
            data.decode(chosen := "utf-8")
        except UnicodeDecodeError:
            # Whole words of high bytes are Cyrillic; Western text has them only here and there.
            chosen = "cp1251" if re.search(rb"(?<![A-Za-z])[\xc0-\xff]{3}", data) else "cp1252"
            chosen = (
                "latin-1"
                if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) and chosen == "cp1252"
                else chosen
            )
            message = (
                f"not UTF-8, so read as {chosen}; if names look wrong, set the option encoding"
            )
            findings.append(Finding("encoding-assumed", "note", content.name, message))
    try:
        text = data.decode(chosen)
    except LookupError:
        raise GumlinkError(f'{content.name}: unknown encoding "{chosen}"') from None
    except UnicodeError:
        raise GumlinkError(f"{content.name}: the file is not text in {chosen}") from None
    if "\0" in text:
        raise GumlinkError(f"{content.name}: the file is neither text nor a workbook")
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a"), findings
