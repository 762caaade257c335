"""What the commands share. Data goes to standard output, and messages to standard error."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator
from typing import Annotated, Protocol

import typer

TargetArgument = Annotated[
    str, typer.Argument(metavar="TARGET", help="A study database, or grpc://host:port/name.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]

_SECONDS_BETWEEN_LINES = 10


class Update(Protocol):
    def __call__(
        self, done: int, total: int | None = None, note: str = "", seconds_left: float | None = None
    ) -> None: ...


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_json(data: object) -> None:
    from pfmoa_asktell._util.strict_json import strict_json

    print(strict_json(data, indent=2))


def duration(seconds: float) -> str:
    """The two largest units, such as "1 h 5 min"."""
    left = math.ceil(seconds)
    parts: list[str] = []
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        count, left = divmod(left, size)
        if count or parts or unit == "s":
            parts.append(f"{count} {unit}")
    return " ".join(part for part in parts[:2] if len(parts) == 1 or not part.startswith("0 "))


@contextlib.contextmanager
def progress(description: str, total: int) -> Iterator[Update]:
    """Shows long work: a bar on a terminal, and in a log a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(20),
        TextColumn("{task.fields[text]}", markup=False),
    )
    bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    task = bar.add_task(description, total=total, text="")
    started = printed = time.monotonic()
    first: int | None = None
    goal, last_text = total, ""

    def update(
        done: int, total: int | None = None, note: str = "", seconds_left: float | None = None
    ) -> None:
        nonlocal first, goal, printed, last_text
        now, goal = time.monotonic(), total or goal
        first = done if first is None else first  # resumed work says nothing about the pace
        if seconds_left is None and first < done < goal:
            seconds_left = (now - started) * (goal - done) / (done - first)
        parts = [
            f"{done:,} of {goal:,}",
            note,
            f"about {duration(seconds_left)} left" if seconds_left else "",
        ]
        text = ", ".join(filter(None, parts))
        bar.update(task, completed=done, total=goal, text=text)
        if not sys.stderr.isatty() and text != last_text and now - printed >= _SECONDS_BETWEEN_LINES:
            say(f"{description}: {text}")
            printed, last_text = now, text

    with bar if sys.stderr.isatty() else contextlib.nullcontext():
        yield update
