"""Matching names that people, and OCR, spell slightly differently."""

from __future__ import annotations

import re
import unicodedata

_LOOK_ALIKES = str.maketrans(
    "АВЕКМНОРСТУХІЅЈаеорсухіѕјΑΒΕΗΙΚΜΝΟΡΤΧΥΖ", "ABEKMHOPCTYXISJaeopcyxisjABEHIKMNOPTXYZ"
)


def latin(text: str) -> str:
    """Cyrillic and Greek look-alikes as Latin letters, if the whole text then is Latin."""
    swapped = text.translate(_LOOK_ALIKES)
    return text if re.search("[\u0400-\u04ff]", swapped) else swapped


def name_key(name: str) -> str:
    """Names match regardless of case and spacing."""
    return "".join(unicodedata.normalize("NFKC", latin(str(name))).casefold().split())
