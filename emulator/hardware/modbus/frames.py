"""Requests, and the strict check of their replies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu import bit_message as bits
from pymodbus.pdu import register_message as words

from emulator.hardware.modbus.registers import Span

CLIENT = DecodePDU(is_server=False)
ERROR_FLAG = 0x80

_READS: dict[str, type[ModbusPDU]] = {
    "coil": bits.ReadCoilsRequest,
    "discrete": bits.ReadDiscreteInputsRequest,
    "holding": words.ReadHoldingRegistersRequest,
    "input": words.ReadInputRegistersRequest,
}
_EXCEPTIONS = {
    1: "it lacks this function; check the profile's functions",
    2: "it lacks this address; check the profile's addresses and address_base",
    3: "it does not take this value",
    4: "it has failed, or its watchdog has run out",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it did not answer the gateway",
}


class LinkError(Exception):
    """An exchange went wrong. The text goes on from the device's name."""


@dataclass(frozen=True, eq=False)
class Transfer:
    """What one request reads and writes. With both, it is function 23."""

    read: Span | None = None
    write: Span | None = None
    #: For a device that lacks functions 15 and 16.
    singly: bool = False

    def request(self, values: Sequence[int] = ()) -> bytes:
        """The request from its function code on, carrying `values` if it writes."""
        message = self._message(values)
        return bytes([message.function_code]) + CLIENT.encode(message)

    def _message(self, values: Sequence[int]) -> ModbusPDU:
        read, write = self.read, self.write
        if write is None:
            assert read is not None
            return _READS[read.table](address=read.address, count=read.length)
        if read is not None:
            return words.ReadWriteMultipleRegistersRequest(
                read.address, read.length, write.address, values
            )
        if write.table == "coil":
            coils = bits.WriteSingleCoilRequest if self.singly else bits.WriteMultipleCoilsRequest
            return coils(address=write.address, bits=[bool(value) for value in values])
        if self.singly:
            return words.WriteSingleRegisterRequest(address=write.address, registers=values)
        return words.WriteMultipleRegistersRequest(address=write.address, registers=values)

    @cached_property
    def request_bytes(self) -> int:
        return len(self.request([0] * self.write.length if self.write else ()))

    @cached_property
    def reply_bytes(self) -> int:
        if self.read is None:
            return 5
        in_bits = self.read.table in ("coil", "discrete")
        return 2 + ((self.read.length + 7) // 8 if in_bits else 2 * self.read.length)

    def values(self, request: bytes, reply: bytes) -> Sequence[int]:
        """What was read. Raises LinkError unless `reply` is exactly what `request` calls for."""
        function = request[0]
        if reply[0] == function | ERROR_FLAG and len(reply) == 2:
            meaning = _EXCEPTIONS.get(reply[1], "see its manual")
            raise LinkError(f"refused {self._named(function)} with exception {reply[1]}: {meaning}")
        if reply[0] != function:
            raise LinkError(f"answered {self._named(function)} with function {reply[0]}")
        if len(reply) != self.reply_bytes:
            size = "short" if len(reply) < self.reply_bytes else "long"
            raise LinkError(
                f"sent a {size} reply to {self._named(function)}: "
                f"{len(reply)} bytes, not {self.reply_bytes}"
            )
        if reply != request[:5] if self.read is None else reply[1] != len(reply) - 2:
            raise LinkError(f"sent a garbled reply to {self._named(function)}")
        if self.read is None:
            return ()
        message = CLIENT.decode(reply)
        return message.registers or message.bits[: self.read.length]

    def _named(self, function: int) -> str:
        spans = (span for span in (self.write, self.read) if span)
        return f"function {function} at wire address " + " and ".join(str(s.address) for s in spans)
