"""The protections. They see only readings and commands, and are the same on every rig.

`r` is a READING, `c` the CONTROLLER with the measured motion, and `sent` the last COMMAND.
"""

import math

from emulator.bench.trips import Trip
from emulator.hardware.interface import DriveState, Signal
from emulator.jit import Record, kernel, layout

GUARD = layout(
    # Limits
    "stall_s",
    "stale_s",
    "overvoltage_v",
    "undervoltage_v",
    "max_speed",
    "stroke_m",
    "max_shaft_torque",
    "max_torque_rate",
    "max_tracking",
    "max_emulator_c",
    "max_pto_c",
    "max_dump_c",
    # What is known of the rig
    "heave_per_angle",
    "count_rad",
    "max_acceleration",
    "emulator_inertia",
    "emulator_gain",
    "emulator_rated",
    "emulator_thermal_s",
    "pto_inertia",
    "pto_rated",
    "pto_thermal_s",
    "rated_speed",
    "chopper_off_v",
    "dump_rated_w",
    "dump_time_s",
    # Set by the cycle
    "gap_s",
    "unread_s",  # how long readings have come with the same time
    "angle_step",
    "rate_limited_s",
    # Memory
    "jump",
    "jump_allowed",
    "timing_doubt_s",
    "recent_speed",
    "net_torque",
    "inertial_torque",
    "opposed_s",
    "still_s",
    "unexplained_speed",
    "present_shaft",
    "expected_shaft",  # the same, lagged
    "measured_shaft",
    "held_transducer",
    "held_expected",
    "held_s",
    "dump_power_w",
    "dump_heat",
    "emulator_heat",
    "pto_heat",
    # What the last trip found
    "value",
    "limit",
    commands_pto="?",
    signs_known="?",
    drives_started="?",
)

#: 5 % over rated torque, held for ever.
MOST_MACHINE_HEAT = 1.1
#: The speed is judged this far ahead, which is about what a drive needs to react.
LOOK_AHEAD_S = 0.02
MOST_RATE_LIMITED_S = 0.2
#: After a step of torque, the measured acceleration may keep its old sign for this long.
LONGEST_RESPONSE_S = 0.08


@kernel
def _has(r: Record, signal: Signal) -> bool:
    return r.available & signal.value != 0


@kernel
def _over(g: Record, value: float, limit: float) -> bool:
    g.value, g.limit = value, limit
    return value > limit


@kernel
def _lag(state: float, value: float, dt: float, time_constant_s: float) -> float:
    return state + (value - state) * dt / (dt + time_constant_s)


@kernel
def is_finite(r: Record) -> bool:
    """Whether a reading can be used at all. Fields that a bench lacks hold zero or NaN."""
    total = r.time_s + r.age_s + r.shaft_torque_nm
    optional = (
        r.dc_voltage_v,
        r.dump_current_a,
        r.emulator_torque_nm,
        r.pto_torque_nm,
        r.emulator_speed_rad_s,
        r.pto_speed_rad_s,
        r.emulator_temperature_c,
        r.pto_temperature_c,
        r.dump_temperature_c,
        r.pto_power_w,
    )
    for bit in range(len(optional)):  # in the order of Signal
        total += optional[bit] if r.available >> bit & 1 else 0.0
    return math.isfinite(total)


@kernel
def note_encoder(g: Record, r: Record, c: Record, dt: float) -> None:
    """Compare `angle_step` with what the shaft could do. Call before the controller sees it."""
    g.timing_doubt_s = max(r.round_trip_s, _lag(g.timing_doubt_s, 0.0, dt, 0.1))
    g.recent_speed = max(abs(c.speed), _lag(g.recent_speed, 0.0, dt, 0.1))
    g.jump = abs(g.angle_step - c.speed * dt)
    surprise = g.max_acceleration * dt * (dt + 4 / c.tracker_bandwidth)
    g.jump_allowed = 0.02 + 8 * g.count_rad + surprise + 2 * g.recent_speed * g.timing_doubt_s


