"""One served Modbus device: its registers, its drive and its watchdog."""

import math
from collections.abc import Sequence
from typing import cast

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusIOException
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu import bit_message as bits
from pymodbus.pdu import register_message as words
from pymodbus.pdu.other_message import ReportDeviceIdResponse

from emulator.config.profile_modbus import READ_FUNCTION, WRITE_FUNCTIONS, ModbusProfile
from emulator.hardware.device import VIRTUAL_VENDOR
from emulator.hardware.layout import Scaling
from emulator.hardware.modbus.frames import ERROR_FLAG
from emulator.hardware.modbus.registers import Slot, Span, merged, slots
from emulator.virtual.modbus.drives import state_machine
from emulator.virtual.terminals import Terminals

SERVER = DecodePDU(is_server=True)
REBOOT_S = 0.5
_READ_WRITE, _IDENTIFY = 23, 17
_READ_TABLES = {function: table for table, function in READ_FUNCTION.items()}
_WRITE_TABLES = {f: table for table, functions in WRITE_FUNCTIONS.items() for f in functions}
_READ_REPLIES: dict[int, type[ModbusPDU]] = {
    1: bits.ReadCoilsResponse,
    2: bits.ReadDiscreteInputsResponse,
    3: words.ReadHoldingRegistersResponse,
    4: words.ReadInputRegistersResponse,
    _READ_WRITE: words.ReadWriteMultipleRegistersResponse,
}


class _Refusal(Exception):
    """Its argument is the Modbus exception code."""


