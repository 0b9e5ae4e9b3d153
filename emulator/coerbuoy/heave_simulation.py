"""The heaving buoy with no bench: what `simulate` runs, and what a bench run is judged by."""

import math
from typing import Any

import numpy as np

from emulator.coerbuoy.heave import build_device, excitation, excitation_change, update_forces
from emulator.config.rig import Rig
from emulator.hydro.ideal import Simulation
from emulator.hydro.ideal_kernels import Output, balance
from emulator.jit import Record, Struct, kernel, layout, struct
from emulator.waves.excitation import interpolate, smooth_step

_SAMPLE_S = 0.01
#: Friction changes abruptly, and the instant of each change is only known to within a step.
_LONGEST_STEP_S = 0.0025

_MOTION = layout("heave", "velocity", "acceleration")


@kernel
def _predict(motion: Record, step_s: float) -> None:
    """The first half of a velocity Verlet step."""
    motion.heave += step_s * (motion.velocity + 0.5 * step_s * motion.acceleration)
    motion.velocity += step_s * motion.acceleration


@kernel
def _correct(motion: Record, step_s: float, acceleration: float) -> None:
    motion.velocity += 0.5 * step_s * (acceleration - motion.acceleration)
    motion.acceleration = acceleration


@kernel
def _simulate(
    devices: Struct,
    bins: np.ndarray,
    motions: Struct,
    ptos: Struct,
    force_n: np.ndarray,
    elevation_m: np.ndarray,
    periodic: bool,
    series_dt_s: float,
    ramp_s: float,
    stride: int,
    first_sample: int,
    hold: bool,
    out: np.ndarray,
) -> None:
    """Fill each column of `out` with a sample. With `hold`, the first is the present state."""
    device, motion, pto = devices[0], motions[0], ptos[0]
    step = first_sample * stride
    for column in range(out.shape[1]):
        moves = not (hold and column == 0)
        for _ in range(stride if moves else 1):
            step += moves
            time_s, step_s = step * _SAMPLE_S / stride, moves * _SAMPLE_S / stride
            _predict(motion, step_s)
            z, v, position = motion.heave, motion.velocity, time_s / series_dt_s
            ramp = smooth_step(time_s / ramp_s) if ramp_s > 0 else 1.0
            elevation = ramp * interpolate(elevation_m, periodic, position)
            d = elevation - z
            change = excitation_change(device, elevation_m, periodic, position, 1 / series_dt_s, d)
            waves = ramp * excitation(interpolate(force_n, periodic, position), change, d)
            force = waves + update_forces(device, bins, step_s, z, v, elevation)
            pto.mass = device.mass_kg + pto.drivetrain_mass
            acceleration, command, _regime = balance(pto, z, v, force, ramp)
            _correct(motion, step_s, acceleration)
        out[Output.time_s.value, column] = time_s
        out[Output.elevation_m.value, column] = elevation
        out[Output.heave_m.value, column] = motion.heave
        out[Output.velocity_m_s.value, column] = motion.velocity
        out[Output.excitation_force_n.value, column] = waves
        out[Output.restoring_force_n.value, column] = device.restoring_force_n
        out[Output.radiation_force_n.value, column] = device.radiation_force_n
        out[Output.pto_force_n.value, column] = command + pto.drivetrain_mass * acceleration
        out[Output.acceleration_m_s2.value, column] = acceleration
        out[Output.pto_command_n.value, column] = command


class BuoySimulation(Simulation):
    """The ideal simulation, with its PTO, of the nonlinear buoy in place of its linearisation."""

    def __init__(self, rig: Rig, *arguments: Any, **keywords: Any) -> None:
        """After `rig`, the arguments are those of `Simulation`, less `step_s`."""
        super().__init__(*arguments, **keywords, step_s=_SAMPLE_S)
        self._device = build_device(rig)
        self._motion = struct(_MOTION, heave=self._model["state"][0, 0])
        self._device[0]["stuck_at_m"] = self._motion["heave"]
        # The base class's integrator has found how much finer a stiff PTO needs the step.
        needed = self._stride * 2 ** int(self._model["halvings"].max())
        self._steps = max(math.ceil(_SAMPLE_S / _LONGEST_STEP_S), needed)
        self._model["stiffness"], self._model["end_stop"] = 0.0, math.inf

    def _advance(self, count: int, *, hold: bool) -> np.ndarray:
        series, out = self._excitation, np.empty((len(Output), count))
        _simulate(
            *self._device,
            self._motion,
            self._model,
            series.force_n,
            series.elevation_m,
            bool(series.periodic),
            float(series.dt_s),
            self._ramp_s,
            self._steps,
            max(self._done - 1, 0),
            hold,
            out,
        )
        return out


@kernel
def _drive(devices: Struct, bins: np.ndarray, motions: Struct, inputs: np.ndarray) -> np.ndarray:
    """The velocity at each row of time, force and elevation but the first, which is the present."""
    device, motion = devices[0], motions[0]
    velocity = np.empty(len(inputs) - 1)
    for row in range(len(velocity)):
        (start_s, start_n, start_m), (end_s, end_n, end_m) = inputs[row], inputs[row + 1]
        steps = max(math.ceil((end_s - start_s) / _LONGEST_STEP_S), 1)
        step_s = (end_s - start_s) / steps
        for step in range(steps):
            share = (step + 1) / steps
            _predict(motion, step_s)
            elevation = start_m + share * (end_m - start_m)
            force = update_forces(device, bins, step_s, motion.heave, motion.velocity, elevation)
            _correct(motion, step_s, (force + start_n + share * (end_n - start_n)) / device.mass_kg)
        velocity[row] = motion.velocity
    return velocity


class DrivenBuoy:
    """The buoy alone, following a recorded force and elevation. See `DrivenFloater`."""

    def __init__(self, rig: Rig) -> None:
        self._at_rest = build_device(rig)
        self.restart()

    def restart(self, heave_m: float = 0.0, velocity_m_s: float = 0.0) -> None:
        """Be in this state, with no radiated waves, at the next sample."""
        self._device, self._bins = (array.copy() for array in self._at_rest)
        self._device["stuck_at_m"] = heave_m
        self._motion = struct(_MOTION, heave=heave_m, velocity=velocity_m_s)
        self._last: np.ndarray | None = None

    def advance(
        self, time_s: np.ndarray, external_force_n: np.ndarray, elevation_m: np.ndarray
    ) -> np.ndarray:
        """The velocity at each time, under excitation minus PTO force."""
        inputs = np.column_stack([time_s, external_force_n, elevation_m]).astype(float)
        if len(inputs) == 0:
            return np.empty(0)
        inputs = np.vstack([inputs[0] if self._last is None else self._last, inputs])
        self._last = inputs[-1].copy()
        return _drive(self._device, self._bins, self._motion, inputs)
