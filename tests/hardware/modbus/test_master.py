"""The bytes on the wire, and each way in which a stock Modbus client would mislead a loop."""

import contextlib
import math
import random
import socket
import time
from unittest import mock

import pytest

from emulator.errors import InputError
from emulator.hardware.interface import DriveState
from emulator.hardware.layout import lay_out
from emulator.hardware.modbus import master
from emulator.hardware.modbus.frames import LinkError
from emulator.hardware.modbus.line import Line
from emulator.hardware.modbus.master import ModbusMaster
from tests.hardware.benches import YASKAWA, wait_for, wired
from tests.hardware.modbus.scripted import Peer, crc

BOTH = pytest.mark.parametrize("bus", ["tcp", "rtu"])
STATUS, SPEED = 3, 4
#: The status word that an ABB drive gives for each control word.
ABB = {0x0404: 0x0240, 0x0406: 0x0231, 0x0407: 0x0233, 0x040F: 0x0237, 0x047F: 0x0237}


class Link:
    """One device of the bundled rig, against the scripted peer."""

    def __init__(self, peer, bus, name, changes, timeout_s):
        rig = wired(bus, {f"hardware.modbus_{bus}.{name}.port": peer.port, **changes}, timeout_s)
        self.peer = peer
        self.master = ModbusMaster([b for b in lay_out(rig).buses if b.name == name])
        self.device, self.line = self.master.devices[0], self.master.lines[0]

    def cycle(self):
        self.master.request()
        self.master.collect(time.monotonic() + 0.005)
        self.master.write()

    def settle(self, cycles=1):
        """Cycles in each of which every exchange ends, however busy the computer."""
        for _ in range(cycles):
            self.cycle()
            wait_for(lambda: self.line.poll() or not (self.line.pending or self.line.queue))

    def pdus(self):
        heard, self.peer.heard = self.peer.heard, []
        return [(f[7:] if self.peer.bus == "tcp" else f[1:-2]).hex(" ") for f in heard]


@contextlib.contextmanager
def linked(bus="tcp", name="emulator", changes=None, timeout_s=2.0):
    """A busy computer would add the reads that follow a stall, so those are off."""
    with contextlib.closing(Peer(bus)) as peer, mock.patch.object(master, "STALL_CYCLES", math.inf):
        link = Link(peer, bus, name, changes or {}, timeout_s)
        with contextlib.closing(link.master):
            link.master.open()
            peer.heard.clear()
            yield link


def act_as_abb(peer):
    peer.on_write = lambda: peer.registers.update({STATUS: ABB[peer.registers[0]]})


def test_the_peers_checksum_gives_the_published_check_value():
    assert crc(b"123456789") == (0x4B37).to_bytes(2, "little")


@BOTH
def test_an_acs880_is_enabled_in_four_words_at_one_exchange_a_cycle(bus):
    with linked(bus) as link:
        act_as_abb(link.peer)
        link.device.enable = True
        link.settle(3)
        assert link.device.state == DriveState.OFF  # its status says running one word early
        link.settle(2)
        assert link.device.state == DriveState.RUNNING
        assert link.pdus() == [
            f"17 00 03 00 03 00 00 00 03 06 04 {word} 00 00 00 00"
            for word in ("06", "07", "0f", "7f", "7f")
        ]


def test_a_start_sequence_waits_for_the_drive():
    with linked() as link:
        link.peer.registers[STATUS] = 0x0240
        link.device.enable = True
        link.settle(4)
        assert {pdu[30:35] for pdu in link.pdus()} == {"04 06"}


@BOTH
def test_a_negative_torque_goes_out_in_twos_complement(bus):
    with linked(bus) as link:
        link.device.outputs["torque_command"] = -97.0  # half of 194 N·m: -5000 = 0xEC78
        link.settle()
        pdu = bytes.fromhex("17 0003 0003 0000 0003 06 0404 0000 ec78")
        # Connecting took two transactions.
        tcp, rtu = bytes.fromhex("0003 0000 0011 01") + pdu, b"\1" + pdu + crc(b"\1" + pdu)
        assert link.peer.heard == [tcp if bus == "tcp" else rtu]


@pytest.mark.parametrize(("torque_nm", "raw"), [(1e6, 0x7FFF), (-1e6, 0x8000), (float("nan"), 0)])
def test_a_torque_beyond_the_register_saturates_and_never_wraps(torque_nm, raw):
    with linked() as link:
        link.peer.registers[2] = 1
        link.device.outputs["torque_command"] = torque_nm
        link.settle()
        assert link.peer.registers[2] == raw


