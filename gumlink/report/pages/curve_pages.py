"""What is said about a fitted curve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from gumlink.budget.fitting.curve import Curve
from gumlink.core.notation import to_place_of
from gumlink.core.operations import correlation
from gumlink.report import formulas, maths
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Paragraph,
    Table,
    count,
    finding_blocks,
    findings_section,
    fixed,
    general,
    record_section,
    rounder,
    whole,
)
from gumlink.report.figures import curve_plots
from gumlink.report.maths import joined, rich

_METHODS = {
    "ordinary": "ordinary least squares",
    "full": "weighted least squares, with the full covariance",
    "diagonal": "weighted least squares, with diagonal weights (ISO 6143)",
}
_MOST_CORRELATIONS = 6  # columns that fit a terminal
_MOST_POINTS = 200


def _quality(curve: Curve) -> str:
    if curve.method == "ordinary":
        s = maths.figures(to_place_of(curve.s, curve.s, 3))
        return rich(
            "The scatter of $y$ is taken from the residuals: $s$ = {}, with {} dof.",
            joined([s, maths.unit(curve.labels.y_unit)], " "),
            str(curve.dof),
        )
    if not curve.dof:
        return rich("The curve passes through every point, so $χ²$ cannot test it.")
    return rich(
        "$χ²$ = {} with {} dof ($p$ = {}); the largest adjustment of an $x$ or a $y$ is {} times "
        "its $u$.",
        *map(
            maths.figures,
            (f"{curve.chi_squared:.3g}", str(curve.dof), f"{curve.p:.2g}", f"{curve.gamma:.2g}"),
        ),
    )


def parameters_table(curve: Curve) -> Table:
    shown = curve.names if 1 < len(curve.names) <= _MOST_CORRELATIONS else ()
    units = curve.labels.units or [""] * len(curve.names)
    rows: list[list[Cell]] = [
        [
            formulas.named(name),
            rounder(q.u, 3)(q.value),
            general(q.u),
            maths.unit(unit),
            *(fixed(r, 3) for r in own[: len(shown)]),
        ]
        for name, q, unit, own in zip(
            curve.names,
            curve.parameters,
            units,
            correlation(curve.parameters).tolist(),
            strict=True,
        )
    ]
    columns = ["Parameter", "Value", rich("$u$"), "Unit"]
    columns += [rich("$r$({})", formulas.named(name)) for name in shown]
    return Table(columns, rows, sheet=f"Curve {curve.name}").without_empty_columns()


def flat(curve: Curve) -> Table:
    """The points."""
    labels, rows = curve.labels, []
    for i, (x, u_x, y, u_y, residual, u) in enumerate(
        zip(curve.x, curve.u_x, curve.y, curve.u_y, curve.residuals, curve.u_residuals, strict=True)
    ):
        rows.append(
            [
                whole(i + 1),
                general(x, 10),
                general(u_x) if curve.u_x.any() else None,
                general(y, 10),
                general(u_y) if curve.u_y.any() else None,
                rounder(u)(residual),
                fixed(residual / u, 2) if u > 0 else None,
            ]
        )
    x_name, y_name = curve_plots.axis_names(labels)
    of_x, of_y = (rich("$u$({})", name) for name in (x_name, y_name))
    columns = ["Point", x_name, of_x, y_name, of_y, "Residual", rich("Residual / $u$")]
    units = ["", *[labels.x_unit] * 2, *[labels.y_unit] * 3, ""]
    return Table(columns, rows, units, sheet=f"Points {curve.name}").without_empty_columns()


def _fit(curve: Curve) -> Iterator[Block]:
    labels = curve.labels
    axes = [
        joined(
            [
                rich(f"; ${axis}$ is"),
                name if name != axis else "",
                "in" * bool(unit),
                maths.unit(unit),
            ],
            " ",
        )
        for axis, name, unit in zip(
            "xy", curve_plots.axis_names(labels), (labels.x_unit, labels.y_unit), strict=True
        )
        if name != axis or unit
    ]
    fitted = f"Fitted to {count(len(curve.x), 'point')} by {_METHODS[curve.method]}"
    yield Paragraph(formulas.equation(f"y = {labels.equation}"), "equation")
    yield Paragraph(joined([fitted, *axes, ". ", _quality(curve)]))


def section(curve: Curve) -> Iterator[Block]:
    yield from _fit(curve)
    yield replace(parameters_table(curve), caption="The parameters, and their correlations")
    yield curve_plots.curve(curve)
    if len(curve.x) <= _MOST_POINTS:
        yield replace(flat(curve), caption="The points")


def summary(curve: Curve) -> Iterator[Block]:
    yield from _fit(curve)
    yield parameters_table(curve)


def brief(curve: Curve) -> Iterator[Block]:
    yield from summary(curve)
    yield from finding_blocks(curve.findings)


def full(curve: Curve) -> Iterator[Block]:
    yield from section(curve)
    yield from findings_section(curve.findings)
    yield from record_section(curve.files, "")


def sheets(curve: Curve) -> Iterator[Table]:
    """The points, where a page leaves them out."""
    if len(curve.x) > _MOST_POINTS:
        yield flat(curve)


def main_tables(curve: Curve) -> list[Table]:
    return [parameters_table(curve), flat(curve)]


def figures(curve: Curve) -> dict[str, Figure]:
    return {curve.name: curve_plots.curve(curve)}
