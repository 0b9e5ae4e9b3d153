"""What is said to a Modbus device outside the cycle: on connecting, and on a person's reset."""

import time
from collections.abc import Sequence

from pymodbus.pdu.other_message import ReportDeviceIdRequest

from emulator.hardware.device import VIRTUAL_VENDOR
from emulator.hardware.interface import DriveState
from emulator.hardware.modbus.dating import Window
from emulator.hardware.modbus.frames import LinkError, Transfer
from emulator.hardware.modbus.line import Line
from emulator.hardware.modbus.registers import Span
from emulator.hardware.modbus.unit import Unit

#: Long enough for a drive's own scan to see each word of a reset.
RESET_HOLD_S = 0.03


def set_up(line: Line, unit: Unit, *, clear_fault: bool) -> None:
    """Read the inputs, apply and check the settings, and enable nothing.

    Raises LinkError or OSError.
    """
    device, profile = unit.device, unit.profile
    device.refusals.clear()
    _set_watchdog(line, unit)
    _read_inputs(line, unit)
    if line.port.is_local:
        device.virtual = _is_virtual(line, unit)
    # A device that is only watched belongs to another controller.
    for name, setting in profile.settings.items() if unit.writes else ():
        if setting.write:
            _write(line, unit, setting.address, setting.value)
        _expect(line, unit, name, setting.address, setting.value)
    if clear_fault and unit.control and device.state == DriveState.FAULT:
        device.outputs.update(device.rest)
        for transfer in unit.writes:
            _exchange(line, unit, transfer, unit.request(transfer))
        for word in [*unit.control.reset, unit.control.stop[-1]]:
            time.sleep(RESET_HOLD_S)
            _write(line, unit, unit.control.address, word)
        _read_inputs(line, unit)


def _set_watchdog(line: Line, unit: Unit) -> None:
    watchdog, link_loss = unit.profile.watchdog, unit.device.layout.link_loss
    if not (watchdog and link_loss and unit.writes) or link_loss.reaction == "none":
        return
    for constant in watchdog.rearm:
        _write(line, unit, constant.address, constant.value)
    # Never 0, which turns a watchdog off.
    counts = min(max(round(link_loss.timeout_s * watchdog.counts_per_s), 1), 0xFFFF)
    _write(line, unit, watchdog.address, counts)
    _expect(line, unit, "the watchdog", watchdog.address, counts)


def _is_virtual(line: Line, unit: Unit) -> bool:
    """Asks by function 17. It has no data, so even a device that lacks it sees where it ends."""
    try:
        reply = line.ask(unit, bytes([ReportDeviceIdRequest.function_code]))
    except LinkError:  # some devices meet a function that they lack with silence
        return False
    return VIRTUAL_VENDOR.encode() in reply


def _read_inputs(line: Line, unit: Unit) -> None:
    for transfer in unit.reads:
        before_s = time.monotonic()
        values = _exchange(line, unit, transfer, transfer.request())
        unit.accept(transfer, values, Window(before_s, time.monotonic(), time.monotonic()))


def _expect(line: Line, unit: Unit, name: str, address: int, value: int) -> None:
    transfer = Transfer(read=Span("holding", unit.profile.wire_address(address)))
    (found,) = _exchange(line, unit, transfer, transfer.request())
    if found != value:
        unit.device.refusals.append(
            f"{name} (register {address}) reads {found}; set it to {value} on the device"
        )


def _write(line: Line, unit: Unit, address: int, value: int) -> None:
    span = Span("holding", unit.profile.wire_address(address))
    transfer = Transfer(write=span, singly=unit.writes_singly())
    _exchange(line, unit, transfer, transfer.request([value]))


def _exchange(line: Line, unit: Unit, transfer: Transfer, request: bytes) -> Sequence[int]:
    return transfer.values(request, line.ask(unit, request))
