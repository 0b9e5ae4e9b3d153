"""The one interface between the loop and a bench, real or virtual. All values are at bench scale.

Signs: a positive emulator torque drives the shaft upward; a positive PTO torque resists rising.
Encoder and transducer are passed on raw: the calibration holds their signs, and the loop tares.
"""

import math
from enum import IntEnum
from typing import Protocol

from emulator.jit import Struct, layout, struct


class DriveState(IntEnum):
    """What a drive says of itself."""

    UNKNOWN = 0  # its status is not mapped
    OFF = 1
    RUNNING = 2
    FAULT = 3


class Signal(IntEnum):
    """The optional fields of a reading, as bits of its `available` field."""

    DC_VOLTAGE = 1
    DUMP_CURRENT = 2
    EMULATOR_TORQUE = 4
    PTO_TORQUE = 8
    EMULATOR_SPEED = 16
    PTO_SPEED = 32
    EMULATOR_TEMPERATURE = 64
    PTO_TEMPERATURE = 128
    DUMP_TEMPERATURE = 256
    PTO_POWER = 512


READING = layout(
    "time_s",  # when the encoder was sampled, on the clock that `read` was given
    "age_s",  # of the oldest value in this reading; 0 when all are from this cycle
    "round_trip_s",  # what this cycle's exchanges took
    "shaft_torque_nm",
    "dc_voltage_v",
    "dump_current_a",  # mean since the last reading, where the sensor allows
    "emulator_torque_nm",  # from here on, as the drives report them
    "pto_torque_nm",
    "emulator_speed_rad_s",  # both speeds are positive upward
    "pto_speed_rad_s",
    "pto_power_w",  # electrical, positive into the DC bus
    "emulator_temperature_c",
    "pto_temperature_c",
    "dump_temperature_c",
    encoder_counts="i8",
    encoder_modulus="i8",  # the counter wraps at this
    available="i8",  # Signal bits
    emulator_state="i8",  # DriveState
    pto_state="i8",
    emergency_stop_clear="?",  # True only when the input was read as safe, or is waived by name
    link_failed="?",  # a lost, late or bad exchange; stays set until `reset`
)

COMMAND = layout("emulator_torque_nm", "pto_torque_nm", enable="?", run_permit="?")

#: What only the virtual rig knows. It goes into the record, and never to the controller.
TRUTH = layout("speed_rad_s", "shaft_torque_nm")


def unknown_truth() -> Struct:
    """The `truth` of a real bench."""
    return struct(TRUTH, speed_rad_s=math.nan, shaft_torque_nm=math.nan)


class Hardware(Protocol):
    """A bench. Building one does no I/O; all its methods are called by the loop's one thread."""

    #: Filled in place by `read`.
    reading: Struct
    truth: Struct

    @property
    def virtual(self) -> bool:
        """Whether the machines are simulated. Known once the bench is open."""

    def open(self) -> None:
        """Connect and configure with torque off. Raises InputError if the bench must not arm."""

    def read(self, now_s: float) -> None:
        """Refresh `reading`, within a bounded time. Failures show in the reading, not as errors."""

    def write(self, command: Struct) -> None:
        """Send a COMMAND, within a bounded time, to every device that can still be reached.

        While `enable` is set, each call takes the drives one step along their start sequences, at
        zero torque until they report RUNNING. Once it is cleared both coast. A drive that drops
        out or faults is never started again until `enable` has been cleared and set anew.
        """

    def reset(self) -> None:
        """On a person's order: reconnect and clear drive faults. Enables nothing. May block."""

    def messages(self) -> list[str]:
        """Texts for the event log since the last call, such as why a link failed. Cheap."""

    def close(self) -> None:
        """Zero the torques, disable the drives and disconnect. Never raises."""
