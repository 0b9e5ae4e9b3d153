"""A run's events: one JSON object a line, so that a torn line costs only itself."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from emulator.recording.folder import plain


class Event(NamedTuple):
    #: "trip", "note", "warning", "resume" and so on.
    kind: str
    time_s: float
    text: str
    #: ISO 8601.
    utc: str
    data: dict[str, Any]


def append_event(path: Path, event: Event) -> None:
    line = json.dumps(plain(event._asdict())).encode() + b"\n"
    with path.open("a+b") as file:
        if file.tell():
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":
                line = b"\n" + line
        file.write(line)
        file.flush()
        os.fsync(file.fileno())


def read_events(path: Path) -> tuple[list[Event], list[str]]:
    """The events that can be read, and a message about each line that cannot."""
    if not path.is_file():
        return [], [f"{path.name} is missing"]
    events, problems = [], []
    for number, line in enumerate(path.read_bytes().splitlines(), 1):
        try:
            found = json.loads(line)
            kind, text, utc = (str(found[key]) for key in ("kind", "text", "utc"))
            events.append(Event(kind, float(found["time_s"] or 0), text, utc, dict(found["data"])))
        except (ValueError, KeyError, TypeError):
            problems.append(f"{path.name}: line {number} is damaged, and its event is lost")
    return events, problems
