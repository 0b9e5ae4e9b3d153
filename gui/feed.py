"""Follows one run, live or finished, on threads of its own. The window only reads the result."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from emulator.bench.client import Client, RunUnreachable
from emulator.errors import InputError
from emulator.recording.folder import being_written
from emulator.recording.reader import Run, open_run
from gui.facts import Facts
from gui.history import RECORDED, Envelope, History, Rows, Trace, columns

POLL_S, STATUS_S = 0.02, 0.2
#: Older figures than this are shown as stale.
STALE_S = 1.5
MOST_ENTRIES = 300
#: The note that makes an acknowledgement part of the record, and so known to the next panel.
ACKNOWLEDGED = "The operator acknowledged the alarms"


@dataclass(eq=False)
class Entry:
    """An event of the run. Trips and warnings are alarms."""

    kind: str
    time_s: float
    text: str
    remedy: str
    clock: datetime | None
    acknowledged: bool = False

    @property
    def is_alarm(self) -> bool:
        return self.kind in ("trip", "warning")

    @property
    def key(self) -> tuple[str, float, str]:
        return self.kind, self.time_s, self.text


class Feed:
    """Creating one reads files and waits on the run's socket: keep that off the GUI thread."""

    def __init__(self, folder: str | Path) -> None:
        run = open_run(folder)
        if run.meta.get("kind") == "simulation":
            raise InputError(f"{folder}: holds a simulation; the panel shows bench runs only")
        self.folder, self.virtual = run.folder.resolve(), run.virtual
        self.facts = Facts.of(run.rig)
        self.history = History(self.facts.max_speed_rpm)
        #: Replaced whole, never changed in place. Empty for a run that left no summary.
        self.status: dict[str, Any] = {}
        self.entries: tuple[Entry, ...] = ()
        #: The share of the earlier record that has been read.
        self.loaded = 0.0
        self.end_s = 0.0
        self._closed, self._keeping = threading.Event(), threading.Lock()
        # A run that has never answered is stale from the first.
        self._unheard_s = time.monotonic() - STALE_S
        self._last_event = 0
        self._keep(_entries(run))
        #: None once the run has ended.
        self.client: Client | None = None
        try:
            self.client = Client(self.folder)
        except RunUnreachable:
            if run.being_written:
                raise RunUnreachable(
                    f"{folder}: is being written by a run that does not answer; it may still be "
                    "starting, or belong to another user"
                ) from None
            self._take_ending(run)
        else:
            self._take_status(self.client)
            threading.Thread(target=self._follow, args=(self.client,), daemon=True).start()
        threading.Thread(target=self._read_earlier, args=(run,), daemon=True).start()

    @property
    def live(self) -> bool:
        return self.client is not None

    @property
    def driven(self) -> bool:
        """Whether the machines are being given torque, so that samples keep coming."""
        return self.live and self.status.get("output") in ("play", "brake")

    @property
    def stale_s(self) -> float:
        """The age of a live run's figures if they are too old to trust, or else 0."""
        age_s = time.monotonic() - self.status.get("last_cycle_monotonic_s", self._unheard_s)
        return age_s if self.live and age_s > STALE_S else 0.0

    def close(self) -> None:
        self._closed.set()

    def read_window(self, start_s: float, span_s: float) -> Trace:
        """A stretch of the record, from the disk."""
        envelope = Envelope(span_s)
        for rows in _chunks(open_run(self.folder), start_s, start_s + span_s):
            envelope.add(*columns(rows))
        return envelope.trace()

    def _follow(self, client: Client) -> None:
        asked_s = time.monotonic()
        while self.live and not self._closed.wait(POLL_S):
            if time.monotonic() - asked_s >= STATUS_S:
                asked_s = time.monotonic()
                self._take_status(client)
            rows = client.samples()
            self.history.add({name: rows[name] for name in ("time_s", *RECORDED)})

    def _take_status(self, client: Client) -> None:
        try:
            status = client.status(self._last_event)
            if status["live"]:
                self._take_events(status.pop("events"))
                self.status = status
                return
        except InputError:
            pass  # frozen or killed; the folder's lock tells which
        if not being_written(self.folder):
            try:
                self._take_ending(open_run(self.folder))
            except (InputError, OSError) as error:
                self._keep([Entry("warning", self.end_s, str(error), "", datetime.now())])
                self.status, self.client = {}, None

    def _take_events(self, events: list[dict[str, Any]]) -> None:
        known = {entry.key for entry in self.entries} if self._last_event == 0 else set()
        arrived = [
            Entry(e["kind"], e["time_s"], e["text"], e.get("remedy", ""), datetime.now())
            for e in events
        ]
        if events:
            self._last_event = events[-1]["number"]
            self._keep([entry for entry in arrived if entry.key not in known])

    def _take_ending(self, run: Run) -> None:
        self.end_s = run.last_row()[0]
        known = {entry.key for entry in self.entries}
        self._keep([entry for entry in _entries(run) if entry.key not in known])
        self._keep([Entry("warning", self.end_s, text, "", None) for text in run.problems_met])
        self.status, self.client = run.summary, None

    def _keep(self, entries: list[Entry]) -> None:
        """No flood of later events may push out the first cause."""
        with self._keeping:
            every = (*self.entries, *entries)
            trips = [entry for entry in every[:-MOST_ENTRIES] if entry.kind == "trip"]
            self.entries = (*trips[-1:], *every[-MOST_ENTRIES:])

    def _read_earlier(self, run: Run) -> None:
        try:
            end_s = run.last_row()[0]
            for rows in _chunks(run, 0.0, end_s):
                if self._closed.is_set():
                    return
                self.history.add(rows)
                self.loaded = float(rows["time_s"][-1]) / max(end_s, 1e-9)
            problems = run.problems_met
        except (InputError, OSError) as error:
            problems = [f"the earlier record cannot be read: {error}"]
        known = {entry.text for entry in self.entries}
        if new := [Entry("warning", 0.0, text, "", None) for text in problems if text not in known]:
            self._keep(new)
        self.loaded = 1.0


def _chunks(run: Run, start_s: float, end_s: float) -> Iterator[Rows]:
    peaks = [name + end for name in RECORDED for end in ("_min", "_max")]
    return run.chunks([*RECORDED, *(n for n in peaks if n in run.channels)], start_s, end_s)


def _entries(run: Run) -> list[Entry]:
    entries: deque[Entry] = deque()
    seen = False
    for kind, time_s, text, utc, data in reversed(run.events):
        seen = seen or (kind, text) == ("note", ACKNOWLEDGED)
        try:
            clock = datetime.fromisoformat(utc).astimezone()
        except ValueError:
            clock = None
        if len(entries) < MOST_ENTRIES or kind == "trip":
            entries.appendleft(Entry(kind, time_s, text, str(data.get("remedy", "")), clock, seen))
    return list(entries)
