"""Writing files whole or not at all."""

from __future__ import annotations

import os
import shutil
import stat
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
    if cause := _obstacle(path):
        raise GumlinkError(f"{os.fspath(path)}: cannot write the file: {cause}")


def _obstacle(path: PathLike) -> str | None:
    """Renaming would replace even a device or a protected file, so those are looked for first."""
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return None
    except ValueError:
        return "its name is not valid"
    if not stat.S_ISREG(mode):
        return "it is a folder" if stat.S_ISDIR(mode) else "it is not an ordinary file"
    if not mode & 0o222 or not os.access(path, os.W_OK):
        return "it is read-only"
    return None


def holds(path: PathLike, data: bytes) -> bool:
    """Whether the file is there already, with just this content."""
    with suppress(OSError):
        return os.path.getsize(path) == len(data) and Path(path).read_bytes() == data
    return False


def write(files: Mapping[Path, bytes], inputs: Iterable[InputFile] = ()) -> None:
    """Write all the files, or leave everything as it was.

    They take their names in the order given, so even a power cut leaves none without those before.
    """
    protected = list(inputs)
    for target in files:
        check_target(target, protected)
    changes = [_Change(target) for target in files]
    change, done = None, False
    try:
        for change in changes:
            change.prepare(files[change.target], keep_old=len(changes) > 1)
        for change in changes:
            change.make()
        done = True
    except OSError as error:
        assert change is not None
        raise GumlinkError(
            f"{change.target}: cannot write the file: {_cause(error)}{_undo(changes)}"
        ) from None
    except BaseException:
        _undo(changes)
        raise
    finally:
        for change in reversed(changes):
            change.tidy(done)


def _cause(error: OSError) -> str:
    in_use = isinstance(error, PermissionError) and error.filename2 is not None
    return f"{error.strerror or error}" + "; is it open in another program?" * in_use


def _undo(changes: list[_Change]) -> str:
    """Last first, and no further than the first that fails. Returns what to say of that one."""
    for change in reversed(changes):
        try:
            change.undo()
        except OSError:
            replaced = [other for other in changes if other.made]
            return "".join(f"; {other.left_replaced()}" for other in replaced)
    return ""


class _Change:
    """The replacing of one file. The new content and the old wait beside it under hidden names."""

    def __init__(self, target: Path) -> None:
        self.target, self.made = target, False
        self._real = Path(os.path.realpath(target))
        self._new = self._real.parent / f".gumlink-{os.urandom(6).hex()}.tmp"
        self._old = self._new.with_suffix(".old")
        self._existed = os.path.exists(self._real)
        self._new_folders = [folder for folder in self._real.parents if not os.path.exists(folder)]

    def prepare(self, data: bytes, keep_old: bool) -> None:
        self.target.parent.mkdir(parents=True, exist_ok=True)
        with open(self._new, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if self._existed:
            with suppress(OSError):  # some shared drives have no modes
                shutil.copymode(self._real, self._new)
        if self._existed and keep_old:
            try:
                os.link(self._real, self._old)
            except OSError:  # nor has every file system links
                shutil.copy2(self._real, self._old)

    def make(self) -> None:
        os.replace(self._new, self._real)
        self.made = True

    def undo(self) -> None:
        if self.made and self._existed:
            os.replace(self._old, self._real)
        elif self.made:
            self._real.unlink()
        self.made = False

    def left_replaced(self) -> str:
        earlier = f", and its earlier content is in {self._old}" * self._existed
        return f"{self.target} was written and could not be taken back{earlier}"

    def tidy(self, done: bool) -> None:
        """Remove the hidden files, unless one holds the only copy of what was there."""
        for path in (self._new, self._old) if done or not self.made else ():
            with suppress(OSError):
                path.unlink()
        for folder in () if done else self._new_folders:
            with suppress(OSError):
                folder.rmdir()
