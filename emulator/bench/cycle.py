"""The one cycle that every rig runs: `sense`, then any extensions, then `act`.

The arguments are the arrays of a `Board`, with the hardware's reading and command.
"""

import math

import numpy as np

from emulator.bench.outputs import braking_torque, send
from emulator.bench.programme import Place, Series, advance_programme, sea_at
from emulator.bench.protections import first_fault, is_finite, note_encoder, note_loads
from emulator.bench.sequence import (
    Output,
    arm,
    finish_early,
    ramp_at,
    take_orders,
    trip_rig,
    wind_down,
)
from emulator.bench.states import State
from emulator.bench.trips import Trip
from emulator.control.emulation import (
    emulator_torque,
    give_way,
    linear_forces,
    move_floater,
    observe,
)
from emulator.control.pto import pto_torque, within_law_limits
from emulator.hardware.interface import Signal
from emulator.jit import Record, Struct, kernel, layout
from emulator.scaling import RPM

CYCLE = layout(
    "force_per_torque",
    "heave_per_angle",
    "velocity_per_speed",
    "mass_per_inertia",
    "rad_per_count",  # signed
    "transducer_sign",
    "slack_clear_nm",  # NaN where there is no cable
    "reading_s",  # of the last reading used; NaN before the first
    "dt",  # since the one before it; 0 if this cycle has no new reading
    "round_trip_s",
    "age_s",
    raw_counts="i8",
    counts="i8",
    available="i8",
    rows="i8",
    slack_events="i8",
    emulator_saturated_cycles="i8",
    pto_saturated_cycles="i8",
    slack="?",
    link_failed="?",
    extension_failed="?",
)


@kernel
def sense(
    core: Struct,
    programme: np.ndarray,
    seas: np.ndarray,
    journal: np.ndarray,
    reading: Struct,
    command: Struct,
    now_s: float,
) -> bool:
    """Measure, protect and follow orders. Returns whether the rig plays in this cycle."""
    k, r, sent = core[0], reading[0], command[0]
    y, s, g, c = k.cycle, k.sequence, k.guard, k.controller
    g.gap_s, s.now_s = now_s - s.now_s, now_s
    _measure(y, s, g, c, r, sent)
    g.unread_s = g.unread_s + s.period_s if y.dt == 0.0 and sent.enable else 0.0
    if s.recording:
        s.time_s = s.begin_s + (y.reading_s if y.dt > 0.0 else now_s) - s.started_s

    g.drives_started = s.ready and sent.enable
    trip = first_fault(g, r, c, sent)
    if trip != Trip.NONE:
        trip_rig(s, g, journal, trip)
    if s.state == State.ARMED and not s.ready and y.dt > 0.0:
        arm(s, g, r, c, journal)
    if s.state == State.ARMED and y.dt > 0.0:  # heave and time count from the start
        c.angle -= c.encoder_angle
        c.encoder_angle, y.counts, s.started_s = 0.0, 0, y.reading_s
    if y.dt > 0.0 or s.state != State.ARMED:
        take_orders(s, k.orders, journal)
    wind_down(s, g, c, journal)

    if s.output != Output.PLAY:
        c.floater_angle, c.floater_speed, c.slip = c.angle, c.speed, 0.0
    elif y.dt > 0.0:
        advance_programme(programme, k.law, s.time_s)
        move_floater(c, y.dt)
        _tell_extensions(k.exchange, y, s, c, programme, seas)
        return True
    return False


@kernel
def _measure(y: Record, s: Record, g: Record, c: Record, r: Record, sent: Record) -> None:
    y.dt, y.round_trip_s, y.age_s, y.available = 0.0, r.round_trip_s, r.age_s, r.available
    y.link_failed = r.link_failed
    if r.link_failed or not is_finite(r):
        return
    if math.isnan(y.reading_s):
        y.reading_s, y.raw_counts = r.time_s, r.encoder_counts
    if r.time_s - y.reading_s < 0.01 * s.period_s:
        return
    y.dt, y.reading_s = r.time_s - y.reading_s, r.time_s
    half = r.encoder_modulus // 2
    steps = (r.encoder_counts - y.raw_counts + half) % r.encoder_modulus - half
    y.raw_counts = r.encoder_counts
    y.counts += steps
    g.angle_step = steps * y.rad_per_count
    note_encoder(g, r, c, y.dt)
    torque = y.transducer_sign * (r.shaft_torque_nm - s.zero_nm)
    observe(c, y.dt, y.counts * y.rad_per_count, torque)
    note_loads(g, r, c, sent, y.dt)


@kernel
def _tell_extensions(
    x: Record, y: Record, s: Record, c: Record, programme: np.ndarray, seas: np.ndarray
) -> None:
    x.time_s, x.dt_s, x.ramp = s.time_s, y.dt, ramp_at(s, s.time_s)
    x.angle_rad, x.speed_rad_s, x.shaft_torque_nm = c.encoder_angle, c.speed, c.torque
    x.heave_m = c.floater_angle * y.heave_per_angle
    x.velocity_m_s = c.floater_speed * y.velocity_per_speed
    x.measured_pto_force_n = c.torque * y.force_per_torque
    x.elevation_m = x.ramp * sea_at(programme, seas, Series.ELEVATION, s.time_s)
    x.excitation_force_n = x.ramp * sea_at(programme, seas, Series.FORCE, s.time_s)


