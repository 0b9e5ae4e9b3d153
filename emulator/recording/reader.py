"""Reading a run folder: finished, still being written, or cut off."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.config.calibration import Calibration, load_calibration
from emulator.config.rig import Rig, load_rig
from emulator.config.schema import check_format
from emulator.errors import InputError, suggestion
from emulator.recording import folder as files
from emulator.recording.decimation import with_peaks
from emulator.recording.events import read_events
from emulator.recording.segments import (
    Batch,
    Columns,
    Segment,
    SegmentReader,
    join,
    list_segments,
    window,
)

if TYPE_CHECKING:
    from emulator.hydro.floater import Floater

CHUNK_ROWS = 2**15
#: The precision of the time in a segment's name.
_NAME_ROUNDING_S = 1e-6


def open_run(folder: str | Path) -> "Run":
    """Open a run folder. Samples are read only when asked for."""
    folder = Path(folder)
    if not files.holds_run(folder):
        found = "is a file" if folder.is_file() else "no such folder"
        if folder.is_dir():
            found = f"holds no {files.HEADER}"
        raise InputError(f"{folder}: {found}; give the folder that a run wrote with --out")
    try:
        header = json.loads((folder / files.HEADER).read_bytes())
        check_format(header, files.FORMAT, folder / files.HEADER)
        return Run(folder, header)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{folder / files.HEADER}: is damaged; restore it from a copy") from None


class Run:
    """A recorded run. All arrays are float64, and every read includes `time_s`."""

    def __init__(self, folder: Path, header: dict[str, Any]) -> None:
        self.folder = folder
        self.meta: dict[str, Any] = dict(header["meta"])
        self.created: str = header["created"]
        self.versions: dict[str, str] = header["versions"]
        #: Cycles per stored row, and the stored rows per second.
        self.decimation = int(header["decimation"])
        self.row_rate_hz: float = self.meta["rate_hz"] / self.decimation
        self.column_types = {str(n): np.dtype(t).str for n, t in header["columns"].items()}
        #: What `read` offers: in a decimated run, the `_min` and `_max` columns too.
        self.channels = list(self.column_types)
        self.virtual = bool(self.meta.get("virtual"))
        self.being_written = files.being_written(folder)
        self.events, self._problems = read_events(folder / files.EVENTS)
        #: How the run ended; empty while it runs, and if it was cut off.
        self.summary = self._read_summary()
        #: The channels as the loop gave them.
        self.cycle_channels: list[str] = list(header["channels"])
        self._trip_types = dict.fromkeys(self.cycle_channels, "<f8")
        self._segments = list_segments(folder / files.SAMPLES)
        self._trips = list_segments(folder / files.TRIPS)
        self._verdicts: dict[Segment, str] = {}
        self._note_missing_segments()

    @cached_property
    def rig(self) -> Rig:
        path = self.folder / files.RIG
        if not path.is_file():
            raise InputError(f"{path}: is missing; restore it from a copy")
        return load_rig(path)

    @cached_property
    def calibration(self) -> Calibration | None:
        path = self.folder / files.CALIBRATION
        return load_calibration(path) if path.is_file() else None

    @cached_property
    def floater(self) -> "Floater":
        """The very model that the run played, fit included."""
        from emulator.hydro.floater import Floater

        path = self.folder / files.FLOATER
        try:
            return Floater.from_dict(json.loads(path.read_bytes()))
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path}: is missing or damaged; restore it from a copy") from None

    @property
    def problems(self) -> list[str]:
        """Everything that is torn, damaged or missing. Segments not yet read are checked now."""
        for segment in self._segments + self._trips:
            if segment not in self._verdicts:
                for _ in self._batches(segment):
                    pass
        return self.problems_met

    @property
    def problems_met(self) -> list[str]:
        """The problems come across so far, with nothing more read."""
        return self._problems + [text for _, text in sorted(self._verdicts.items()) if text]

    def last_row(self) -> tuple[float, float | None]:
        """The last readable row's `time_s`, and the Unix time at which it was written."""
        ends: list[tuple[float, float | None]] = []
        for segments in (self._segments, self._trips):
            for segment in reversed(segments):
                if batches := list(self._batches(segment)):
                    ends.append((float(batches[-1].columns["time_s"][-1]), batches[-1].written_s))
                    break
        return max(ends, default=(0.0, None))

    def chunks(
        self,
        channels: Iterable[str] | None = None,
        start_s: float | None = None,
        end_s: float | None = None,
        *,
        trips: bool = True,
    ) -> Iterator[Columns]:
        """The rows from `start_s` to `end_s`, both included, a bounded piece at a time.

        Around a trip, a decimated run gives every cycle unless `trips` is off.
        """
        names = self.checked(channels)
        start_s = -math.inf if start_s is None else start_s
        end_s = math.inf if end_s is None else end_s
        pieces = self._merged(start_s, end_s) if trips else self._stored(start_s, end_s)
        return _gathered(pieces, names)

    def read(
        self,
        channels: Iterable[str] | None = None,
        start_s: float | None = None,
        end_s: float | None = None,
    ) -> Columns:
        """The rows from `start_s` to `end_s` in one piece. Only that window is loaded."""
        names = self.checked(channels)
        return join(list(self.chunks(names, start_s, end_s)) or [{n: np.empty(0) for n in names}])

    def overview(self, channels: Iterable[str] | None = None, points: int = 2000) -> Columns:
        """At most about `points` rows whose line covers what the whole run's would.

        Rows come in pairs: the least and the greatest value in each slice of time.
        """
        names = self.checked(channels)
        peaks = [n + end for n in names for end in ("_min", "_max") if n + end in self.channels]
        slices = max(points // 2, 1)
        slice_s = max(self.last_row()[0], 1e-9) / slices
        extremes = {name: np.full((slices, 2), np.nan) for name in names}
        for chunk in self.chunks([*names, *peaks]):
            index = np.clip(chunk["time_s"] // slice_s, 0, slices - 1).astype(int)
            touched, starts = np.unique(index, return_index=True)
            for name, pairs in extremes.items():
                for side, (end, pick) in enumerate((("_min", np.fmin), ("_max", np.fmax))):
                    found = pick.reduceat(chunk.get(name + end, chunk[name]), starts)
                    pairs[touched, side] = pick(pairs[touched, side], found)
        filled = np.isfinite(extremes["time_s"][:, 0])
        return {name: pairs[filled].ravel() for name, pairs in extremes.items()}

    def checked(self, channels: Iterable[str] | None) -> list[str]:
        """The columns that a read of `channels` gives; an unknown name is an InputError."""
        names = list(dict.fromkeys(["time_s", *(self.channels if channels is None else channels)]))
        for name in names:
            if name not in self.channels:
                remedy = suggestion(name, self.channels)
                raise InputError(f"{self.folder}: has no channel {name}; {remedy}")
        return names

    def _stored(self, start_s: float, end_s: float) -> Iterator[Columns]:
        for segment in _overlapping(self._segments, start_s, end_s):
            for batch in self._batches(segment):
                yield window(batch.columns, start_s, end_s)

    def _merged(self, start_s: float, end_s: float) -> Iterator[Columns]:
        for trip in _overlapping(self._trips, start_s, end_s):
            parts = [window(batch.columns, start_s, end_s) for batch in self._batches(trip)]
            if parts and len(time_s := (full_rate := join(parts))["time_s"]):
                yield from self._stored(start_s, math.nextafter(time_s[0], -math.inf))
                yield with_peaks(full_rate)
                start_s = math.nextafter(time_s[-1], math.inf)
        yield from self._stored(start_s, end_s)

    def _batches(self, segment: Segment) -> Iterator[Batch]:
        is_trip = segment.path.parent.name == files.TRIPS
        reader = SegmentReader(segment.path, self._trip_types if is_trip else self.column_types)
        kept, last_s = 0, segment.start_s
        for batch in reader:
            kept, last_s = kept + len(batch.columns["time_s"]), batch.columns["time_s"][-1]
            yield batch
        growing = self.being_written and segment in self._segments[-1:] + self._trips[-1:]
        name = f"{segment.path.parent.name}/{segment.path.name}"
        if reader.damaged:
            self._verdicts[segment] = f"{name} is damaged; {kept} of its rows could be read"
        elif reader.torn and not growing:
            self._verdicts[segment] = f"{name} is torn; it can be read up to {last_s:.3f} s"
        else:
            self._verdicts[segment] = ""

    def _read_summary(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.folder / files.SUMMARY).read_bytes()))
        except FileNotFoundError:
            if not self.being_written:
                self._problems.append("the run was cut off before it could write its summary")
        except (ValueError, TypeError):
            self._problems.append(f"{files.SUMMARY} is damaged")
        return {}

    def _note_missing_segments(self) -> None:
        numbers = [segment.number for segment in self._segments]
        expected = 0
        for number in [*numbers, self.summary.get("segments", 0)]:
            if number == expected + 1:
                self._problems.append(f"{files.SAMPLES}: segment {expected} is missing")
            elif number > expected:
                self._problems.append(
                    f"{files.SAMPLES}: segments {expected} to {number - 1} are missing"
                )
            expected = number + 1


def _overlapping(segments: Sequence[Segment], start_s: float, end_s: float) -> Iterator[Segment]:
    for index, segment in enumerate(segments, 1):
        next_s = segments[index].start_s if index < len(segments) else math.inf
        if segment.start_s - _NAME_ROUNDING_S <= end_s and next_s + _NAME_ROUNDING_S > start_s:
            yield segment


def _gathered(pieces: Iterable[Columns], names: Sequence[str]) -> Iterator[Columns]:
    held: list[Columns] = []
    count = 0
    for piece in pieces:
        held.append({name: piece[name].astype(float) for name in names})
        count += len(piece["time_s"])
        if count >= CHUNK_ROWS:
            yield join(held)
            held, count = [], 0
    if count:
        yield join(held)
