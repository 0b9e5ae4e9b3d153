"""A user's Python law in the cycle, under a deadline."""

import resource
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from emulator.bench.board import Board
from emulator.bench.extension import Extension
from emulator.config.rig import Rig
from emulator.control.user_law import LawState, load_law
from emulator.scaling import Scaling

#: One call may take this long, or one cycle if that is longer.
LONGEST_CALL_S = 0.02
#: This many calls in a row may each take over a cycle.
MOST_SLOW_CALLS = 10


class _Overdue(BaseException):
    """Not an Exception, so that a law's own handlers let it through."""


class PythonPto(Extension):
    """A law that raises, gives no finite number or is too slow trips the rig."""

    def __init__(self, rig: Rig, path: Path) -> None:
        self._path, self._period_s = path, 1 / rig.loop.rate_hz
        self._longest_s = max(LONGEST_CALL_S, self._period_s)
        self._time_ratio = Scaling.from_rig(rig).time_ratio
        self._slow_calls = 0
        #: The clocks at the start of the call in progress.
        self._began: tuple[float, float, int] | None = None

    @contextmanager
    def serving(self) -> Iterator[None]:
        """On a virtual clock the loop runs in this process, whose handler must come back."""
        handler = signal.getsignal(signal.SIGALRM)
        try:
            yield
        finally:
            if signal.getsignal(signal.SIGALRM) != handler:
                signal.signal(signal.SIGALRM, handler)

    def prepare(self, board: Board) -> None:
        self._law = load_law(self._path)
        self._interruptible = threading.current_thread() is threading.main_thread()
        if self._interruptible:
            signal.signal(signal.SIGALRM, self._interrupt)

    def step(self, exchange: np.void) -> None:
        state = LawState(
            float(exchange["time_s"]) * self._time_ratio,
            float(exchange["heave_m"]),
            float(exchange["velocity_m_s"]),
            float(exchange["elevation_m"]),
            float(exchange["excitation_force_n"]),
            float(exchange["measured_pto_force_n"]),
        )
        began = self._began = _clocks()
        try:
            self._set_alarm(self._longest_s)
            exchange["pto_force_n"], exchange["sets_pto"] = self._law(state), True
            self._began = None
        except _Overdue:
            pass
        finally:
            self._began = None
            self._set_alarm(0.0)
        taken_s = _own_time_s(began) if time.monotonic() - began[0] > self._period_s else 0.0
        self._slow_calls = self._slow_calls + 1 if taken_s > self._period_s else 0
        if taken_s > self._longest_s or self._slow_calls > MOST_SLOW_CALLS:
            raise TimeoutError(
                f"{self._path}: force(state) missed its deadline at t = {state.time_s:.3f} s: "
                f"{1000 * taken_s:.3g} ms, where a cycle is {1000 * self._period_s:.3g} ms; make "
                "it faster, lower loop.rate_hz, or run it as a TCP controller"
            )

    def _set_alarm(self, every_s: float) -> None:
        if self._interruptible:
            signal.setitimer(signal.ITIMER_REAL, every_s, every_s)

    def _interrupt(self, *_: object) -> None:
        if self._began is not None and _own_time_s(self._began) > self._longest_s:
            raise _Overdue


def _clocks() -> tuple[float, float, int]:
    """Wall time, this thread's CPU time, and how often it has chosen to wait."""
    return time.monotonic(), time.thread_time(), resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw


def _own_time_s(began: tuple[float, float, int]) -> float:
    """The time since `began`, less what the host took from a thread that never waited."""
    wall_s, cpu_s, waits = (now - then for now, then in zip(_clocks(), began, strict=True))
    return wall_s if waits else cpu_s
