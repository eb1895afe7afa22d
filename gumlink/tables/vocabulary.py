"""What the words of a heading or a row's name mean, by the terms in vocabulary.toml."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources

from gumlink.sheets.cells import plain

_EASTERN = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"  # scripts that set no spaces between words
_WORD = re.compile(rf"[{_EASTERN}]|[^\W\d_{_EASTERN}]+")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=[A-Z][a-z]{2})")
_LONGEST_TEXT = 200
_WHOLE_CELLS = {"yes", "no"}  # in a heading, y and n are symbols


@dataclass(frozen=True)
class Words:
    """`meanings` holds the keys of the terms found. `others` are the words that are in no term."""

    meanings: frozenset[str]
    others: tuple[str, ...]
    text: str

    def mean(self, *keys: str) -> bool:
        """Whether any of these meanings is there."""
        return not self.meanings.isdisjoint(keys)

    def only(self, *keys: str) -> bool:
        """Whether any of these meanings is there, and nothing else but filler and symbols."""
        return self.mean(*keys) and self.all_known and self.meanings <= {*keys, "filler"}

    @property
    def all_known(self) -> bool:
        """One or two Latin or Greek letters are a symbol, not an unknown word."""
        return all(len(word) < 3 and word < "\u0400" for word in self.others)


@dataclass(frozen=True)
class _Terms:
    phrases: dict[tuple[str, ...], set[str]]
    longest: dict[str, int]  # the most words in a phrase, by its first word
    stems: list[tuple[re.Pattern[str], str]]
    any_stem: re.Pattern[str]


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return unicodedata.normalize("NFC", bare)


def entries() -> Iterator[tuple[str, str, str]]:
    """The language, key and term of every entry."""
    source = resources.files("gumlink.tables").joinpath("vocabulary.toml").read_text("utf-8")
    for language, keys in tomllib.loads(source).items():
        for key, terms in keys.items():
            yield from ((language, key, term.strip()) for term in terms.split(","))


@cache
def _terms() -> _Terms:
    phrases: dict[tuple[str, ...], set[str]] = {}
    stems: dict[str, list[str]] = {}
    for _, key, term in entries():
        if "*" in term:
            stems.setdefault(key, []).append(".*".join(map(re.escape, _folded(term).split("*"))))
        else:
            phrases.setdefault(tuple(_WORD.findall(_folded(term))), set()).add(key)
    longest = {phrase[0]: len(phrase) for phrase in sorted(phrases, key=len)}
    patterns = [(re.compile("|".join(listed)), key) for key, listed in stems.items()]
    return _Terms(phrases, longest, patterns, re.compile("|".join(p.pattern for p, _ in patterns)))


@lru_cache(maxsize=2**14)
def _by_stems(word: str) -> frozenset[str]:
    terms = _terms()
    stems = terms.stems if terms.any_stem.fullmatch(word) else ()
    return frozenset(key for pattern, key in stems if pattern.fullmatch(word))


@lru_cache(maxsize=2**14)
def read_words(text: str) -> Words:
    """The longest known phrase is taken at each place. CamelCase and snake_case are words too."""
    terms = _terms()
    words = tuple(_WORD.findall(_folded(_CAMEL.sub(" ", plain(text[:_LONGEST_TEXT])))))
    meanings: set[str] = set()
    others = []
    start = 0
    while start < len(words):
        ends = range(min(start + terms.longest.get(words[start], 0), len(words)), start, -1)
        end = next((end for end in ends if words[start:end] in terms.phrases), None)
        found = _by_stems(words[start]) if end is None else terms.phrases[words[start:end]]
        found = found - _WHOLE_CELLS
        meanings |= found
        others += [] if found else [words[start]]
        start = end or start + 1
    return Words(frozenset(meanings), tuple(others), " ".join(words))


def says(cell: str, key: str) -> bool:
    """Whether a cell is one of a key's terms, and no more."""
    text = read_words(cell).text
    found = _terms().phrases.get(tuple(text.split())) or (" " not in text and _by_stems(text))
    return bool(found and key in found) and not re.search(r"\d", cell)
