"""What a command gives back, and how it shows that it is still at work."""

from __future__ import annotations

import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """A result, and any files that go with it besides those of --output."""

    result: Any
    also: dict[Path, bytes] = field(default_factory=dict)
    remark: str = ""


class ProgressBar:
    """Shown on a terminal only, and only once a run has lasted a second."""

    def __init__(self) -> None:
        self._start, self._shown = time.monotonic(), False

    def __call__(self, fraction: float) -> None:
        elapsed = time.monotonic() - self._start
        if elapsed > 1 and fraction > 0 and sys.stderr.isatty():
            bar, left = "#" * int(40 * fraction), elapsed * (1 / fraction - 1)
            print(
                f"\r[{bar:<40}] {100 * fraction:3.0f} %, {left:.0f} s left ".ljust(70),
                end="",
                file=sys.stderr,
                flush=True,
            )
            self._shown = True

    def close(self) -> None:
        if self._shown:
            print("\r" + " " * 70, end="\r", file=sys.stderr, flush=True)
