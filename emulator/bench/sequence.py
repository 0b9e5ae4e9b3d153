"""The course of a run: orders, arming, ramps, stopping and the latching of trips."""

import math
from enum import IntEnum

import numpy as np

from emulator.bench.states import Outcome, State, Trigger, next_state
from emulator.bench.trips import Trip
from emulator.hardware.interface import DriveState
from emulator.jit import Record, kernel, layout
from emulator.waves.excitation import smooth_step


class Output(IntEnum):
    """What the drives are being given."""

    OFF = 0
    ZERO = 1  # enabled, at zero torque
    PLAY = 2
    BRAKE = 3


#: Set by anyone, cleared by the loop.
ORDERS = layout(arm="?", start="?", stop="?", quick_stop="?", reset="?")

#: One entry of the journal, written whenever the state or the output changes.
ENTRY = layout("time_s", state="i8", output="i8", trip="i8")

SEQUENCE = layout(
    # The plan, in bench time
    "period_s",
    "begin_s",
    "planned_end_s",
    "end_s",  # the same, unless a test ends early
    "ramp_s",
    "brake_s",
    "brake_timeout_s",
    "standstill",
    "max_zero_nm",
    # The clock
    "now_s",
    "started_s",  # on the clock of the readings
    "time_s",
    "since_s",  # when the state or the output last changed
    "ramp_down_s",  # when the closing ramp began; infinite before that
    # Taring
    "zero_nm",
    "tare_sum",
    "tare_from_s",
    # The first cause
    "trip_time_s",
    "trip_value",
    "trip_limit",
    tare_count="i8",
    state="i8",
    output="i8",
    outcome="i8",
    trip="i8",
    entries="i8",
    ready="?",  # armed, tared, and both drives running
    recording="?",
    hold="?",  # after a trip, stay until reset
    done="?",
)

TARE_S = 0.3
ARMING_TIMEOUT_S = 10.0
#: How long the record goes on after a trip has removed the torque.
TAIL_S = 1.0


@kernel
def _change(s: Record, journal: np.ndarray, state: int, output: Output, trip: Trip) -> None:
    s.state, s.output, s.since_s = state, output.value, s.now_s
    entry = journal[s.entries % len(journal)]
    entry.time_s, entry.state, entry.output, entry.trip = s.time_s, state, output.value, trip.value
    s.entries += 1


@kernel
def _fire(s: Record, journal: np.ndarray, trigger: Trigger, output: Output) -> None:
    _change(s, journal, next_state(s.state, trigger), output, Trip.NONE)


@kernel
def ramp_at(s: Record, time_s: float) -> float:
    """The share of waves and pretension that is applied."""
    rising = smooth_step((time_s - s.begin_s) / s.ramp_s)
    return rising * (1 - smooth_step((time_s - s.ramp_down_s) / s.ramp_s))


@kernel
def trip_rig(s: Record, g: Record, journal: np.ndarray, trip: Trip) -> None:
    """Latch the first cause. A later one can only turn braking into coasting."""
    brakes = trip.value >= Trip.OVERSPEED.value and g.signs_known and s.output >= Output.PLAY.value
    if s.state != State.TRIPPED:
        s.trip, s.trip_time_s, s.trip_value, s.trip_limit = trip.value, s.time_s, g.value, g.limit
        s.outcome = Outcome.TRIPPED.value
        tripped = next_state(s.state, Trigger.TRIP)
        _change(s, journal, tripped, Output.BRAKE if brakes else Output.OFF, trip)
    elif s.output == Output.BRAKE and not brakes:
        _change(s, journal, s.state, Output.OFF, trip)


