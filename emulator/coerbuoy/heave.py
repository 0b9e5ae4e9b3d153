"""The buoy as a rig's device: its heave alone, in a sea of any length, at full scale.

The benchmark sums the harmonics of one short record. Here the sea is a series. Its force at rest
comes with it, as for any floater, and a filter on its elevation adds what submergence changes.
"""

import math

import numpy as np

from emulator.coerbuoy.hydro_tables import AT_REST, OMEGA_RAD_S, Direction, load_tables
from emulator.coerbuoy.machinery import body_mass, sliding_friction, spring_and_pretension, weight
from emulator.coerbuoy.setups import BUOY, bundled_setup
from emulator.coerbuoy.water import (
    SUBMERGENCES_M,
    added_mass,
    between_levels,
    buoyancy,
    heave_drag,
    is_dry,
    radiation,
    slamming,
)
from emulator.config.rig import Rig
from emulator.jit import Record, Struct, kernel, layout, struct
from emulator.waves.excitation import interpolate

#: The longest that any of the benchmark's runs has.
MEMORY_S = 20.0
_TAP_S = 0.4
_TAPS_EACH_WAY = 128
#: Four to each of the tables' steps, since magnitude and phase are what is linear between those.
_LEVELS = 4 * (len(SUBMERGENCES_M) - 1) + 1
#: A stuck buoy is held by a critically damped spring with this time constant.
_GRIP_S = 0.05

DEVICE = layout(
    "end_stop_m",
    "end_stop_stiffness",
    "end_stop_damping",
    "clock_s",
    "last_velocity",
    "stuck_at_m",  # NaN while it slides
    # What `update_forces` found, positive upward
    "restoring_force_n",
    "radiation_force_n",
    "other_force_n",
    "mass_kg",
    buoy=BUOY,
    added_mass_kg=("f8", len(SUBMERGENCES_M)),
    taps=("f8", (_LEVELS, 2 * _TAPS_EACH_WAY + 1)),
)


def build_device(rig: Rig) -> tuple[Struct, np.ndarray]:
    """A `DEVICE` at rest, and the frequency bins that hold its radiation memory."""
    wec, heave = rig.wec, load_tables().heave
    device = struct(
        DEVICE,
        buoy=bundled_setup(wec.setup, f"{rig.source}: wec.setup").buoy.to_struct(),
        end_stop_m=wec.end_stop_m or math.inf,
        end_stop_stiffness=wec.end_stop_stiffness_n_per_m,
        end_stop_damping=wec.end_stop_damping_n_s_per_m,
        added_mass_kg=heave.short_wave_added_mass_kg,
        taps=_taps(heave),
    )
    return device, heave.bins(OMEGA_RAD_S)


def _taps(heave: Direction) -> np.ndarray:
    """For each level, the weights of the elevation before and after now."""
    count = 16 * _TAPS_EACH_WAY
    omega = 2 * np.pi * np.fft.rfftfreq(count, _TAP_S)
    tabulated = np.clip(omega, *OMEGA_RAD_S[[0, -1]])
    levels_m = np.linspace(SUBMERGENCES_M[0], SUBMERGENCES_M[-1], _LEVELS)
    magnitude, phase = (
        np.column_stack([np.interp(levels_m, SUBMERGENCES_M, column) for column in table.T])
        for table in heave.excitation(tabulated)
    )
    response = magnitude * np.exp(1j * phase)
    # A sharp edge at the tables' end would ring for longer than the filter is.
    fade = np.cos(np.pi / 2 * np.clip((omega - OMEGA_RAD_S[-1]) / 0.3, 0, 1)) ** 2
    impulse = np.fft.irfft((response - response[4 * AT_REST]) * fade, count)
    return impulse[:, -np.arange(-_TAPS_EACH_WAY, _TAPS_EACH_WAY + 1)]


@kernel
def excitation_change(
    device: Record,
    elevation_m: np.ndarray,
    periodic: bool,
    position: float,
    samples_per_s: float,
    submergence_m: float,
) -> float:
    """The excitation at this submergence less that at rest, at a fractional index of the series."""
    level, share = between_levels(submergence_m, _LEVELS)
    below, above = device.taps[level], device.taps[level + 1]
    count, stride = len(elevation_m), _TAP_S * samples_per_s
    at, force = position - _TAPS_EACH_WAY * stride, 0.0
    for tap in range(len(below)):
        if periodic and not 0 <= at < count:
            at %= count
        # Away from the seam a series need not wrap, which spares slow integer divisions.
        elevation = interpolate(elevation_m, periodic and not 1 <= at < count - 2, at)
        force += (below[tap] + share * (above[tap] - below[tap])) * elevation
        at += stride
    return force


@kernel
def excitation(at_rest_n: float, change_n: float, submergence_m: float) -> float:
    return 0.0 if is_dry(submergence_m) else at_rest_n + change_n


@kernel
def update_forces(
    device: Record, bins: np.ndarray, elapsed_s: float, z: float, v: float, elevation_m: float
) -> float:
    """Find the mass, and every force but the excitation and the PTO's. Gives those forces' sum."""
    buoy, d = device.buoy, elevation_m - z
    device.clock_s += elapsed_s
    device.mass_kg = body_mass(buoy) + added_mass(device.added_mass_kg, d)
    hydrostatic = buoyancy(d, elevation_m) - weight(buoy)
    device.restoring_force_n = hydrostatic + spring_and_pretension(buoy, z)
    device.radiation_force_n = radiation(bins, MEMORY_S, device.clock_s, elapsed_s, d, v)
    water = slamming(device.added_mass_kg, d, v) + heave_drag(buoy, z, v)
    device.other_force_n = water + _friction(device, z, v) + _end_stop(device, z, v)
    return device.restoring_force_n + device.radiation_force_n + device.other_force_n


@kernel
def _friction(device: Record, z: float, v: float) -> float:
    """The buoy sticks where it turns, and slides once holding it takes more than static friction.

    Cancelling the measured PTO force instead would feed the shaft's ringing back into it.
    """
    buoy = device.buoy
    if math.isnan(device.stuck_at_m) and v * device.last_velocity <= 0:
        device.stuck_at_m = z
    device.last_velocity = v
    grip = -body_mass(buoy) * ((z - device.stuck_at_m) / _GRIP_S + 2 * v) / _GRIP_S
    if abs(grip) <= buoy.static_friction_n:
        return grip
    device.stuck_at_m = math.nan
    return -math.copysign(sliding_friction(buoy, v), v)


@kernel
def _end_stop(device: Record, z: float, v: float) -> float:
    """A spring and a damper that never pull: no machine could play the benchmark's dead stop."""
    if abs(z) <= device.end_stop_m:
        return 0.0
    spring = device.end_stop_stiffness * (abs(z) - device.end_stop_m)
    return -np.sign(z) * max(spring + device.end_stop_damping * np.sign(z) * v, 0.0)
