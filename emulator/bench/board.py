"""The shared memory of a run. The loop writes most of it, and never waits for a reader."""

import mmap
from pathlib import Path

import numpy as np

from emulator.bench.cycle import CYCLE
from emulator.bench.extension import EXCHANGE
from emulator.bench.outputs import LIMITER
from emulator.bench.programme import SETTING, Place, Series
from emulator.bench.protections import GUARD
from emulator.bench.sequence import ENTRY, ORDERS, SEQUENCE
from emulator.bench.timing import TIMING
from emulator.control.emulation import CONTROLLER
from emulator.control.pto import PTO_LAW
from emulator.jit import layout
from emulator.recording.channels import SAMPLE
from emulator.waves.excitation import MOST_SAMPLES

#: All that a cycle works on, in one struct: each argument of a kernel costs time on every call.
CORE = layout(
    cycle=CYCLE,
    sequence=SEQUENCE,
    guard=GUARD,
    limiter=LIMITER,
    controller=CONTROLLER,
    law=PTO_LAW,
    exchange=EXCHANGE,
    orders=ORDERS,
    latest=SAMPLE,
)

#: What the two processes tell each other outside the cycle.
MAIL = layout(
    judged_rows="i8",  # the rows that have their reference speed
    message_count="i8",
    opened="?",  # the loop has its hardware
    refused="?",  # it could not get it; the last message says why
    virtual="?",
)

RING_ROWS = 2**16
MESSAGE = layout("time_s", text="S1016")

_PARTS: dict[str, tuple[np.dtype, tuple[int, ...]]] = {
    "core": (CORE, (1,)),
    "mail": (MAIL, (1,)),
    "timing": (TIMING, (1,)),
    "programme": (SETTING, (len(Place),)),
    "journal": (ENTRY, (64,)),
    "messages": (MESSAGE, (128,)),
    "ring": (SAMPLE, (RING_ROWS,)),
    # Two slots, so that one sea can blend into the next. Unused pages take no memory.
    "seas": (np.dtype("f8"), (2, len(Series), MOST_SAMPLES)),
}


class Board:
    """The arrays in one mapped file, and views of the records in `core`."""

    core: np.ndarray
    mail: np.ndarray
    timing: np.ndarray
    programme: np.ndarray
    journal: np.ndarray
    messages: np.ndarray
    ring: np.ndarray
    seas: np.ndarray

    def __init__(self, path: Path | None, *, create: bool = False) -> None:
        """With no path, a board that nobody shares."""
        sizes = [
            -(-dtype.itemsize * int(np.prod(shape)) // 64) * 64 for dtype, shape in _PARTS.values()
        ]
        if path is None:
            memory = mmap.mmap(-1, sum(sizes))
        else:
            with path.open("w+b" if create else "r+b") as file:
                if create:
                    file.truncate(sum(sizes))
                memory = mmap.mmap(file.fileno(), sum(sizes))
        offsets = np.cumsum([0, *sizes])
        for (name, (dtype, shape)), offset in zip(_PARTS.items(), offsets, strict=False):
            setattr(self, name, np.ndarray(shape, dtype, memory, offset))
        self.cycle, self.sequence, self.guard, self.exchange, self.orders, self.latest = (
            self.core[name][0]
            for name in ("cycle", "sequence", "guard", "exchange", "orders", "latest")
        )

    def post(self, text: str) -> None:
        """Leave a text for the event log."""
        count = self.mail["message_count"][0]
        self.messages[count % len(self.messages)] = self.sequence["time_s"], text.encode()
        self.mail["message_count"] = count + 1

    def last_message(self) -> str:
        index = (self.mail["message_count"][0] - 1) % len(self.messages)
        return self.messages[index]["text"].decode(errors="ignore")

    def rows(self, first: int, last: int) -> tuple[int, np.ndarray]:
        """Copies the rows from `first` up to `last` that the ring still has, with their start."""
        first = max(first, last - RING_ROWS)
        rows = self.ring.take(np.arange(first, last), mode="wrap")
        # The loop may have come round during the copy; the row that it is writing is lost too.
        lost = min(max(int(self.cycle["rows"]) + 1 - RING_ROWS - first, 0), len(rows))
        return first + lost, rows[lost:]
