"""Reading and writing a node's objects, by the canopen package's SDO client."""

import logging
import struct
import time
from collections.abc import Callable

from canopen import ObjectDictionary, SdoAbortedError, SdoCommunicationError
from canopen.sdo import SdoClient

from emulator.config.canopen_profile import TYPE_CODES, Address
from emulator.hardware.canopen.port import BusError, Port
from emulator.hardware.canopen.protocol import CobId

#: Nodes answer SDOs in the background, and far more slowly than a SYNC.
SDO_TIMEOUT_S = 0.5

# It logs what it also raises, and an unhandled log record would land on the user's terminal.
logging.getLogger("canopen").addHandler(logging.NullHandler())


class RefusedError(BusError):
    """The node answered, and declined."""


class Objects:
    """One node's object dictionary. Each call blocks, so none belongs in a cycle."""

    def __init__(
        self,
        port: Port,
        node_id: int,
        overhear: Callable[[int, bytes], None],
        timeout_s: float = SDO_TIMEOUT_S,
    ) -> None:
        """Frames that arrive while a reply is awaited go to `overhear`."""
        self._client = _Client(port, node_id, overhear, timeout_s)

    def read_bytes(self, address: Address) -> bytes:
        try:
            return self._client.upload(*address)
        except (SdoAbortedError, SdoCommunicationError) as error:
            raise _explained(f"reading object {address}", error) from None

    def read(self, address: Address, kind: str) -> int:
        """The number in an object. Some nodes pad every reply to four bytes."""
        data, code = self.read_bytes(address), "<" + TYPE_CODES[kind]
        if len(data) < struct.calcsize(code):
            raise BusError(f"object {address} has {8 * len(data)} bits, and is no {kind}")
        return struct.unpack_from(code, data)[0]

    def read_if_there(self, address: Address, kind: str) -> int | None:
        try:
            return self.read(address, kind)
        except RefusedError:
            return None

    def write(self, address: Address, kind: str, value: float) -> None:
        data = struct.pack("<" + TYPE_CODES[kind], value)
        try:
            # Unbuffered, since the buffered stream sends a refused write again when it closes.
            with self._client.open(*address, "wb", buffering=0, size=len(data)) as stream:
                stream.write(data)
        except (SdoAbortedError, SdoCommunicationError) as error:
            raise _explained(f"writing {value} to object {address}", error) from None


def _explained(action: str, error: Exception) -> BusError:
    if isinstance(error, SdoAbortedError):
        return RefusedError(f"refused {action} ({error})")
    return BusError(f"{action} failed: {error}")


class _Client(SdoClient):
    """Takes its replies from the port itself, where the original waits on a receiving thread."""

    def __init__(
        self, port: Port, node_id: int, overhear: Callable[[int, bytes], None], timeout_s: float
    ) -> None:
        super().__init__(CobId.SDO_REQUEST + node_id, CobId.SDO_REPLY + node_id, ObjectDictionary())
        self._port = port
        self._overhear = overhear
        self._timeout_s = timeout_s

    def send_request(self, request: bytes) -> None:
        self._port.send(self.rx_cobid, request)

    def read_response(self) -> bytes:
        deadline_s = time.monotonic() + self._timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            frame = self._port.receive(left_s)
            if frame is None:
                continue
            cob_id, data = frame
            if cob_id != self.tx_cobid:
                self._overhear(cob_id, data)
            elif len(data) == 8:
                self.responses.put(data)
                return super().read_response()
        raise SdoCommunicationError(
            f"no answer in {self._timeout_s:g} s; check its power, node id, bit rate and cable"
        )