@kernel
def act(
    core: Struct,
    programme: np.ndarray,
    seas: np.ndarray,
    journal: np.ndarray,
    reading: Struct,
    command: Struct,
    truth: Struct,
    ring: np.ndarray,
) -> bool:
    """Compute and limit both commands, and record a sample. Returns whether the run is over."""
    k, out = core[0], command[0]
    y, s, g, c, x = k.cycle, k.sequence, k.guard, k.controller, k.exchange
    if y.extension_failed:
        trip_rig(s, g, journal, Trip.PTO_LAW)
    if x.finished or (x.sets_commands and s.state == State.STOPPING):
        finish_early(s, journal)

    if s.output == Output.PLAY and y.dt > 0.0:
        emulator, pto = _wanted_torques(k, programme, seas)
        if math.isfinite(emulator + pto):
            send(k.limiter, g, out, emulator, pto, c.speed, y.dt)
            give_way(c, y.dt, emulator - out.emulator_torque_nm)
        else:
            trip_rig(s, g, journal, Trip.NON_FINITE)
    if s.output == Output.BRAKE:
        send(k.limiter, g, out, braking_torque(k.limiter, g, c.speed), 0.0, c.speed, s.period_s)
    elif s.output != Output.PLAY:
        out.emulator_torque_nm = out.pto_torque_nm = 0.0
    out.enable = s.output != Output.OFF
    out.run_permit = s.output == Output.PLAY and not x.sets_commands

    _sample(k, k.latest, reading[0], out, truth[0], programme[Place.CURRENT.value].step)
    in_order = y.rows == 0 or s.time_s > ring[(y.rows - 1) % len(ring)].time_s
    if s.recording and in_order and (y.dt > 0.0 or s.output != Output.PLAY):
        _count(y, k.latest)
        ring[y.rows % len(ring)] = k.latest
        y.rows += 1
    return s.done


@kernel
def _wanted_torques(k: Record, programme: np.ndarray, seas: np.ndarray) -> tuple[float, float]:
    y, s, c, x, law = k.cycle, k.sequence, k.controller, k.exchange, k.law
    if x.sets_commands:
        return x.emulator_command_nm, x.pto_command_nm if k.guard.commands_pto else 0.0
    if x.sets_device:
        c.excitation = x.excitation_force_n / y.force_per_torque
        c.restoring = x.restoring_force_n / y.force_per_torque
        c.radiation = x.radiation_force_n / y.force_per_torque
        c.other = x.other_force_n / y.force_per_torque
        c.hydro_ahead = c.excitation + c.restoring + c.radiation + c.other
        c.required_inertia = x.mass_kg / y.mass_per_inertia
    else:
        ahead_s = s.time_s + c.lead_s
        ahead_n = ramp_at(s, ahead_s) * sea_at(programme, seas, Series.FORCE, ahead_s)
        linear_forces(c, x.excitation_force_n / y.force_per_torque, ahead_n / y.force_per_torque)
    emulator = emulator_torque(c, y.dt)
    if not k.guard.commands_pto:
        return emulator, 0.0
    ramp = ramp_at(s, s.time_s + law.lead_s)
    pto = ramp * x.pto_force_n / y.force_per_torque if x.sets_pto else pto_torque(law, c, ramp)
    pto += ramp * x.test_force_n / y.force_per_torque
    return emulator, within_law_limits(law, pto, ramp) if math.isfinite(pto) else pto


@kernel
def _sample(k: Record, row: Record, r: Record, out: Record, truth: Record, step: int) -> None:
    y, c, x = k.cycle, k.controller, k.exchange
    playing = k.sequence.output == Output.PLAY
    emulating = playing and not x.sets_commands
    per_torque = y.force_per_torque if emulating else 0.0
    row.time_s = k.sequence.time_s
    row.speed_rpm = c.speed / RPM
    row.shaft_torque_nm = c.torque
    row.emulator_command_nm, row.pto_command_nm = out.emulator_torque_nm, out.pto_torque_nm
    row.dc_voltage_v = _optional(r, Signal.DC_VOLTAGE, r.dc_voltage_v)
    row.dump_power_w, row.dump_heat = k.guard.dump_power_w, k.guard.dump_heat
    row.elevation_m = x.elevation_m if emulating else 0.0
    row.heave_m = c.encoder_angle * y.heave_per_angle
    row.velocity_m_s = c.speed * y.velocity_per_speed
    row.excitation_force_n = c.excitation * per_torque
    row.restoring_force_n = c.restoring * per_torque
    row.radiation_force_n = c.radiation * per_torque
    row.other_force_n = c.other * per_torque
    row.pto_force_n = c.torque * y.force_per_torque
    row.reference_speed_rpm = math.nan  # the supervisor's to fill
    row.pto_electrical_power_w = _optional(r, Signal.PTO_POWER, r.pto_power_w)
    row.emulator_temperature_c = _optional(r, Signal.EMULATOR_TEMPERATURE, r.emulator_temperature_c)
    row.pto_temperature_c = _optional(r, Signal.PTO_TEMPERATURE, r.pto_temperature_c)
    row.ramp = x.ramp if playing else 0.0
    row.emulator_saturated = playing and k.limiter.emulator_saturated
    row.pto_saturated = playing and k.limiter.pto_saturated
    row.emulating = emulating
    row.step = step
    row.true_speed_rpm = truth.speed_rad_s / RPM
    row.true_shaft_torque_nm = truth.shaft_torque_nm


@kernel
def _optional(r: Record, signal: Signal, value: float) -> float:
    return value if r.available & signal.value else math.nan


@kernel
def _count(y: Record, row: Record) -> None:
    y.emulator_saturated_cycles += int(row.emulator_saturated)
    y.pto_saturated_cycles += int(row.pto_saturated)
    if y.slack:
        y.slack = row.shaft_torque_nm < y.slack_clear_nm
    elif row.ramp == 1.0 and row.shaft_torque_nm < 0.0 and not math.isnan(y.slack_clear_nm):
        y.slack = True
        y.slack_events += 1
