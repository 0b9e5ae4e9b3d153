"""The sea and PTO setting in force, and the blend from one to the next."""

from enum import IntEnum

import numpy as np

from emulator.jit import Record, kernel, layout
from emulator.waves.excitation import interpolate, smooth_step

#: Times and gains are at bench scale.
SETTING = layout(
    "start_s",
    "blend_s",
    "origin_s",  # when the series is at its first sample
    "samples_per_s",
    "pretension",
    "damping",
    "stiffness",
    "inertia",
    slot="i8",
    count="i8",
    step="i8",
    periodic="?",
    waiting="?",  # set last by the supervisor, cleared by the loop
)


class Place(IntEnum):
    """The three elements of a programme."""

    OUTGOING = 0
    CURRENT = 1
    NEXT = 2


class Series(IntEnum):
    """The middle index of `seas[slot, series, sample]`."""

    ELEVATION = 0
    FORCE = 1


@kernel
def share_of_current(programme: np.ndarray, time_s: float) -> float:
    current = programme[Place.CURRENT.value]
    if current.blend_s == 0.0:
        return 1.0
    return smooth_step((time_s - current.start_s) / current.blend_s)


@kernel
def advance_programme(programme: np.ndarray, law: Record, time_s: float) -> None:
    """Take up the next setting when it is due, and give the PTO law its blended gains."""
    upcoming = programme[Place.NEXT.value]
    if upcoming.waiting and time_s >= upcoming.start_s - 1e-9:
        upcoming.start_s = time_s
        programme[Place.OUTGOING.value] = programme[Place.CURRENT.value]
        programme[Place.CURRENT.value] = upcoming
        upcoming.waiting = False
    old, new = programme[Place.OUTGOING.value], programme[Place.CURRENT.value]
    share = share_of_current(programme, time_s)
    law.pretension = old.pretension + share * (new.pretension - old.pretension)
    law.damping = old.damping + share * (new.damping - old.damping)
    law.stiffness = old.stiffness + share * (new.stiffness - old.stiffness)
    law.inertia = old.inertia + share * (new.inertia - old.inertia)


@kernel
def _play(setting: Record, seas: np.ndarray, series: Series, time_s: float) -> float:
    values = seas[setting.slot, series.value, : setting.count]
    position = (time_s - setting.origin_s) * setting.samples_per_s
    return interpolate(values, setting.periodic, position)


@kernel
def sea_at(programme: np.ndarray, seas: np.ndarray, series: Series, time_s: float) -> float:
    """Elevation or force at full scale, before the ramp."""
    share = share_of_current(programme, time_s)
    value = share * _play(programme[Place.CURRENT.value], seas, series, time_s)
    if share < 1.0:
        value += (1 - share) * _play(programme[Place.OUTGOING.value], seas, series, time_s)
    return value
