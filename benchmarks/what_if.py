"""The alternatives to a comparison's judgements, as whole processes."""

from benchmarks.measure import isolated, table
from benchmarks.scale import command


def run(_trials: int) -> None:
    rows = []
    for folder in ("comparisons/apmp-k4", "comparisons/apmp-k3"):
        best = min(
            (isolated(command, "whatif", folder) for _ in range(3)), key=lambda r: r["process"]
        )
        rows.append(
            [f"`gumlink whatif {folder}`", f"{best['process']:.2g} s", f"{best['memory']:.0f} MB"]
        )
    table("What if", ["", "Time", "Peak memory"], rows)
