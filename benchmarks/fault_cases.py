"""The rows of the fault matrix: each fault, and what the rig must do about it."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from emulator.hardware.interface import DriveState, Signal
from emulator.virtual.rig import VirtualRig

CLOCK = "virtual clock"


class Case(NamedTuple):
    name: str
    #: The recorded cause; None where the rig must not trip.
    cause: str | None
    reaction: str
    #: On the virtual clock, applied after every read; on a bus, a served fault or a signal.
    #: None where `changes` make the fault, and times count from the trip.
    fault: Callable[[VirtualRig], None] | str | None = None
    changes: Mapping[str, Any] = {}
    rig: str = CLOCK
    #: The longest that the fault may take to show, on the virtual clock.
    seen_s: float = 0.002


def _plant(switch: str) -> Callable[[VirtualRig], None]:
    return lambda rig: rig.plant.state.__setitem__(switch, True)


def _reads(**values: Any) -> Callable[[VirtualRig], None]:
    def fault(rig: VirtualRig) -> None:
        for name, value in values.items():
            rig.reading[name] = value

    return fault


def _jump(rig: VirtualRig) -> None:
    rig.reading["encoder_counts"] += 4096


def _law_raises(_rig: VirtualRig) -> None:
    """The runner's own extension raises from now on."""


_HOT_DUMP = _reads(dump_temperature_c=320.0, available=sum(Signal))
_PARTS, _FREEZES = _plant("coupling_broken"), _plant("encoder_frozen")
_OUTSIDE = {"pto_control.kind": "external"}
_FOLLOW = {"loop.mode": "follow"}
_SMALL_DUMP = {"dc_bus.dump_rated_power_w": 200, "dc_bus.dump_time_constant_s": 2}
_WEAK_EMULATOR = {"emulator.rated_torque_nm": 60, "emulator.thermal_time_constant_s": 0.5}
_WEAK_PTO = {"pto.rated_torque_nm": 50, "pto.thermal_time_constant_s": 0.5}
_SATURATED = {"emulator.rated_torque_nm": 60, "emulator.max_torque_nm": 60}
_NEAR_WRAP = {"virtual.encoder_start_counts": 2**32 - 2000}
_TCP, _RTU, _CAN = "modbus-tcp", "modbus-rtu", "canopen"
WATCHDOGS = "drives' watchdogs"

# fmt: off
CASES = (
    Case("Emergency stop", "emergency_stop", "coast", _plant("emergency_stop")),
    Case("Emergency-stop input opens, outside PTO", "emergency_stop", "coast",
         _reads(emergency_stop_clear=False), _OUTSIDE),
    Case("Stale reading", "stale_reading", "coast", _reads(age_s=0.2)),
    Case("Sample clock stands still", "stale_reading", "coast", _reads(time_s=0.0), seen_s=0.11),
    Case("Transducer reads NaN", "non_finite", "coast", _reads(shaft_torque_nm=math.nan)),
    Case("Open dump resistor", "overvoltage", "coast", _plant("dump_open"), seen_s=4),
    Case("Mains lost", "undervoltage", "coast", _plant("supply_lost"), seen_s=4),
    Case("Dump resistor too small", "dump_heat", "coast", None, _SMALL_DUMP),
    Case("Dump resistor too hot", "dump_temperature", "coast", _HOT_DUMP),
    Case("Emulator drive faults, outside PTO", "emulator_fault", "coast",
         _reads(emulator_state=DriveState.FAULT), _OUTSIDE),
    Case("PTO drive faults", "pto_fault", "coast", _reads(pto_state=DriveState.FAULT)),
    Case("PTO drive drops out", "drive_stopped", "coast", _reads(pto_state=DriveState.OFF)),
    Case("Encoder wraps", None, "none", None, _NEAR_WRAP),
    Case("Encoder jumps", "encoder_jump", "coast", _jump),
    Case("Encoder freezes", "encoder_frozen", "coast", _FREEZES, seen_s=0.1),
    Case("Encoder reversed", "sensor_reversed", "coast", None, {"virtual.encoder_sign": -1}),
    Case("Transducer freezes", "transducer_frozen", "coast", _plant("transducer_frozen"), seen_s=1),
    Case("Coupling breaks", "coupling_broken", "coast", _PARTS, seen_s=0.2),
    Case("Coupling breaks, outside PTO", "coupling_broken", "coast", _PARTS, _OUTSIDE, seen_s=0.2),
    Case("Shaft torque too high", "shaft_torque", "coast", None, {"limits.shaft_torque_nm": 60}),
    Case("Torque changes too fast", "torque_rate", "coast", None,
         {"limits.torque_rate_nm_per_s": 30}),
    Case("Emulator saturates in follow mode", "lost_tracking", "coast", None, _FOLLOW | _SATURATED),
    Case("Overspeed", "overspeed", "brake", None, {"limits.speed_rpm": 900}),
    Case("Overspeed, outside PTO", "overspeed", "brake", None,
         {"limits.speed_rpm": 900} | _OUTSIDE),
    Case("Stroke exceeded", "stroke", "brake", None, {"limits.stroke_m": 0.8}),
    Case("Emulator overloaded (I²t)", "emulator_heat", "brake", None, _WEAK_EMULATOR),
    Case("PTO overloaded (I²t)", "pto_heat", "brake", None, _WEAK_PTO),
    Case("Emulator too hot", "emulator_temperature", "brake", _reads(emulator_temperature_c=140.0)),
    Case("PTO too hot", "pto_temperature", "brake", _reads(pto_temperature_c=140.0)),
    Case("PTO law raises", "pto_law", "brake", _law_raises),
    Case("All links cut", "link_failed", WATCHDOGS, "cut", rig=_TCP),
    Case("Late reply", "link_failed", "coast", "late", rig=_TCP),
    Case("Short reply", "link_failed", "coast", "short", rig=_TCP),
    Case("Garbled reply", "link_failed", "coast", "garbled", rig=_RTU),
    Case("PTO drive trips", "pto_fault", "coast", "drive_fault:pto", rig=_CAN),
    Case("Emulator drive reboots", "link_failed", "coast", "reboot", rig=_CAN),
    Case("Full CAN buffer", "link_failed", WATCHDOGS, "full_buffer", rig=_CAN),
    Case("Loop process killed", "loop_died", WATCHDOGS, "kill loop", rig=_CAN),
    Case("Loop process frozen for 1 s", "loop_stalled", WATCHDOGS, "freeze loop", rig=_TCP),
    Case("Supervisor killed", None, "ramp down, brake", "kill supervisor", rig=_TCP),
)
# fmt: on
