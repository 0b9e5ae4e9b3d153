"""A Modbus peer that shares no code with the product, keeps what it hears, and misbehaves."""

import os
import select
import socket
import struct
import threading
import tty
from collections import defaultdict


def crc(data):
    """CRC-16/MODBUS, bit by bit."""
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return struct.pack("<H", value)


class Peer:
    """One device. `tamper(pdu)` may replace each reply; None holds it until `release`."""

    def __init__(self, bus):
        self.bus, self.heard, self.connections = bus, [], 0
        self.registers = defaultdict(int)
        self.tamper = lambda pdu: pdu
        self.on_write = lambda: None
        self._held, self._stop = [], False
        if bus == "tcp":
            self._listener, self.link = socket.create_server(("127.0.0.1", 0)), None
            self.port = self._listener.getsockname()[1]
        else:
            master, self._slave = os.openpty()
            tty.setraw(self._slave)
            self._listener, self.link = None, os.fdopen(master, "r+b", buffering=0)
            self.port = os.ttyname(self._slave)
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self):
        self._stop = True
        self._thread.join()
        for file in filter(None, (self.link, self._listener)):
            file.close()
        if self.bus == "rtu":
            os.close(self._slave)

    def hang_up(self):
        self.link.shutdown(socket.SHUT_RDWR)

    def release(self):
        os.write(self.link.fileno(), self._held.pop(0))

    def _serve(self):
        while not self._stop:
            for file in select.select(
                list(filter(None, (self.link, self._listener))), [], [], 0.01
            )[0]:
                if file is self._listener:
                    if self.link:
                        self.link.close()
                    self.link = file.accept()[0]
                    self.connections += 1
                    continue
                try:
                    self._answer(os.read(file.fileno(), 300))
                except (OSError, struct.error, IndexError):
                    self.link = file.close()

    def _answer(self, frame):
        head, pdu = (frame[:7], frame[7:]) if self.bus == "tcp" else (frame[:1], frame[1:-2])
        reply = self._reply(pdu)
        self.heard.append(frame)
        sent = self.tamper(reply)
        body = reply if sent is None else sent
        if self.bus == "tcp":
            whole = head[:4] + struct.pack(">H", len(body) + 1) + head[6:] + body
        else:
            whole = head + body + crc(head + body)
        if sent is None:
            self._held.append(whole)
        else:
            os.write(self.link.fileno(), whole)

    def _reply(self, pdu):
        function = pdu[0]
        if function not in (3, 6, 16, 23):
            return bytes([function | 0x80, 1])
        address, count = struct.unpack_from(">HH", pdu, 1)
        if function != 3:
            first = struct.unpack_from(">H", pdu, 5)[0] if function == 23 else address
            data = pdu[{6: 3, 16: 6, 23: 10}[function] :]
            for offset, (value,) in enumerate(struct.iter_unpack(">H", data)):
                self.registers[first + offset] = value
            self.on_write()
            if function != 23:
                return pdu[:5]
        values = [self.registers[address + offset] for offset in range(count)]
        return struct.pack(f">BB{count}H", function, 2 * count, *values)
