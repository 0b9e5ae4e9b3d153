"""Why a rig trips, how it reacts, and what the operator should do about it."""

from enum import IntEnum
from typing import Any

from emulator.scaling import RPM


class Trip(IntEnum):
    """Causes from OVERSPEED on leave the speed and the DC bus trustworthy, so the rig brakes.

    After the others it coasts. Records hold the names, never these numbers.
    """

    NONE = 0
    EMERGENCY_STOP = 1
    LOOP_STALLED = 2
    LOOP_DIED = 3
    LINK_FAILED = 4
    STALE_READING = 5
    NON_FINITE = 6
    OVERVOLTAGE = 7
    UNDERVOLTAGE = 8
    DUMP_HEAT = 9
    DUMP_TEMPERATURE = 10
    EMULATOR_FAULT = 11
    PTO_FAULT = 12
    DRIVE_STOPPED = 13
    DRIVE_NOT_READY = 14
    ENCODER_JUMP = 15
    ENCODER_FROZEN = 16
    SENSOR_REVERSED = 17
    COUPLING_BROKEN = 18
    TRANSDUCER_FROZEN = 19
    TRANSDUCER_ZERO = 20
    SHAFT_TORQUE = 21
    TORQUE_RATE = 22
    NOT_AT_REST = 23
    LOST_TRACKING = 24
    OVERSPEED = 25
    STROKE = 26
    EMULATOR_HEAT = 27
    PTO_HEAT = 28
    EMULATOR_TEMPERATURE = 29
    PTO_TEMPERATURE = 30
    PTO_LAW = 31


_REST = "Let it cool, and choose a calmer sea or a softer PTO setting."
_READ_DRIVE = "Read the fault on the drive, remove its cause, then reset."