def test_an_a1000_gets_only_functions_3_and_16_and_its_run_bit_once():
    with linked("rtu", changes=YASKAWA) as link:
        assert link.peer.registers[0x000F] == 0x0004
        link.peer.registers[0x002C] = 0x0040
        link.device.enable = True
        link.settle()
        link.pdus()
        link.device.outputs["torque_command"] = -97.0  # -50.0 % = -500 = 0xFE0C
        started_s = time.monotonic()
        link.settle(2)
        cycle = ["10 00 04 00 01 02 fe 0c", "03 00 2c 00 01", "03 00 ac 00 01"]
        assert link.pdus() == ["10 00 01 00 01 02 00 01", *cycle, *cycle]
        assert time.monotonic() - started_s >= 6 * 0.005


def test_a_coupler_has_its_watchdog_set_and_takes_one_exchange_a_cycle():
    with linked(name="io") as link:
        assert link.peer.registers[0x1120] == 1000
        link.settle()
        link.pdus()
        link.settle(2)
        assert link.pdus() == ["17 00 00 00 07 08 02 00 01 02 00 00"] * 2


def test_a_switched_output_does_not_wait_for_the_next_cycle():
    with linked(name="io") as link:
        link.settle()
        link.device.outputs["do1"] = 1.0
        link.master.write()
        wait_for(lambda: link.peer.registers[0x0802] == 1)


def test_a_watchdog_that_does_not_read_back_is_a_refusal():
    with linked(name="io") as link:
        link.peer.on_write = lambda: link.peer.registers.update({0x1120: 0})
        link.master.reset()
        assert link.device.refusals == [
            "the watchdog (register 4384) reads 0; set it to 1000 on the device"
        ]


@BOTH
def test_a_silent_peer_holds_up_no_cycle_and_gets_no_torque_twice(bus):
    with linked(bus, timeout_s=0.5) as link:
        link.peer.tamper = lambda pdu: None
        link.device.outputs["torque_command"] = 97.0
        link.cycle()
        link.cycle()
        assert link.device.failure is None  # both came back inside the time-out
        link.settle(4)
        assert link.device.failure == "sent no reply within 500 ms"
        torque, stop = link.pdus()
        assert torque.endswith("13 88")
        assert stop == "10 00 00 00 03 06 04 04 00 00 00 00"


def test_a_stall_of_the_controller_is_not_blamed_on_the_device():
    with linked(timeout_s=0.3) as link:
        link.peer.tamper = lambda pdu: None
        link.cycle()
        wait_for(lambda: link.peer.heard)
        time.sleep(0.4)
        link.master.request()
        link.peer.tamper = lambda pdu: pdu
        link.peer.release()
        link.settle()
        assert link.device.failure is None


def test_after_a_stall_a_drive_is_read_afresh():
    cycles = master.STALL_CYCLES
    with linked() as link, mock.patch.object(master, "STALL_CYCLES", cycles):
        link.settle()
        link.peer.registers[SPEED] = 10000
        time.sleep(0.05)
        link.master.request()
        link.master.collect(time.monotonic() + 5)
        assert link.device.inputs["speed"] == pytest.approx(1500)


@BOTH
def test_no_run_of_bytes_raises_or_passes_for_a_reply(bus):
    noise = random.Random(1)
    with linked(bus) as link:
        port = link.line.port
        for function in [*range(256)] * 4:
            port.partial = bytes([1, function]) + noise.randbytes(noise.randrange(12))
            with contextlib.suppress(LinkError):
                assert port.receive() is None


def test_a_reply_that_the_device_began_late_is_dated_late():
    with linked() as link:
        link.settle(3)
        link.peer.tamper = lambda pdu: time.sleep(0.3) or pdu
        before_s = time.monotonic()
        link.settle()
        link.peer.tamper = lambda pdu: pdu
        assert before_s + 0.25 < link.device.sampled_s < time.monotonic()


def test_a_device_with_a_clock_is_dated_by_it_however_late_its_reply():
    stamped = {"hardware.devices.io.profile": "analog-coupler-stamped"}
    with linked(name="io", changes=stamped) as link:

        def stamp():
            high, low = divmod(int(time.monotonic() * 1e6) % 2**32, 2**16)
            link.peer.registers.update({7: low, 8: high})
            stamps_s.append(time.monotonic())

        stamps_s, link.peer.on_write = [], stamp
        link.settle(3)
        link.peer.tamper = lambda pdu: time.sleep(0.4) or pdu
        link.settle()
        link.peer.tamper = lambda pdu: pdu
        assert link.device.input_times_s["position"] == pytest.approx(stamps_s[-1], abs=0.2)