class ServedDevice:
    """Answers requests as its profile says that the real device would."""

    def __init__(self, terminals: Terminals) -> None:
        self.terminals = terminals
        self.layout = layout = terminals.layout
        self.profile = profile = cast(ModbusProfile, layout.profile)
        self._inputs = slots(profile, layout.inputs)
        self._outputs = slots(profile, layout.outputs)
        control, status, watchdog = profile.control, profile.status, profile.watchdog
        nowhere = Span("none", 0)
        self._control = self._place(control.address) if control else nowhere
        self._status = self._place(status.address, status.table) if status else nowhere
        self._watchdog = self._place(watchdog.address) if watchdog else nowhere
        self._rearm = [
            (self._place(c.address), c.value) for c in (watchdog.rearm if watchdog else ())
        ]

        places = {
            Slot.of(profile, Scaling.of(point)).span: point.output
            for point in profile.points.values()
        }
        places |= {
            self._place(c.address): True for c in [*profile.fill, *profile.settings.values()]
        }
        places |= {self._status: False, self._control: True, self._watchdog: True}
        places |= {place: True for place, _ in self._rearm}
        self._stamp = profile.clock and Slot.of(profile, Scaling.of(profile.clock.point))
        places |= {self._stamp.span: False} if self._stamp else {}
        self._readable = merged(places, profile.read_across, most=0x10000)
        self._writable = merged((place for place in places if places[place]), most=0x10000)
        self._feeds_watchdog = [self._control, *(slot.span for slot in self._outputs.values())]
        self._dark_until_s = -math.inf
        self._power_up()

    def _place(self, address: int, table: str = "holding") -> Span:
        return Span(table, self.profile.wire_address(address, table))

    def _power_up(self) -> None:
        profile, link_loss = self.profile, self.layout.link_loss
        self._drive = None
        if profile.control and profile.status:
            self._drive = state_machine(profile.control, profile.status)
        self._stored = {
            self._place(s.address)[:2]: s.value for s in profile.settings.values() if not s.write
        }
        reacts = link_loss is not None and link_loss.reaction != "none"
        self._timeout_s = link_loss.timeout_s if link_loss and reacts else math.inf
        self._fed_s = math.inf
        #: The writes still needed before a watchdog that has run out lets outputs through.
        self._to_rearm: list[tuple[Span, int]] = []
        self._clear_outputs()

    def _clear_outputs(self) -> None:
        for slot in self._outputs.values():
            for address in slot.span.addresses:
                self._stored.pop((slot.span.table, address), None)
        self._apply()

    def _apply(self) -> None:
        for name, slot in self._outputs.items():
            table = slot.span.table
            registers = [self._stored.get((table, address), 0) for address in slot.span.addresses]
            self.terminals.outputs[name] = slot.decode(registers)
        running = bool(self._drive and self._drive.running)
        if running != self.terminals.powered:
            self.terminals.log("runs" if running else "coasts")
        self.terminals.powered = running

    def is_deaf(self, now_s: float) -> bool:
        return "cut" in self.terminals.faults or now_s < self._dark_until_s

    def tick(self, now_s: float) -> bool:
        """Run the watchdog and the faults that need no request. True if the device reboots."""
        terminals = self.terminals
        if now_s - self._fed_s > self._timeout_s:
            self._fed_s = math.inf
            self._link_lost()
        if not terminals.faults:
            return False
        if self.layout.commanded and terminals.take("drive_fault") and self._drive:
            self._drive.trip()
            self._apply()
        if terminals.take("reboot"):
            self._dark_until_s = now_s + REBOOT_S
            self._power_up()
            return True
        return False

    def _link_lost(self) -> None:
        link_loss, drive = self.layout.link_loss, self._drive
        if any(self.terminals.outputs.values()) or self.terminals.powered:
            self.terminals.log("has lost the link: its watchdog has run out")
        if drive and drive.running and link_loss and self.profile.control:
            if link_loss.reaction == "fault":
                drive.trip()
            else:
                drive.command(self.profile.control.stop[0])
        self._to_rearm = list(self._rearm)
        self._clear_outputs()

    def answer(self, request: bytes, now_s: float) -> bytes:
        """The reply to a request, both from their function code on."""
        try:
            if self.terminals.take("refuse"):
                raise _Refusal(ExcCodes.DEVICE_FAILURE)
            return self._answer(request, now_s)
        except _Refusal as refusal:
            return bytes([request[0] | ERROR_FLAG, refusal.args[0]])

    def _answer(self, request: bytes, now_s: float) -> bytes:
        function = request[0]
        if function == _IDENTIFY:
            return _encoded(ReportDeviceIdResponse(identifier=VIRTUAL_VENDOR.encode()))
        if function not in self.profile.functions:
            raise _Refusal(ExcCodes.ILLEGAL_FUNCTION)
        try:
            message = SERVER.decode(request)
        except ModbusIOException:
            raise _Refusal(ExcCodes.ILLEGAL_VALUE) from None
        if isinstance(message, words.ReadWriteMultipleRegistersRequest):
            span = _within(
                Span("holding", message.read_address, message.read_count), self._readable
            )
            self._write("holding", message.write_address, message.write_registers, now_s)
        elif function in _WRITE_TABLES:
            values = message.registers or message.bits
            self._write(_WRITE_TABLES[function], message.address, values, now_s)
            return request[:5]
        else:
            span = Span(_READ_TABLES[function], message.address, message.count)
            _within(span, self._readable)
        values = self._read(span, now_s)
        if span.table in ("coil", "discrete"):
            return _encoded(_READ_REPLIES[function](bits=[bool(value) for value in values]))
        return _encoded(_READ_REPLIES[function](registers=values))

    def _read(self, span: Span, now_s: float) -> list[int]:
        values = [self._stored.get((span.table, address), 0) for address in span.addresses]
        known = [
            (slot, self.terminals.read(name))
            for name, slot in self._inputs.items()
            if span.meets(slot.span)
        ]
        if (clock := self.profile.clock) and self._stamp and span.meets(self._stamp.span):
            known.append((self._stamp, int(now_s / clock.tick_s) % self._stamp.scaling.modulus))
        for slot, value in known:
            for address, register in zip(slot.span.addresses, slot.encode(value), strict=True):
                if address in span.addresses:
                    values[address - span.address] |= register
        if span.holds(self._status) and (status := self.profile.status):
            if self._drive and self.layout.commanded:
                word = self._drive.status_word
            else:  # a drive with its own controller runs, but for as long as a fault is asked for
                word = (
                    status.fault if "drive_fault" in self.terminals.faults else status.running
                ).value
            values[self._status.address - span.address] |= word
        return values

    def _write(self, table: str, address: int, values: Sequence[int], now_s: float) -> None:
        span = _within(Span(table, address, len(values)), self._writable)
        if any(span.holds(place) for place in self._feeds_watchdog):
            if self._to_rearm:
                raise _Refusal(ExcCodes.DEVICE_FAILURE)
            self._fed_s = now_s
        for offset, value in enumerate(values):
            place = Span(table, address + offset)
            self._stored[place[:2]] = value
            if place == self._control and self._drive:
                self._drive.command(value)
            elif place == self._watchdog and self.profile.watchdog:
                self._timeout_s = value / self.profile.watchdog.counts_per_s or math.inf
            elif (place, value) in self._rearm:
                self._fed_s = math.inf
                if self._to_rearm[:1] == [(place, value)]:
                    self._to_rearm.pop(0)
        self._apply()


def _within(span: Span, blocks: list[Span]) -> Span:
    if not 1 <= span.length <= words.ReadHoldingRegistersRequest.MAX_COUNT:
        raise _Refusal(ExcCodes.ILLEGAL_VALUE)
    if not any(b.holds(span) and span.addresses.stop <= b.addresses.stop for b in blocks):
        raise _Refusal(ExcCodes.ILLEGAL_ADDRESS)
    return span


def _encoded(message: ModbusPDU) -> bytes:
    return bytes([message.function_code]) + SERVER.encode(message)
