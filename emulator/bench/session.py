"""The supervisor of a run: it records, feeds the loop its steps, and answers clients."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from emulator.bench.board import Board
from emulator.bench.clocks import Clock
from emulator.bench.extension import Extension
from emulator.bench.feeder import Change, Feeder
from emulator.bench.preparation import Preparation
from emulator.bench.recorder import Recorder
from emulator.bench.sequence import Output
from emulator.bench.states import Outcome, State
from emulator.bench.timing import timing_figures
from emulator.bench.trips import Trip, describe_trip
from emulator.config.device import PtoGains
from emulator.config.schema import validate
from emulator.errors import InputError
from emulator.hardware.interface import Signal
from emulator.waves.sea import Sea, parse_sea

LONGEST_NOTE = 2000
GAIN_BLEND_S = 2.0


class Session:
    """`supervise` runs on one thread; the other public methods serve clients from others."""

    def __init__(
        self,
        board: Board,
        ready: Preparation,
        folder: Path,
        feeder: Feeder,
        recorder: Recorder,
        extensions: Sequence[Extension],
    ) -> None:
        self.board, self.ready, self.folder = board, ready, folder
        self._feeder, self._recorder, self._extensions = feeder, recorder, extensions
        self._changing = threading.Lock()
        self._asked = feeder.current

    def supervise(self, clock: Clock, on_status: Callable[[dict[str, Any]], None] | None) -> None:
        """Until the loop has ended, in good order or not."""
        self._log_change(self._feeder.current)
        alive, told_s = True, 0.0
        while alive:
            if change := self._feeder.feed():
                self._log_change(change)
            alive = clock.turn()
            self._recorder.drain()
            if on_status and (time.monotonic() - told_s > 0.2 or not alive):
                told_s = time.monotonic()
                on_status(self.status())
        sequence = self.board.sequence
        if not sequence["done"]:
            sequence["state"], sequence["outcome"] = State.TRIPPED, Outcome.TRIPPED
            died = describe_trip(Trip.LOOP_DIED, float(sequence["time_s"]), 0.0, 0.0)
            if self._recorder.trip is None:
                self._recorder.log_trip(died)
            else:
                self._recorder.log("warning", died["text"])
            self._recorder.drain()

    def _log_change(self, change: Change) -> None:
        self._recorder.log(
            "step",
            f"{self.ready.steps[change.step].name}: sea {change.sea.name}",
            max(change.start_s, float(self.board.sequence["begin_s"])),
            step=change.step,
            sea=change.sea.describe(),
            gains=change.gains.model_dump(),
        )

    def status(self, events_after: int | None = None) -> dict[str, Any]:
        """The run as it is now, in JSON's types; with the events after a number, if asked."""
        board, recorder, current = self.board, self._recorder, self._feeder.current
        sequence, cycle, rig = board.sequence, board.cycle, self.ready.rig
        outcome = Outcome(sequence["outcome"])
        over = outcome == Outcome.TRIPPED or sequence["done"]
        latest = dict(zip(board.latest.dtype.names, board.latest.item(), strict=True))
        status: dict[str, Any] = {
            "folder": str(self.folder),
            "rig": rig.name,
            "virtual": bool(board.mail["virtual"][0]),
            "mode": rig.loop.mode,
            "rate_hz": rig.loop.rate_hz,
            "state": State(sequence["state"]).name.lower(),
            "output": Output(sequence["output"]).name.lower(),
            "ready": bool(sequence["ready"]),
            "outcome": outcome.name.lower() if over else None,
            "trip": recorder.trip,
            "stop_reason": recorder.stop_reason,
            "time_s": float(sequence["time_s"]),
            "duration_s": float(sequence["planned_end_s"]),
            "remaining_s": max(float(sequence["planned_end_s"] - sequence["time_s"]), 0.0),
            "step": current.step,
            "steps": len(self.ready.steps),
            "sea": current.sea.name,
            "gains": current.gains.model_dump(),
            "speed_error": recorder.error.speed_error,
            "cycles": int(cycle["rows"]),
            **timing_figures(board.timing[0]),
            "last_cycle_monotonic_s": float(sequence["now_s"]),
            "reading_age_s": float(cycle["age_s"]),
            "link_failed": bool(cycle["link_failed"]),
            "dropped_samples": recorder.dropped_samples,
            "free_bytes": recorder.free_bytes,
            "transducer_zero_nm": float(sequence["zero_nm"]),
            "slack_events": int(cycle["slack_events"]),
            "emulator_saturated_cycles": int(cycle["emulator_saturated_cycles"]),
            "pto_saturated_cycles": int(cycle["pto_saturated_cycles"]),
            "emulator_heat": float(board.guard["emulator_heat"]),
            "pto_heat": float(board.guard["pto_heat"]),
            "dump_power_estimated": not cycle["available"] & Signal.DUMP_CURRENT,
            **recorder.meters.figures(),
            "latest": {name: x if math.isfinite(x) else None for name, x in latest.items()},
        }
        if events_after is not None:
            status["events"] = [e for e in recorder.events.copy() if e["number"] > events_after]
        return status

    def _require(self, doing: str, *states: State) -> None:
        state = State(self.board.sequence["state"])
        if state not in states or self.board.sequence["done"]:
            allowed = " or ".join(state.name.lower() for state in states)
            raise InputError(f"cannot {doing}: the rig is {state.name.lower()}, not {allowed}")

    def arm(self) -> None:
        self._require("arm", State.IDLE)
        self.board.orders["arm"] = True

    def start(self) -> None:
        if not self.board.orders["arm"]:
            self._require("start", State.ARMED)
        self.board.orders["start"] = True

    def reset(self) -> None:
        self._require("reset", State.TRIPPED)
        if self.board.sequence["output"] != Output.OFF:
            raise InputError("cannot reset: the rig is still braking; wait until it is at rest")
        self._recorder.log("reset", "The operator reset the trip")
        self.board.orders["reset"] = True

    def note(self, text: str) -> None:
        if not 0 < len(text.strip()) <= LONGEST_NOTE:
            raise InputError(f"a note must hold 1 to {LONGEST_NOTE} characters")
        self._recorder.log("note", text)

    def change(self, sea: str | None, gains: Mapping[str, Any]) -> list[str]:
        """Blend into another sea or other gains, if they pass the checks. Returns any warnings."""
        with self._changing:
            self._require("change the setting", State.IDLE, State.ARMED, State.RUNNING)
            ready, asked = self.ready, self._asked
            if len(ready.steps) > 1:
                raise InputError("cannot change the setting: this run's plan sets sea and gains")
            if gains and ready.rig.pto_control.kind != "linear":
                raise InputError('cannot change the gains: pto_control.kind is not "linear"')
            if sea is not None and not all(e.allows_new_sea for e in self._extensions):
                raise InputError("cannot change the sea of this device during a run")
            new_gains = validate(PtoGains, asked.gains.model_dump() | dict(gains), "gains")
            if refusal := ready.gains_refusal(new_gains):
                raise InputError(refusal)
            new_sea = asked.sea if sea is None else parse_sea(sea, ready.rig)
            return self._queue_change(new_sea, new_gains, new_series=sea is not None)

    def _queue_change(self, sea: Sea, gains: PtoGains, *, new_series: bool) -> list[str]:
        ready, sequence = self.ready, self.board.sequence
        now_s, ramp_s = float(sequence["time_s"]), float(sequence["ramp_s"])
        left_s = float(sequence["planned_end_s"]) - now_s
        warnings = ready.headroom(ready.excitation(sea, left_s), left_s, gains).warnings
        for warning in warnings:
            self._recorder.log("warning", warning)
        blend_s = ramp_s if new_series else min(ramp_s, GAIN_BLEND_S)
        self._asked = Change(now_s, blend_s, 0, gains, sea, (now_s, left_s) if new_series else None)
        self._feeder.add(self._asked)
        return list(warnings)
