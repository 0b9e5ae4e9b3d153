"""The sampled loop as a linear system: the measured rig, and the very kernels that will run it."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm

from emulator.config.calibration import Calibration
from emulator.control.emulation import (
    CONTROLLER,
    MEMORY,
    emulator_torque,
    linear_forces,
    move_floater,
    observe,
)
from emulator.control.pto import pto_torque
from emulator.jit import Struct, kernel

#: Stands for "no lag" and "a rigid shaft" without a singular matrix.
_INSTANT_S = 1e-6
_RIGID_HZ, _RIGID_DAMPING_RATIO = 5000.0, 0.7
_NONLINEAR = (
    "coulomb",
    "shaft_coulomb",
    "dead_band",
    "drag",
    "end_stop_stiffness",
    "end_stop_damping",
)


class System(NamedTuple):
    """x' = a x + b u, y = c x + d u, from one cycle to the next."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray


class Doubt(NamedTuple):
    """A way in which the rig may differ from its calibration."""

    resonance: float = 1.0
    shaft_damping: float = 1.0
    emulator_gain: float = 1.0
    extra_delay_s: float = 0.0


@kernel
def _step(controller: Struct, law: Struct, angle: float, torque: float) -> tuple[float, float]:
    c = controller[0]
    observe(c, c.period_s, angle, torque)
    move_floater(c, c.period_s)
    linear_forces(c, 0.0, 0.0)
    return emulator_torque(c, c.period_s), pto_torque(law[0], c, 0.0)


def linearise(controller: Struct, law: Struct) -> System:
    """From (angle, shaft torque) to (emulator command, PTO command), by probing the kernels."""
    linear, law = controller.copy(), law.copy()
    for name in _NONLINEAR:
        linear[name] = 0.0
    law["friction_coulomb"], law["friction_dead_band"] = 0.0, -1.0
    memory = _memory_indices(int(controller["pole_count"][0]))
    size = len(memory)
    response = np.empty((size + 2, size + 2))
    for column, probe in enumerate(np.eye(size + 2)):
        scratch = linear.copy()
        numbers = scratch.view(np.float64)
        numbers[memory] = probe[:size]
        response[size:, column] = _step(scratch, law, probe[size], probe[size + 1])
        response[:size, column] = numbers[memory]
    top, bottom = response[:size], response[size:]
    return System(top[:, :size], top[:, size:], bottom[:, :size], bottom[:, size:])


def _memory_indices(pole_count: int) -> list[int]:
    """Where the MEMORY fields lie, in a CONTROLLER seen as an array of floats."""
    fields: Any = CONTROLLER.fields
    indices: list[int] = []
    for name in MEMORY:
        dtype, offset = fields[name][:2]
        length = 2 * pole_count if name == "radiation_states" else dtype.itemsize // 8
        indices += range(offset // 8, offset // 8 + length)
    return indices


def sampled_rig(calibration: Calibration, rate_hz: float, doubt: Doubt) -> System:
    """From (emulator command, PTO command) to (angle, shaft torque), with each drive's delay."""
    a, b, c = _continuous_rig(calibration, doubt)
    period_s, order = 1 / rate_hz, len(a)
    sides = (calibration.emulator, calibration.pto)
    delays_s = [calibration.dead_time_at(side, rate_hz) + doubt.extra_delay_s for side in sides]
    cycles = [max(delay_s, 0.0) * rate_hz for delay_s in delays_s]
    size = order + sum(math.floor(delay) + 1 for delay in cycles)

    def held_for(duration_s: float) -> np.ndarray:
        return expm(np.block([[a, b], [np.zeros((2, order + 2))]]) * duration_s)[:order]

    whole_cycle = held_for(period_s)
    matrix = np.zeros((size, size + 2))  # on the state, then on the two commands
    matrix[:order, :order] = whole_cycle[:, :order]
    first = order
    for drive, delay in enumerate(cycles):
        # The command of this cycle, then those of the cycles before it.
        history = [size + drive, *range(first, first + math.floor(delay) + 1)]
        matrix[history[1:], history[:-1]] = 1.0
        newer = held_for((1 - delay % 1) * period_s)[:, order + drive]
        matrix[:order, history[-2]] = newer
        matrix[:order, history[-1]] = whole_cycle[:, order + drive] - newer
        first = history[-1] + 1
    outputs = np.pad(c, ((0, 0), (0, size - order)))
    return System(matrix[:, :size], matrix[:, size:], outputs, np.zeros((2, 2)))


def _continuous_rig(calibration: Calibration, doubt: Doubt) -> tuple[np.ndarray, ...]:
    emulator, pto = calibration.emulator, calibration.pto
    reduced_inertia = 1 / (1 / emulator.inertia_kg_m2 + 1 / pto.inertia_kg_m2)
    omega = 2 * math.pi * (calibration.shaft_resonance_hz or _RIGID_HZ) * doubt.resonance
    ratio = calibration.shaft_damping_ratio
    ratio = (_RIGID_DAMPING_RATIO if ratio is None else ratio) * doubt.shaft_damping

    states = np.eye(7)
    angle, speed, twist, pto_speed, drive, brake, transducer = states
    shaft = reduced_inertia * omega * (omega * twist + 2 * ratio * (speed - pto_speed))
    drive_rate, brake_rate, transducer_rate = (
        1 / max(lag_s, _INSTANT_S)
        for lag_s in (emulator.lag_s, pto.lag_s, calibration.transducer_lag_s)
    )
    a = np.array(
        [
            speed,
            (drive - shaft - emulator.viscous_nm_s * speed) / emulator.inertia_kg_m2,
            speed - pto_speed,
            (shaft - brake - pto.viscous_nm_s * pto_speed) / pto.inertia_kg_m2,
            -drive * drive_rate,
            -brake * brake_rate,
            (shaft - transducer) * transducer_rate,
        ]
    )
    emulator_gain = emulator.torque_gain * doubt.emulator_gain
    b = np.column_stack([drive * emulator_gain * drive_rate, brake * pto.torque_gain * brake_rate])
    return a, b, np.array([angle, transducer])


def opened_at_emulator(rig: System, controller: System) -> System:
    """From the emulator command that is sent, round the loop, to the one that is computed."""
    commands = np.hstack([controller.d @ rig.c, controller.c])
    inputs = np.vstack([rig.b, np.zeros((len(controller.a), 2))])
    free = np.block(
        [[rig.a, np.zeros((len(rig.a), len(controller.a)))], [controller.b @ rig.c, controller.a]]
    )
    pto_closed = free + inputs[:, 1:] @ commands[1:]
    return System(pto_closed, inputs[:, :1], commands[:1], np.zeros((1, 1)))


def closed_loop_poles(loop: System, rate_hz: float) -> np.ndarray:
    """The poles, in 1/s, with the loop closed."""
    eigenvalues = np.linalg.eigvals(loop.a + loop.b @ loop.c).astype(complex)
    return np.log(eigenvalues[np.abs(eigenvalues) > 1e-9]) * rate_hz
