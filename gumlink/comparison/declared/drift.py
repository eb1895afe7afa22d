"""An instrument's stability and drift, from the pilot's repeated results."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from gumlink.comparison.declared.dates import decimal_year, iso_date
from gumlink.comparison.declared.description import Description
from gumlink.comparison.declared.entries import Result
from gumlink.comparison.declared.figures import Figures
from gumlink.core.errors import Finding, GumlinkError, place
from gumlink.core.notation import to_place_of


class Point(NamedTuple):
    """A result before it is corrected. `date` is a decimal year."""

    lab: str
    date: float
    value: float


@dataclass(frozen=True)
class Stability:
    """In working units. `basis` says where it is from, and `rows` from how many of the pilot's."""

    instrument: str
    u: float
    basis: Literal["stated", "repeats", "residuals"]
    rows: int = 0
    dof: float = math.inf


@dataclass(frozen=True)
class Drift:
    """The line `value + slope·(t - t0)` through the pilot's results, in `unit` and years.

    `s` is the scatter of one result about it, and `u_slope` is s/√Σ(t - t0)², with `dof`.
    """

    instrument: str
    unit: str
    value: float
    t0: float
    slope: float
    u_slope: float
    s: float
    dof: float
    pilot: str
    points: tuple[Point, ...] = field(repr=False)

    @property
    def date(self) -> str:
        """`t0`, to which every result is corrected, as in 2020-07-10."""
        return iso_date(self.t0)

    def elapsed(self, lab: str) -> float:
        """The mean of t - t0 over a laboratory's results."""
        return 0.0 if lab == self.pilot else statistics.fmean(self._dates[lab]) - self.t0

    @cached_property
    def _dates(self) -> dict[str, list[float]]:
        dates: dict[str, list[float]] = {}
        for point in self.points:
            dates.setdefault(point.lab, []).append(point.date)
        return dates

    def u_line(self, date: float) -> float:
        """The uncertainty of the line that the scatter gives, without the pilot's own errors."""
        rows = len(self._dates[self.pilot])
        return math.hypot(self.s / rows**0.5, self.u_slope * (date - self.t0))


class _Line:
    """Ordinary least squares. `root` is √Σ(t - t0)², and `s` needs three points."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.t0 = statistics.fmean(point.date for point in points)
        self.value = statistics.fmean(point.value for point in points)
        centred = [(point.date - self.t0, point.value - self.value) for point in points]
        self.root = math.hypot(*(t for t, _ in centred))
        self.slope = math.fsum(t * x for t, x in centred) / self.root**2
        self.dof = len(points) - 2
        self.residual = math.hypot(*(x - self.slope * t for t, x in centred))
        self.s = self.residual / self.dof**0.5 if self.dof else math.nan


def _points(rows: Sequence[Result]) -> list[Point]:
    return [Point(r.lab, decimal_year(r.date), r.value) for r in rows if r.date is not None]


def behaviour(
    description: Description, measurand: str, rows: Sequence[Result], figures: Figures
) -> tuple[Stability | None, Drift | None]:
    """That of the one instrument in `rows`.

    Its stability is as stated, else the standard deviation of the pilot's results (2007, section
    1): about their mean or, where drift is corrected, about their line.
    """
    instrument, pilot = rows[0].instrument, description.pilot
    own = [row.value for row in rows if row.lab == pilot]
    level = statistics.fmean(row.value for row in rows)
    stability = None
    if instrument in description.stability:
        stated, key = description.stability[instrument], f"instruments.{instrument}.stability"
        stability = Stability(
            instrument, figures.size(stated, key, level, bare_ratio=True), "stated"
        )
    if description.method.drift == "none":
        if stability is None and len(own) > 1:
            s = statistics.stdev(own) / (1 if description.additive else statistics.fmean(own))
            stability = Stability(instrument, s, "repeats", len(own), len(own) - 1)
        return stability, None
    points = _dated(description, measurand, rows, stability is not None)
    line = _Line([point for point in points if point.lab == pilot])
    if stability is None:
        s = line.s
        size = s / (1 if description.additive else line.value)
        stability = Stability(instrument, size, "residuals", len(own), line.dof)
    else:
        s = stability.u * (1 if description.additive else level)
    return stability, Drift(
        instrument, rows[0].unit, line.value, line.t0, line.slope, s / line.root, s, stability.dof,
        pilot or "", tuple(points),
    )  # fmt: skip


def _dated(
    description: Description, measurand: str, rows: Sequence[Result], stated: bool
) -> list[Point]:
    if undated := [row for row in rows if row.date is None]:
        where, why = undated[0].where, 'give it in a column "date", as in 2020-03-10'
        for f in reversed(description.findings):  # on that row, or on a whole column
            ours = f.where.startswith(f"{undated[0].where},") or len(undated) == len(rows)
            if f.code == "date-not-read" and ours:
                where, why = f.where, f.message
        raise GumlinkError(f'{where}: drift = "linear" needs the date of every result; {why}')
    points = _points(rows)
    dates = [point.date for point in points if point.lab == description.pilot]
    if len(set(dates)) < 2 or (len(dates) < 3 and not stated):
        what = ", ".join(dict.fromkeys(filter(None, (measurand, rows[0].instrument))))
        description.fail(
            "method.drift",
            f"the pilot has {len(dates)} result{'s' * (len(dates) != 1)} on "
            f"{len(set(dates))} date{'s' * (len(set(dates)) != 1)}"
            f"{f' for {what}' * bool(what)}; a line needs two dates, and a third result unless "
            "the instrument's stability is stated",
        )
    return points


def suspected(
    description: Description,
    measurand: str,
    rows: Sequence[Result],
    stability: Stability | None,
    u: Mapping[str, float],
) -> list[Finding]:
    """Trends in the rows of one instrument: the pilot's or, if none is named, any laboratory's.

    `u` holds each laboratory's uncertainty, in working units.
    """
    by_lab: dict[str, list[Point]] = {}
    for point in _points(rows):
        if description.pilot in (None, point.lab):
            by_lab.setdefault(point.lab, []).append(point)
    smallest = min((size for row in rows if (size := u[row.lab])), default=0.0)
    stated = stability.u if stability and stability.basis == "stated" else 0.0
    findings = []
    for lab, points in by_lab.items():
        dates = [point.date for point in points]
        if min(dates) == max(dates):
            continue
        line = _Line(points)
        change = line.slope * (max(dates) - min(dates))
        size = abs(change) / (1 if description.additive else line.value)
        if _is_trend(line, size, max(smallest / 2, stated), max(u[lab], stated)):
            whose, to_do = (
                ("the pilot's", "set")
                if description.pilot
                else (f"{lab}'s", "name the pilot and set")
            )
            amount = f"{to_place_of(change, abs(change))} {rows[0].unit}".strip()
            findings.append(
                Finding(
                    "drift-not-corrected",
                    "warning",
                    place(*dict.fromkeys([*measurand.split(", "), rows[0].instrument]))
                    or "results",
                    f"{whose} {len(points)} results show a trend of {amount} from first to last, "
                    f'which is not corrected; {to_do} drift = "linear" under [method]',
                )
            )
    return findings


def _is_trend(line: _Line, change: float, material: float, noise: float) -> bool:
    """A slope that the t test finds and that matters, or a steady change far beyond the noise."""
    from scipy.special import stdtrit

    explained = abs(line.slope) * line.root
    if line.dof and change > material and explained > float(stdtrit(line.dof, 0.975)) * line.s:
        return True
    return 0 < 2 * math.sqrt(2) * noise < change and explained > 3 * line.residual
