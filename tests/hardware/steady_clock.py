"""A time.monotonic for tests whose devices are served by a thread of their own process."""

import contextlib
import math
import threading
import time
from time import monotonic as real_s
from unittest import mock

#: More than a serving thread ever waits for input.
LONGEST_TURN_S = 0.025


class SteadyClock:
    """Stands still while the serving thread is held up, so that no stall looks like a time-out."""

    def __init__(self):
        self._state = (math.inf, 0.0)  # the real time at which it stops, and its lead on real time
        self._skips_s = []

    def __call__(self):
        stop_s, lead_s = self._state
        return min(real_s(), stop_s) + lead_s

    def skip(self, seconds):
        """Let this time pass at once. Returns when the devices have seen it."""
        self._skips_s += [seconds, 0.0]
        while self._skips_s and math.isfinite(self._state[0]):
            time.sleep(0.001)

    def _turn(self, longest_s):
        (stop_s, lead_s), now_s = self._state, real_s()
        skip_s = self._skips_s.pop(0) if self._skips_s else 0.0
        self._state = (now_s + longest_s, lead_s - max(now_s - stop_s, 0.0) + skip_s)

    @contextlib.contextmanager
    def serving(self, step):
        """Calls `step` over and over in a thread."""
        stop = threading.Event()

        def serve():
            try:
                while not stop.is_set():
                    self._turn(LONGEST_TURN_S)
                    step()
            finally:
                self._turn(math.inf)

        with mock.patch("time.monotonic", self):
            thread = threading.Thread(target=serve)
            thread.start()
            try:
                yield
            finally:
                stop.set()
                thread.join()
