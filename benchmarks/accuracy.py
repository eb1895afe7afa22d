"""Monte Carlo against the analytic result, by trials and by time, with plots."""

import gumlink as gl
from benchmarks.measure import table
from benchmarks.workloads import ROOT


def run(trials: int) -> None:
    k4 = gl.read_comparison(ROOT / "comparisons/apmp-k4").evaluate(trials=0).measurand()
    mass = gl.read_model(ROOT / "budgets/jcgm/mass-calibration.toml").quantities["dm"]
    cases = {
        "linear": ("Linear: JCGM 101, 9.2.2", [sum(gl.normal(0, 1) for _ in range(4))]),
        "nonlinear": ("Nonlinear: JCGM 101, 9.3", [mass]),
        "k4": ("APMP K4", [lab.quantity for lab in k4]),
    }
    steps = [2**n for n in range(10, 21, 2) if 2**n < 2 * trials]
    rows = []
    for name, (title, quantities) in cases.items():
        study = gl.convergence(quantities, steps, title=title)
        study.write(ROOT / "benchmarks" / "results" / f"convergence-{name}.png")
        for step in (step for step in study.steps if step.trials == steps[-1]):
            errors = [
                getattr(step, f"{kind}_{figure}")
                for figure in ("u", "ends")
                for kind in ("error", "scatter", "claimed")
            ]
            rows.append(
                [title, step.sampling, f"{step.seconds:.2g} s", *(f"{100 * e:.2g}" for e in errors)]
            )
    kinds = [
        f"{figure}: {kind}"
        for figure in ("u", "ends")
        for kind in ("distance", "scatter", "claimed")
    ]
    table(f"Errors at {steps[-1]} trials, in % of u", ["", "Sampling", "Time", *kinds], rows)
