"""Where the power goes: between the machines, into the dump load, and in from the grid.

What the emulator gives, the PTO returns. The surplus is therefore the kinetic energy that the
shaft gives up as it slows, less the losses. A chopper burns it in bursts of V²/R, whose mean over
a few switching cycles is the surplus; that mean is the dump power here.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from emulator.config.bench import Machine
from emulator.config.rig import Rig
from emulator.jit import kernel
from emulator.scaling import Scaling


@dataclass(frozen=True)
class PowerFlow:
    """At bench scale. Means are over the whole motion."""

    #: The greatest surplus of both machines, whether or not the capacitors can hold it.
    peak_surplus_w: float
    dump_peak_w: float
    dump_mean_w: float
    #: The most energy dumped during one slowing of the shaft.
    dump_pulse_j: float
    #: The greatest dump power as the resistor's thermal time constant averages it.
    dump_thermal_w: float
    #: Losses plus dumped power.
    grid_mean_w: float
    #: The same if each drive had its own rectifier and resistor.
    grid_mean_separate_w: float

    @classmethod
    def worst(cls, flows: Sequence[Self]) -> Self:
        """The largest of each figure."""
        return cls(*map(max, zip(*map(astuple, flows), strict=True)))


def power_flow(
    rig: Rig, motion: Mapping[str, np.ndarray], emulator_inertia_kg_m2: float
) -> PowerFlow:
    """For a full-scale motion played on this bench, with the losses of its [virtual] table."""
    scaling, bus, losses = Scaling.from_rig(rig), rig.need("dc_bus"), rig.virtual
    step_s = float(motion["time_s"][1] - motion["time_s"][0]) / scaling.time_ratio
    speed = motion["velocity_m_s"] / scaling.velocity_per_speed
    inertia_force_n = (
        emulator_inertia_kg_m2 * scaling.mass_per_inertia * motion["acceleration_m_s2"]
    )
    drive = (motion["pto_force_n"] + inertia_force_n) / scaling.force_per_torque
    brake = motion["pto_command_n"] / scaling.force_per_torque

    # The emulator makes up for the friction of both sides.
    coulomb = losses.emulator_coulomb_nm + losses.pto_coulomb_nm
    viscous = losses.emulator_viscous_nm_s + losses.pto_viscous_nm_s
    friction_w = coulomb * np.abs(speed) + viscous * speed**2
    efficiency = losses.machine_efficiency
    emulator_w = (
        drive * speed + friction_w + _loss_w(rig.need("emulator"), efficiency, drive, speed)
    )
    pto_w = -brake * speed + _loss_w(rig.need("pto"), efficiency, brake, speed)

    on_j, off_j = (
        bus.capacitance_f * (level_v**2 - bus.nominal_v**2) / 2
        for level_v in (bus.chopper_on_v, bus.chopper_off_v)
    )
    surplus_w = -(emulator_w + pto_w)
    peak_w, mean_w, pulse_j, thermal_w, grid_w = _bus(
        surplus_w, step_s, on_j, off_j, bus.dump_time_constant_s
    )
    separate_w = sum(
        _bus(-drawn_w, step_s, on_j / 2, off_j / 2, bus.dump_time_constant_s)[-1]
        for drawn_w in (emulator_w, pto_w)
    )
    return PowerFlow(
        max(float(surplus_w.max()), 0.0), peak_w, mean_w, pulse_j, thermal_w, grid_w, separate_w
    )


def _loss_w(
    machine: Machine, efficiency: float, torque: np.ndarray, speed: np.ndarray
) -> np.ndarray:
    """Of the rated loss, 60 % grows with current squared, 30 % with speed, and 10 % is fixed."""
    rated_loss_w = machine.rated_power_w * (1 / efficiency - 1)
    flux_speed = np.minimum(np.abs(speed) / machine.rated_speed_rad_s, 1.0)
    return rated_loss_w * (0.6 * (torque / machine.rated_torque_nm) ** 2 + 0.3 * flux_speed + 0.1)


@kernel
def _bus(
    surplus_w: np.ndarray, step_s: float, on_j: float, off_j: float, thermal_time_s: float
) -> tuple[float, float, float, float, float]:
    """Dump peak, mean, pulse energy and thermal peak, and mean grid power.

    Energies are the capacitors', above nominal voltage. While the chopper works, the bus is on
    average midway between its two levels.
    """
    stored_j = dumped_j = grid_j = pulse_j = heat_w = 0.0
    peak_w = worst_pulse_j = worst_heat_w = 0.0
    warming = -math.expm1(-step_s / thermal_time_s)
    chopping = False
    for power_w in surplus_w:
        stored_j += power_w * step_s
        chopping = power_w > 0.0 and (chopping or stored_j >= on_j)
        burnt_j = stored_j - (on_j + off_j) / 2 if chopping else 0.0
        drawn_j = max(-stored_j, 0.0)
        stored_j += drawn_j - burnt_j
        grid_j += drawn_j
        dumped_j += burnt_j
        pulse_j = pulse_j + burnt_j if chopping else 0.0
        heat_w += (burnt_j / step_s - heat_w) * warming
        if chopping:
            peak_w = max(peak_w, power_w)
            worst_pulse_j = max(worst_pulse_j, pulse_j)
            worst_heat_w = max(worst_heat_w, heat_w)
    duration_s = step_s * len(surplus_w)
    return peak_w, dumped_j / duration_s, worst_pulse_j, worst_heat_w, grid_j / duration_s
