"""What commands print: results on stdout, everything else on stderr, users' text as plain text."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from emulator.recording.folder import plain

DONE, FAILED, BAD_INPUT = 0, 1, 2


def _printable(text: str) -> str:
    """Control characters in a name must not reach the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def show(result: Mapping[str, Any], lines: Iterable[str], *, as_json: bool) -> None:
    """Print a command's outcome: `lines` for a person, and `result` for a script that asks."""
    for line in lines:
        print(_printable(line), file=sys.stderr if as_json else sys.stdout)
    if as_json:
        print(json.dumps(plain(result)))


def table(rows: Sequence[Sequence[object]]) -> list[str]:
    """Rows as lines with aligned columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def note(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    note(f"warning: {message}")


def fail(message: str, *, as_json: bool) -> None:
    note(f"error: {message}")
    if as_json:
        print(json.dumps({"error": message}))


@contextmanager
def progress(title: str) -> Iterator[Callable[..., None]]:
    """A progress bar, moved by calling `update(fraction, text="")`.

    Where stderr is no terminal, a line is printed at every tenth instead.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TaskProgressColumn(),
        TextColumn("{task.fields[text]}", markup=False),
    )
    bar = Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False)
    task = bar.add_task(_printable(title), total=1.0, text="")
    tenths = 0

    def update(fraction: float, text: str = "") -> None:
        nonlocal tenths
        bar.update(task, completed=fraction, text=_printable(text))
        if not console.is_terminal and int(fraction * 10) > tenths:
            tenths = int(fraction * 10)
            note(f"{title} {fraction:4.0%} {text}".rstrip())

    if console.is_terminal:
        with bar:
            yield update
    else:
        yield update
