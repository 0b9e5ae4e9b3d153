"""Writing a run folder. This runs in the supervising process, never in the loop."""

import math
import shutil
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from emulator.config.calibration import Calibration
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.recording import folder as files
from emulator.recording.decimation import REACH_ROWS, Decimator, peak_columns
from emulator.recording.events import Event, append_event
from emulator.recording.folder import refuse_existing
from emulator.recording.inputs import keep_copy, store_inputs, versions
from emulator.recording.reader import open_run
from emulator.recording.segments import Columns, SegmentWriter, join, rows

if TYPE_CHECKING:
    from emulator.hydro.floater import Floater

#: With the filter's reach and one row's period, this stays under the second that a kill may cost.
FLUSH_EVERY_S = 0.2
LONGEST_REACH_S = 0.4
FLUSH_AT_ROWS = 8192
RESERVE_BYTES = 2**18
#: How long after its samples a trip may be marked, and still get its full-rate history.
LATEST_MARK_S = 20.0


def column_types(channels: Sequence[str], decimation: int) -> dict[str, str]:
    """What is stored. Filtered values have no use for more than single precision."""
    if decimation == 1:
        return dict.fromkeys(channels, "<f8")
    return dict.fromkeys([*channels, *peak_columns(channels)], "<f4") | {"time_s": "<f8"}