@kernel
def note_loads(g: Record, r: Record, c: Record, sent: Record, dt: float) -> None:
    """Bring the torque balances and the thermal models up to date."""
    drive = sent.emulator_torque_nm * g.emulator_gain
    if g.commands_pto:
        brake = sent.pto_torque_nm
    else:
        brake = r.pto_torque_nm if _has(r, Signal.PTO_TORQUE) else c.torque

    # Newton's law on each side. The allowance covers friction and errors of gain.
    net = drive - c.torque
    g.net_torque = _lag(g.net_torque, net, dt, 0.1)
    g.inertial_torque = _lag(g.inertial_torque, g.emulator_inertia * c.acceleration, dt, 0.1)
    opposed = g.net_torque * g.inertial_torque < 0.0
    mistimed = g.emulator_inertia * g.recent_speed * g.timing_doubt_s / 0.1**2
    clear = min(abs(g.net_torque), 2 * (abs(g.inertial_torque) - mistimed)) > _allowance(g, c)
    g.opposed_s = g.opposed_s + min(dt, 2 * c.period_s) if opposed and clear else 0.0
    unexplained = abs(g.net_torque) - _allowance(g, c)
    g.still_s = g.still_s + dt if g.angle_step == 0.0 else 0.0
    if g.still_s > dt and unexplained > 0.0 and sent.enable:  # one cycle may span a reversal
        g.unexplained_speed += unexplained * dt / g.emulator_inertia
    else:
        g.unexplained_speed = 0.0
    g.present_shaft = brake + g.pto_inertia * c.acceleration
    g.expected_shaft = _lag(g.expected_shaft, g.present_shaft, dt, 0.04)
    g.measured_shaft = _lag(g.measured_shaft, abs(c.torque), dt, 0.01)
    g.held_s += dt
    if r.shaft_torque_nm != g.held_transducer:
        g.held_transducer, g.held_expected, g.held_s = r.shaft_torque_nm, g.expected_shaft, 0.0

    volts = r.dc_voltage_v if _has(r, Signal.DC_VOLTAGE) else g.chopper_off_v
    if _has(r, Signal.DUMP_CURRENT):
        g.dump_power_w = volts * abs(r.dump_current_a)
    else:  # an upper estimate: all that the shaft returns, as if the machines had no losses
        g.dump_power_w = max((brake - drive) * c.speed, 0.0) if volts >= g.chopper_off_v else 0.0
    g.dump_heat = _lag(g.dump_heat, g.dump_power_w / g.dump_rated_w, dt, g.dump_time_s)
    load = (drive / g.emulator_rated) ** 2
    g.emulator_heat = _lag(g.emulator_heat, load, dt, g.emulator_thermal_s)
    g.pto_heat = _lag(g.pto_heat, (brake / g.pto_rated) ** 2, dt, g.pto_thermal_s)


@kernel
def _allowance(g: Record, c: Record) -> float:
    return 0.03 * g.emulator_rated + 0.15 * abs(c.torque)


@kernel
def first_fault(g: Record, r: Record, c: Record, sent: Record) -> Trip:
    """The gravest thing wrong. Causes come before their effects, and coasting before braking."""
    trip = _link_fault(g, r, sent)
    if trip == Trip.NONE:
        trip = _supply_fault(g, r)
    if trip == Trip.NONE:
        trip = _shaft_fault(g, r, c)
    if trip == Trip.NONE:
        trip = _overload(g, r, c)
    return trip


@kernel
def _link_fault(g: Record, r: Record, sent: Record) -> Trip:
    if sent.enable and _over(g, g.gap_s, g.stall_s):
        return Trip.LOOP_STALLED
    if r.link_failed:  # which also makes the emergency-stop input read as unsafe
        return Trip.LINK_FAILED
    if _over(g, max(r.age_s, g.unread_s), g.stale_s):
        return Trip.STALE_READING
    if not r.emergency_stop_clear:
        return Trip.EMERGENCY_STOP
    if not is_finite(r):
        return Trip.NON_FINITE
    return Trip.NONE


