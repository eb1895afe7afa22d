"""How the tables of an input were read, in a line for each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from gumlink.core.provenance import InputFile
from gumlink.report.document import VERDICTS, Block, Verbatim, count


def _line(file: InputFile) -> str:
    """Totals are what confirm a reading, so they need no count beside that."""
    idle = ("headings", "stated total" * (file.reading == "confirmed"))
    kinds = Counter(row.kind for row in file.rows if row.kind not in idle)
    counts = [
        f"{count(number, 'row')} skipped" if kind == "skipped" else count(number, kind)
        for kind, number in kinds.items()
    ]
    verdict = "read " * (file.reading in ("headings", "told")) + VERDICTS.get(file.reading, "")
    return f"{file.name}: {', '.join(filter(None, [*counts, verdict]))}."


def reading_lines(files: Sequence[InputFile]) -> Iterator[Block]:
    if lines := [_line(file) for file in files if file.rows]:
        yield Verbatim("\n".join([*lines, "--rows shows how each row was read."]))
