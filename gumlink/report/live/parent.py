"""The degrees of equivalence of a comparison that has a parent: D as formulas, but not U."""

from __future__ import annotations

from collections.abc import Iterator

from gumlink.comparison.results import ComparisonResult, MeasurandResult
from gumlink.report.live.linking import Linking
from gumlink.report.live.readings import Readings, Scales
from gumlink.report.live.sheet import Column, Grid, NotLive, confirm


class Parent:
    """The cells of one measurand."""

    def __init__(self, result: ComparisonResult, measurand: MeasurandResult) -> None:
        if measurand.least_squares is not None:
            raise NotLive("least squares and the parent's reference value need every source")
        self._measurand = measurand
        self._scales = scales = Scales(result, measurand)
        self._readings = Readings(result.comparison, measurand, scales)
        self._linking = Linking(measurand.model.dataset, self._readings, scales)
        self._R = self._linking.mean_ratios()
        self._D = {lab: self._linking.D(R) for lab, R in self._R.items()}
        for r in measurand:
            confirm(self._D[r.lab], r.D * scales.D, (r.U + scales.least) * scales.D)

    def notes(self) -> Iterator[str]:
        yield (
            "With a parent comparison the calculation of Burns does not apply. U rests on the "
            "sources of both comparisons, so only D has formulas."
        )

    def grids(self) -> Iterator[Grid]:
        labs, scales = list(self._R), self._scales
        columns = [
            Column("Laboratory", labs),
            *self._readings.columns(labs),
            self._linking.of_R(labs, self._R, "R_i"),
            scales.of_D(labs, self._D, "D_i"),
            *scales.in_the_report(labs),
        ]
        weights = ", weighted by 1/u_link,k²" * bool(self._linking.link_weights)
        note = f"R_i is the mean of R_ik over the links{weights}; a link's is over the others."
        yield Grid("Results", columns, note)
        yield from self._readings.grids()
        yield from self._linking.links_grid()
        yield from self._linking.ratio_grids()
