"""Setting one node up by SDO, with its outputs at zero, and reading back what matters."""

import contextlib
import math
import time
from collections.abc import Callable

from emulator.config.canopen_profile import Address, Cia402, Setting
from emulator.hardware.canopen import pdo
from emulator.hardware.canopen.cia402 import Control, drive_state, power_state
from emulator.hardware.canopen.node import Node
from emulator.hardware.canopen.port import BusError
from emulator.hardware.canopen.protocol import Index, Transmission
from emulator.hardware.canopen.sdo import Objects, RefusedError
from emulator.hardware.canopen.watchdog import set_watchdogs
from emulator.hardware.device import VIRTUAL_VENDOR
from emulator.hardware.interface import DriveState

#: How often each node is to send its heartbeat.
NODE_HEARTBEAT_S = 0.1
#: How long a drive may take to change its mode or leave a fault.
SETTLING_S = 0.5
RATED_TORQUE_TOLERANCE = 0.02

_ERROR_CODE = Address(0x603F)
_INTERPOLATION_PERIOD = 0x60C2


def set_up(node: Node, objects: Objects, master_id: int, rate_hz: float) -> list[str]:
    """Configure a node, and return notes for the event log.

    Raises BusError where it cannot be read. What only forbids arming goes to its `refusals`.
    """
    node.device.refusals = []
    _identify(node, objects)
    drive = node.drive if node.layout.commanded else None
    if drive:
        objects.write(drive.controlword, "u16", Control.DISABLE_VOLTAGE)
        for address, raw in node.raw_outputs(live=False, torque=False).items():
            objects.write(address, node.outputs[address], raw)
    if not node.watched_only:
        for name, setting in node.profile.settings.items():
            _apply(node, objects, name, setting)
    notes = _select_mode(node, objects, drive, rate_hz) if drive else []
    if node.drive:
        _compare_rated_torque(node, objects, node.drive)
        notes += _standing_fault(objects, node.drive)
    _read_counters(node, objects)
    _map(node, objects)
    objects.write(Address(Index.HEARTBEAT_PRODUCER), "u16", round(1000 * NODE_HEARTBEAT_S))
    if node.outputs:
        notes += set_watchdogs(node, objects, master_id)
    return notes


def clear_fault(node: Node, objects: Objects) -> None:
    """Give a faulted drive the rising bit 7, and leave it disabled."""
    drive = node.drive
    if drive is None or not node.layout.commanded:
        return

    def cleared() -> bool:
        return drive_state(objects.read(drive.statusword, "u16")) is not DriveState.FAULT

    if not cleared():
        objects.write(drive.controlword, "u16", Control.RESET_FAULT)
        _settles(cleared)
        objects.write(drive.controlword, "u16", Control.DISABLE_VOLTAGE)


def _identify(node: Node, objects: Objects) -> None:
    found = objects.read(Address(Index.DEVICE_TYPE), "u32") & 0xFFFF
    wanted = node.profile.device_profile
    if wanted not in (0, found):
        raise BusError(
            f"is a CiA {found} device, and its profile is for CiA {wanted}; check the address"
        )
    node.device.virtual = False
    with contextlib.suppress(RefusedError):
        name = objects.read_bytes(Address(Index.DEVICE_NAME))
        node.device.virtual = name.startswith(VIRTUAL_VENDOR.encode())


def _apply(node: Node, objects: Objects, name: str, setting: Setting) -> None:
    refusals = node.device.refusals
    if setting.optional and objects.read_if_there(setting.object, setting.type) is None:
        return
    try:
        if setting.write is not None:
            objects.write(setting.object, setting.type, setting.write)
        found = objects.read(setting.object, setting.type)
    except RefusedError as error:
        refusals.append(f"it {error}; correct settings.{name} in the profile")
        return
    exact = setting.equals if setting.write is None else setting.write
    if found != exact and (setting.at_least is None or found < setting.at_least):
        wanted = f"at least {setting.at_least}" if exact is None else exact
        refusals.append(
            f"{name} (object {setting.object}) is {found}, and must be {wanted}; set it on the node"
        )


