"""COERbuoy1 as a rig's device: the buoy's forces and mass, once a cycle."""

import numpy as np
from numba import typeof

from emulator.bench.board import Board
from emulator.bench.extension import Extension
from emulator.bench.programme import Place, Series, share_of_current
from emulator.coerbuoy.heave import build_device, excitation, excitation_change, update_forces
from emulator.config.rig import Rig
from emulator.jit import Record, Struct, kernel
from emulator.scaling import Scaling


class BuoyDevice(Extension):
    """Plays the buoy's heave. The PTO machine stands in for its generator."""

    def __init__(self, rig: Rig) -> None:
        self._device = build_device(rig)
        self._time_ratio = Scaling.from_rig(rig).time_ratio

    def prepare(self, board: Board) -> None:
        self._arrays = (board.core, board.programme, board.seas, *self._device, self._time_ratio)
        _play.compile(tuple(map(typeof, self._arrays)))  # type: ignore[attr-defined]

    def step(self, exchange: np.void) -> None:
        _play(*self._arrays)


@kernel
def _change(
    device: Record, setting: Record, seas: np.ndarray, time_s: float, time_ratio: float, d: float
) -> float:
    elevation_m = seas[setting.slot, Series.ELEVATION.value, : setting.count]
    position = (time_s - setting.origin_s) * setting.samples_per_s
    per_s = setting.samples_per_s / time_ratio
    return excitation_change(device, elevation_m, setting.periodic, position, per_s, d)


@kernel
def _play(
    core: Struct,
    programme: np.ndarray,
    seas: np.ndarray,
    devices: Struct,
    bins: np.ndarray,
    time_ratio: float,
) -> None:
    x, device = core[0].exchange, devices[0]
    d, share = x.elevation_m - x.heave_m, share_of_current(programme, x.time_s)
    change = share * _change(device, programme[Place.CURRENT.value], seas, x.time_s, time_ratio, d)
    if share < 1.0:
        outgoing = programme[Place.OUTGOING.value]
        change += (1 - share) * _change(device, outgoing, seas, x.time_s, time_ratio, d)
    x.excitation_force_n = excitation(x.excitation_force_n, x.ramp * change, d)
    update_forces(device, bins, x.dt_s * time_ratio, x.heave_m, x.velocity_m_s, x.elevation_m)
    x.restoring_force_n, x.radiation_force_n = device.restoring_force_n, device.radiation_force_n
    x.other_force_n, x.mass_kg, x.sets_device = device.other_force_n, device.mass_kg, True
