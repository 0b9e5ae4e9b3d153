"""Running the bench."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from emulator.bench.board import Board
from emulator.bench.clocks import Clock, RealTime, VirtualClock
from emulator.bench.extension import Extension
from emulator.bench.extensions import extensions_for
from emulator.bench.feeder import Feeder, planned_changes
from emulator.bench.heat_memory import HeatMemory
from emulator.bench.notify import Notifier, check_notify
from emulator.bench.preparation import Preparation, Step, prepare
from emulator.bench.realtime import require_linux
from emulator.bench.recorder import Recorder
from emulator.bench.runtime import BOARD, SOCKET, own_runtime_folder
from emulator.bench.server import serving
from emulator.bench.session import Session
from emulator.bench.setup import fill_board
from emulator.config.calibration import Calibration
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.recording.channels import CHANNELS
from emulator.recording.folder import fresh_folder, refuse_existing
from emulator.recording.writer import RunWriter
from emulator.waves.sea import Sea, parse_sea

__all__ = ["Resume", "RunResult", "Step", "run_bench", "run_steps"]

Listener = Callable[[dict[str, Any]], None]


class Resume(NamedTuple):
    """Where an existing record goes on: at `time_s`, with `done_s` of step `step` behind it."""

    time_s: float
    step: int
    done_s: float


@dataclass(frozen=True)
class RunResult:
    folder: Path
    #: "finished", "stopped" or "tripped".
    state: str
    #: The run's last status, as the folder keeps it.
    summary: dict[str, Any]


def run_bench(
    rig: Rig,
    sea: str | Sea | None,
    duration_s: float,
    out: str | Path | None = None,
    **options: Any,
) -> RunResult:
    """Play one sea for `duration_s` of bench time, into the folder `out`.

    With no sea, it is the rig file's first. The options are those of `run_steps`.
    """
    if sea is None and not rig.sea_states:
        raise InputError(f"{rig.source}: has no [sea_states]; name a sea with --sea")
    sea = next(iter(rig.sea_states)) if sea is None else sea
    sea = parse_sea(sea, rig) if isinstance(sea, str) else sea
    return run_steps(rig, [Step(sea.name, sea, duration_s)], out, **options)


def run_steps(
    rig: Rig,
    steps: Sequence[Step],
    out: str | Path | None = None,
    *,
    fast: bool = False,
    wait: bool = False,
    resume: Resume | None = None,
    calibration: Calibration | None = None,
    extensions: Sequence[Extension] = (),
    meta: Mapping[str, Any] | None = None,
    on_status: Listener | None = None,
    on_event: Listener | None = None,
    machine_test: Extension | None = None,
) -> RunResult:
    """Play the steps, each blending into the next, and record them.

    With `fast` the virtual rig runs on a virtual clock. With `wait` the rig stays idle until a
    client arms and starts it, and after a trip stays until one resets it. `calibration` takes the
    place of the rig's own. A `machine_test` commands both machines itself; without a calibration
    it is never braked, since the signs are in doubt. `on_status` and `on_event` are told what a
    client would be. Ctrl-C and SIGTERM stop the rig gently, and a second Ctrl-C quickly.
    Raises InputError, before any torque is commanded, if the run must not start.
    """
    require_linux()
    check_notify(rig.recording)
    if fast and (rig.hardware is not None or wait):
        other = "--wait" if wait else "a [hardware] table"
        raise InputError(f"{rig.source}: --fast cannot go with {other}; run it in real time")
    if not steps:
        raise InputError("a run needs at least one step")
    if out is not None and resume is None:
        refuse_existing(Path(out))
    with ExitStack() as stack:
        clock: Clock = stack.enter_context(closing(VirtualClock() if fast else RealTime()))
        ready = prepare(rig, steps, calibration, emulating=machine_test is None)
        ready.require_runnable()
        folder = Path(out) if out is not None else fresh_folder(steps[0].name)
        runtime = stack.enter_context(own_runtime_folder(folder))
        board = Board(runtime / BOARD, create=True)
        begin_s, first, done_s = resume or Resume(0.0, 0, 0.0)
        end_s = begin_s - done_s + sum(step.duration_s for step in steps[first:])
        signs_known = machine_test is None or ready.calibration is not None
        fill_board(board, ready, begin_s=begin_s, end_s=end_s, hold=wait, signs_known=signs_known)
        heat = HeatMemory(rig, board.guard)
        heat.recall()
        feeder = Feeder(board, ready, planned_changes(ready, first, begin_s - done_s))

        own = [machine_test] if machine_test else extensions_for(rig, fast=fast)
        extensions = [*own, *extensions]
        for extension in extensions:
            stack.enter_context(extension.serving())
        stack.callback(clock.close)  # the rig stops before whatever serves it does
        clock.start(board, runtime / BOARD, ready, extensions)
        _require_open(board, ready)
        facts = _meta(board, ready, fast) | dict(meta or {})
        writer = stack.enter_context(_writer(folder, ready, facts, resuming=resume is not None))
        notifier = stack.enter_context(Notifier(rig.recording, folder))

        def tell(event: dict[str, Any]) -> None:
            if event["kind"] == "trip":
                notifier.send("trip", "tripped", event["text"])
            if on_event:
                on_event(event)

        def watch(status: dict[str, Any]) -> None:
            heat.keep()
            if on_status:
                on_status(status)

        recorder = Recorder(board, ready, writer, tell)
        for warning in ready.warnings:
            recorder.log("warning", warning)
        recorder.drain()
        session = Session(board, ready, folder.resolve(), feeder, recorder, extensions)
        with serving(session, runtime / SOCKET), _stopping_on_signals(board):
            board.orders["arm"] = board.orders["start"] = not wait
            session.supervise(clock, watch)
            status = session.status()
            summary = status | {"state": status["outcome"], "last_state": status["state"]}
            recorder.finish(summary)
        notifier.send("end", summary["state"], f"The run in {folder} is {summary['state']}")
    for failure in notifier.failures:
        tell({"kind": "warning", "text": failure})
    return RunResult(folder, summary["state"], summary)


def without_repeats(on_event: Listener | None, warnings: list[str]) -> Listener:
    """Passes events on, but each warning only once; `warnings` gathers their texts."""

    def tell(event: dict[str, Any]) -> None:
        if event["kind"] == "warning":
            if event["text"] in warnings:
                return
            warnings.append(event["text"])
        if on_event:
            on_event(event)

    return tell


def _require_open(board: Board, ready: Preparation) -> None:
    if board.mail["refused"][0]:
        raise InputError(board.last_message())
    if not board.mail["opened"][0]:
        raise InputError(f"{ready.rig.source}: the loop's process ended before it could arm")
    if refusal := ready.calibration_refusal(bool(board.mail["virtual"][0])):
        raise InputError(f"{ready.rig.source}: {refusal}")


def _meta(board: Board, ready: Preparation, fast: bool) -> dict[str, Any]:
    return {
        "kind": "bench",
        "virtual": bool(board.mail["virtual"][0]),
        "fast": fast,
        "rate_hz": ready.rig.loop.rate_hz,
        "duration_s": ready.duration_s,
        "ramp_s": float(board.sequence["ramp_s"]),
        "tuning": ready.tuning._asdict(),
        "steps": [
            {
                "name": step.name,
                "sea": step.sea.describe(),
                "duration_s": step.duration_s,
                "gains": ready.gains(step).model_dump(),
            }
            for step in ready.steps
        ],
    }


def _writer(folder: Path, ready: Preparation, meta: dict[str, Any], *, resuming: bool) -> RunWriter:
    knows_truth = ready.rig.hardware is None
    return RunWriter(
        folder,
        rig=ready.rig,
        floater=ready.floater,
        calibration=ready.calibration,
        meta=meta,
        channels=[name for name in CHANNELS if knows_truth or not name.startswith("true_")],
        resume=resuming,
    )


@contextmanager
def _stopping_on_signals(board: Board) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    interrupts = 0

    def stop(number: int, _frame: object) -> None:
        nonlocal interrupts
        interrupts += number == signal.SIGINT
        board.orders["quick_stop" if interrupts > 1 else "stop"] = True
        board.sequence["hold"] = False

    # A hang-up that the caller ignores, as under nohup, stays ignored.
    numbers = [signal.SIGINT, signal.SIGTERM]
    numbers += [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) == signal.SIG_DFL else []
    previous = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
