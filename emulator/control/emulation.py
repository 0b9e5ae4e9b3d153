"""The emulator's torque, in torque mode and in follow mode. Everything here is at bench scale.

Both modes command the same feed-forward torque. With ρ = real inertia / required inertia,

    T = (ρ F_calc + (1 − ρ) T_shaft + friction) / gain

makes the shaft accelerate like the floater. Torque mode takes the floater's motion from the
encoder. Follow mode integrates it from the measured shaft torque, and adds feedback on the shaft's
distance from it. Each term is predicted to the instant at which the torque will act.
"""

import cmath
import math

from emulator.jit import Record, kernel, layout
from emulator.machine import clamp

MOST_POLES = 16
#: After a longer gap between cycles, the floater is put back where the shaft is.
RESEAT_AFTER_S = 0.05
#: How long the speed that saturation took from the floater is held against it.
SLIP_MEMORY_S = 1.0

#: The impulse that a late cycle cost is paid back this fast, for a lateness of at most as long.
PAYBACK_S = 0.05

#: The fields that carry the controller from one cycle to the next.
MEMORY = (
    "angle",
    "speed",
    "acceleration",
    "torque",
    "torque_stages",
    "floater_angle",
    "floater_speed",
    "floater_acceleration",
    "radiation_states",
    "tracking_error",
    "feedback_stages",
)

CONTROLLER = layout(
    "period_s",
    # The floater
    "required_inertia",
    "stiffness",
    "drag",
    "end_stop_angle",
    "end_stop_stiffness",
    "end_stop_damping",
    # What is known of the rig; each is neutral where its compensation is off
    "inertia",
    "lead_s",
    "transducer_lag_s",
    "torque_gain",
    "coulomb",
    "shaft_coulomb",  # the part of the PTO side's friction that shows in the shaft torque
    "drive_lag_s",
    "friction_boost",
    "free_speed_s",  # how soon `free_speed` gives in to the floater's
    "viscous",
    "dead_band",
    "speed_resolution",
    # Filters and follow-mode gains
    "tracker_bandwidth",
    "torque_stage_s",
    "feedback_stage_s",
    "angle_gain",
    "speed_gain",
    # The shaft, as measured
    "encoder_angle",  # unfiltered
    "angle",
    "speed",
    "acceleration",
    "torque",
    "torque_step",
    # The floater's motion and the torques on it, now
    "floater_angle",
    "floater_speed",
    "floater_acceleration",
    "excitation",
    "restoring",
    "radiation",
    "other",
    "hydro_ahead",  # their sum, `lead_s` from now
    "tracking_error",
    "slip",
    "free_speed",  # what the speed would be had the shaft not just stuck or rung
    "coulomb_delivered",
    "hydro_held",  # `hydro_ahead` of the cycle before
    "owed_impulse",
    torque_stages=("f8", 3),
    feedback_stages=("f8", 2),
    poles=("c16", MOST_POLES),  # one of each conjugate pair, with its residue doubled
    residues=("c16", MOST_POLES),
    radiation_states=("c16", MOST_POLES),
    pole_count="i8",
    follow="?",
)


@kernel
def observe(c: Record, dt: float, angle: float, torque: float) -> None:
    """Take in one reading. Speed comes from a critically damped third-order tracking filter."""
    keep = math.exp(-c.tracker_bandwidth * dt)
    expected = c.angle + dt * (c.speed + 0.5 * dt * c.acceleration)
    surprise = angle - expected
    c.angle = expected + (1 - keep**3) * surprise
    c.speed += dt * c.acceleration + 1.5 * (1 - keep) ** 2 * (1 + keep) * surprise / dt
    c.acceleration += (1 - keep) ** 3 * surprise / dt**2
    c.encoder_angle = angle
    c.torque_step = torque - c.torque
    c.torque = torque
    # Friction reverses in a step, which no filter could follow: it goes round the filter.
    shown_speed = c.free_speed + (dt - c.transducer_lag_s) * c.floater_acceleration
    smooth_part = torque - c.shaft_coulomb * _direction(c, shown_speed, 0.0)
    _smooth(c.torque_stages, smooth_part, c.torque_stage_s, dt)


@kernel
def _smooth(stages: Record, value: float, stage_s: float, dt: float) -> float:
    """First-order stages in series. Each delays a ramp by exactly `stage_s`, whatever `dt`."""
    for i in range(len(stages)):
        stages[i] += (value - stages[i]) * dt / (dt + stage_s)
        value = stages[i]
    return value


@kernel
def _shaft_torque_ahead(c: Record) -> float:
    """The shaft torque less ringing and `shaft_coulomb`, carried forward over every delay."""
    slope = (c.torque_stages[1] - c.torque_stages[2]) / c.torque_stage_s
    return c.torque_stages[2] + slope * (3 * c.torque_stage_s + c.transducer_lag_s + c.lead_s)


@kernel
def _direction(c: Record, speed: float, acceleration: float) -> float:
    """The mean of sign(speed) over the cycle for which a command is held."""
    if abs(speed) < c.dead_band:
        return 0.0
    return clamp(speed / max(abs(acceleration) * c.period_s / 2, c.speed_resolution), 1.0)


