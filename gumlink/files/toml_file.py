"""TOML files, read key by key so that every message names its place."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NoReturn

from gumlink.core.errors import Finding, GumlinkError, located, place, suggestion
from gumlink.sheets.content import Content, text_of_file
from gumlink.tables.options import TableOptions

FORMAT = 1
NUMBER = (int, float)
STATED = (int, float, str)
_KINDS = {
    str: "text in quotation marks",
    int: "a number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}
_TABLE_KEYS = ("file", "sheet", "table", "columns", "unit", "decimal", "encoding")


class Section:
    """A table of a TOML file. With `keys`, any other key is an error; they match in any case."""

    def __init__(
        self,
        content: Content,
        path: str,
        data: Mapping[str, Any],
        keys: Sequence[str] | None = None,
    ) -> None:
        self.content, self._path = content, path
        self.data = dict(data) if keys is None else {}
        spellings = {known.casefold(): known for known in keys or ()}
        for key, value in data.items() if keys is not None else ():
            known = (
                key if key in (keys or ()) else spellings.get(key.casefold().replace("-", "_"), key)
            )
            if known not in (keys or ()):
                self.fail(key, f"unknown key{suggestion(key, keys or ())}")
            if known in self.data:
                self.fail(key, "the key is given twice")
            self.data[known] = value

    def _key(self, key: str) -> str:
        return ".".join(filter(None, (self._path, key)))

    def where(self, key: str = "") -> str:
        return place(self.content.name, self._key(key))

    def at(self, key: str = "") -> AbstractContextManager[None]:
        return located(self.where(key))

    def fail(self, key: str, message: str) -> NoReturn:
        raise GumlinkError(f"{self.where(key)}: {message}")

    def get(self, key: str, kinds: type | tuple[type, ...], default: Any = None) -> Any:
        if key not in self.data:
            return default
        allowed = kinds if isinstance(kinds, tuple) else (kinds,)
        if type(self.data[key]) not in allowed:
            expected = " or ".join(dict.fromkeys(_KINDS[kind] for kind in allowed))
            self.fail(key, f"expected {expected}, not {str(self.data[key])[:60]!r}")
        return self.data[key]

    def need(self, key: str, kinds: type | tuple[type, ...]) -> Any:
        if key not in self.data:
            self.fail(key, "the key is missing")
        return self.get(key, kinds)

    def listed(self, key: str, kinds: type | tuple[type, ...]) -> list[Any]:
        items = Section(
            self.content,
            self._key(key),
            {str(i): x for i, x in enumerate(self.get(key, list, []), 1)},
        )
        return [items.get(number, kinds) for number in items.data]

    def pair(self, key: str, kinds: type | tuple[type, ...]) -> tuple[Any, Any]:
        items = self.listed(key, kinds)
        if len(items) != 2:
            self.fail(key, f"expected a list of two, not of {len(items)}")
        return items[0], items[1]

    def with_data(self, data: Mapping[str, Any]) -> Section:
        """Other keys and values in the same place."""
        return Section(self.content, self._path, data)

    def section(self, key: str, keys: Sequence[str] | None = None) -> Section:
        return Section(self.content, self._key(key), self.get(key, dict, {}), keys)

    def sections(self, key: str, keys: Sequence[str] | None) -> Iterator[tuple[str, Section]]:
        """The tables under a key, by name; or those of a list, by number."""
        data = self.get(key, (dict, list), {})
        named = data if isinstance(data, dict) else {str(i): x for i, x in enumerate(data, 1)}
        parent = Section(self.content, self._key(key), named)
        for name in named:
            yield name, parent.section(name, keys)

    def texts(self, key: str) -> dict[str, str]:
        section = self.section(key)
        return {name: section.get(name, str) for name in section.data}

    def table_file(self, key: str) -> tuple[str, TableOptions]:
        """A table named by its path alone, or as { file = ..., sheet = ... } and so on."""
        if isinstance(self.need(key, (str, dict)), str):
            return self.content.beside(self.data[key]), TableOptions(written=self.data[key])
        spec = self.section(key, _TABLE_KEYS)
        options = TableOptions(
            spec.get("sheet", str),
            spec.get("table", (int, str)),
            spec.texts("columns"),
            spec.get("unit", str),
            spec.get("decimal", str),
            spec.get("encoding", str),
            written=spec.need("file", str),
        )
        return self.content.beside(spec.need("file", str)), options


def parse(content: Content) -> tuple[dict[str, Any], list[Finding]]:
    text, findings = text_of_file(content)
    try:
        return tomllib.loads(text), findings
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        hint = ""
        if any(quote in text for quote in "“”„"):
            hint = '; use straight quotation marks (")'
        elif "scape" in str(error) or "hex value" in str(error):
            hint = "; write paths with / in place of \\"
        raise GumlinkError(f"{content.name}: not valid TOML: {str(error)[:200]}{hint}") from None


def read_toml(content: Content, keys: Sequence[str]) -> tuple[Section, list[Finding]]:
    data, findings = parse(content)
    version = next((value for key, value in data.items() if key.casefold() == "format"), None)
    if version is None:
        raise GumlinkError(f"{content.name}: the file must start with format = {FORMAT}")
    if version not in (FORMAT, str(FORMAT)) or version is True:
        raise GumlinkError(
            f"{content.name}, format: this release reads format {FORMAT}, not {version!r}; a "
            "newer gumlink may"
        )
    return Section(content, "", data, ["format", *keys]), findings


def is_model(content: Content) -> bool:
    return any(key.casefold() in ("equations", "inputs", "implicit") for key in parse(content)[0])
