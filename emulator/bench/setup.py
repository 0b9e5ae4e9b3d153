"""Fills a new board with the constants of a run."""

import math
from collections.abc import Mapping

import numpy as np

from emulator.bench.board import Board
from emulator.bench.preparation import Preparation
from emulator.config.bench import OVERSPEED_OF_MAX, SHAFT_TORQUE_OF_RANGE
from emulator.config.calibration import Calibration
from emulator.config.rig import Rig
from emulator.control.controller import build_controller
from emulator.control.pto import pto_law
from emulator.scaling import RPM, Scaling

#: Defaults of the [limits] table.
TRACKING_OF_RATED_SPEED = 0.2
FULL_TORQUE_IN_S = 0.01

#: A transducer's zero can be 4 % of its range off; more is a load or a wiring fault.
MOST_ZERO_OF_RANGE = 0.06
STANDSTILL_OF_RATED_SPEED = 0.005


def top_speed_rad_s(rig: Rig) -> float:
    return min(rig.need("emulator").max_speed_rad_s, rig.need("pto").max_speed_rad_s)


def fill_board(
    board: Board, ready: Preparation, *, begin_s: float, end_s: float, hold: bool, signs_known: bool
) -> None:
    rig, assumed, core = ready.rig, ready.assumed, board.core
    core["controller"] = build_controller(rig, ready.floater, assumed, ready.tuning)
    core["law"] = pto_law(rig, ready.gains(ready.steps[0]), ready.floater.total_mass_kg)
    _set(core["cycle"], _conversions(rig, assumed))
    _set(core["guard"], _limits(rig) | _ratings(rig, assumed) | {"signs_known": signs_known})
    _set(core["limiter"], _limiter(rig, assumed))
    _set(core["sequence"], _sequence(rig, assumed, begin_s, end_s) | {"hold": hold})


def _set(struct: np.ndarray, values: Mapping[str, float]) -> None:
    for name, value in values.items():
        struct[name] = value


def _count_rad(rig: Rig) -> float:
    return 2 * math.pi / rig.need("sensors").encoder_counts_per_rev


def _conversions(rig: Rig, assumed: Calibration) -> dict[str, float]:
    scaling = Scaling.from_rig(rig)
    has_cable = rig.need("drivetrain").min_tension_n is not None
    return {
        "force_per_torque": scaling.force_per_torque,
        "heave_per_angle": scaling.heave_per_angle,
        "velocity_per_speed": scaling.velocity_per_speed,
        "mass_per_inertia": scaling.mass_per_inertia,
        "rad_per_count": assumed.encoder_sign * _count_rad(rig),
        "transducer_sign": assumed.transducer_sign,
        # One slack moment ends only when the cable is clearly taut, so that noise is not counted.
        "slack_clear_nm": 0.05 * rig.need("pto").rated_torque_nm if has_cable else math.nan,
        "reading_s": math.nan,
    }


def _limits(rig: Rig) -> dict[str, float]:
    limits, bus = rig.limits, rig.need("dc_bus")
    emulator, pto = rig.need("emulator"), rig.need("pto")
    highest = OVERSPEED_OF_MAX * top_speed_rad_s(rig)
    strongest = SHAFT_TORQUE_OF_RANGE * rig.need("sensors").torque_range_nm
    tracking_rpm = limits.tracking_rpm or TRACKING_OF_RATED_SPEED * emulator.rated_speed_rpm
    steepest = max(emulator.max_torque_nm, pto.max_torque_nm) / FULL_TORQUE_IN_S
    return {
        "stall_s": limits.stall_s,
        "stale_s": limits.stale_s,
        "overvoltage_v": bus.overvoltage_v,
        "undervoltage_v": bus.undervoltage_v,
        "max_speed": limits.speed_rpm * RPM if limits.speed_rpm else highest,
        "stroke_m": limits.stroke_m or math.inf,
        "max_shaft_torque": limits.shaft_torque_nm or strongest,
        "max_torque_rate": limits.torque_rate_nm_per_s or steepest,
        "max_tracking": tracking_rpm * RPM if rig.loop.mode == "follow" else math.inf,
        "max_emulator_c": emulator.max_temperature_c,
        "max_pto_c": pto.max_temperature_c,
        "max_dump_c": bus.dump_max_temperature_c,
    }


def _ratings(rig: Rig, assumed: Calibration) -> dict[str, float]:
    emulator, pto, bus = rig.need("emulator"), rig.need("pto"), rig.need("dc_bus")
    inertia = assumed.emulator.inertia_kg_m2
    return {
        "heave_per_angle": Scaling.from_rig(rig).heave_per_angle,
        "count_rad": _count_rad(rig),
        "max_acceleration": (emulator.max_torque_nm + pto.max_torque_nm) / inertia,
        "emulator_inertia": inertia,
        "emulator_gain": assumed.emulator.torque_gain,
        "emulator_rated": emulator.rated_torque_nm,
        "emulator_thermal_s": emulator.thermal_time_constant_s,
        "pto_inertia": assumed.pto.inertia_kg_m2,
        "pto_rated": pto.rated_torque_nm,
        "pto_thermal_s": pto.thermal_time_constant_s,
        "rated_speed": emulator.rated_speed_rad_s,
        "chopper_off_v": bus.chopper_off_v,
        "dump_rated_w": bus.dump_rated_power_w,
        "dump_time_s": bus.dump_time_constant_s,
        "commands_pto": rig.pto_control.kind != "external",
    }


def _limiter(rig: Rig, assumed: Calibration) -> dict[str, float]:
    emulator, pto, bus = rig.need("emulator"), rig.need("pto"), rig.need("dc_bus")
    return {
        "emulator_max_torque": emulator.max_torque_nm,
        "emulator_rated_speed": emulator.rated_speed_rad_s,
        "pto_max_torque": pto.max_torque_nm,
        "pto_rated_speed": pto.rated_speed_rad_s,
        # Slow enough beside the loop's own delay that the shaft does not swing back.
        "brake_gain": assumed.emulator.inertia_kg_m2 / (0.1 + 5 / rig.loop.rate_hz),
        "dump_peak_w": 0.8 * bus.chopper_off_v**2 / bus.dump_resistance_ohm,
    }


def _sequence(rig: Rig, assumed: Calibration, begin_s: float, end_s: float) -> dict[str, float]:
    emulator, top_speed = rig.need("emulator"), top_speed_rad_s(rig)
    ramp_s = rig.loop.ramp_for(end_s - begin_s)
    brake_s = min(ramp_s / 2, 1.0)
    momentum = (assumed.emulator.inertia_kg_m2 + assumed.pto.inertia_kg_m2) * top_speed
    weakest = min(emulator.rated_torque_nm, rig.need("dc_bus").dump_rated_power_w / top_speed)
    return {
        "period_s": 1 / rig.loop.rate_hz,
        "begin_s": begin_s,
        "time_s": begin_s,
        "planned_end_s": end_s,
        "end_s": end_s,
        "ramp_s": ramp_s,
        "ramp_down_s": end_s - brake_s - ramp_s,
        "brake_s": brake_s,
        "brake_timeout_s": 5 + momentum / weakest,
        "standstill": STANDSTILL_OF_RATED_SPEED * emulator.rated_speed_rad_s,
        "max_zero_nm": MOST_ZERO_OF_RANGE * rig.need("sensors").torque_range_nm,
        "zero_nm": assumed.transducer_zero_nm,
    }
