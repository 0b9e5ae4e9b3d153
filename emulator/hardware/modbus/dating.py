"""When an encoder was sampled. At 1500 rpm, an error of 1 ms is one of 0.16 rad."""

from collections import deque
from typing import NamedTuple

#: Within a window this narrow, the exchange's own timing is good enough.
TRUSTED_S = 1e-3
SAMPLES_FOR_SPEED = 4


class Window(NamedTuple):
    """What an exchange's timing tells of when the device read its inputs."""

    earliest_s: float
    likeliest_s: float
    latest_s: float


class MotionClock:
    """For a device with no clock: dates a slow exchange by how far the shaft has turned.

    A host that stalls leaves it open whether the request or the reply was held up, but the shaft
    has kept its speed. The date never leaves the window, so a count that jumps or freezes shows.
    """

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._samples: deque[tuple[float, int]] = deque(maxlen=SAMPLES_FOR_SPEED)

    def sampled_s(self, counts: int, window: Window) -> float:
        time_s = window.likeliest_s
        if self._samples:
            (first_s, first), (last_s, last) = self._samples[0], self._samples[-1]
            half = self._modulus // 2
            counts = last + (counts - last + half) % self._modulus - half
            if window.latest_s - window.earliest_s > TRUSTED_S and last != first:
                time_s = last_s + (counts - last) * (last_s - first_s) / (last - first)
                time_s = min(max(time_s, window.earliest_s), window.latest_s)
        self._samples.append((time_s, counts))
        return time_s
