"""Sockets and serial ports that carry whole frames, and never wait, retry or reconnect."""

import contextlib
import errno
import ipaddress
import os
import socket
import struct
import termios
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import NamedTuple

import serial
from pymodbus.framer import FramerRTU, FramerSocket

from emulator.config.wiring_buses import ModbusRtu, ModbusTcp
from emulator.hardware.claim import claim
from emulator.hardware.modbus.frames import CLIENT, LinkError

CONNECT_TIMEOUT_S = 2.0
#: Transaction, protocol, length of what follows the length, and unit.
TCP_HEADER = struct.Struct(">HHHB")
LONGEST_PDU = 253
#: Linux's SO_TIMESTAMPNS, which the socket module does not name, and its struct timespec.
_STAMP_OPTION, _STAMP = 35, struct.Struct("@ll")


class Frame(NamedTuple):
    unit: int
    pdu: bytes


def frame_gap_s(line: ModbusRtu) -> float:
    """The silence that ends an RTU frame: 3.5 characters, and 1.75 ms above 19200 baud."""
    return 3.5 * line.character_s if line.baud_rate <= 19200 else 1.75e-3


def rtu_frame_s(line: ModbusRtu, pdu_bytes: int) -> float:
    """The time on the line of a PDU with its address and checksum."""
    return (pdu_bytes + 3) * line.character_s


def rtu_checksum_holds(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


class Port(ABC):
    """The controller's end of one connection. An OSError means that the connection is gone."""

    #: For messages.
    address: str
    #: The silence needed between frames.
    gap_s = 0.0
    #: When the last bytes arrived, where the kernel tells.
    arrived_s: float | None = None
    #: Whether the far end is on this computer, as a virtual rig is.
    is_local = False
    #: The start of a frame that is not yet whole.
    partial = b""

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def fileno(self) -> int: ...

    @abstractmethod
    def send(self, frame: Frame) -> None: ...

    @abstractmethod
    def receive(self) -> Frame | None:
        """The next whole frame, if it is here. Raises LinkError on bytes that are no frame."""

    @abstractmethod
    def close(self) -> None: ...

    def frame_s(self, pdu_bytes: int) -> float:
        """The time that a frame takes on the medium."""
        return 0.0


class TcpPort(Port):
    def __init__(self, connection: ModbusTcp) -> None:
        self.address = connection.place
        self._peer = (connection.host, connection.port)
        self._framer = FramerSocket(CLIENT)
        self._transaction = 0
        self._held = contextlib.ExitStack()

    def open(self) -> None:
        self.partial = b""
        # A device takes several clients, so a `check` could write zeros into a run.
        try:  # by address, so that two names for one host are one lock
            addresses = socket.getaddrinfo(*self._peer, type=socket.SOCK_STREAM)
        except UnicodeError:
            raise OSError(errno.EINVAL, "that is no host name") from None
        for address in {f"{found[4][0]!s}:{self._peer[1]}" for found in addresses}:
            lock = claim(address)
            if lock is None:
                raise OSError(errno.EBUSY, "another wave-emulator is using it")
            self._held.enter_context(lock)
        connected = socket.create_connection(self._peer, CONNECT_TIMEOUT_S)
        self._socket = self._held.enter_context(connected)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, _STAMP_OPTION, 1)
        self.is_local = ipaddress.ip_address(self._socket.getpeername()[0]).is_loopback

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, frame: Frame) -> None:
        self._transaction = self._framer.next_transaction_id(self._transaction)
        self._socket.sendall(self._framer.encode(frame.pdu, frame.unit, self._transaction))

    def receive(self) -> Frame | None:
        with contextlib.suppress(BlockingIOError):
            self._take_in()
        while len(self.partial) >= TCP_HEADER.size:
            transaction, protocol, length, unit = TCP_HEADER.unpack_from(self.partial)
            if protocol or not 2 <= length <= LONGEST_PDU + 1:
                self.partial = b""
                raise LinkError("sent a garbled reply: its header is not Modbus")
            end = TCP_HEADER.size - 1 + length
            if len(self.partial) < end:
                break
            pdu, self.partial = self.partial[TCP_HEADER.size : end], self.partial[end:]
            # Any other is the late reply to a request that has been given up.
            if transaction == self._transaction:
                return Frame(unit, pdu)
        return None

    def _take_in(self) -> None:
        data, extras, _, _ = self._socket.recvmsg(4096, socket.CMSG_SPACE(_STAMP.size))
        if not data:
            raise OSError(errno.ECONNRESET, "closed by the far end")
        self.partial += data
        self.arrived_s = None
        for _, _, stamp in extras:
            seconds, nanoseconds = _STAMP.unpack(stamp)
            waited_ns = time.time_ns() - seconds * 10**9 - nanoseconds
            self.arrived_s = time.monotonic() - waited_ns * 1e-9

    def close(self) -> None:
        self._held.close()


class RtuPort(Port):
    def __init__(self, connection: ModbusRtu) -> None:
        self.address = connection.place
        self.gap_s = frame_gap_s(connection)
        self._line = connection
        self._framer = FramerRTU(CLIENT)
        self._serial = serial.Serial(timeout=0, exclusive=True)

    def open(self) -> None:
        line, port = self._line, self._serial
        path = Path(line.port).expanduser()
        self.is_local = path.resolve().is_relative_to("/dev/pts")
        try:
            port.port, port.baudrate, port.stopbits = str(path), line.baud_rate, line.stop_bits
            # A pseudo-terminal has no parity, and refuses to be given one.
            port.parity = "N" if self.is_local else line.parity[0].upper()
            port.open()
        except (ValueError, termios.error) as error:
            raise OSError(errno.EINVAL, f"it does not take these settings ({error})") from None
        except serial.SerialException as error:
            if error.errno == errno.EAGAIN:
                raise OSError(errno.EBUSY, "another program is using it") from None
            reason = os.strerror(error.errno) if error.errno else "it is no serial port"
            raise OSError(errno.EIO, reason) from None
        # USB adapters otherwise hold each reply back for up to 16 ms.
        with contextlib.suppress(ValueError):
            port.set_low_latency_mode(True)

    def fileno(self) -> int:
        return self._serial.fileno()

    def send(self, frame: Frame) -> None:
        # RTU frames carry no number, so whatever came before the request cannot be its reply.
        self._take_in()
        self.partial = b""
        data = self._framer.encode(frame.pdu, frame.unit, 0)
        if os.write(self.fileno(), data) != len(data):
            raise OSError(errno.ENOBUFS, "the port takes no more data")

    def receive(self) -> Frame | None:
        self._take_in()
        data = self.partial
        if len(data) < FramerRTU.MIN_SIZE:
            return None
        size = CLIENT.calculateRtuFrameSize(data)
        if len(data) < size:
            return None
        if not size or not rtu_checksum_holds(data[:size]):
            self.partial = b""
            raise LinkError("sent a garbled reply: its checksum is wrong")
        self.partial = data[size:]
        return Frame(data[0], data[1 : size - 2])

    def _take_in(self) -> None:
        # Asking what is waiting fails on an unplugged port, where a read would return nothing.
        if waiting := self._serial.in_waiting:
            self.partial += os.read(self.fileno(), waiting)

    def close(self) -> None:
        self._serial.close()

    def frame_s(self, pdu_bytes: int) -> float:
        return rtu_frame_s(self._line, pdu_bytes)
