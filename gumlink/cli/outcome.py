"""What a command gives back, and how it shows that it is still at work."""

from __future__ import annotations

import sys
import threading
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
    """Shown on a terminal only, and only once a run has lasted a second.

    Until a step reports a fraction, such as while files are read, it shows the time so far.
    """

    def __init__(self) -> None:
        self._start, self._shown, self._fraction = time.monotonic(), False, 0.0
        self._closed, self._lock = threading.Event(), threading.Lock()
        if sys.stderr.isatty():
            threading.Thread(target=self._tick, daemon=True).start()

    def _tick(self) -> None:
        while not self._closed.wait(0.5):
            self(self._fraction)

    def __call__(self, fraction: float) -> None:
        self._fraction, elapsed = fraction, time.monotonic() - self._start
        if elapsed <= 1 or not sys.stderr.isatty():
            return
        text = f"working, {elapsed:.0f} s so far"
        if 0 < fraction < 1:
            bar, left = "#" * int(40 * fraction), elapsed * (1 / fraction - 1)
            text = f"[{bar:<40}] {100 * fraction:3.0f} %, {left:.0f} s left"
        with self._lock:
            if not self._closed.is_set():
                print(f"\r{text:<70}", end="", file=sys.stderr, flush=True)
                self._shown = True

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            if self._shown:
                print("\r" + " " * 70, end="\r", file=sys.stderr, flush=True)
