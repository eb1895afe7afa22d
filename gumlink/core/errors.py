"""The one exception that bad input raises, and the findings that do not stop a calculation."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, TypeVar, cast

T = TypeVar("T")


class GumlinkError(ValueError):
    """Bad input. The message says where, what, and what to do.

    >>> gl.normal(1, -0.1)
    Traceback (most recent call last):
    gumlink.core.errors.GumlinkError: u cannot be negative (-0.1)
    """


class GumlinkWarning(UserWarning):
    """A result was calculated but should not be trusted without a second look.

    To stop at any such result, make it an error:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", gl.GumlinkWarning)
    ...     np.cos(gl.normal(0, 0.1)).u  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    gumlink.core.errors.GumlinkWarning: first order is not to be trusted here...
    """


@dataclass(frozen=True)
class Finding:
    """Something that a person should know before signing a result. `code` is stable.

    `severity` is "warning" or "note", `where` names the place, and `message` says what was found.
    Every result has its `findings`, and docs/findings.md lists the codes.

    >>> model = gl.Model({"a": 1.0, "b": 2.0}, {"y": "2 * a"})
    >>> print(model.evaluate(trials=0).findings[0])
    warning [unused-input] inputs.b: no equation uses it
    """

    code: str
    severity: Literal["warning", "note"]
    where: str
    message: str

    def __str__(self) -> str:
        return f"{self.severity} [{self.code}] {self.where}: {self.message}"


def place(*parts: str | None) -> str:
    """Join the known parts of a location, widest first."""
    return ", ".join(part for part in parts if part)


@contextmanager
def located(*parts: str | None) -> Iterator[None]:
    """Put a location in front of any GumlinkError raised inside."""
    try:
        yield
    except GumlinkError as error:
        where = place(*parts)
        if not where:
            raise
        raise GumlinkError(f"{where}: {error}") from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, else a few of them."""
    options = {option.casefold(): option for option in known}
    nearest = difflib.get_close_matches(name.casefold(), options, n=1)
    if nearest:
        return f'; did you mean "{options[nearest[0]]}"?'
    if not options:
        return ""
    shown = ", ".join(f'"{option}"' for option in list(options.values())[:16])
    return f"; expected one of {shown}" + (", ..." if len(options) > 16 else "")


def choice(value: object, known: Iterable[str], what: str) -> None:
    """Refuse a value that is not one of a fixed set."""
    options = list(known)
    if value not in options:
        raise GumlinkError(f'unknown {what} "{value}"{suggestion(str(value), options)}')


def all_of(items: Iterable[object], kind: type[T], what: str) -> tuple[T, ...]:
    """The items as a tuple, each of which must be of one class."""
    listed = tuple(items) if isinstance(items, Iterable) else (None,)
    if not all(isinstance(item, kind) for item in listed):
        raise GumlinkError(f"{what}: expected gumlink.{kind.__name__} objects")
    return cast(tuple[T, ...], listed)


def finite(value: object, what: str) -> float:
    """A real, finite number as a float."""
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise GumlinkError(f"{what} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise GumlinkError(f"{what} is too large") from None
    if not math.isfinite(number):
        raise GumlinkError(f"{what} must be finite, not {number}")
    return number


def non_negative(value: object, what: str) -> float:
    number = finite(value, what)
    if number < 0:
        raise GumlinkError(f"{what} cannot be negative ({number:g})")
    return number


def positive(value: object, what: str) -> float:
    number = finite(value, what)
    if number <= 0:
        raise GumlinkError(f"{what} must be greater than zero, not {number:g}")
    return number


def degrees_of_freedom(value: object) -> float:
    return math.inf if value == math.inf else positive(value, "dof")


def coverage_probability(value: object) -> float:
    probability = finite(value, "the coverage probability")
    if not 0 < probability < 1:
        raise GumlinkError(
            f"the coverage probability must lie between 0 and 1, as in 0.95, not {probability:g}"
        )
    return probability