@kernel
def _supply_fault(g: Record, r: Record) -> Trip:
    if _has(r, Signal.DC_VOLTAGE):
        if _over(g, r.dc_voltage_v, g.overvoltage_v):
            return Trip.OVERVOLTAGE
        if r.dc_voltage_v < g.undervoltage_v:
            g.limit = g.undervoltage_v
            return Trip.UNDERVOLTAGE
    if _over(g, g.dump_heat, 1.0):
        return Trip.DUMP_HEAT
    if _has(r, Signal.DUMP_TEMPERATURE) and _over(g, r.dump_temperature_c, g.max_dump_c):
        return Trip.DUMP_TEMPERATURE
    if r.emulator_state == DriveState.FAULT:
        return Trip.EMULATOR_FAULT
    if r.pto_state == DriveState.FAULT:
        return Trip.PTO_FAULT
    pto_off = g.commands_pto and r.pto_state == DriveState.OFF
    if g.drives_started and (r.emulator_state == DriveState.OFF or pto_off):
        return Trip.DRIVE_STOPPED
    return Trip.NONE


@kernel
def _shaft_fault(g: Record, r: Record, c: Record) -> Trip:
    if _over(g, g.jump, g.jump_allowed):
        return Trip.ENCODER_JUMP if g.angle_step else Trip.ENCODER_FROZEN
    if _over(g, max(abs(c.torque), abs(r.shaft_torque_nm)), g.max_shaft_torque):
        return Trip.SHAFT_TORQUE
    if _over(g, g.rate_limited_s, MOST_RATE_LIMITED_S):
        g.limit = g.max_torque_rate
        return Trip.TORQUE_RATE
    if not (g.signs_known and g.drives_started):
        return Trip.NONE
    if g.unexplained_speed > 0.01 * g.rated_speed:
        return Trip.ENCODER_FROZEN
    if g.opposed_s > LONGEST_RESPONSE_S + 3 * c.period_s:
        return Trip.SENSOR_REVERSED
    if _has(r, Signal.PTO_SPEED) and abs(r.pto_speed_rad_s - c.speed) > 0.5 * g.rated_speed:
        together = abs(r.pto_speed_rad_s - r.emulator_speed_rad_s) < 0.25 * g.rated_speed
        drives_agree = together and _has(r, Signal.EMULATOR_SPEED)
        return Trip.SENSOR_REVERSED if drives_agree else Trip.COUPLING_BROKEN
    expected = min(abs(g.expected_shaft), abs(g.present_shaft))
    if expected > 0.4 * g.pto_rated and g.measured_shaft < 0.1 * expected:
        return Trip.COUPLING_BROKEN
    if g.held_s > 0.1 and abs(g.expected_shaft - g.held_expected) > 0.1 * g.pto_rated:
        return Trip.TRANSDUCER_FROZEN
    if _over(g, abs(c.slip) + abs(c.floater_speed - c.speed), g.max_tracking):
        return Trip.LOST_TRACKING
    return Trip.NONE


@kernel
def _overload(g: Record, r: Record, c: Record) -> Trip:
    speed = max(abs(c.speed), abs(c.speed + LOOK_AHEAD_S * c.acceleration))
    if _has(r, Signal.EMULATOR_SPEED):
        speed = max(speed, abs(r.emulator_speed_rad_s))
    if _over(g, speed, g.max_speed):
        return Trip.OVERSPEED
    if g.drives_started and _over(g, abs(c.angle) * g.heave_per_angle, g.stroke_m):
        return Trip.STROKE
    if _over(g, g.emulator_heat, MOST_MACHINE_HEAT):
        return Trip.EMULATOR_HEAT
    if _over(g, g.pto_heat, MOST_MACHINE_HEAT):
        return Trip.PTO_HEAT
    hot_emulator = _over(g, r.emulator_temperature_c, g.max_emulator_c)
    if hot_emulator and _has(r, Signal.EMULATOR_TEMPERATURE):
        return Trip.EMULATOR_TEMPERATURE
    if _has(r, Signal.PTO_TEMPERATURE) and _over(g, r.pto_temperature_c, g.max_pto_c):
        return Trip.PTO_TEMPERATURE
    return Trip.NONE
