"""Making a node let go by itself when the master falls silent, and proving that it is set to."""

import contextlib

from emulator.config.canopen_profile import LONGEST_WATCHDOG_S, SHORTEST_WATCHDOG_S, Address
from emulator.hardware.canopen.node import Node
from emulator.hardware.canopen.protocol import Index
from emulator.hardware.canopen.sdo import Objects, RefusedError

#: The values of object 6007. Its 0, often the default, means carry on.
_ABORT_CONNECTION = {"fault": 1, "coast": 2, "quick_stop": 3}

# CiA 401: each kind of output has an error mode and an error value, under the same sub-index.
_DIGITAL_OUTPUTS, _DIGITAL_MODE, _DIGITAL_VALUE = 0x6200, 0x6206, 0x6207
_ANALOG_OUTPUTS, _ANALOG_MODE, _ANALOG_VALUE = 0x6411, 0x6443, 0x6444

#: An object, its type and its value.
Wanted = tuple[Address, str, int]


def set_watchdogs(node: Node, objects: Objects, master_id: int) -> list[str]:
    """Write the declared link-loss reaction and read it back. Returns notes for the event log."""
    declared, refusals = node.layout.link_loss, node.device.refusals
    if declared is None or declared.reaction == "none":
        return []  # the mixed rig refuses to arm
    if not SHORTEST_WATCHDOG_S <= declared.timeout_s <= LONGEST_WATCHDOG_S:
        refusals.append(
            f"link_loss.timeout_s is {declared.timeout_s:g}; it must be {SHORTEST_WATCHDOG_S:g} "
            f"to {LONGEST_WATCHDOG_S:g}"
        )
        return []
    timers = _timers(node, master_id, round(1000 * declared.timeout_s))
    reactions, notes = _reactions(node, declared.reaction)
    if not timers:
        refusals.append(
            "its link-loss reaction is off, since nothing watches the link; set heartbeat or "
            "rpdo under [watchdogs] in the profile"
        )
    for wanted in timers:
        _stop(objects, wanted)
    for address, kind, value in reactions + timers:
        with contextlib.suppress(RefusedError):  # it may be read-only, and already right
            objects.write(address, kind, value)
        found = objects.read_if_there(address, kind)
        if found != value:
            state = "is missing" if found is None else f"reads back as {found}, not {value}"
            refusals.append(
                f"its link-loss reaction is off or not as declared: object {address} {state}; "
                "set it on the node, or correct the profile"
            )
    return notes


def rest_watchdogs(node: Node, objects: Objects) -> None:
    """After an orderly stop: leave each timer as it is set, but waiting for its first frame."""
    for address, kind, _ in _timers(node, 0, 0):
        if value := objects.read_if_there(address, kind):
            objects.write(address, kind, 0)
            objects.write(address, kind, value)


def _stop(objects: Objects, timer: Wanted) -> None:
    """A timer left running by the last master would otherwise run out before our first cycle."""
    with contextlib.suppress(RefusedError):
        objects.write(timer[0], timer[1], 0)


def _timers(node: Node, master_id: int, timeout_ms: int) -> list[Wanted]:
    timers: list[Wanted] = []
    if node.profile.watchdogs.heartbeat:
        timers.append((Address(Index.HEARTBEAT_CONSUMER, 1), "u32", master_id << 16 | timeout_ms))
    if node.profile.watchdogs.rpdo:
        timers += [(pdo.parameter(5), "u16", timeout_ms) for pdo in node.rpdos]
    return timers


def _reactions(node: Node, reaction: str) -> tuple[list[Wanted], list[str]]:
    unchecked = "its link-loss reaction cannot be read back, and is taken as declared"
    if node.drive and node.layout.commanded:
        if reaction not in _ABORT_CONNECTION:
            node.device.refusals.append(
                f"link_loss.reaction is {reaction}; a drive needs fault, coast or quick_stop"
            )
            return [], []
        if not node.drive.link_loss_reaction:
            return [], [unchecked]
        return [(node.drive.link_loss_reaction, "i16", _ABORT_CONNECTION[reaction])], []
    wanted: list[Wanted] = []
    notes = []
    for address, zero in node.raw_outputs(live=False, torque=False).items():
        if address.number == _DIGITAL_OUTPUTS:
            wanted.append((Address(_DIGITAL_MODE, address.sub), "u8", 0xFF))
            wanted.append((Address(_DIGITAL_VALUE, address.sub), "u8", 0))
        elif address.number == _ANALOG_OUTPUTS:
            wanted.append((Address(_ANALOG_MODE, address.sub), "u8", 1))
            wanted.append((Address(_ANALOG_VALUE, address.sub), "i32", int(zero)))
        else:
            notes.append(f"for object {address}, {unchecked}")
    return wanted, notes
