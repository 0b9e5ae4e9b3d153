"""A python-can bus on which no call outlasts its time-out and every failure has one type.

There is no receiving thread: python-can's dies of one garbled line, and a thread would also keep
a frozen loop looking alive.
"""

import contextlib
import os
from typing import Any

import can
import serial
from can.interfaces.slcan import slcanBus

from emulator.config.wiring_buses import Can
from emulator.hardware.canopen.serial_line import SerialLine
from emulator.hardware.claim import claim

#: How long a frame may wait for room in the adapter.
ROOM_TIMEOUT_S = 0.01
#: Stands for the identifier of anything that is no standard data frame.
OTHER_FRAME = -1

# The classes of a SocketCAN error frame (linux/can/error.h). The interface's `state` shows none.
_BUS_OFF = 0x40
_CONTROLLER = 0x04
_OVERFLOW = 0x03
_ERROR_PASSIVE = 0x30


class BusError(Exception):
    """The adapter or the bus failed, or a node did not answer as it must."""


class Port:
    """One open CAN adapter, carrying standard data frames."""

    def __init__(self, connection: Can) -> None:
        interface, channel = connection.interface, connection.channel
        options: dict[str, Any] = {"bitrate": connection.bitrate, **connection.options}
        is_path = isinstance(channel, str) and "/" in channel
        lock = claim(os.path.realpath(str(channel)) if is_path else f"{interface} {channel}")
        if lock is None:
            raise BusError(f"channel {channel} is in use by another wave-emulator; stop that one")
        self._lock = lock
        try:
            self._bus = can.Bus(channel, interface, ignore_config=True, **options)
        except Exception as error:  # each vendor's backend raises its own kinds
            lock.close()
            raise BusError(
                f"cannot open {interface} channel {channel} ({_why(error)}); check interface and "
                "channel, and that the adapter is up or `wave-emulator virtual-rig` is running"
            ) from error
        #: Error frames that the controller recovered from by sending again.
        self.error_frames = 0
        self._interface = interface
        self._serial: serial.SerialBase | None = None
        self._line: SerialLine | None = None
        for name, held in list(vars(self._bus).items()):
            if isinstance(held, serial.SerialBase):
                self._serial = held
                held.write_timeout = connection.timeout_s
                if interface in ("serial", "slcan") and isinstance(held, serial.Serial):
                    self._line = SerialLine(held, ROOM_TIMEOUT_S, connection.timeout_s / 4)
                    setattr(self._bus, name, self._line)

    def send(self, cob_id: int, data: bytes = b"") -> None:
        """Hand one frame to the adapter."""
        message = can.Message(arbitration_id=cob_id, data=data, is_extended_id=False)
        try:
            self._bus.send(message, ROOM_TIMEOUT_S)
        except Exception as error:
            raise BusError(f"the adapter takes no frame: {_why(error)}") from error

    def receive(self, timeout_s: float) -> tuple[int, bytes] | None:
        """The next frame's identifier and data, or None if none comes in time."""
        timeout_s = max(timeout_s, 0.0)
        try:
            if self._line is None:
                message = self._bus.recv(timeout_s)
            elif not self._line.wait(timeout_s):
                return None
            elif (message := self._bus.recv(0)) is None:
                if self._interface == "serial":
                    raise ValueError("a byte outside any frame")
                return OTHER_FRAME, b""  # an acknowledgement, or the start of a line
        except Exception as error:
            self._drop_garbled()
            raise BusError(f"garbled frame or lost adapter: {_why(error)}") from error
        if message is None:
            return None
        if message.is_error_frame:
            self._judge_error_frame(message)
        elif not (message.is_extended_id or message.is_remote_frame):
            return message.arbitration_id, bytes(message.data)
        return OTHER_FRAME, b""

    def _drop_garbled(self) -> None:
        if isinstance(self._bus, slcanBus):
            with contextlib.suppress(can.CanError):
                self._bus.flush()  # it keeps a line that is not text, and fails on it for ever
        elif self._line is not None:
            self._line.reset_input_buffer()

    def _judge_error_frame(self, message: can.Message) -> None:
        if self._interface == "socketcan":
            if message.arbitration_id & _BUS_OFF:
                raise BusError("the adapter is bus-off; check bit rate, cable and terminators")
            detail = message.data[1] if message.arbitration_id & _CONTROLLER else 0
            if detail & _OVERFLOW:
                raise BusError("the adapter's buffer overflowed, and frames were lost")
            if detail & _ERROR_PASSIVE:
                raise BusError("the adapter is error-passive; check bit rate, cable, terminators")
        self.error_frames += 1

    def discard_unsent(self) -> None:
        """Drop frames that would go out when a cut bus comes back, where the adapter allows."""
        with contextlib.suppress(Exception):
            if self._serial is not None:
                self._serial.reset_output_buffer()
            else:
                self._bus.flush_tx_buffer()

    def close(self) -> None:
        """Release the adapter. Never raises."""
        with contextlib.suppress(Exception):
            self._bus.shutdown()
        if self._serial is not None:  # slcan leaves it open when its farewell cannot be sent
            with contextlib.suppress(Exception):
                self._serial.close()
        self._lock.close()


def _why(error: BaseException) -> str:
    texts = [str(each) for each in (error, error.__cause__) if each is not None]
    return ": ".join(filter(None, texts)) or type(error).__name__
