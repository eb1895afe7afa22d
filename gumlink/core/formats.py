"""What a format string means for a value with its uncertainty."""

from __future__ import annotations

import re

from gumlink.core.notation import write_pair

_OWN = re.compile(r"([1-9]\d*)?(?:\.([1-9])(?=[uc]))?(u|c|uS|S)?")
_ALIGNED = re.compile(r"(.?[<>^])([-+ ]?)(\d*)(.*)", re.DOTALL)


def formatted(value: float, u: float, spec: str) -> str:
    """A width with an alignment is that of the whole. In a float's format it is that of each."""
    if aligned := _ALIGNED.fullmatch(spec):
        alignment, sign, width, rest = aligned.groups()
        return format(formatted(value, u, sign + rest), alignment + width)
    if own := _OWN.fullmatch(spec):
        width, digits, style = own.groups()
        text = write_pair(value, u, int(digits or 2), style not in (None, "u"))
        return text.rjust(int(width or 0))
    return f"{value:{spec}} ± {u:{spec}}"
