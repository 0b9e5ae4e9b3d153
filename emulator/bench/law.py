"""A user's Python law in the cycle, under a deadline."""

import gc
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
#: On a virtual clock the law shares its process, and one wait may be for another thread's sake.
LONGEST_VIRTUAL_WAIT_S = 5.0


class _Overdue(BaseException):
    """Not an Exception, so that a law's own handlers let it through."""


class PythonPto(Extension):
    """A law that raises, gives no finite number or is too slow trips the rig."""

    def __init__(self, rig: Rig, path: Path, *, fast: bool = False) -> None:
        self._path, self._period_s = path, 1 / rig.loop.rate_hz
        self._longest_s = max(LONGEST_CALL_S, self._period_s)
        self._longest_wait_s = LONGEST_VIRTUAL_WAIT_S if fast else self._longest_s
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
        collecting = gc.isenabled()
        gc.disable()  # on a virtual clock, the whole process's garbage would be charged to the law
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
            if collecting:
                gc.enable()
        if time.monotonic() - began[0] <= self._period_s:
            self._slow_calls = 0
            return
        taken_s = max(_own_times_s(began))
        self._slow_calls = self._slow_calls + 1 if taken_s > self._period_s else 0
        if self._is_overdue(began) or self._slow_calls > MOST_SLOW_CALLS:
            raise TimeoutError(
                f"{self._path}: force(state) missed its deadline at t = {state.time_s:.3f} s: "
                f"{1000 * taken_s:.3g} ms, where a cycle is {1000 * self._period_s:.3g} ms; make "
                "it faster, lower loop.rate_hz, or run it as a TCP controller"
            )

    def _set_alarm(self, every_s: float) -> None:
        if self._interruptible:
            signal.setitimer(signal.ITIMER_REAL, every_s, every_s)

    def _interrupt(self, *_: object) -> None:
        if self._began is not None and self._is_overdue(self._began):
            raise _Overdue

    def _is_overdue(self, began: tuple[float, float, int]) -> bool:
        computing_s, waiting_s = _own_times_s(began)
        return computing_s > self._longest_s or waiting_s > self._longest_wait_s


def _clocks() -> tuple[float, float, int]:
    """Wall time, this thread's CPU time, and how often it has chosen to wait."""
    return time.monotonic(), time.thread_time(), resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw


def _own_times_s(began: tuple[float, float, int]) -> tuple[float, float]:
    """CPU time, and wall time if the thread chose to wait. Preemption is in neither."""
    wall_s, cpu_s, waits = (now - then for now, then in zip(_clocks(), began, strict=True))
    return cpu_s, wall_s if waits else 0.0