@kernel
def arm(s: Record, g: Record, r: Record, c: Record, journal: np.ndarray) -> None:
    """Tare at standstill with the drives off, then wait for both to run."""
    if s.output == Output.OFF:
        if abs(c.speed) > s.standstill:
            s.tare_sum, s.tare_count, s.tare_from_s = 0.0, 0, s.now_s
        s.tare_sum += r.shaft_torque_nm
        s.tare_count += 1
        if s.now_s - s.tare_from_s >= TARE_S:
            s.zero_nm = s.tare_sum / s.tare_count
            c.torque, c.torque_stages[:] = 0.0, 0.0
            g.value, g.limit = s.zero_nm, s.max_zero_nm
            if abs(s.zero_nm) > s.max_zero_nm:
                trip_rig(s, g, journal, Trip.TRANSDUCER_ZERO)
            else:
                _change(s, journal, s.state, Output.ZERO, Trip.NONE)
    else:
        pto_off = g.commands_pto and r.pto_state == DriveState.OFF
        s.ready = not (r.emulator_state == DriveState.OFF or pto_off)
    if not s.ready and s.now_s - s.since_s > ARMING_TIMEOUT_S:
        g.limit = ARMING_TIMEOUT_S
        trip_rig(
            s, g, journal, Trip.NOT_AT_REST if s.output == Output.OFF else Trip.DRIVE_NOT_READY
        )


@kernel
def take_orders(s: Record, orders: Record, journal: np.ndarray) -> None:
    """Obey what the state allows and drop the rest, so that no order can act later."""
    if orders.stop or orders.quick_stop:
        quick = orders.quick_stop
        orders.stop = orders.arm = orders.start = False
        if quick:
            orders.quick_stop = False
        stop(s, journal, Outcome.STOPPED, quick)
    if orders.arm:
        orders.arm = False
        if s.state == State.IDLE and s.outcome == Outcome.NONE:
            s.tare_from_s = s.now_s
            _fire(s, journal, Trigger.ARM, Output.OFF)
    if orders.start and (s.ready or s.state != State.ARMED):
        orders.start = False
        if s.state == State.ARMED:
            s.recording = True
            _fire(s, journal, Trigger.START, Output.PLAY)


@kernel
def stop(s: Record, journal: np.ndarray, outcome: Outcome, quick: bool) -> None:
    """Ramp the waves down and then brake, or brake at once."""
    if s.state == State.IDLE or s.state == State.ARMED:
        s.outcome, s.done = max(s.outcome, outcome.value), True
        _fire(s, journal, Trigger.STOP, Output.OFF)
    elif s.state == State.RUNNING or (s.output == Output.PLAY and quick):
        s.outcome = outcome.value
        s.ramp_down_s = min(s.ramp_down_s, s.time_s)
        _fire(s, journal, Trigger.STOP, Output.BRAKE if quick else Output.PLAY)


@kernel
def wind_down(s: Record, g: Record, c: Record, journal: np.ndarray) -> None:
    """From the closing ramp through braking to the end of the record."""
    if s.state == State.RUNNING and s.time_s >= s.ramp_down_s:
        stop(s, journal, Outcome.FINISHED, False)
    if s.output == Output.PLAY and s.time_s >= s.ramp_down_s + s.ramp_s:
        _change(s, journal, s.state, Output.BRAKE, Trip.NONE)
    if s.output == Output.BRAKE:
        # A finished run fills its duration, less the cycle that this row stands for.
        early = s.outcome == Outcome.FINISHED and s.time_s < s.end_s - 1.5 * s.period_s
        if (abs(c.speed) < s.standstill and not early) or not g.signs_known:
            _fire(s, journal, Trigger.AT_REST, Output.OFF)
            s.done = s.state == State.IDLE
        elif s.now_s - s.since_s > s.brake_timeout_s + s.brake_s:
            g.limit = s.brake_timeout_s
            trip_rig(s, g, journal, Trip.NOT_AT_REST)
    if s.state == State.TRIPPED and s.output == Output.OFF and s.now_s - s.since_s >= TAIL_S:
        s.recording = False
        s.done = not s.hold


@kernel
def finish_early(s: Record, journal: np.ndarray) -> None:
    """Brake without a closing ramp: a test has all that it needs, or has no waves to ramp."""
    if s.output == Output.PLAY:
        s.end_s = -math.inf
        stop(
            s, journal, Outcome.STOPPED if s.outcome == Outcome.STOPPED else Outcome.FINISHED, True
        )


@kernel
def reset(core: np.ndarray, journal: np.ndarray) -> None:
    """Clear the latch. The run is over: a reset never restarts."""
    _fire(core[0].sequence, journal, Trigger.RESET, Output.OFF)
    core[0].sequence.done = True
