"""One CAN bus of the virtual rig: its nodes, its adapter, and the faults of its links."""

import math
import os
import termios
import time
from functools import partial

from emulator.config.wiring_buses import Can
from emulator.errors import InputError
from emulator.hardware.canopen.protocol import CobId
from emulator.hardware.layout import BusLayout
from emulator.virtual.canopen.adapter import ADAPTERS
from emulator.virtual.canopen.node import VirtualNode
from emulator.virtual.pty_port import PtyPort
from emulator.virtual.terminals import Terminals

REBOOT_S = 0.05
FULL_BUFFER_S = 1.0
LATE_TIMEOUTS = 3


class CanopenServer:
    """A `Server` of CANopen nodes. Frames take no time on its wire."""

    def __init__(self, layout: BusLayout, terminals: dict[str, Terminals]) -> None:
        connection = layout.connection
        assert isinstance(connection, Can)
        if connection.interface not in ADAPTERS or not isinstance(connection.channel, str):
            raise InputError(
                f"hardware.canopen.{layout.name} is {connection.interface} channel "
                f'{connection.channel}; the virtual rig serves only interface "serial" or "slcan", '
                "with a new path as the channel"
            )
        self._adapter = ADAPTERS[connection.interface]()
        self._late_s = LATE_TIMEOUTS * connection.timeout_s
        self._now_s = time.monotonic()
        self._outgoing = bytearray()
        self.nodes = {
            device.name: VirtualNode(
                terminals[device.name], partial(self._send, device.name), self._now_s
            )
            for device in layout.devices
        }
        #: By node: when its power comes back, and when its held frames go out.
        self._dark_until_s: dict[str, float] = {}
        self._held: dict[str, tuple[float, bytearray]] = {}
        self._full_until_s = math.inf
        self._port = PtyPort(connection.channel)
        self.address = f"{connection.interface} CAN adapter on {self._port.path}"

    def descriptors(self) -> list[int]:
        return [self._port.descriptor]

    def serve(self, readable: list[int], now_s: float) -> None:
        elapsed_s, self._now_s = now_s - self._now_s, now_s
        self._run_faults(now_s)
        alive = [node for name, node in self.nodes.items() if name not in self._dark_until_s]
        if self._port.descriptor in readable:
            hearing = [node for node in alive if "cut" not in node.terminals.faults]
            for cob_id, data in self._adapter.decode(self._port.read()):
                for node in hearing:
                    node.hear(cob_id, data, now_s)
            self._flush()
        for node in alive:
            node.tick(now_s, elapsed_s)
        self._flush()

    def close(self) -> None:
        self._port.close()

    def _flush(self) -> None:
        if self._outgoing:
            self._port.write(bytes(self._outgoing))
            self._outgoing.clear()

    def _run_faults(self, now_s: float) -> None:
        for name, node in self.nodes.items():
            if node.terminals.take("drive_fault"):
                node.trip()
            if node.terminals.take("reboot"):
                node.power_up()
                self._dark_until_s[name] = now_s + REBOOT_S
            if node.terminals.take("full_buffer"):
                self._set_flow(termios.TCOOFF)
                self._full_until_s = now_s + FULL_BUFFER_S
            if now_s >= self._dark_until_s.get(name, math.inf):
                del self._dark_until_s[name]
                node.announce()
            if name in self._held and now_s >= self._held[name][0]:
                self._outgoing += self._held.pop(name)[1]
        if now_s >= self._full_until_s:
            self._set_flow(termios.TCOON)
            self._full_until_s = math.inf

    def _set_flow(self, action: int) -> None:
        """With its output stopped, the controller's end refuses writes as a full adapter does."""
        far_end = os.open(self._port.path, os.O_RDWR | os.O_NOCTTY)
        try:
            termios.tcflow(far_end, action)
        finally:
            os.close(far_end)

    def _send(self, name: str, cob_id: int, data: bytes) -> None:
        terminals = self.nodes[name].terminals
        if "cut" in terminals.faults:
            return
        frame = self._adapter.encode(cob_id, data)
        if terminals.faults and CobId.TPDO <= cob_id < CobId.SDO_REPLY:
            if terminals.take("short"):
                frame = self._adapter.encode(cob_id, data[:-1])
            elif terminals.take("garbled"):
                # CAN's CRC catches damage on the bus itself; this is the adapter's serial line.
                frame = frame[:2] + b"?" * (len(frame) - 3) + frame[-1:]
            elif terminals.take("late"):
                self._held[name] = (self._now_s + self._late_s, bytearray())
        if name in self._held:  # a node's frames keep their order
            self._held[name][1].extend(frame)
        else:
            self._outgoing += frame
