"""A virtual node's object dictionary, and the SDO server that gives access to it."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from emulator.config.canopen_profile import TYPE_CODES, Address


class Abort(IntEnum):
    """SDO abort codes, from CiA 301."""

    TOGGLE = 0x0503_0000
    COMMAND = 0x0504_0001
    ACCESS = 0x0601_0000
    READ_ONLY = 0x0601_0002
    NO_OBJECT = 0x0602_0000
    NOT_MAPPABLE = 0x0604_0041
    PDO_TOO_LONG = 0x0604_0042
    LENGTH = 0x0607_0010
    NO_SUB_INDEX = 0x0609_0011
    VALUE = 0x0609_0030
    GENERAL = 0x0800_0000


class AbortError(Exception):
    def __init__(self, code: Abort) -> None:
        self.code = code


@dataclass
class Entry:
    """One value. `on_write` sees a new value before it is kept, and may refuse it."""

    kind: str
    value: float = 0
    writable: bool = True
    mappable: bool = False
    source: Callable[[], float] | None = None
    on_write: Callable[[int], None] | None = None

    @property
    def bits(self) -> int:
        return int(self.kind[1:])

    def to_bytes(self) -> bytes:
        value = self.source() if self.source else self.value
        if self.kind == "f32":
            return struct.pack("<f", value)
        return (int(value) % 2**self.bits).to_bytes(self.bits // 8, "little")

    def store(self, data: bytes) -> None:
        (value,) = struct.unpack("<" + TYPE_CODES[self.kind], data)
        if self.on_write:
            self.on_write(value)
        self.value = value


class Dictionary(dict[Address, Entry]):
    """Entries by address; a missing one raises the abort that a node would send."""

    def __missing__(self, address: Address) -> Entry:
        has_index = any(known.number == address.number for known in self)
        raise AbortError(Abort.NO_SUB_INDEX if has_index else Abort.NO_OBJECT)

    def number(self, index: int, sub: int = 0) -> int:
        """A stored value; 0 where the node lacks the object."""
        entry = self.get(Address(index, sub))
        return int(entry.value) if entry else 0


class SdoServer:
    """Expedited transfers of the entries, and segmented uploads of texts."""

    _SEGMENT_BYTES = 7

    def __init__(self, entries: Dictionary, texts: dict[Address, bytes]) -> None:
        self._entries = entries
        self._texts = texts
        self._unsent = b""
        self._toggle = 0

    def answer(self, request: bytes, refuse: bool = False) -> bytes | None:
        """The reply to an eight-byte request; an abort from the client gets none."""
        command, index, sub, data = struct.unpack("<BHB4s", request)
        address, service = Address(index, sub), command >> 5
        try:
            if service == 4:
                self._unsent = b""
                return None
            if refuse:
                raise AbortError(Abort.GENERAL)
            if service == 3 and self._unsent:
                return self._segment(command & 0x10)
            if service == 2:
                command, data = self._upload(address)
            elif service == 1 and command & 0x02:
                self._download(address, command, data)
                command, data = 0x60, b""
            else:
                raise AbortError(Abort.COMMAND)
        except AbortError as error:
            command, data = 0x80, error.code.to_bytes(4, "little")
        return struct.pack("<BHB4s", command, index, sub, data)

    def _upload(self, address: Address) -> tuple[int, bytes]:
        if address in self._texts:
            self._unsent, self._toggle = self._texts[address], 0
            return 0x41, len(self._unsent).to_bytes(4, "little")
        data = self._entries[address].to_bytes()
        return 0x43 | (4 - len(data)) << 2, data

    def _segment(self, toggle: int) -> bytes:
        if toggle != self._toggle:
            raise AbortError(Abort.TOGGLE)
        self._toggle ^= 0x10
        size = self._SEGMENT_BYTES
        data, self._unsent = self._unsent[:size], self._unsent[size:]
        return struct.pack("<B7s", toggle | (size - len(data)) << 1 | (not self._unsent), data)

    def _download(self, address: Address, command: int, data: bytes) -> None:
        if address in self._texts or not self._entries[address].writable:
            raise AbortError(Abort.READ_ONLY)
        entry = self._entries[address]
        size = entry.bits // 8
        if command & 0x01 and 4 - (command >> 2 & 3) != size:
            raise AbortError(Abort.LENGTH)
        entry.store(data[:size])
