"""Moves samples and events from the board to the run folder, and minds the disk."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

import numpy as np

from emulator.bench.board import RING_ROWS, Board
from emulator.bench.meters import Meters, RunningError
from emulator.bench.preparation import Preparation
from emulator.bench.sequence import Output
from emulator.bench.states import State
from emulator.bench.trips import Trip, describe_trip
from emulator.recording.writer import RunWriter

DISK_CHECK_S = 1.0
_OUTPUT_TEXTS = {
    Output.OFF: "drives off",
    Output.ZERO: "drives enabled at zero torque",
    Output.PLAY: "playing",
    Output.BRAKE: "braking",
}


class Recorder:
    """All writing happens in `drain`, on one thread; `log` may be called from any."""

    def __init__(
        self,
        board: Board,
        ready: Preparation,
        writer: RunWriter,
        on_event: Callable[[dict[str, Any]], None],
    ) -> None:
        self._board, self._writer, self._on_event = board, writer, on_event
        self._settings = ready.rig.recording
        self.error, self.meters = RunningError(ready), Meters(ready)
        self._queue: SimpleQueue[tuple[str, float, str, dict[str, Any]]] = SimpleQueue()
        self._rows = self._entries = self._messages = 0
        self._disk_checked_s, self._disk_warned = -DISK_CHECK_S, False
        #: The latest events, numbered from 1.
        self.events: deque[dict[str, Any]] = deque(maxlen=200)
        self.trip: dict[str, Any] | None = None
        self.dropped_samples = 0
        self.free_bytes = writer.free_bytes()
        #: Why the recorder stopped the rig, if it did.
        self.stop_reason: str | None = None

    def log(self, kind: str, text: str, time_s: float | None = None, **data: Any) -> None:
        when_s = float(self._board.sequence["time_s"]) if time_s is None else time_s
        self._queue.put((kind, when_s, text, data))

    def log_trip(self, trip: dict[str, Any]) -> None:
        self.trip = trip
        self.log("trip", trip["text"], trip["time_s"], cause=trip["cause"], remedy=trip["remedy"])

    def drain(self) -> None:
        self._read_messages()
        self._read_journal()
        rows = self._take_rows()
        with self._guarding_the_disk():
            self._writer.append(rows)
            self._check_disk()
        while not self._queue.empty():
            kind, time_s, text, data = self._queue.get()
            number = self.events[-1]["number"] + 1 if self.events else 1
            event = {"number": number, "kind": kind, "time_s": time_s, "text": text, **data}
            self.events.append(event)
            self._on_event(event)
            with self._guarding_the_disk():
                self._writer.event(kind, time_s, text, **data)
                if kind == "trip":
                    self._writer.mark_trip(time_s)

    def finish(self, summary: dict[str, Any]) -> None:
        with self._guarding_the_disk():
            self._writer.finish(summary)

    def _take_rows(self) -> np.ndarray:
        board = self._board
        first, rows = board.rows(self._rows, int(board.cycle["rows"]))
        if lost := first - self._rows:
            self.dropped_samples += lost
            self.log("warning", f"the recorder fell behind and lost {lost} samples", lost=lost)
        self._rows = first + len(rows)
        if len(rows):
            self.error.judge(rows, after_gap=lost > 0)
            self.meters.add(rows, after_gap=lost > 0)
            places = np.arange(first, self._rows) % RING_ROWS
            board.ring["reference_speed_rpm"][places] = rows["reference_speed_rpm"]
            board.mail["judged_rows"] = self._rows
        return rows

    def _read_messages(self) -> None:
        count, messages = int(self._board.mail["message_count"][0]), self._board.messages
        for index in range(max(self._messages, count - len(messages)), count):
            time_s, text = messages[index % len(messages)].item()
            self.log("warning", text.decode(errors="ignore"), time_s)
        self._messages = count

    def _read_journal(self) -> None:
        sequence, journal = self._board.sequence, self._board.journal
        count = int(sequence["entries"])
        for index in range(self._entries, count):
            time_s, state, output, trip = journal[index % len(journal)].item()
            text = f"{State(state).name.lower()}: {_OUTPUT_TEXTS[Output(output)]}"
            if trip and self.trip is None:
                value, limit = float(sequence["trip_value"]), float(sequence["trip_limit"])
                self.log_trip(describe_trip(Trip(trip), time_s, value, limit))
            elif trip:
                text += f", since {Trip(trip).name.lower()} followed"
            self.log("state", text, time_s, state=State(state).name.lower())
        self._entries = count

    def _check_disk(self) -> None:
        if time.monotonic() - self._disk_checked_s < DISK_CHECK_S:
            return
        self._disk_checked_s, self.free_bytes = time.monotonic(), self._writer.free_bytes()
        free_mb, stop_mb = self.free_bytes / 1e6, self._settings.disk_stop_mb
        if free_mb < self._settings.disk_warn_mb and not self._disk_warned:
            self._disk_warned = True
            text = f"{free_mb:.0f} MB of disk is left; the rig stops at {stop_mb:g} MB. Free some"
            self.log("warning", text)
        if free_mb < stop_mb:
            self._stop_rig(f"the disk has {free_mb:.0f} MB left, under recording.disk_stop_mb")

    @contextmanager
    def _guarding_the_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._stop_rig(f"the record cannot be written ({error.strerror or error})")

    def _stop_rig(self, reason: str) -> None:
        if self.stop_reason is None:
            self.stop_reason, self._board.orders["stop"] = reason, True
            self.log("warning", f"{reason}, so the rig is stopping")
