"""Running one measurement in a fresh process, so that its peak memory is its own."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent


def isolated(function: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    """The function's result, with the peak memory in MB and the seconds of the whole process."""
    call = json.dumps([function.__module__, function.__name__, arguments])
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", __name__, call],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise SystemExit(f"{function.__name__}{arguments} failed:\n{done.stderr}")
    return {**json.loads(done.stdout.splitlines()[-1]), "process": time.perf_counter() - start}


def _peak_memory() -> float:
    if sys.platform == "win32":
        import psutil

        return float(psutil.Process().memory_info().peak_wset / 1e6)
    if sys.platform == "linux":  # ru_maxrss would include the parent's, from before the fork
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def table(heading: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [columns, ["---"] * len(columns), *rows]
    print(f"\n### {heading}\n\n" + "\n".join(f"| {' | '.join(row)} |" for row in lines), flush=True)


if __name__ == "__main__":
    module, name, arguments = json.loads(sys.argv[1])
    result = getattr(import_module(module), name)(*arguments)
    print("\n" + json.dumps({**result, "memory": _peak_memory()}))
