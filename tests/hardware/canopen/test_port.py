"""The habits of python-can's interfaces that would stall or mislead the loop."""

import errno
import os
import threading
from collections import deque

import can
import pytest

from emulator.config.wiring_buses import Can
from emulator.hardware.canopen.port import OTHER_FRAME, BusError, Port
from emulator.virtual.pty_port import PtyPort


class FakeSocketcan:
    """Behaves as python-can's SocketCAN does, for kernels that have no CAN sockets."""

    state = can.BusState.ACTIVE

    def __init__(self):
        self.incoming, self.queued = deque(), []

    def recv(self, timeout):
        return self.incoming.popleft() if self.incoming else None

    def send(self, message, timeout):
        if len(self.queued) == 10:  # the default txqueuelen
            raise can.CanOperationError("No buffer space available", errno.ENOBUFS)
        self.queued.append(message)

    def flush_tx_buffer(self):
        raise NotImplementedError

    def shutdown(self):
        pass


@pytest.fixture
def socketcan(monkeypatch, tmp_path):
    bus = FakeSocketcan()
    monkeypatch.setattr(can, "Bus", lambda *_, **__: bus)
    port = Port(Can(interface="socketcan", channel=str(tmp_path)))
    yield port, bus
    port.close()


@pytest.fixture
def pty(tmp_path):
    far_end = PtyPort(str(tmp_path / "can"))
    yield far_end
    far_end.close()


def on(pty, interface):
    options = {"sleep_after_open": 0} if interface == "slcan" else {}
    return Port(Can(interface=interface, channel=str(pty.path), options=options))


def error_frame(classes, detail=0):
    return can.Message(arbitration_id=classes, is_error_frame=True, data=[0, detail, *[0] * 6])


def test_frames_have_standard_identifiers(socketcan):
    port, bus = socketcan
    port.send(0x201, b"\x0f\x00")
    assert can.Message(arbitration_id=0x201).is_extended_id
    assert not bus.queued[0].is_extended_id


def test_extended_and_remote_frames_are_not_taken_for_ours(socketcan):
    port, bus = socketcan
    bus.incoming.append(can.Message(arbitration_id=0x181, data=b"\x37\x02"))
    bus.incoming.append(
        can.Message(arbitration_id=0x181, is_extended_id=False, is_remote_frame=True)
    )
    assert port.receive(0) == port.receive(0) == (OTHER_FRAME, b"")


def test_a_full_socketcan_queue_is_a_bus_error(socketcan):
    port, _ = socketcan
    for _ in range(10):
        port.send(0x080)
    with pytest.raises(BusError, match="takes no frame: No buffer space"):
        port.send(0x080)
    port.discard_unsent()


# The bits are those of linux/can/error.h.
@pytest.mark.parametrize(
    ("frame", "told"),
    [
        (error_frame(0x40), "bus-off"),
        (error_frame(0x04, 0x20), "error-passive"),
        (error_frame(0x04, 0x01), "overflowed"),
    ],
)
def test_error_frames_tell_what_the_state_does_not(socketcan, frame, told):
    port, bus = socketcan
    bus.incoming.append(frame)
    with pytest.raises(BusError, match=told):
        port.receive(0)


def test_an_error_that_the_controller_mends_is_only_counted(socketcan):
    port, bus = socketcan
    bus.incoming.append(error_frame(0x88))
    assert port.receive(0) == (OTHER_FRAME, b"")
    assert port.error_frames == 1


@pytest.mark.parametrize("interface", ["serial", "slcan"])
def test_sending_to_an_adapter_that_reads_nothing_ends_in_an_error(pty, interface):
    port = on(pty, interface)
    with pytest.raises(BusError, match="takes no frame"):
        for _ in range(100_000):
            port.send(0x201, bytes(8))
    port.close()


@pytest.mark.parametrize("line", [b"t18G20000\r", b"t\xff\xfe1\r"])
def test_a_garbled_slcan_line_costs_one_frame(pty, line):
    threads = threading.active_count()
    port = on(pty, "slcan")
    pty.write(line)
    with pytest.raises(BusError, match="garbled frame"):
        port.receive(5)

    pty.write(b"z\rt18123702\r")
    assert [port.receive(5), port.receive(5)] == [(OTHER_FRAME, b""), (0x181, b"\x37\x02")]
    assert threading.active_count() == threads
    port.close()


def test_an_adapter_that_is_unplugged_is_a_bus_error():
    near_end, far_end = os.openpty()
    port = Port(Can(interface="serial", channel=os.ttyname(far_end)))
    os.close(far_end)
    os.close(near_end)
    with pytest.raises(BusError, match="lost adapter"):
        port.receive(1)
    port.close()


@pytest.mark.parametrize("interface", ["serial", "sockcan"])
def test_an_adapter_that_is_not_there_is_named(tmp_path, interface):
    for _ in range(2):  # the failure must not keep the channel's lock
        with pytest.raises(BusError, match=f"cannot open {interface} channel .*nothing"):
            Port(Can(interface=interface, channel=str(tmp_path / "nothing")))
