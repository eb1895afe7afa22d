"""The JSON of the variants of a comparison."""

from __future__ import annotations

from gumlink.comparison.declared.description import Description
from gumlink.comparison.what_if import Variant, WhatIf
from gumlink.report.formats.json_comparisons import head, unit_of
from gumlink.report.formats.json_output import Data


def _variant(variant: Variant, comparison: Description) -> Data:
    measurands: dict[str, list[Data]] = {}
    for x in variant.degrees:
        lab = {"lab": x.lab, "D": x.D, "U": x.U, "equivalent": x.equivalent}
        measurands.setdefault(x.measurand, []).append(lab)
    return {
        "kind": variant.kind,
        "subject": variant.subject,
        "change": variant.change,
        "reason": variant.reason,
        "effect": None if variant.reason else variant.effect,
        "flips": [{"measurand": s.after.measurand, "lab": s.after.lab} for s in variant.flips],
        "measurands": [
            {"name": name, "unit": unit_of(comparison, name), "labs": labs}
            for name, labs in measurands.items()
        ],
    }


def what_if(result: WhatIf) -> Data:
    return {
        **head(result),
        "probability": result.probability,
        "variants": [_variant(variant, result.comparison) for variant in result.variants],
    }