def _select_mode(node: Node, objects: Objects, drive: Cia402, rate_hz: float) -> list[str]:
    with contextlib.suppress(RefusedError):  # the display decides
        objects.write(drive.mode_request, "i8", drive.mode_code)
    if not _settles(lambda: objects.read(drive.mode_display, "i8") == drive.mode_code):
        node.device.refusals.append(
            f"it stays in mode {objects.read(drive.mode_display, 'i8')} when asked for "
            f"{drive.mode_code} ({drive.mode.replace('_', ' ')}); use a profile with a mode it has"
        )
    if drive.mode == "profile_torque":
        return []
    # The period is a byte times a power of ten; drives take milliseconds most readily.
    exponent = next((e for e in (-3, -4, -5) if _is_byte(10.0**-e / rate_hz)), None)
    exponent = exponent or math.ceil(math.log10(1 / rate_hz / 255))
    try:
        objects.write(Address(_INTERPOLATION_PERIOD, 1), "u8", round(10.0**-exponent / rate_hz))
        objects.write(Address(_INTERPOLATION_PERIOD, 2), "i8", exponent)
    except RefusedError as error:
        return [f"{error}; set its cycle time to {1000 / rate_hz:g} ms by hand"]
    return []


def _is_byte(number: float) -> bool:
    return number < 256 and math.isclose(number, round(number))


def _compare_rated_torque(node: Node, objects: Objects, drive: Cia402) -> None:
    ours_nm = node.layout.parameters.get("rated_torque_nm")
    scaled_by_it = any(point.times == "rated_torque_nm" for point in node.profile.points.values())
    if not (drive.rated_torque and ours_nm and scaled_by_it):
        return
    theirs_nm = (objects.read_if_there(drive.rated_torque, "u32") or 0) / 1000
    if theirs_nm and abs(theirs_nm / ours_nm - 1) > RATED_TORQUE_TOLERANCE:
        node.device.refusals.append(
            f"its rated torque (object {drive.rated_torque}) is {theirs_nm:g} N·m and the rig "
            f"file's is {ours_nm:g}, so every torque would be wrong; correct the drive, or set "
            f"hardware.devices.{node.layout.name}.parameters.rated_torque_nm"
        )


def _standing_fault(objects: Objects, drive: Cia402) -> list[str]:
    statusword = objects.read(drive.statusword, "u16")
    if drive_state(statusword) is not DriveState.FAULT:
        return []
    code = objects.read_if_there(_ERROR_CODE, "u16")
    return [f"found in state {power_state(statusword)}" + (f", code {code:04X}" if code else "")]


def _read_counters(node: Node, objects: Objects) -> None:
    for name in node.layout.inputs:
        point = node.profile.points[name]
        if point.range_object and point.modulus is None:
            node.device.moduli[name] = objects.read(point.range_object, "u32") or 2**32
        ours = node.layout.parameters.get("encoder_counts_per_rev")
        theirs = point.per_turn_object and objects.read_if_there(point.per_turn_object, "u32")
        if ours and theirs and ours != theirs:
            node.device.refusals.append(
                f"it counts {theirs} steps a turn (object {point.per_turn_object}), and "
                f"sensors.encoder_counts_per_rev is {ours:.0f}; correct one of them"
            )


def _map(node: Node, objects: Objects) -> None:
    choice = node.profile.pdos
    acts = Transmission.AT_ONCE if choice.outputs_act == "at_once" else Transmission.EVERY_SYNC
    used = []
    for direction, numbers, kinds, transmission in (
        (pdo.TRANSMIT, choice.transmit, node.inputs, Transmission.EVERY_SYNC),
        (pdo.RECEIVE, choice.receive if node.outputs else [], node.outputs, acts),
    ):
        if choice.fixed:
            pdos = pdo.as_found(objects, direction, numbers, node.id, kinds)
        else:
            pdos = pdo.packed(direction, numbers, node.id, kinds)
        for each in pdos:
            pdo.set_up(objects, each, transmission)
        used.append(pdos)
    node.use(*used)


def _settles(done: Callable[[], bool]) -> bool:
    deadline_s = time.monotonic() + SETTLING_S
    while not done():
        if time.monotonic() > deadline_s:
            return False
        time.sleep(0.01)
    return True
