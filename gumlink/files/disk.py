"""Writing files whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from gumlink.core.errors import GumlinkError
from gumlink.core.provenance import InputFile
from gumlink.sheets.content import PathLike


def same_file(a: PathLike, b: PathLike) -> bool:
    with suppress(OSError):
        return os.path.samefile(a, b)
    return os.path.realpath(a) == os.path.realpath(b)


def check_target(path: PathLike, inputs: Iterable[InputFile] = ()) -> None:
    if any(file.path and same_file(path, file.path) for file in inputs):
        raise GumlinkError(f"{os.fspath(path)}: this is an input file, so it is not overwritten")
    if os.path.isdir(path):
        raise GumlinkError(f"{os.fspath(path)}: cannot write the file: it is a folder")


def write(files: Mapping[Path, bytes], inputs: Iterable[InputFile] = ()) -> None:
    """Each file appears whole under its name, and none does until all are on the disk."""
    protected = list(inputs)
    drafts: dict[Path, Path] = {}
    target = Path()
    try:
        for target in files:
            check_target(target, protected)
        for target, data in files.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = Path(os.path.realpath(target)).with_name(f".gumlink-{os.urandom(6).hex()}.tmp")
            with open(draft, "xb") as file:
                drafts[target] = draft
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                draft.chmod(target.stat().st_mode)
        for target, draft in drafts.items():
            os.replace(draft, os.path.realpath(target))
    except OSError as error:
        raise GumlinkError(f"{target}: cannot write the file: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
