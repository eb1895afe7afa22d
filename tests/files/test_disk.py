import errno
import os
from pathlib import Path

import pytest

import gumlink as gl
from gumlink.files import disk


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def refuse(monkeypatch, refused, error=None):
    """As Windows does for a file that is open in Excel."""
    replace = os.replace

    def guarded(source, target):
        if refused(Path(source), Path(target)):
            raise error or PermissionError(errno.EACCES, "Access is denied", source, None, target)
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)


@pytest.fixture
def three(file, tmp_path):
    paths = file("a.txt", "old a"), tmp_path / "new" / "deep" / "b.txt", file("c.xlsx", "old c")
    return dict.fromkeys(paths, b"new")


def test_all_are_written_and_nothing_else_is_left(three, tmp_path):
    disk.write(three)
    written = dict.fromkeys(["a.txt", "new/deep/b.txt", "c.xlsx"], b"new")
    assert contents(tmp_path) == written | {"new": False, "new/deep": False}


@pytest.mark.parametrize("links", [True, False])
def test_if_the_last_is_in_use_the_others_are_as_they_were(three, tmp_path, monkeypatch, links):
    before = contents(tmp_path)
    refuse(monkeypatch, lambda _, target: target.name == "c.xlsx")
    if not links:
        monkeypatch.setattr(os, "link", lambda *_: os.stat(tmp_path / "no links here"))
    with pytest.raises(gl.GumlinkError, match=r"c\.xlsx: .* open in another program\?$"):
        disk.write(three)
    assert contents(tmp_path) == before


def test_and_after_an_interrupt(three, tmp_path, monkeypatch):
    before = contents(tmp_path)
    refuse(monkeypatch, lambda _, target: target.name == "c.xlsx", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        disk.write(three)
    assert contents(tmp_path) == before


def test_and_on_a_full_disk(three, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gl.GumlinkError, match="No space left"):
        disk.write(three)
    assert contents(tmp_path) == before


def test_what_cannot_be_put_back_is_kept_and_named(three, tmp_path, monkeypatch):
    refuse(monkeypatch, lambda source, target: target.name == "c.xlsx" or source.suffix == ".old")
    with pytest.raises(gl.GumlinkError, match=r"a\.txt was written and could not be") as caught:
        disk.write(three)
    assert Path(str(caught.value).rpartition(" is in ")[2]).read_bytes() == b"old a"


def test_a_read_only_file_is_not_replaced(three, tmp_path):
    (tmp_path / "c.xlsx").chmod(0o444)
    before = contents(tmp_path)
    with pytest.raises(gl.GumlinkError, match=r"c\.xlsx: cannot write the file: it is read-only"):
        disk.write(three)
    assert contents(tmp_path) == before


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="Windows has no named pipes among its files")
def test_nor_is_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe.txt")
    with pytest.raises(gl.GumlinkError, match="not an ordinary file"):
        disk.write({tmp_path / "pipe.txt": b""})


RESULTS = "lab,value,u\nA,1.0,0.1\nB,1.1,0.1\nC,0.9,0.1\n"


@pytest.mark.parametrize("stuck", ["key.json", "draft.md"])
def test_an_anonymous_draft_never_exists_without_its_key(cli, file, tmp_path, monkeypatch, stuck):
    def refused(_, target):
        assert target.name == "key.json" or (tmp_path / "key.json").exists()
        return target.name == stuck

    monkeypatch.chdir(tmp_path)
    file("r.csv", RESULTS)
    refuse(monkeypatch, refused)
    done = cli(
        *["compare", "r.csv", "--trials", "0", "--anonymous", "--key", "key.json", "-o", "draft.md"]
    )
    assert (done.status, done.out, list(contents(tmp_path))) == (2, "", ["r.csv"])


def test_a_read_only_key_serves_while_it_is_complete(cli, file, tmp_path):
    command = "compare", file("r.csv", RESULTS), "--trials", 0, "--anonymous"
    first = cli(*command)
    (tmp_path / "anonymous-key.json").chmod(0o444)
    assert cli(*command) == first
    file("r.csv", RESULTS + "D,1.0,0.1\n")
    assert "read-only" in cli(*command).err
