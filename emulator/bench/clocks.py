"""The supervisor's handle on the loop, in real time or on a virtual clock."""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from emulator.bench.board import Board
    from emulator.bench.extension import Extension
    from emulator.bench.preparation import Preparation

POLL_S = 0.04
#: A loop that is silent for this long while it commands torque is ended. The drives' own
#: watchdogs have acted long before. With the drives off it may be waiting for a reset to finish.
FROZEN_PLAYING_S, FROZEN_OFF_S = 3.0, 60.0
MOST_CYCLES_A_TURN = 16384


class Clock(Protocol):
    def start(
        self, board: "Board", path: Path, ready: "Preparation", extensions: Sequence["Extension"]
    ) -> None:
        """Return once the board's mail says that the hardware is open, or it never will be."""

    def turn(self) -> bool:
        """Let some cycles pass. Returns whether the loop is still there."""

    def close(self) -> None:
        """Stop the rig if it still runs, and wait for it."""


def _launch() -> "subprocess.Popen[bytes]":
    # Its own session keeps a terminal's Ctrl-C and Ctrl-Z from reaching the loop.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "emulator.bench.loop_process", str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=2,  # a law's print() must not get into the --json output
        start_new_session=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
    )


_launched: list["subprocess.Popen[bytes]"] = []


@contextmanager
def head_start(wanted: bool) -> Iterator[None]:
    """Launch the next run's loop now, so that it loads while this process does its own imports."""
    if wanted and sys.platform == "linux":
        _launched.append(_launch())
    try:
        yield
    finally:
        while _launched:
            unused = _launched.pop()
            unused.kill()
            unused.communicate()


class RealTime:
    """The loop in a process of its own, which loads while the run is being prepared."""

    def __init__(self) -> None:
        self.process = _launched.pop() if _launched else _launch()
        self._board: Board | None = None
        self._last_cycle_s = self._silent_s = 0.0

    def start(
        self, board: "Board", path: Path, ready: "Preparation", extensions: Sequence["Extension"]
    ) -> None:
        assert self.process.stdin is not None
        with suppress(BrokenPipeError), self.process.stdin as pipe:
            pickle.dump((path, ready.rig, extensions), pipe)
        self._board = board
        while not board.mail["opened"][0] and self.process.poll() is None:
            time.sleep(0.005)

    def turn(self) -> bool:
        assert self._board is not None
        time.sleep(POLL_S)
        sequence = self._board.sequence
        self._silent_s = self._silent_s + POLL_S if sequence["now_s"] == self._last_cycle_s else 0.0
        self._last_cycle_s = sequence["now_s"]
        if self._silent_s > (FROZEN_PLAYING_S if sequence["output"] else FROZEN_OFF_S):
            self.process.kill()
        return self.process.poll() is None

    def close(self) -> None:
        if self._board is not None and self._board.mail["opened"][0]:
            self._board.orders["stop"], self._board.sequence["hold"] = True, False
            while self.process.poll() is None:
                self.turn()
        self.process.kill()
        self.process.wait()
        assert self.process.stdin is not None
        with suppress(BrokenPipeError):
            self.process.stdin.close()


class VirtualClock:
    """Runs the virtual rig as fast as it will go."""

    def start(
        self, board: "Board", path: Path, ready: "Preparation", extensions: Sequence["Extension"]
    ) -> None:
        from emulator.bench.loop import Loop
        from emulator.virtual.rig import VirtualRig

        self._board, rig = board, VirtualRig(ready.rig)
        rig.open()
        self.loop = Loop(board, rig, extensions)
        self.loop.run_on_virtual_clock(0)  # so that loading the kernels is not timed as a cycle
        # Short enough that the next step is always on the board before it is due.
        shortest_s = min(step.duration_s for step in ready.steps)
        self._cycles = max(1, min(MOST_CYCLES_A_TURN, int(shortest_s / 4 * ready.rig.loop.rate_hz)))
        board.mail["virtual"] = board.mail["opened"] = True

    def turn(self) -> bool:
        self.loop.run_on_virtual_clock(self._cycles)
        return not self._board.sequence["done"]

    def close(self) -> None:
        """The plant stops with the clock."""