@kernel
def move_floater(c: Record, dt: float) -> None:
    """Bring the floater's motion and its radiation memory up to now."""
    before = c.floater_speed
    if c.follow and dt < max(RESEAT_AFTER_S, 3 * c.period_s):
        c.floater_angle += dt * (before + 0.5 * dt * c.floater_acceleration)
        c.floater_speed += dt * c.floater_acceleration
    else:
        c.floater_angle, c.floater_speed = c.angle, c.speed
        c.tracking_error = 0.0
    c.free_speed += dt * c.floater_acceleration
    c.free_speed += (c.floater_speed - c.free_speed) * dt / (dt + c.free_speed_s)
    # Exact for a speed that changes linearly, so a long step costs no accuracy.
    for i in range(c.pole_count):
        pole = c.poles[i]
        decay = cmath.exp(pole * dt)
        held = (decay - 1) / pole
        ramped = (held / dt - 1) / pole
        gained = held * before + ramped * (c.floater_speed - before)
        c.radiation_states[i] = decay * c.radiation_states[i] + gained


@kernel
def linear_forces(c: Record, excitation: float, excitation_ahead: float) -> None:
    """The water's torques on the floater, now and `lead_s` from now."""
    radiation = radiation_rate = 0.0
    for i in range(c.pole_count):
        state = c.radiation_states[i]
        radiation -= (c.residues[i] * state).real
        radiation_rate -= (c.residues[i] * (c.poles[i] * state + c.floater_speed)).real
    c.excitation, c.radiation = excitation, radiation
    c.restoring = -c.stiffness * c.floater_angle
    c.other = _drag_and_end_stop(c, c.floater_angle, c.floater_speed)

    speed_ahead = c.floater_speed + c.lead_s * _acceleration(c)
    angle_ahead = c.floater_angle + c.lead_s * (c.floater_speed + speed_ahead) / 2
    c.hydro_ahead = (
        excitation_ahead
        - c.stiffness * angle_ahead
        + (radiation + c.lead_s * radiation_rate)
        + _drag_and_end_stop(c, angle_ahead, speed_ahead)
    )


@kernel
def _acceleration(c: Record) -> float:
    """From the floater's equation of motion: no measured speed is differentiated."""
    hydro = c.excitation + c.restoring + c.radiation + c.other
    shaft = _shaft_torque_ahead(c) + c.shaft_coulomb * _direction(c, c.free_speed, 0.0)
    return (hydro - shaft) / c.required_inertia


@kernel
def _drag_and_end_stop(c: Record, angle: float, speed: float) -> float:
    torque = -c.drag * speed * abs(speed)
    beyond = abs(angle) - c.end_stop_angle
    if beyond > 0.0:
        outward = math.copysign(1.0, angle)
        push = c.end_stop_stiffness * beyond + c.end_stop_damping * outward * speed
        torque -= outward * max(push, 0.0)
    return torque


@kernel
def emulator_torque(c: Record, dt: float) -> float:
    """The command, before any limit. The forces must be up to date."""
    hydro = c.excitation + c.restoring + c.radiation + c.other
    acceleration = (hydro - c.torque) / c.required_inertia
    feedback = 0.0
    if c.follow:
        # The second half of a Verlet step, and the impulse that the transducer has yet to show.
        c.floater_speed += 0.5 * dt * (acceleration - c.floater_acceleration)
        c.floater_speed -= c.transducer_lag_s * c.torque_step / c.required_inertia
        error = c.floater_angle - c.encoder_angle
        wanted = c.angle_gain * error + c.speed_gain * (error - c.tracking_error) / dt
        feedback = _smooth(c.feedback_stages, wanted, c.feedback_stage_s, dt)
        c.tracking_error = error
    c.floater_acceleration = acceleration

    ratio = c.inertia / c.required_inertia
    inertial = ratio * c.hydro_ahead + (1 - ratio) * _shaft_torque_ahead(c)
    if not c.follow and c.lead_s > 0.0:
        inertial += ratio * _make_up_for_lateness(c, dt)
    return (inertial + _friction(c, ratio) + feedback) / c.torque_gain


@kernel
def _make_up_for_lateness(c: Record, dt: float) -> float:
    """A command that is held too long lags, which on the restoring force feeds energy in."""
    late_s = min(dt - c.period_s, PAYBACK_S)
    c.owed_impulse += 0.5 * (c.hydro_ahead - c.hydro_held) * late_s
    c.hydro_held = c.hydro_ahead
    torque = c.owed_impulse / (PAYBACK_S + c.period_s)
    c.owed_impulse -= torque * c.period_s
    return torque


@kernel
def _friction(c: Record, ratio: float) -> float:
    """Friction reverses at once and the drive does not, so the command overshoots to hurry it."""
    acceleration = _acceleration(c)
    hurried_s = c.drive_lag_s * (1 - 1 / c.friction_boost)
    speed = c.free_speed + (c.lead_s - hurried_s) * acceleration
    wanted = (c.coulomb + (1 - ratio) * c.shaft_coulomb) * _direction(c, speed, acceleration)
    coulomb = c.coulomb_delivered + c.friction_boost * (wanted - c.coulomb_delivered)
    c.coulomb_delivered += (
        (coulomb - c.coulomb_delivered) * c.period_s / (c.period_s + c.drive_lag_s)
    )
    if abs(speed) < c.dead_band:
        return coulomb
    return coulomb + c.viscous * (c.floater_speed + c.lead_s * acceleration)


@kernel
def give_way(c: Record, dt: float, withheld_torque: float) -> None:
    """Slow the floater by as much as a limit slowed the shaft, so that no error winds up."""
    if c.follow:
        lost_speed = withheld_torque * c.torque_gain * dt / c.inertia
        c.floater_speed -= lost_speed
        c.slip += lost_speed - c.slip * min(dt / SLIP_MEMORY_S, 1.0)