class RunWriter:
    """Creates a run folder, or with `resume` goes on with one, and locks it until closed.

    `meta` is kept as it is, and needs `rate_hz`: the rate at which rows are appended. Files named
    by a step's `sea.file` are copied. On resuming, `meta["resume"]` may give `after_s`, where the
    record must end, and `changes` to log. A failed write raises OSError and costs only the rows in
    hand: `event`, `append` and `finish` may all be tried afterwards.
    """

    def __init__(
        self,
        folder: str | Path,
        *,
        rig: Rig,
        floater: "Floater | None",
        calibration: Calibration | None,
        meta: Mapping[str, Any],
        channels: Sequence[str],
        resume: bool = False,
    ) -> None:
        self.folder = Path(folder)
        self._channels = ["time_s", *(name for name in channels if name != "time_s")]
        self._settings, rate_hz = rig.recording, meta["rate_hz"]
        factor = 1 if meta.get("kind") == "simulation" else rig.recording.decimation(rate_hz)
        types = column_types(self._channels, factor)
        if resume:
            open_run(self.folder)
        else:
            refuse_existing(self.folder)
            self.folder.mkdir(parents=True, exist_ok=True)
        self._lock = files.lock(self.folder)
        try:
            if resume:
                self._reopen(types, factor, **meta.get("resume", {}))
            else:
                refuse_existing(self.folder)  # another run may have come and gone since
                store_inputs(self.folder, rig, floater, calibration)
                self._create(files.plain(meta), types, factor)
            (self.folder / files.RESERVE).write_bytes(np.random.default_rng().bytes(RESERVE_BYTES))
        except BaseException:
            self._lock.close()
            raise
        self._samples = SegmentWriter(self.folder / files.SAMPLES, types, rig.recording.segment_s)
        self._trips = SegmentWriter(
            self.folder / files.TRIPS, column_types(self._channels, 1), math.inf
        )
        reach_rows = min(REACH_ROWS, max(2, int(LONGEST_REACH_S * rate_hz / factor)))
        self._decimator = (
            Decimator(self._channels, rate_hz, factor, reach_rows) if factor > 1 else None
        )
        self._pending: list[Columns] = []
        self._pending_rows = 0
        self._flushed_s = time.monotonic()
        self._history: deque[Columns] = deque()
        self._full_rate_from_s = self._full_rate_until_s = -math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def append(self, samples: np.ndarray | Mapping[str, np.ndarray]) -> None:
        """Take a copy of these rows, whose times must rise."""
        if count := len(samples["time_s"]):
            self._pending.append({n: np.array(samples[n], dtype=float) for n in self._channels})
            self._pending_rows += count
        overdue = time.monotonic() - self._flushed_s >= FLUSH_EVERY_S
        if overdue or self._pending_rows >= FLUSH_AT_ROWS:
            self.flush()

    def flush(self) -> None:
        """Hand the rows taken so far to the operating system; `append` does so often enough."""
        self._flushed_s = time.monotonic()
        if not self._pending:
            return
        columns = join(self._pending)
        self._pending, self._pending_rows = [], 0
        with self._freeing_reserve():
            if self._decimator is None:
                self._samples.write(columns)
            else:
                self._remember(columns)
                self._samples.write(self._decimator.push(columns))
                self._write_full_rate([columns])

    def event(self, kind: str, time_s: float, text: str, **data: Any) -> None:
        """Put an event on the disk at once."""
        with self._freeing_reserve():
            event = Event(kind, float(time_s), text, files.utc_text(), data)
            append_event(self.folder / files.EVENTS, event)

    def mark_trip(self, time_s: float) -> None:
        """Keep every cycle of the seconds around `time_s`, whatever the decimation."""
        start_s = time_s - self._settings.before_trip_s
        with self._freeing_reserve():
            if start_s > self._full_rate_until_s:
                self._trips.close()
                self._full_rate_from_s = max(self._full_rate_from_s, start_s)
            self._full_rate_until_s = time_s + self._settings.after_trip_s
            self._write_full_rate(list(self._history))
        self.flush()

    def free_bytes(self) -> int:
        """The space left on the folder's disk."""
        return shutil.disk_usage(self.folder).free

    def finish(self, summary: Mapping[str, Any]) -> None:
        """Write the last rows and the summary, and close. Without one, a run counts as cut off."""
        try:
            self._write_last_rows()
        finally:
            try:
                ending = {"ended": files.utc_text(), "segments": self._samples.count}
                files.write_json(self.folder / files.SUMMARY, {**summary, **ending})
            finally:
                self._lock.close()

    def close(self) -> None:
        """Save what can be saved, and release the folder."""
        if not self._lock.closed:
            with self._lock, suppress(OSError):
                self._write_last_rows()

    def _create(self, meta: dict[str, Any], types: dict[str, str], factor: int) -> None:
        copies: dict[str, str] = {}
        for sea in (step.get("sea") for step in meta.get("steps", ())):
            if isinstance(sea, dict) and sea.get("file") and Path(sea["file"]).is_file():
                if sea["file"] not in copies:
                    copies[sea["file"]] = keep_copy(self.folder, Path(sea["file"]))
                sea["copy"] = copies[sea["file"]]
        (self.folder / files.SAMPLES).mkdir(exist_ok=True)
        (self.folder / files.EVENTS).touch()
        header = {
            "format": files.FORMAT,
            "created": files.utc_text(),
            "versions": versions(),
            "channels": self._channels,
            "columns": types,
            "decimation": factor,
            "meta": meta,
        }
        files.write_json(self.folder / files.HEADER, header)

    def _reopen(
        self,
        types: dict[str, str],
        factor: int,
        after_s: float | None = None,
        changes: Sequence[str] = (),
    ) -> None:
        run = open_run(self.folder)
        if (run.column_types, run.decimation) != (types, factor):
            raise InputError(
                f"{self.folder}: was recorded with other channels or at another rate; "
                "resume with the settings that it began with, or start a new run"
            )
        end_s, written_s = run.last_row()
        if after_s not in (None, end_s):
            raise InputError(f"{self.folder}: another run has written here meanwhile; resume again")
        gap_s = 0.0 if written_s is None else max(0.0, time.time() - written_s)
        state = run.summary.get("state", "cut off")
        text = "; ".join([f"Resumed after a gap of {gap_s:.0f} s (the run was {state})", *changes])
        self.event("resume", end_s, text, gap_s=gap_s, summary=run.summary, versions=versions())
        (self.folder / files.SUMMARY).unlink(missing_ok=True)

    def _remember(self, columns: Columns) -> None:
        self._history.append(columns)
        oldest_s = columns["time_s"][0] - self._settings.before_trip_s - LATEST_MARK_S
        while self._history[0]["time_s"][-1] < oldest_s:
            self._history.popleft()

    def _write_full_rate(self, parts: Sequence[Columns]) -> None:
        for columns in parts:
            time_s = columns["time_s"]
            first = np.searchsorted(time_s, self._full_rate_from_s)
            last = np.searchsorted(time_s, self._full_rate_until_s, side="right")
            if first < last:
                self._full_rate_from_s = math.nextafter(time_s[last - 1], math.inf)
                self._trips.write(rows(columns, slice(first, last)))

    def _write_last_rows(self) -> None:
        (self.folder / files.RESERVE).unlink(missing_ok=True)
        self.flush()
        if self._decimator is not None:
            self._samples.write(self._decimator.finish())
        self._samples.close()
        self._trips.close()

    @contextmanager
    def _freeing_reserve(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            with suppress(OSError):
                (self.folder / files.RESERVE).unlink()
            raise
