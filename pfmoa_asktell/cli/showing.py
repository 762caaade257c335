"""Trials and reports as people read them in a terminal."""

import dataclasses
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pfmoa_asktell.cli.common import print_json, say

if TYPE_CHECKING:
    from pfmoa_asktell.tables.applying import Report, RowReport
    from pfmoa_asktell.tables.cells import Cell

_LINES_SHOWN = 50
_EFFECTS = {
    "recorded": "recorded",
    "failed": "recorded as failed",
    "corrected": "corrected",
    "annotated": "with new notes",
    "unchanged": "known already",
    "superseded": "passed over (corrected or retracted since)",
    "empty": "without a result",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def brief(value: Any) -> str:
    """Six digits, and no control characters for a terminal to obey."""
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else repr(text)


def pairs(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{brief(name)} = {value!r}" for name, value in values.items())


def print_csv(rows: Sequence[Sequence["Cell"]]) -> None:
    """In UTF-8 whatever the terminal's code page, so that no name is lost in a redirected file."""
    from pfmoa_asktell.tables.csv_file import csv_text

    sys.stdout.buffer.write(csv_text(rows).encode())
    sys.stdout.buffer.flush()


def print_table(rows: Sequence[Sequence[Any]]) -> None:
    from rich.cells import cell_len

    texts = [[brief(value) for value in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        print(
            "  ".join(" " * (width - cell_len(text)) + text for text, width in zip(row, widths, strict=True))
        )


def show_report(report: "Report", *, as_json: bool) -> None:
    counts = Counter(map(_effect, report.rows))
    if as_json:
        rows = [{f.name: getattr(row, f.name) for f in dataclasses.fields(row)} for row in report.rows]
        print_json(vars(report) | {"rows": rows, "counts": {effect: counts[effect] for effect in _EFFECTS}})
        return
    notable = [
        row
        for row in report.rows
        if row.changed
        or row.effect in ("corrected", "superseded")
        or (report.dry_run and row.effect != "empty")
    ]
    _say_some([_described(row) for row in notable])
    _say_some(report.remarks)
    if report.notes:
        say(f"notes: {', '.join(map(brief, report.notes))}")
    parts = [f"{counts[effect]:,} {words}" for effect, words in _EFFECTS.items() if counts[effect]]
    say(
        ("dry run, nothing was stored: " if report.dry_run else "")
        + (", ".join(parts) or "there are no rows")
    )


def _effect(row: "RowReport") -> str:
    return "failed" if (row.effect, row.state) == ("recorded", "failed") else str(row.effect)


def _described(row: "RowReport") -> str:
    place = f"trial {row.id}" if row.row is None else f"row {row.row}, trial {row.id}"
    changes = (
        f"; {name} = {brief(c['used'])} instead of {brief(c['was'])}" for name, c in row.changed.items()
    )
    return f"{place}: {_EFFECTS[_effect(row)]}{''.join(changes)}"


def _say_some(lines: Sequence[str]) -> None:
    for line in lines[:_LINES_SHOWN]:
        say(line)
    if len(lines) > _LINES_SHOWN:
        say(f"and {len(lines) - _LINES_SHOWN:,} more; --json lists all")
