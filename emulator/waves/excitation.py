"""An excitation series, and how it is played at any instant."""

import math
from dataclasses import dataclass

import numpy as np

from emulator.jit import kernel

#: The longest series that a run can hold.
MOST_SAMPLES = 2**22


@dataclass(frozen=True)
class Excitation:
    """Elevation and excitation force at full scale, evenly sampled from t = 0, with no ramp.

    A periodic series lasts `len(force_n) * dt_s`, and its first sample follows its last.
    """

    name: str
    dt_s: float
    elevation_m: np.ndarray
    force_n: np.ndarray
    periodic: bool
    #: What was assumed or left out in making it, for the user to read.
    notes: tuple[str, ...] = ()

    @property
    def length_s(self) -> float:
        return (len(self.force_n) - (0 if self.periodic else 1)) * self.dt_s


@kernel
def interpolate(values: np.ndarray, periodic: bool, position: float) -> float:
    """The series at a fractional index, by a Catmull-Rom spline, whose slope is continuous."""
    count = len(values)
    if not periodic:
        position = min(max(position, 0.0), count - 1.0)
    index = math.floor(position)
    u = position - index
    if periodic:
        index %= count
        before, start = values[index - 1], values[index]
        end, after = values[(index + 1) % count], values[(index + 2) % count]
    else:
        start, end = values[index], values[min(index + 1, count - 1)]
        before = values[index - 1] if index > 0 else 2 * start - end
        after = values[index + 2] if index + 2 < count else 2 * end - start
    cubic = 3 * (start - end) + after - before
    square = 2 * before - 5 * start + 4 * end - after
    return start + 0.5 * u * (end - before + u * (square + u * cubic))


@kernel
def smooth_step(progress: float) -> float:
    """The shape of every ramp: 0 up to progress 0, 1 from progress 1, level at both ends."""
    if progress >= 1.0:
        return 1.0
    return 0.5 - 0.5 * math.cos(math.pi * max(progress, 0.0))
