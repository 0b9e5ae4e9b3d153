"""Hands the loop its next sea and PTO setting, ahead of time and without making it wait."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from emulator.bench.board import Board
from emulator.bench.preparation import Preparation
from emulator.bench.programme import Place, Series
from emulator.config.device import PtoGains
from emulator.control.pto import bench_gains
from emulator.scaling import Scaling
from emulator.waves.sea import Sea


class Change(NamedTuple):
    """A setting, and the bench time at which the blend into it starts."""

    start_s: float
    blend_s: float
    step: int
    gains: PtoGains
    sea: Sea
    #: When the sea's series starts, and how long it must last. None plays the sea in force on.
    stretch_s: tuple[float, float] | None


def planned_changes(ready: Preparation, first_step: int, first_start_s: float) -> Iterator[Change]:
    """The steps from `first_step` on, which starts, or started, at `first_start_s`."""
    start_s = first_start_s - sum(step.duration_s for step in ready.steps[:first_step])
    index = 0
    for steps in ready.stretches():
        stretch_s = (start_s, sum(step.duration_s for step in steps))
        for step in steps:
            if index >= first_step:
                new_sea = index == first_step or start_s == stretch_s[0]
                blend_s = ready.rig.loop.ramp_for(step.duration_s) if index > first_step else 0.0
                gains = ready.gains(step)
                yield Change(
                    start_s, blend_s, index, gains, step.sea, stretch_s if new_sea else None
                )
            start_s += step.duration_s
            index += 1


class Feeder:
    """Keeps one change waiting on the board, once the last blend has freed a slot for its sea."""

    def __init__(self, board: Board, ready: Preparation, changes: Iterator[Change]) -> None:
        self._board, self._ready = board, ready
        self.current = next(changes)
        self._queue = deque(changes)
        self._waiting: Change | None = None
        self._write(Place.CURRENT, self.current)
        board.programme[Place.OUTGOING] = board.programme[Place.CURRENT]

    def add(self, change: Change) -> None:
        self._queue.append(change)

    def feed(self) -> Change | None:
        """Returns the change that the loop has taken up since the last call, if any."""
        programme, begun = self._board.programme, None
        if programme[Place.NEXT]["waiting"]:
            return None
        if self._waiting is not None:
            begun = self.current = self._waiting._replace(
                start_s=float(programme[Place.CURRENT]["start_s"])
            )
            self._waiting = None
        blended = self._board.sequence["time_s"] > self.current.start_s + self.current.blend_s
        if self._queue and blended:
            self._waiting = self._queue.popleft()
            self._write(Place.NEXT, self._waiting)
            programme[Place.NEXT]["waiting"] = True
        return begun

    def _write(self, place: Place, change: Change) -> None:
        board, scaling = self._board, Scaling.from_rig(self._ready.rig)
        setting = board.programme[Place.CURRENT].copy()
        values = bench_gains(change.gains, scaling)
        values |= {"start_s": change.start_s, "blend_s": change.blend_s, "step": change.step}
        if change.stretch_s is not None:
            origin_s, duration_s = change.stretch_s
            excitation = self._ready.excitation(change.sea, duration_s)
            slot, count = 1 - setting["slot"], len(excitation.force_n)
            board.seas[slot, Series.ELEVATION, :count] = excitation.elevation_m
            board.seas[slot, Series.FORCE, :count] = excitation.force_n
            values |= {
                "slot": slot,
                "count": count,
                "periodic": excitation.periodic,
                "origin_s": origin_s,
                "samples_per_s": scaling.time_ratio / excitation.dt_s,
            }
        for name, value in values.items():
            setting[name] = value
        setting["waiting"] = False
        board.programme[place] = setting
