"""Consensus values of many laboratories whose results scatter more than they claim."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import isolated, table
from benchmarks.scale import command

LABORATORIES = 500
ESTIMATORS = ("weighted-mean", "hierarchical-bayes", "algorithm-a")


def results() -> str:
    """Made-up results with u near 0.1 and an excess scatter of 0.3, so that half must go."""
    rng = np.random.default_rng(1)
    u = rng.uniform(0.05, 0.15, LABORATORIES)
    x = rng.normal(10, np.hypot(u, 0.3))
    return "lab,value,u\n" + "".join(f"L{i},{x[i]:.4f},{u[i]:.3f}\n" for i in range(LABORATORIES))


def run(_trials: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results.csv")
        path.write_text(results())
        for name in ESTIMATORS:
            arguments = ["compare", str(path), "--trials", "0", f"--method=reference_value={name}"]
            best = min(
                (isolated(command, *arguments) for _ in range(3)), key=lambda r: r["process"]
            )
            rows.append([f"`{name}`", f"{best['process']:.2g} s", f"{best['memory']:.0f} MB"])
    heading = f"{LABORATORIES} inconsistent laboratories, with the search for a consistent subset"
    table(heading, ["Reference value", "Time", "Peak memory"], rows)
