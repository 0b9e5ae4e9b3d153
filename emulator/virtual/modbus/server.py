"""Modbus TCP on loopback and RTU on a pseudo-terminal, with link faults on request."""

import contextlib
import ipaddress
import math
import socket
from collections.abc import Callable, Mapping
from functools import partial

from pymodbus.constants import ExcCodes
from pymodbus.framer import FramerRTU, FramerSocket

from emulator.config.wiring_buses import ModbusRtu, ModbusTcp
from emulator.errors import InputError
from emulator.hardware.layout import BusLayout
from emulator.hardware.modbus.frames import ERROR_FLAG
from emulator.hardware.modbus.ports import (
    LONGEST_PDU,
    TCP_HEADER,
    frame_gap_s,
    rtu_checksum_holds,
    rtu_frame_s,
)
from emulator.virtual.modbus.device import SERVER, ServedDevice
from emulator.virtual.pty_port import PtyPort
from emulator.virtual.terminals import Terminals

MOST_CLIENTS = 16
LATE_TIMEOUTS = 3


class _Server:
    """What TCP and RTU share: the devices, and things put off until their time."""

    def __init__(self, layout: BusLayout, terminals: Mapping[str, Terminals]) -> None:
        self._devices = {d.address: ServedDevice(terminals[d.name]) for d in layout.devices}
        self._late_s = LATE_TIMEOUTS * layout.connection.timeout_s
        self._agenda: list[tuple[float, Callable[[], None]]] = []
        self._now_s = 0.0

    def _tick(self, now_s: float) -> bool:
        """True if every device has just rebooted."""
        self._now_s = now_s
        return all([device.tick(now_s) for device in self._devices.values()])  # noqa: C419

    def _after(self, delay_s: float, action: Callable[[], None]) -> None:
        self._agenda.append((self._now_s + delay_s, action))
        self._agenda.sort(key=lambda entry: entry[0])

    def _run_agenda(self) -> float:
        while self._agenda and self._agenda[0][0] <= self._now_s:
            self._agenda.pop(0)[1]()
        return self._agenda[0][0] if self._agenda else math.inf

    def _delay_s(self, device: ServedDevice) -> float:
        return self._late_s if device.terminals.take("late") else 0.0


class TcpServer(_Server):
    def __init__(self, layout: BusLayout, terminals: Mapping[str, Terminals]) -> None:
        super().__init__(layout, terminals)
        connection = layout.connection
        assert isinstance(connection, ModbusTcp)
        self.address = f"{connection.host}:{connection.port}"
        host = "127.0.0.1" if connection.host == "localhost" else connection.host
        if not _is_loopback(host):
            raise InputError(
                f"bus {layout.name} is at {host}, and the virtual rig serves only on this "
                f"computer; add --set hardware.modbus_tcp.{layout.name}.host=127.0.0.1 to both "
                "commands"
            )
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, connection.port), family=family)
        except OSError as error:
            raise InputError(
                f"bus {layout.name} cannot listen at {self.address}: {error.strerror}; stop the "
                f"other virtual rig, or change hardware.modbus_tcp.{layout.name}.port"
            ) from None
        self._listener.setblocking(False)
        self._framer = FramerSocket(SERVER)
        self._clients: dict[socket.socket, bytes] = {}

    def descriptors(self) -> list[int]:
        return [self._listener.fileno(), *(client.fileno() for client in self._clients)]

    def serve(self, readable: list[int], now_s: float) -> float:
        rebooted = self._tick(now_s)
        for client in list(self._clients):
            if rebooted or (client.fileno() in readable and not self._receive(client)):
                self._drop(client)
        if self._listener.fileno() in readable:
            with contextlib.suppress(OSError):
                client, _ = self._listener.accept()
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._clients[client] = b""
                if len(self._clients) > MOST_CLIENTS:
                    self._drop(client)
        return self._run_agenda()

    def _receive(self, client: socket.socket) -> bool:
        """False if the client has gone, or does not speak Modbus."""
        try:
            received = client.recv(4096)
        except OSError:
            return False
        data = self._clients[client] + received
        while len(data) >= TCP_HEADER.size:
            transaction, protocol, length, unit = TCP_HEADER.unpack_from(data)
            if protocol or not 2 <= length <= LONGEST_PDU + 1:
                return False
            end = TCP_HEADER.size - 1 + length
            if len(data) < end:
                break
            self._answer(client, transaction, unit, data[TCP_HEADER.size : end])
            data = data[end:]
        self._clients[client] = data
        return bool(received)

    def _answer(self, client: socket.socket, transaction: int, unit: int, request: bytes) -> None:
        device, delay_s = self._devices.get(unit), 0.0
        if device is None:
            reply = bytes([request[0] | ERROR_FLAG, ExcCodes.GATEWAY_NO_RESPONSE])
        elif device.is_deaf(self._now_s):
            return
        else:
            reply, delay_s = device.answer(request, self._now_s), self._delay_s(device)
            if device.terminals.take("short"):
                reply = _shortened(reply)
            elif device.terminals.take("garbled"):
                reply = bytes(byte ^ 0x55 for byte in reply)
        self._after(delay_s, partial(_send, client, self._framer.encode(reply, unit, transaction)))

    def _drop(self, client: socket.socket) -> None:
        del self._clients[client]
        client.close()

    def close(self) -> None:
        for client in list(self._clients):
            self._drop(client)
        self._listener.close()


