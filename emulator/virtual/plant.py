"""The virtual rig's plant, built from a rig file."""

import math

import numpy as np

from emulator.config.bench import Machine
from emulator.config.rig import Rig
from emulator.config.schema import LARGEST
from emulator.jit import Struct, struct
from emulator.scaling import Scaling
from emulator.virtual.plant_physics import PLANT, SIDE, advance

FLAWLESS_RESONANCE_HZ = 200.0
FLAWLESS_DAMPING_RATIO = 0.1
#: The drives protect themselves this far outside the rig's own voltage trips.
DRIVE_TRIP_MARGIN = 0.1
AMBIENT_C = 25.0
#: The temperature rise of a class B winding at rated load.
RATED_RISE_K = 80.0


class Plant:
    """The rig's physics, with no clock, link or delay of its own.

    Set `command_nm` and `enabled` on `emulator` and `pto`, and `run_permit` and the faults on
    `state`; call `advance`; then read the sensors from `state`. The fields are those of `SIDE` and
    `PLANT`.
    """

    def __init__(self, rig: Rig) -> None:
        flaws = rig.virtual
        self.sides = np.concatenate([_side(rig, rig.need(name)) for name in ("emulator", "pto")])
        self.emulator, self.pto = self.sides[0], self.sides[1]
        self.sides["inertia"] *= [1 + flaws.emulator_inertia_error, 1 + flaws.pto_inertia_error]
        self.sides["coulomb"] = flaws.emulator_coulomb_nm, flaws.pto_coulomb_nm
        self.sides["viscous"] = flaws.emulator_viscous_nm_s, flaws.pto_viscous_nm_s
        if flaws.pto_torque_gain is not None:
            self.pto["gain"] = flaws.pto_torque_gain
        if flaws.pto_torque_lag_s is not None:
            self.pto["lag_s"] = flaws.pto_torque_lag_s

        reduced_inertia = 1 / np.sum(1 / self.sides["inertia"])
        self.array = struct(
            PLANT, **_shaft(rig, reduced_inertia), **_sensors(rig), **_bus(rig), **_plc(rig)
        )
        self.state = self.array[0]
        self.advance(1e-12)  # gives the sensors their first values, and loads the kernel

    def advance(self, duration_s: float) -> None:
        advance(self.array, self.sides, duration_s)

    def temperature_c(self, side: np.void) -> float:
        """The winding temperature of `emulator` or `pto`."""
        return AMBIENT_C + RATED_RISE_K * float(side["heat"])

    def energy_imbalance_j(self) -> float:
        """Energy from the grid, less all that has been lost, dumped or stored."""
        p = self.state
        kinetic = 0.5 * np.sum(self.sides["inertia"] * self.sides["speed_rad_s"] ** 2)
        stored = kinetic + 0.5 * p["stiffness"] * p["twist_rad"] ** 2 + p["bus_j"] - p["nominal_j"]
        return float(p["grid_j"] - p["dumped_j"] - p["machine_loss_j"] - p["friction_j"] - stored)


def _side(rig: Rig, machine: Machine) -> Struct:
    return struct(
        SIDE,
        inertia=machine.inertia_kg_m2,
        gain=rig.virtual.torque_gain,
        lag_s=rig.virtual.torque_lag_s,
        rated_torque=machine.rated_torque_nm,
        max_torque=machine.max_torque_nm,
        rated_speed=machine.rated_speed_rad_s,
        rated_loss_w=machine.rated_power_w * (1 / rig.virtual.machine_efficiency - 1),
        thermal_time_s=machine.thermal_time_constant_s,
    )


def _shaft(rig: Rig, reduced_inertia: float) -> dict[str, float]:
    stiffness, damping = rig.virtual.shaft_stiffness_nm_per_rad, rig.virtual.shaft_damping_nm_s
    if stiffness is None:
        stiffness = reduced_inertia * (2 * math.pi * FLAWLESS_RESONANCE_HZ) ** 2
    if damping is None:
        damping = 2 * FLAWLESS_DAMPING_RATIO * math.sqrt(stiffness * reduced_inertia)
    return {"stiffness": stiffness, "damping": damping}


def _sensors(rig: Rig) -> dict[str, float]:
    flaws = rig.virtual
    counts_per_rad = rig.need("sensors").encoder_counts_per_rev / (2 * math.pi)
    return {
        "counts_per_rad": flaws.encoder_sign * counts_per_rad,
        "encoder_start": flaws.encoder_start_counts,
        "transducer_gain": flaws.transducer_gain,
        "transducer_offset": flaws.transducer_offset_nm,
        "transducer_noise": flaws.transducer_noise_nm,
        "noise_rate_hz": flaws.transducer_noise_rate_hz,
        "transducer_filter_s": flaws.transducer_filter_s,
        "random": int(np.random.SeedSequence(flaws.seed).generate_state(1, np.uint64)[0]) | 1,
    }


def _bus(rig: Rig) -> dict[str, float]:
    bus = rig.need("dc_bus")
    volts = {
        "bus_j": bus.nominal_v,
        "nominal_j": bus.nominal_v,
        "chopper_on_j": bus.chopper_on_v,
        "chopper_off_j": bus.chopper_off_v,
        "drive_trip_high_j": bus.overvoltage_v * (1 + DRIVE_TRIP_MARGIN),
        "drive_trip_low_j": bus.undervoltage_v * (1 - DRIVE_TRIP_MARGIN),
    }
    return {name: 0.5 * bus.capacitance_f * level**2 for name, level in volts.items()} | {
        "capacitance": bus.capacitance_f,
        "dump_resistance": bus.dump_resistance_ohm,
        "dump_rated_w": bus.dump_rated_power_w,
        "dump_time_s": bus.dump_time_constant_s,
    }


def _plc(rig: Rig) -> dict[str, float]:
    """A PTO left to an outside controller follows the rig file's pretension, damper and spring."""
    law = rig.pto_control
    if law.kind != "external":
        return {}
    scaling = Scaling.from_rig(rig)
    least_n = rig.need("drivetrain").min_tension_n
    return {
        "has_plc": True,
        "plc_pretension": law.pretension_n / scaling.force_per_torque,
        "plc_damping": law.damping_n_s_per_m / scaling.damping_ratio,
        "plc_stiffness": law.stiffness_n_per_m / scaling.stiffness_ratio,
        "plc_least_torque": -LARGEST if least_n is None else least_n / scaling.force_per_torque,
        "plc_ramp_s": rig.loop.ramp_s,
    }
