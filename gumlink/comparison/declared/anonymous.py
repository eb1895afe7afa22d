"""A comparison with codes in place of the laboratories, for a confidential first draft."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from gumlink.budget.components import Budget
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import Laboratory, Link, Particulars, Result
from gumlink.core.errors import Finding, GumlinkError
from gumlink.core.names import name_key
from gumlink.core.provenance import InputFile

D = TypeVar("D", bound=Description)
T = TypeVar("T")
WITHHELD = "[name]"
_BETWEEN = r"[\s./_\u2010-\u2015-]"  # what may stand between the letters of a name
_PLAIN_LETTERS = str.maketrans("ØøŁłĐđı", "OoLlDdi")  # Unicode does not take these apart
_SPELT_OUT = str.maketrans(
    dict(zip("ÄÖÜäöüß", ("AE", "OE", "UE", "ae", "oe", "ue", "ss"), strict=True))
)


def assign_codes(description: Description, known: Mapping[str, str]) -> dict[str, str]:
    """A code for each laboratory but a reference without results, keeping those in `known`.

    The order of new codes follows from all the results together, so no participant can work it
    out, yet it is the same on every run. The laboratories of a parent get codes too.
    """
    lineage = description.lineage
    participants = {name_key(result.lab) for own in lineage for result in own.results}
    public = {name_key(own.reference) for own in lineage if own.reference} - participants
    spellings = {name_key(lab.name): lab.name for own in reversed(lineage) for lab in own.labs}
    labs = [lab for key, lab in spellings.items() if key not in public]
    earlier = {name_key(lab): code for lab, code in known.items()}
    if len({name_key(code) for code in earlier.values()}) < len(earlier):
        raise GumlinkError("the key gives two laboratories the same code")
    secret = repr([(result.lab, result.value) for result in description.results])
    unused = (f"Lab {n:0{len(str(len(labs)))}}" for n in range(1, len(labs) + len(earlier) + 1))
    free = (code for code in unused if code not in earlier.values())
    shuffled = sorted(labs, key=lambda lab: hashlib.sha256((secret + lab).encode()).digest())
    codes = {lab: earlier.get(name_key(lab)) or next(free) for lab in shuffled}
    return dict(sorted(codes.items(), key=lambda item: item[1]))


def anonymised(description: D, codes: Mapping[str, str]) -> D:
    return _Coder(description, codes).comparison(description)


class _Coder:
    """A code stands only where a laboratory is meant as such, and never inside a text.

    Whoever knows the text, be it a title, an instrument or a line of their own budget, could read
    the key from it. So a name within a text is withheld, by the same mark for every laboratory.
    """

    def __init__(self, description: Description, codes: Mapping[str, str]) -> None:
        self._codes = {name_key(lab): code for lab, code in codes.items()}
        self._files = self._file_names(description)
        self._names = _Names(codes)
        known = sorted(self._files, key=len, reverse=True)
        self._file_pattern = re.compile(f"({'|'.join(map(re.escape, known)) or '(?!)'})")
        self._masked: dict[str, str] = {}
        self._taken: dict[str, int] = {}

    def comparison(self, description: D) -> D:
        """Rows are sorted by code and lose their numbers, since the order could betray a name."""
        results = [self._result(result) for result in description.results]
        measurands = list(dict.fromkeys(r.measurand for r in results))
        findings = [
            Finding(f.code, f.severity, self._sentence(f.where), self._sentence(f.message))
            for f in description.findings
        ]
        inputs = [InputFile(self._files[f.name], f.path, f.sha256) for f in description.files]
        method = description.method
        return replace(
            description,
            results=sorted(results, key=lambda r: (measurands.index(r.measurand), r.lab)),
            labs=sorted(map(self._laboratory, description.labs), key=lambda lab: lab.name),
            links=list(map(self._link, description.links)),
            reference=description.reference and self._code(description.reference),
            method=replace(method, sigma_pt=self._by_measurand(method.sigma_pt)),
            stability={self._name(j): stated for j, stated in description.stability.items()},
            pilot=description.pilot and self._code(description.pilot),
            unit=self._by_measurand(description.unit),
            parent=description.parent and self.comparison(description.parent),
            title=self._names.withheld(description.title),
            where=description.where and "comparison",
            findings=tuple(sorted(findings, key=lambda f: f.where)),
            files=tuple(sorted(dict.fromkeys(inputs), key=lambda file: file.name)),
            coded=True,
        )

    def _code(self, lab: str) -> str:
        return self._codes.get(name_key(lab), lab)

    def _name(self, text: str) -> str:
        """That of an instrument, a source or the like. Names that differed must still differ."""
        masked = self._names.withheld(text)
        if masked != text and name_key(text) not in self._masked:
            count = self._taken[name_key(masked)] = self._taken.get(name_key(masked), 0) + 1
            self._masked[name_key(text)] = masked + f" ({count})" * (count > 1)
        return self._masked.get(name_key(text), text)

    def _sentence(self, text: str) -> str:
        pieces = self._file_pattern.split(text)
        return "".join(self._files.get(x) or self._names.withheld(x) for x in pieces)

    def _by_measurand(self, stated: T | Mapping[str, T] | None) -> T | dict[str, T] | None:
        if not isinstance(stated, Mapping):
            return stated
        return {self._name(measurand): x for measurand, x in stated.items()}

    def _result(self, result: Result) -> Result:
        return replace(
            result,
            lab=self._code(result.lab),
            instrument=self._name(result.instrument),
            measurand=self._name(result.measurand),
            where="results",
        )

    def _laboratory(self, lab: Laboratory) -> Laboratory:
        code = self._code(lab.name)
        measurands: dict[str, Particulars] = {}
        for name, own in (lab.measurands or {}).items():
            budget: Particulars = {"budget": self._budget(own.get("budget"), code)}
            measurands[self._name(name)] = own | budget if "budget" in own else own
        return replace(
            lab,
            name=code,
            budget=self._budget(lab.budget, code),
            traceable_to=lab.traceable_to and self._code(lab.traceable_to),
            measurands=measurands or None,
        )

    def _budget(self, budget: Budget | None, code: str) -> Budget | None:
        if budget is None:
            return None
        components = [
            replace(
                c,
                name=self._name(c.name),
                section=self._name(c.section),
                # A laboratory's name alone marks its certificate, and is never shown.
                shared=self._codes.get(name_key(c.shared)) or self._name(c.shared),
                where=self._sentence(c.where),
            )
            for c in budget.components
        ]
        return replace(budget, components=components, name=code, findings=(), files=())

    def _link(self, link: Link) -> Link:
        return replace(
            link,
            lab=self._code(link.lab),
            ratio=self._by_measurand(link.ratio),
            difference=self._by_measurand(link.difference),
            u_link=self._by_measurand(link.u_link),
            occasion=self._name(link.occasion),
            published_U=self._by_measurand(link.published_U),
        )

    def _file_names(self, description: Description) -> dict[str, str]:
        files = dict.fromkeys(file.name for own in description.lineage for file in own.files)
        names = {name: f"input {i}" for i, name in enumerate(files, 1)}
        owned: dict[str, dict[str, None]] = {}
        for lab in (lab for own in description.lineage for lab in own.labs):
            found = dict.fromkeys(file.name for budget in lab.budgets() for file in budget.files)
            owned.setdefault(self._code(lab.name), {}).update(found)
        for code, found in owned.items():
            names |= {name: f"budget {i} of {code}" for i, name in enumerate(found, 1)}
        return names


def _folded(text: str) -> str:
    """Without accents, as people type a name on another keyboard."""
    letters = unicodedata.normalize("NFKD", text).translate(_PLAIN_LETTERS)
    return "".join(c for c in letters if not unicodedata.combining(c))


class _Names:
    """Finds the laboratories' names within a text, in any case, spacing, punctuation or accents."""

    def __init__(self, labs: Iterable[str]) -> None:
        whole = {_folded(spelling) for lab in labs for spelling in (lab, lab.translate(_SPELT_OUT))}
        # Either half of a name such as "NMIJ/AIST" gives the laboratory away as well.
        halves = {half for lab in whole for half in re.findall(r"\b[A-Z]{3,}\b", lab)}
        patterns = []
        for lab in sorted(whole | halves, key=lambda name: (-len(name), name)):
            bare = re.sub(_BETWEEN, "", lab)
            if bare and not bare.isdigit():  # a laboratory 1 is not the 1 of "1 kg"
                letters = f"{_BETWEEN}*".join(map(re.escape, bare))
                # A very short name is matched exactly, and never as the A or B of a type.
                body = f"(?i:{letters})" if len(lab) > 2 else rf"(?<!Type ){letters}"
                patterns.append(rf"(?<![^\W_]){body}(?![^\W\d_])")
        self._pattern = re.compile("|".join(patterns) or "(?!)")

    def withheld(self, text: str) -> str:
        pieces = [_folded(character) for character in text]
        origin = [*(i for i, piece in enumerate(pieces) for _ in piece), len(text)]
        for found in reversed(list(self._pattern.finditer("".join(pieces)))):
            text = text[: origin[found.start()]] + WITHHELD + text[origin[found.end()] :]
        return text
