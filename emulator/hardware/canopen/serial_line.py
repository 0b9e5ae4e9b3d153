"""The serial port under python-can's `serial` and `slcan` interfaces, made fit for a cycle.

As they come, `serial` ignores the time-outs of send and receive, `slcan` drains the port after
each send with no time-out, and both make several system calls for every frame, or every byte.
"""

import os
import select

import serial


class SerialLine:
    """Stands in for an open pyserial port, with the calls that those two interfaces make."""

    #: `slcan` sets this before a send; `room_timeout_s` is what counts.
    write_timeout: float | None = None

    def __init__(self, port: serial.Serial, room_timeout_s: float, gap_timeout_s: float) -> None:
        """A write waits `room_timeout_s` for room; a read, `gap_timeout_s` for a frame's rest."""
        self._port = port
        self._descriptor = port.fileno()
        self._room_timeout_s = room_timeout_s
        self._gap_timeout_s = gap_timeout_s
        self._buffer = bytearray()

    @property
    def in_waiting(self) -> int:
        return len(self._buffer)

    def wait(self, timeout_s: float) -> bool:
        """Whether there is something to read within this time."""
        return bool(self._buffer) or self._fill(timeout_s)

    def _fill(self, timeout_s: float) -> bool:
        if not select.select([self._descriptor], [], [], timeout_s)[0]:
            return False
        received = os.read(self._descriptor, 4096)
        if not received:
            raise serial.SerialException("the port has gone")
        self._buffer += received
        return True

    def read(self, size: int = 1) -> bytes:
        while len(self._buffer) < size and self._fill(self._gap_timeout_s):
            pass
        data = bytes(self._buffer[:size])
        del self._buffer[:size]
        return data

    def write(self, data: bytes) -> None:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:
                if not select.select([], [self._descriptor], [], self._room_timeout_s)[1]:
                    raise serial.SerialTimeoutException("the transmit buffer is full") from None

    def flush(self) -> None:
        """Does not wait for the bytes to leave, which from a stuck adapter they never do."""

    def reset_input_buffer(self) -> None:
        self._buffer.clear()

    def close(self) -> None:
        self._port.close()
