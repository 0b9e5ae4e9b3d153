"""What Linux offers a real-time loop. Whatever is not permitted is a warning, not an error."""

import ctypes
import os
import sys
import time

from emulator.errors import InputError

_CLOCK_MONOTONIC, _TIMER_ABSTIME = 1, 1
_MCL_CURRENT, _MCL_ONFAULT = 1, 4
_PR_SET_TIMERSLACK = 29


def require_linux() -> None:
    if sys.platform != "linux":
        raise InputError("the bench loop needs Linux; simulate, size and validate run anywhere")


def become_real_time(priority: int, cpu: int | None) -> list[str]:
    """Ask for priority, locked memory and a core of our own. Returns what was denied."""
    libc, denied = ctypes.CDLL(None), []
    libc.prctl(_PR_SET_TIMERSLACK, 1, 0, 0, 0)  # otherwise an ordinary task wakes 50 µs late
    if cpu is not None:
        try:
            os.sched_setaffinity(0, {cpu})
        except (OSError, OverflowError):
            denied.append(f"loop.cpu is {cpu}, which this host does not offer; the loop floats")
    if not priority:
        return denied
    missing = []
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except OSError:
        missing.append("real-time priority")
    if libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT) != 0:
        missing.append("locked memory")
    if missing:
        denied.append(
            f"the loop runs without {' or '.join(missing)}, so a busy host can delay it; allow "
            f"rtprio {priority} and unlimited memlock in /etc/security/limits.conf"
        )
    return denied


class Metronome:
    """Wakes on a fixed grid of absolute deadlines, so that lateness never adds up."""

    def __init__(self, rate_hz: float) -> None:
        self._period_ns = round(1e9 / rate_hz)
        self._deadline_ns = time.monotonic_ns()
        self._sleep = ctypes.CDLL(None).clock_nanosleep
        self._timespec = (ctypes.c_long * 2)()

    def wait(self) -> tuple[float, float, int]:
        """Sleep to the next deadline. Returns the time, the lateness and the deadlines skipped."""
        before_ns = self._deadline_ns
        passed = (time.monotonic_ns() - before_ns) // self._period_ns
        self._deadline_ns = deadline_ns = before_ns + (passed + 1) * self._period_ns
        self._timespec[0], self._timespec[1] = divmod(deadline_ns, 1_000_000_000)
        while self._sleep(_CLOCK_MONOTONIC, _TIMER_ABSTIME, self._timespec, None):
            pass  # woken by a signal
        now_ns = time.monotonic_ns()
        return now_ns * 1e-9, (now_ns - deadline_ns) * 1e-9, passed