#: What happened, with {value} and {limit} where there are any, and what to do.
_TEXTS = {
    Trip.EMERGENCY_STOP: (
        "The emergency-stop circuit is open, or its input is silent",
        "Make the bench safe, release the stop, then reset.",
    ),
    Trip.LOOP_STALLED: (
        "The loop stalled for {value:.3g} s; the limit is {limit:.3g} s",
        "Close other programs, or give the loop real-time priority; `check` reports host timing.",
    ),
    Trip.LOOP_DIED: (
        "The loop process died or froze, leaving the drives to their own watchdogs",
        "Confirm that both drives are off, and look in the system log for the reason.",
    ),
    Trip.LINK_FAILED: (
        "The link to a device failed",
        "The event log names the device. Check its cable and its power, then reset.",
    ),
    Trip.STALE_READING: (
        "A reading was {value:.3g} s old; the limit is {limit:.3g} s",
        "Check the bus and its load, or lower loop.rate_hz.",
    ),
    Trip.NON_FINITE: (
        "A reading or a computed torque was not a finite number",
        "Check the sensors, and the types and word order in their profiles.",
    ),
    Trip.OVERVOLTAGE: (
        "The DC bus reached {value:.0f} V; the limit is {limit:.0f} V",
        "Check the chopper and the dump resistor for an open circuit or too high a resistance.",
    ),
    Trip.UNDERVOLTAGE: (
        "The DC bus fell to {value:.0f} V; the limit is {limit:.0f} V",
        "Check the mains supply and the rectifier.",
    ),
    Trip.DUMP_HEAT: (
        "The dump resistor reached {value:.0%} of its rated heat",
        "Let it cool for five time constants. Choose a calmer sea or fit a larger resistor.",
    ),
    Trip.DUMP_TEMPERATURE: ("The dump resistor is at {value:.0f} °C, over {limit:.0f} °C", _REST),
    Trip.EMULATOR_FAULT: ("The emulator drive reports a fault", _READ_DRIVE),
    Trip.PTO_FAULT: ("The PTO drive reports a fault", _READ_DRIVE),
    Trip.DRIVE_STOPPED: (
        "A drive stopped without being told to",
        "Check whether it lost power, its enable input or remote control.",
    ),
    Trip.DRIVE_NOT_READY: (
        "The drives did not start within {limit:.0f} s",
        "Check their enable inputs and safe torque off, and that they are in remote control.",
    ),
    Trip.ENCODER_JUMP: (
        "The encoder jumped by {value:.3g} rad, where the shaft allows {limit:.3g} rad",
        "Check its coupling, cable and shield, and the counter's range in its profile.",
    ),
    Trip.ENCODER_FROZEN: (
        "The encoder stood still when the shaft must have been turning",
        "Check the encoder, that the shaft is free, and that the emulator drive gives torque.",
    ),
    Trip.SENSOR_REVERSED: (
        "The encoder moved against the torque or the drives: a sensor is reversed or mis-scaled",
        "Check the transducer's scale. Run `commission`, which finds both signs, and use its file.",
    ),
    Trip.COUPLING_BROKEN: (
        "The PTO's torque does not reach the transducer",
        "Isolate the bench, then inspect the couplings, the transducer and the PTO drive.",
    ),
    Trip.TRANSDUCER_FROZEN: (
        "The torque transducer's reading stood still while the load changed",
        "Check its supply, its cable and its analog input.",
    ),
    Trip.TRANSDUCER_ZERO: (
        "With the drives off the transducer reads {value:.3g} N·m; the limit is {limit:.3g} N·m",
        "Check that nothing loads the shaft, and the transducer's wiring and scale.",
    ),
    Trip.SHAFT_TORQUE: (
        "The shaft torque reached {value:.4g} N·m; the limit is {limit:.4g} N·m",
        "Choose a calmer sea or limit the PTO's force. Check the transducer's zero afterwards.",
    ),
    Trip.TORQUE_RATE: (
        "A torque command kept changing faster than {limit:.4g} N·m/s",
        "The loop or the PTO law oscillates: lower its gains, or commission again.",
    ),
    Trip.NOT_AT_REST: (
        "The shaft did not come to rest within {limit:.0f} s",
        "Check that nothing else drives it, and that an outside PTO obeys the run permit.",
    ),
    Trip.OVERSPEED: (
        "The shaft was heading for {value:.0f} rpm; the limit is {limit:.0f} rpm",
        "Choose a calmer sea or more PTO damping.",
    ),
    Trip.STROKE: (
        "Heave reached {value:.3g} m; the limit is {limit:.3g} m",
        "Choose a calmer sea, less pretension or more PTO damping.",
    ),
    Trip.LOST_TRACKING: (
        "The shaft strayed {value:.0f} rpm from the floater; the limit is {limit:.0f} rpm",
        "If the emulator saturated, choose a calmer sea or a lighter flywheel; if not, commission.",
    ),
    Trip.EMULATOR_HEAT: ("The emulator's I²t reached {value:.0%} of its rating", _REST),
    Trip.PTO_HEAT: ("The PTO's I²t reached {value:.0%} of its rating", _REST),
    Trip.EMULATOR_TEMPERATURE: ("The emulator is at {value:.0f} °C, over {limit:.0f} °C", _REST),
    Trip.PTO_TEMPERATURE: ("The PTO is at {value:.0f} °C, over {limit:.0f} °C", _REST),
    Trip.PTO_LAW: (
        "The PTO's control law failed or missed its deadline",
        "The event log has the reason. Correct the law, and start a new run.",
    ),
}


def describe_trip(trip: Trip, time_s: float, value: float, limit: float) -> dict[str, Any]:
    """A trip as the record, the command line and the panel give it."""
    if trip in (Trip.OVERSPEED, Trip.LOST_TRACKING):
        value, limit = value / RPM, limit / RPM
    text, remedy = _TEXTS[trip]
    return {
        "cause": trip.name.lower(),
        "time_s": time_s,
        "text": text.format(value=value, limit=limit),
        "remedy": remedy,
    }
