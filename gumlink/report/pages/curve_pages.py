"""What is said about a fitted curve."""

from __future__ import annotations

from collections.abc import Iterator

from gumlink.budget.fitting.curve import Curve
from gumlink.core.notation import to_place_of
from gumlink.core.operations import correlation
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Number,
    Paragraph,
    Table,
    count,
    finding_blocks,
    findings_section,
    fixed,
    general,
    record_section,
    rounder,
)
from gumlink.report.figures import curve_plots

_METHODS = {
    "ordinary": "ordinary least squares",
    "full": "weighted least squares, with the full covariance",
    "diagonal": "weighted least squares, with diagonal weights (ISO 6143)",
}
_MOST_CORRELATIONS = 6  # columns that fit a terminal
_MOST_POINTS = 200


def _quality(curve: Curve) -> str:
    if curve.method == "ordinary":
        s = f"{to_place_of(curve.s, curve.s, 3)} {curve.labels.y_unit}".strip()
        return f"The scatter of y is taken from the residuals: s = {s}, with {curve.dof} dof."
    if not curve.dof:
        return "The curve passes through every point, so χ² cannot test it."
    return (
        f"χ² = {curve.chi_squared:.3g} with {curve.dof} dof (p = {curve.p:.2g}); the largest "
        f"adjustment of an x or a y is {curve.gamma:.2g} times its u."
    )


def parameters_table(curve: Curve) -> Table:
    shown = curve.names if 1 < len(curve.names) <= _MOST_CORRELATIONS else ()
    units = curve.labels.units or [""] * len(curve.names)
    rows: list[list[Cell]] = [
        [
            name,
            rounder(q.u, 3)(q.value),
            general(q.u),
            unit,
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
    columns = ["Parameter", "Value", "u", "Unit", *(f"r({name})" for name in shown)]
    return Table(columns, rows, sheet=f"Curve {curve.name}").without_empty_columns()


def flat(curve: Curve) -> Table:
    """The points."""
    labels, rows = curve.labels, []
    for i, (x, u_x, y, u_y, residual, u) in enumerate(
        zip(curve.x, curve.u_x, curve.y, curve.u_y, curve.residuals, curve.u_residuals, strict=True)
    ):
        rows.append(
            [
                Number(i + 1, str(i + 1)),
                general(x, 10),
                general(u_x) if curve.u_x.any() else None,
                general(y, 10),
                general(u_y) if curve.u_y.any() else None,
                rounder(u)(residual),
                fixed(residual / u, 2) if u > 0 else None,
            ]
        )
    x_name, y_name = labels.x, labels.y
    columns = ["Point", x_name, f"u({x_name})", y_name, f"u({y_name})", "Residual", "Residual / u"]
    units = ["", *[labels.x_unit] * 2, *[labels.y_unit] * 3, ""]
    return Table(columns, rows, units, sheet=f"Points {curve.name}").without_empty_columns()


def summary(curve: Curve) -> Iterator[Block]:
    labels = curve.labels
    axes = [
        f"{axis} is" + f" {name}" * (name != axis) + f" in {unit}" * bool(unit)
        for axis, name, unit in (("x", labels.x, labels.x_unit), ("y", labels.y, labels.y_unit))
        if name != axis or unit
    ]
    yield Paragraph(
        f"y = {labels.equation}, fitted to {count(len(curve.x), 'point')} by "
        f"{_METHODS[curve.method]}{''.join(f'; {axis}' for axis in axes)}. {_quality(curve)}"
    )
    yield parameters_table(curve)


def section(curve: Curve) -> Iterator[Block]:
    yield from summary(curve)
    yield curve_plots.curve(curve)
    if len(curve.x) <= _MOST_POINTS:
        yield flat(curve)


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
