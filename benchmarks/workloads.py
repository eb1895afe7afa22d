"""The models, each written once. `new(value, u, shape)` makes an input in whichever library."""

import json
import operator
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
New = Callable[[float, float, str], Any]
Workload = Callable[[New], list[Any]]


def linked(new: New, labs: int, shape: str = "normal") -> list[Any]:
    """Each laboratory has 20 components, summed in a fixed and a varying factor.

    There are 3 instruments with a reading error each, and 3 links. Every second laboratory is
    traceable to the reference.
    """

    def errors() -> Any:
        return sum(new(0.0, 5e-4 * (1 + n / 10), shape) for n in range(10))

    inherited = errors()
    reference = (1 + inherited) * (1 + errors())
    fixed = [1 + errors() + inherited if i % 2 else 1 + errors() for i in range(labs)]
    regional = [factor * (1 + errors()) for factor in fixed]
    N = [[factor * (1 + new(0.0, 5e-4, shape)) for _ in range(3)] for factor in regional]
    ratio = [fixed[k] * (1 + errors()) / reference for k in range(3)]
    return [
        sum(N[i][j] / N[k][j] * ratio[k] for j in range(3) for k in range(3)) / 9
        for i in range(labs)
    ]


def end_gauge(new: New) -> list[Any]:
    """JCGM 100:2008, H.1, in nm."""
    l_s = new(50_000_623.0, 25.0, "normal")
    d = new(215.0, 5.8, "normal") + new(0.0, 3.9, "normal") + new(0.0, 6.7, "normal")
    alpha_s = new(11.5e-6, 2e-6 / 3**0.5, "rectangular")
    theta = new(-0.1, 0.2, "normal") + new(0.0, 0.5 / 2**0.5, "arcsine")
    d_alpha = new(0.0, 1e-6 / 3**0.5, "rectangular")
    d_theta = new(0.0, 0.05 / 3**0.5, "rectangular")
    return [l_s + d - l_s * (d_alpha * theta + alpha_s * d_theta)]


@cache
def k4_archive() -> dict[str, Any]:
    import gumlink as gl

    result = gl.read_comparison(ROOT / "comparisons" / "apmp-k4").evaluate(trials=0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "k4.json"
        gl.save(path, {lab.lab: lab.quantity for lab in result.measurand()})
        return dict(json.loads(path.read_text()))


def k4(new: New) -> list[Any]:
    """APMP.RI(I)-K4: its saved expression, replayed operation by operation."""
    archive = k4_archive()
    u = {source["id"]: source["u"] for source in archive["sources"]}
    last_use = {i: n for n, node in enumerate(archive["nodes"]) for i in node.get("operands", ())}
    nodes: list[Any] = []
    for n, node in enumerate(archive["nodes"]):
        operands = [nodes[i] for i in node.get("operands", ())]
        for i in node.get("operands", ()):
            if last_use[i] == n:  # so that a library of arrays holds no more than it needs
                nodes[i] = None
        if node["op"] == "source":
            nodes.append(new(0.0, u.pop(node["source"]), "normal"))
        elif node["op"] == "sum":
            pairs = zip(node["coefficients"], operands, strict=True)
            nodes.append(sum((x if c == 1 else c * x for c, x in pairs), node["offset"]))
        else:
            nodes.append(
                {"multiply": operator.mul, "divide": operator.truediv}[node["op"]](*operands)
            )
    return [nodes[i] for i in archive["outputs"].values()]


WORKLOADS: dict[str, Workload] = {
    "linked, n = 14": partial(linked, labs=14),
    "linked, n = 140": partial(linked, labs=140),
    "linked, n = 1400": partial(linked, labs=1400),
    "linked, n = 14, rectangular": partial(linked, labs=14, shape="rectangular"),
    "JCGM 100 H.1": end_gauge,
    "APMP K4": k4,
}
