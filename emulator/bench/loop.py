"""Turns the cycle: in real time on any hardware, or on a virtual clock on the virtual rig."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from emulator.bench.board import Board
from emulator.bench.cycle import act, sense
from emulator.bench.extension import Extension
from emulator.bench.realtime import Metronome
from emulator.bench.sequence import Output, reset
from emulator.bench.states import State
from emulator.bench.timing import note_timing
from emulator.hardware.interface import COMMAND, Hardware
from emulator.jit import Struct, direct, kernel, struct
from emulator.virtual.rig import VirtualRig, read_virtual, write_virtual

HOUSEKEEPING_S = 0.02


class Loop:
    """Read, sense, extensions, act, write."""

    def __init__(self, board: Board, hardware: Hardware, extensions: Sequence[Extension]) -> None:
        self.board, self.hardware, self.extensions = board, hardware, extensions
        self._command = struct(COMMAND)
        self._arrays = (
            board.core,
            board.programme,
            board.seas,
            board.journal,
            hardware.reading,
            self._command,
        )
        self._sense = direct(sense, *self._arrays, 0.0)
        self._act = direct(act, *self._arrays, hardware.truth, board.ring)
        self._period_s = float(board.sequence["period_s"])
        self._ticks = 0
        for extension in extensions:
            extension.prepare(board)

    def cycle(self, now_s: float) -> bool:
        """Returns whether the run is over."""
        hardware = self.hardware
        hardware.read(now_s)
        if self._sense(*self._arrays, now_s) and self.extensions:
            self._step_extensions()
        done = self._act(*self._arrays, hardware.truth, self.board.ring)
        hardware.write(self._command)
        return done

    def _step_extensions(self) -> None:
        try:
            for extension in self.extensions:
                extension.step(self.board.exchange)
        except Exception as error:  # noqa: BLE001  (whatever it is, the rig must stop in order)
            self.board.cycle["extension_failed"] = True
            self.board.post(str(error) or type(error).__name__)

    def _housekeeping(self) -> None:
        board = self.board
        sources: tuple[Hardware | Extension, ...] = (self.hardware, *self.extensions)
        for source in sources:
            for text in source.messages():
                board.post(text)
        if board.orders["reset"]:
            board.orders["reset"] = False
            if board.sequence["state"] == State.TRIPPED and board.sequence["output"] == Output.OFF:
                self.hardware.reset()
                reset(board.core, board.journal)

    def run_in_real_time(self, watch: Callable[[], None]) -> None:
        """Until the run is over. `watch` is called now and then, between cycles."""
        metronome, timing = Metronome(1 / self._period_s), self.board.timing
        reading, clock = self.hardware.reading[0], time.monotonic
        done, housekeeping_s = False, 0.0
        while not done:
            now_s, lateness_s, missed = metronome.wait()
            done = self.cycle(now_s)
            note_timing(timing, lateness_s, clock() - now_s, reading["round_trip_s"], missed)
            if now_s >= housekeeping_s or done:
                housekeeping_s = now_s + HOUSEKEEPING_S
                self._housekeeping()
                watch()

    def run_on_virtual_clock(self, cycles: int) -> None:
        """At most so many cycles, each exactly one period after the last."""
        board, rig, first = self.board, self.hardware, self._ticks
        began_s = time.perf_counter()
        if type(rig) is VirtualRig and not self.extensions:
            plant = (rig.plant.array, rig.plant.sides, rig.link)
            self._ticks = _cycles(*self._arrays, rig.truth, board.ring, *plant, first, cycles)
        else:
            for _ in range(cycles):
                self._ticks += 1
                if self.cycle(self._ticks * self._period_s):
                    break
        if self._ticks > first:
            compute_s = (time.perf_counter() - began_s) / (self._ticks - first)
            note_timing(board.timing, 0.0, compute_s, 0.0, 0)
        self._housekeeping()


@kernel
def _cycles(
    core: Struct,
    programme: np.ndarray,
    seas: np.ndarray,
    journal: np.ndarray,
    reading: Struct,
    command: Struct,
    truth: Struct,
    ring: np.ndarray,
    plant: Struct,
    sides: Struct,
    link: Struct,
    ticks: int,
    cycles: int,
) -> int:
    """`Loop.cycle` on the virtual rig, many times over without coming back to Python."""
    for tick in range(ticks + 1, ticks + cycles + 1):
        now_s = tick * core[0].sequence.period_s
        read_virtual(plant, sides, link, now_s, reading, truth)
        sense(core, programme, seas, journal, reading, command, now_s)
        done = act(core, programme, seas, journal, reading, command, truth, ring)
        write_virtual(plant, sides, link, command)
        if done:
            return tick
    return ticks + cycles
