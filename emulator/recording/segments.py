"""Segments: append-only Arrow IPC streams, with a checksum on every batch.

A segment's name holds its number and its first time, so a time window is found, and a missing
file noticed, without opening anything.
"""

import io
import os
import re
import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from emulator.recording.folder import sync, write_whole

#: Rows by channel name; `time_s` is among them, and rises.
Columns: TypeAlias = dict[str, np.ndarray]

MOST_ROWS = 2**17
#: What a power cut can cost, beyond a kill.
SYNC_EVERY_S = 1.0
#: Batches smaller than this are mostly framing, and slow to read.
SMALL_BATCH_ROWS = 500

_NAME = re.compile(r"(\d{6,})_(-?\d+\.\d{6})s\.arrows")


class Segment(NamedTuple):
    number: int
    start_s: float
    path: Path


class Batch(NamedTuple):
    columns: Columns
    #: Unix time at which it was written.
    written_s: float


def list_segments(folder: Path) -> list[Segment]:
    matches = ((_NAME.fullmatch(path.name), path) for path in folder.glob("*.arrows"))
    return sorted(Segment(int(m[1]), float(m[2]), path) for m, path in matches if m)


def join(parts: Sequence[Columns]) -> Columns:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def rows(columns: Columns, which: slice) -> Columns:
    return {name: values[which] for name, values in columns.items()}


def window(columns: Columns, start_s: float, end_s: float) -> Columns:
    time_s = columns["time_s"]
    first, last = time_s.searchsorted(start_s), time_s.searchsorted(end_s, "right")
    return columns if last - first == len(time_s) else rows(columns, slice(first, last))


def _checksum(columns: Columns) -> bytes:
    crc = 0
    for values in columns.values():
        crc = zlib.crc32(values.data, crc)
    return b"%08x" % crc


def to_arrow(values: np.ndarray) -> pa.Array:
    # pa.array would import pandas where it is installed, which takes longer than a launch may.
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(
        kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values))]
    )


class _Encoder:
    """Turns batches into the bytes of one stream, so that each takes a single write."""

    def __init__(self, schema: pa.Schema) -> None:
        self._schema, self._sink = schema, io.BytesIO()
        self._stream = pa.ipc.new_stream(self._sink, schema)

    def batch(self, columns: Columns) -> bytes:
        batch = pa.RecordBatch.from_arrays([*map(to_arrow, columns.values())], schema=self._schema)
        marks = {b"crc32": _checksum(columns), b"unix_time_s": b"%.3f" % time.time()}
        self._stream.write_batch(batch, custom_metadata=marks)
        return self._drain()

    def end(self) -> bytes:
        self._stream.close()
        return self._drain()

    def _drain(self) -> bytes:
        content = self._sink.getvalue()
        self._sink.seek(0)
        self._sink.truncate()
        return content


class SegmentWriter:
    """Writes rows into one folder of segments, numbered on from those that are there."""

    def __init__(self, folder: Path, types: Mapping[str, str], segment_s: float) -> None:
        self._folder, self._types, self._segment_s = folder, types, segment_s
        self._schema = pa.schema([(n, pa.from_numpy_dtype(np.dtype(t))) for n, t in types.items()])
        self.count = max((segment.number + 1 for segment in list_segments(folder)), default=0)
        self._file: io.BufferedWriter | None = None
        self._synced_s = time.monotonic()

    def write(self, columns: Columns) -> None:
        columns = {n: np.ascontiguousarray(columns[n], kind) for n, kind in self._types.items()}
        while len(time_s := columns["time_s"]):
            if self._file is None:
                self._open(float(time_s[0]))
            fitting = min(int(np.searchsorted(time_s, self._ends_s)), MOST_ROWS - self._rows)
            if fitting:
                self._append(rows(columns, slice(fitting)))
            if fitting < len(time_s):
                self.close(durably=time.monotonic() - self._opened_s > SYNC_EVERY_S)
            columns = rows(columns, slice(fitting, None))

    def close(self, *, durably: bool = True) -> None:
        """End the segment in hand; the next row starts another."""
        if self._file is None:
            return
        self._put(self._encoder.end(), durably=durably)
        self._file.close()
        self._file = None
        if self._batches > 8 and self._rows < self._batches * SMALL_BATCH_ROWS:
            with suppress(OSError):  # the segment is good as it is
                self._repack()

    def _open(self, start_s: float) -> None:
        self._folder.mkdir(exist_ok=True)
        self._path = self._folder / f"{self.count:06}_{start_s:.6f}s.arrows"
        self._file = self._path.open("xb")
        self.count += 1
        self._encoder = _Encoder(self._schema)
        self._ends_s = start_s + self._segment_s
        self._opened_s = time.monotonic()
        self._rows = self._batches = 0
        self._listed = False

    def _append(self, columns: Columns) -> None:
        due = time.monotonic() - self._synced_s > SYNC_EVERY_S
        self._put(self._encoder.batch(columns), durably=due)
        self._rows += len(columns["time_s"])
        self._batches += 1

    def _put(self, content: bytes, *, durably: bool) -> None:
        assert self._file is not None
        try:
            self._file.write(content)
            self._file.flush()
            if durably:
                os.fsync(self._file.fileno())
                if not self._listed:
                    sync(self._folder)
                self._listed, self._synced_s = True, time.monotonic()
        except OSError as error:
            # Nothing could be read after a torn batch, so later rows go to a new file.
            with suppress(OSError):
                self._file.close()
            self._file = None
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def _repack(self) -> None:
        """Replace a finished segment by the same rows in one batch."""
        reader = SegmentReader(self._path, self._types)
        parts = [batch.columns for batch in reader]
        if not (reader.damaged or reader.torn):
            encoder = _Encoder(self._schema)
            write_whole(self._path, encoder.batch(join(parts)) + encoder.end())


class SegmentReader:
    """Yields a segment's sound batches. Afterwards, `torn` and `damaged` say what else it held."""

    def __init__(self, path: Path, types: Mapping[str, str]) -> None:
        self._path, self._types = path, types
        self.torn = False
        self.damaged = False

    def __iter__(self) -> Iterator[Batch]:
        try:
            content = self._path.read_bytes()
        except OSError:
            self.damaged = True
            return
        self.torn = not content.endswith(b"\xff\xff\xff\xff\0\0\0\0")  # Arrow's end mark
        source = pa.BufferReader(content)
        try:
            stream = pa.ipc.open_stream(source)
            while True:
                batch = self._verified(*stream.read_next_batch_with_custom_metadata())
                if batch is None:
                    self.damaged = True
                else:
                    yield batch
        except StopIteration:  # a run of zeros reads as an end mark too
            self.damaged |= source.tell() < len(content) and not self.torn
        except (pa.ArrowException, OSError):
            self.damaged |= not self.torn

    def _verified(self, batch: pa.RecordBatch, marks: Mapping[bytes, bytes] | None) -> Batch | None:
        try:
            columns = {
                name: np.frombuffer(array.buffers()[1], kind, batch.num_rows)
                for (name, kind), array in zip(self._types.items(), batch.columns, strict=True)
            }
            if marks and batch.num_rows and marks[b"crc32"] == _checksum(columns):
                return Batch(columns, float(marks[b"unix_time_s"]))
        except (pa.ArrowException, ValueError, KeyError, TypeError, IndexError):
            pass
        return None
