"""Runs the benchmarks and prints their tables as Markdown. Plots go to benchmarks/results/."""

import argparse
import os
import platform
from importlib.metadata import distributions

from benchmarks import accuracy, arrays, consensus, first_order, peers, scale, what_if

PARTS = {
    "first-order": peers.first_order,
    "monte-carlo": peers.monte_carlo,
    "small-and-arrays": first_order.run,
    "arrays": arrays.run,
    "consensus": consensus.run,
    "what-if": what_if.run,
    "scale": scale.run,
    "accuracy": accuracy.run,
}
LIBRARIES = {"gumlink", "numpy", "uncertainties", "gtc", "gvar", "metrolopy", "punpy", "suncal"}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--only", choices=PARTS, action="append", help="default: every part")
parser.add_argument("--trials", type=int, default=10**6)
options = parser.parse_args()

versions = sorted(
    {f"{d.name} {d.version}" for d in distributions() if d.name.casefold() in LIBRARIES}
)
print(
    f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python "
    f"{platform.python_version()}"
)
print(", ".join(versions))
for part in options.only or PARTS:
    PARTS[part](options.trials)
