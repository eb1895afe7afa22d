"""Converting between the units that tables print, ratios such as % and ppm among them."""

from __future__ import annotations

from gumlink.core.errors import GumlinkError
from gumlink.units import arithmetic as units
from gumlink.units.figures import ratio_size

FRACTION = "fraction"


def relative_size(unit: str) -> float | None:
    return 1.0 if unit == FRACTION else ratio_size(unit)


def conversion(source: str, target: str) -> float | None:
    """The factor from one unit to another; None if they are of different kinds, or unknown."""
    if source == target:
        return 1.0
    sizes = relative_size(source), relative_size(target)
    if sizes[0] and sizes[1]:
        return sizes[0] / sizes[1]
    try:
        pair = (units.parse_unit("" if unit == FRACTION else unit) for unit in (source, target))
        return units.factor(*pair) if source and target else None
    except GumlinkError:
        return None
