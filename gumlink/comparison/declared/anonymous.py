"""A comparison with codes in place of the laboratories, for a confidential first draft."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from gumlink.budget.components import Budget
from gumlink.comparison.declared.description import Description
from gumlink.core.errors import Finding, GumlinkError
from gumlink.core.names import name_key
from gumlink.core.provenance import InputFile

D = TypeVar("D", bound=Description)


def assign_codes(description: Description, known: Mapping[str, str]) -> dict[str, str]:
    """A code for each laboratory but a reference without results, keeping those in `known`.

    The order of new codes follows from all the results together, so no participant can work it
    out, yet it is the same on every run.
    """
    participants = {result.lab for result in description.results}
    labs = [
        lab.name
        for lab in description.labs
        if lab.name in participants or lab.name != description.reference
    ]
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
    """Rows are sorted by code and lose their numbers, since the order could give a name away."""
    files = _file_names(description, codes)
    scrub = _scrubber(codes, files)

    def name(lab: str | None) -> str | None:
        return lab and codes.get(lab, lab)

    def budget(original: Budget | None, lab: str) -> Budget | None:
        if original is None:
            return None
        components = [
            replace(
                c,
                name=scrub(c.name),
                section=scrub(c.section),
                shared=scrub(c.shared),
                where=scrub(c.where),
            )
            for c in original.components
        ]
        return Budget(components, name=lab, unit=original.unit)

    results = [
        replace(
            r,
            lab=codes[r.lab],
            instrument=scrub(r.instrument),
            measurand=scrub(r.measurand),
            where="results",
        )
        for r in description.results
    ]
    measurands = list(dict.fromkeys(r.measurand for r in results))
    labs = [
        replace(
            lab,
            name=codes.get(lab.name, lab.name),
            budget=budget(lab.budget, codes.get(lab.name, lab.name)),
            traceable_to=name(lab.traceable_to),
        )
        for lab in description.labs
    ]

    def by_measurand(stated: Any) -> Any:
        return {scrub(m): x for m, x in stated.items()} if isinstance(stated, Mapping) else stated

    links = [
        replace(
            k,
            lab=codes[k.lab],
            ratio=by_measurand(k.ratio),
            difference=by_measurand(k.difference),
            occasion=scrub(k.occasion),
            published_U=by_measurand(k.published_U),
        )
        for k in description.links
    ]
    findings = [
        Finding(f.code, f.severity, scrub(f.where), scrub(f.message)) for f in description.findings
    ]
    inputs = [InputFile(files[file.name], file.path, file.sha256) for file in description.files]
    return replace(
        description,
        results=sorted(results, key=lambda r: (measurands.index(r.measurand), r.lab)),
        labs=sorted(labs, key=lambda lab: lab.name),
        links=links,
        reference=name(description.reference),
        stability={scrub(j): stated for j, stated in description.stability.items()},
        pilot=name(description.pilot),
        title=scrub(description.title),
        where=description.where and "comparison",
        findings=tuple(sorted(findings, key=lambda f: f.where)),
        files=tuple(sorted(dict.fromkeys(inputs), key=lambda file: file.name)),
    )


def _file_names(description: Description, codes: Mapping[str, str]) -> dict[str, str]:
    names = {file.name: f"input {i}" for i, file in enumerate(description.files, 1)}
    for lab in description.labs:
        for i, file in enumerate(lab.budget.files if lab.budget else (), 1):
            names[file.name] = f"budget {i} of {codes.get(lab.name, lab.name)}"
    return names


def _scrubber(codes: Mapping[str, str], files: Mapping[str, str]) -> Callable[[str], str]:
    """Replaces file names, and laboratories' names in any case or spacing, within a text."""
    swaps = [
        (re.escape(file), new) for file, new in sorted(files.items(), key=lambda f: -len(f[0]))
    ]
    # Either half of a name such as "NMIJ/AIST" gives the laboratory away as well.
    halves = {
        half: code for lab, code in codes.items() for half in re.findall(r"\b[A-Z]{3,}\b", lab)
    }
    for lab, code in sorted({**halves, **codes}.items(), key=lambda item: -len(item[0])):
        letters = r"\s*".join(map(re.escape, "".join(lab.split())))
        # A very short name is matched exactly, and never as the A or B of a type.
        body = f"(?i:{letters})" if len(lab) > 2 else rf"(?<!Type ){letters}"
        swaps.append((rf"(?<![^\W_]){body}(?![^\W\d_])", code))
    pattern = re.compile("|".join(f"({old})" for old, _ in swaps))
    return lambda text: pattern.sub(lambda match: swaps[(match.lastindex or 1) - 1][1], text)