class RtuServer(_Server):
    """A pseudo-terminal has no baud rate, so each frame is held for its time on a real line."""

    def __init__(self, layout: BusLayout, terminals: Mapping[str, Terminals]) -> None:
        super().__init__(layout, terminals)
        assert isinstance(layout.connection, ModbusRtu)
        self._line = layout.connection
        self._gap_s = frame_gap_s(self._line)
        self._port = PtyPort(self._line.port)
        self.address = f"{self._line.port} at {self._line.baud_rate} baud"
        self._framer = FramerRTU(SERVER)
        self._partial, self._heard_s = b"", 0.0

    def descriptors(self) -> list[int]:
        return [self._port.descriptor]

    def serve(self, readable: list[int], now_s: float) -> float:
        self._tick(now_s)
        if self._port.descriptor in readable:
            if now_s - self._heard_s > self._gap_s:
                self._partial = b""
            self._heard_s = now_s
            frame = self._partial = (self._partial + self._port.read())[-FramerRTU.MAX_SIZE :]
            if len(frame) >= FramerRTU.MIN_SIZE and rtu_checksum_holds(frame):
                self._partial, request = b"", frame[1:-2]
                delay_s = rtu_frame_s(self._line, len(request)) + self._gap_s
                self._after(delay_s, partial(self._answer, frame[0], request))
        return self._run_agenda()

    def _answer(self, unit: int, request: bytes) -> None:
        device = self._devices.get(unit)
        if device is None or device.is_deaf(self._now_s):
            return
        reply = device.answer(request, self._now_s)
        if device.terminals.take("short"):
            reply = _shortened(reply)
        frame = self._framer.encode(reply, unit, 0)
        if device.terminals.take("garbled"):
            frame = frame[:-3] + bytes([frame[-3] ^ 0x55]) + frame[-2:]
        delay_s = rtu_frame_s(self._line, len(reply)) + self._delay_s(device)
        self._after(delay_s, partial(self._port.write, frame))

    def close(self) -> None:
        self._port.close()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _shortened(reply: bytes) -> bytes:
    """Two bytes fewer, with a byte count that agrees: the kind that is taken for a good reply."""
    if reply[1] == len(reply) - 2 >= 2:
        return bytes([reply[0], reply[1] - 2]) + reply[2:-2]
    return reply[: max(1, len(reply) - 2)]


def _send(client: socket.socket, frame: bytes) -> None:
    with contextlib.suppress(OSError):
        client.send(frame)
