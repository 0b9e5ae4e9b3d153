"""The two serial CAN adapters that the virtual rig can play, from the adapter's end.

python-can has only the host's end of each, and wants a port with a name.
"""

import re
import struct
from collections.abc import Iterator
from typing import Protocol

Frame = tuple[int, bytes]


class Adapter(Protocol):
    def encode(self, cob_id: int, data: bytes) -> bytes: ...

    def decode(self, received: bytes) -> Iterator[Frame]:
        """The standard data frames that these bytes complete. Anything else is skipped."""


class SerialAdapter:
    """python-can's `serial`: AA, time stamp, length, identifier with its flags, data, BB."""

    _HEAD = struct.Struct("<BIBI")
    _START, _END = 0xAA, 0xBB

    def __init__(self) -> None:
        self._buffer = bytearray()

    def encode(self, cob_id: int, data: bytes) -> bytes:
        return self._HEAD.pack(self._START, 0, len(data), cob_id) + data + bytes([self._END])

    def decode(self, received: bytes) -> Iterator[Frame]:
        buffer = self._buffer
        buffer += received
        while len(buffer) > self._HEAD.size:
            start, _, length, cob_id = self._HEAD.unpack_from(buffer)
            end = self._HEAD.size + length
            plausible = start == self._START and length <= 8
            if plausible and len(buffer) <= end:
                return
            if not plausible or buffer[end] != self._END:
                del buffer[0]
                continue
            data = bytes(buffer[self._HEAD.size : end])
            del buffer[: end + 1]
            if cob_id <= 0x7FF:
                yield cob_id, data


class SlcanAdapter:
    """The Lawicel protocol: t, identifier, length and data in hexadecimal, carriage return."""

    _LINE = re.compile(rb"t([0-7][0-9A-F]{2})([0-8])((?:[0-9A-F]{2})*)", re.I)
    _LONGEST_LINE = 32

    def __init__(self) -> None:
        self._rest = b""

    def encode(self, cob_id: int, data: bytes) -> bytes:
        return f"t{cob_id:03X}{len(data)}{data.hex().upper()}\r".encode()

    def decode(self, received: bytes) -> Iterator[Frame]:
        *lines, rest = (self._rest + received).split(b"\r")
        self._rest = rest[-self._LONGEST_LINE :]
        for line in lines:
            match = self._LINE.fullmatch(line)
            if match and line.startswith(b"t") and len(match[3]) == 2 * int(match[2]):
                yield int(match[1], 16), bytes.fromhex(match[3].decode())


ADAPTERS: dict[str, type[Adapter]] = {"serial": SerialAdapter, "slcan": SlcanAdapter}