def test_a_clock_that_comes_in_another_read_than_the_count_is_refused():
    apart = {"base": "analog-coupler-stamped", "clock": {"address": 100}}
    with pytest.raises(InputError, match="clock and position must come in one read"):
        ModbusMaster(lay_out(wired(changes={"hardware.devices.io.profile": apart})).buses)


def test_a_lost_connection_is_not_made_again_until_a_reset():
    with linked() as link:
        link.peer.hang_up()
        link.settle(5)
        assert "is cut off from 127.0.0.1" in link.device.failure
        assert (link.peer.connections, link.line.port.fileno()) == (1, -1)
        link.master.reset()
        assert (link.peer.connections, link.device.failure) == (2, None)


@BOTH
def test_a_late_reply_is_never_taken_for_a_later_ones(bus):
    with linked(bus, timeout_s=0.3) as link:
        link.peer.registers[SPEED] = 111
        link.peer.tamper = lambda pdu: None
        link.settle()
        link.cycle()
        link.peer.release()
        link.peer.tamper = lambda pdu: pdu
        link.settle(2)
        assert link.device.inputs["speed"] == 0
        link.peer.registers[SPEED] = 2000
        link.master.reset()
        link.settle()
        assert link.device.inputs["speed"] == pytest.approx(300)


@BOTH
@pytest.mark.parametrize(
    ("tamper", "cause"),
    [
        (lambda pdu: bytes([pdu[0], 4]) + pdu[2:-2], "short reply"),
        (lambda pdu: bytes([pdu[0], 8]) + pdu[2:] + b"\0\0", "long reply"),
        (lambda pdu: b"\x03" + pdu[1:], "with function 3"),
        (lambda pdu: bytes([pdu[0] | 0x80, 2]), "exception 2: it lacks this address"),
        (lambda pdu: bytes([pdu[0], 4]) + pdu[2:], "garbled"),
    ],
)
def test_a_reply_that_is_not_the_one_asked_for_is_a_failure(bus, tamper, cause):
    with linked(bus) as link:
        link.peer.registers[SPEED] = 111
        link.peer.tamper = tamper
        link.settle()
        link.peer.tamper = lambda pdu: pdu
        assert cause in link.device.failure
        assert link.device.inputs["speed"] == 0


def test_a_write_must_be_echoed():
    with linked("rtu", changes=YASKAWA) as link:
        link.peer.tamper = lambda pdu: pdu[:2] + b"\x77" + pdu[3:]
        link.settle()
        assert "garbled reply to function 16" in link.device.failure


def test_small_frames_are_not_held_back():
    with linked() as link, socket.fromfd(link.line.port.fileno(), 2, 1) as copy:
        assert copy.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@BOTH
def test_a_second_controller_is_kept_off_a_connection_in_use(bus):
    with linked(bus) as link:
        second = Link(link.peer, bus, "emulator", {}, 1.0).master
        with pytest.raises(InputError, match=r"another .* is using it"):
            second.open()
        second.close()
        assert link.pdus() == []


def test_nothing_is_written_to_a_device_that_does_not_fit_its_profile():
    with contextlib.closing(Peer("tcp")) as peer:
        peer.tamper = lambda pdu: bytes([pdu[0] | 0x80, 2])
        link = Link(peer, "tcp", "emulator", {}, 1.0)
        with pytest.raises(InputError, match=r"emulator \(address 1 at .*address_base"):
            link.master.open()
        link.master.close()
        assert link.pdus() == ["03 00 03 00 03"]


def test_closing_zeroes_the_torque_and_coasts():
    with linked() as link:
        act_as_abb(link.peer)
        link.device.enable = True
        link.device.outputs["torque_command"] = 50.0
        link.settle(4)
        link.master.close()
        assert [link.peer.registers[address] for address in range(3)] == [0x0404, 0, 0]


def test_the_line_time_of_one_drive_is_that_of_its_frames():
    layout = lay_out(wired("rtu")).buses[0]
    # 19 bytes out and 11 back, of 11 bits each, and two gaps.
    assert Line(layout).busy_s() == pytest.approx(30 * 11 / 115200 + 2 * 1.75e-3)
