"""The faults that a served rig takes on request."""

from typing import NamedTuple

from emulator.config.duration import parse_duration
from emulator.config.wiring import SIDES
from emulator.config.wiring_buses import Can
from emulator.errors import InputError, suggestion
from emulator.hardware.layout import Layout
from emulator.virtual.harness import Harness
from emulator.virtual.terminals import DEVICE_FAULTS

#: Each is a switch of the plant, and lasts until `clear`.
PLANT_FAULTS = {
    "emergency_stop": "the emergency stop is pressed",
    "coupling_broken": "the shaft parts between the machines",
    "dump_open": "the dump resistor goes open circuit",
    "supply_lost": "the mains go",
    "encoder_frozen": "the encoder stops counting",
    "transducer_frozen": "the transducer holds its value",
}
FAULTS = {
    **DEVICE_FAULTS,
    **PLANT_FAULTS,
    "encoder_jump": "the count jumps by a quarter of its range",
    "clear": "ends every fault that lasts; a drive that has tripped still needs its reset",
}


class Fault(NamedTuple):
    kind: str
    #: Devices; for a drive fault, a machine.
    targets: tuple[str, ...]
    #: Counted from when a drive first runs. None is at once.
    after_s: float | None = None


def parse_fault(text: str, layout: Layout) -> Fault:
    """`kind[:device][@seconds]`. With no device, `cut` takes all and the rest the emulator's."""
    what, timed, when = text.partition("@")
    kind, _, target = (part.strip() for part in what.strip().replace(" ", ":", 1).partition(":"))
    kind = kind.replace("-", "_")
    if kind not in FAULTS:
        raise InputError(f"{text!r} is no fault; {suggestion(kind, FAULTS)}")
    after_s = (0.0 if when.strip() == "0" else parse_duration(when)) if timed else None
    devices = layout.devices
    if kind not in DEVICE_FAULTS:
        known, default = {}, []
    elif kind == "drive_fault":
        known = {side: side for side in SIDES} | {n: d.side for n, d in devices.items() if d.side}
        default = ["emulator"]
    elif kind == "full_buffer":
        on_can = [bus for bus in layout.buses if isinstance(bus.connection, Can)]
        known = {device.name: device.name for bus in on_can for device in bus.devices}
        default = list(known)[:1]
        if not known:
            raise InputError(f"fault {text!r}: this rig has no CAN bus; try cut or late")
    else:
        known = {name: name for name in devices}
        default = list(devices) if kind == "cut" else [layout.signals["emulator_command"].device]
    if target and target not in known:
        remedy = suggestion(target, known) if known else "leave the device out"
        raise InputError(f"fault {text!r}: {kind} cannot be put on {target}; {remedy}")
    return Fault(kind, (known[target],) if target else tuple(default), after_s)


def inject(harness: Harness, fault: Fault, now_s: float) -> None:
    state = harness.plant.state
    if fault.kind == "clear":
        for name in PLANT_FAULTS:
            state[name] = False
        for terminals in harness.terminals.values():
            terminals.faults.clear()
        harness.tripped.clear()
        return
    harness.fault_s = now_s
    if fault.kind in PLANT_FAULTS:
        state[fault.kind] = True
    elif fault.kind == "encoder_jump":
        harness.counts += harness.layout.scaling("encoder").modulus // 4
    for target in fault.targets:
        if fault.kind == "drive_fault":
            harness.trip(target)
        else:
            harness.terminals[target].faults.add(fault.kind)
