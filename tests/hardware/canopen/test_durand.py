"""Our master against an independent CANopen stack, on python-can's in-process interface."""

import time

import can
import pytest

from emulator.hardware.canopen.bus import CanopenBus
from emulator.hardware.interface import DriveState
from emulator.hardware.layout import BusLayout, lay_out

durand = pytest.importorskip("durand")
from durand.datatypes import DatatypeEnum as Kind  # noqa: E402
from durand.scheduler import VirtualScheduler, get_scheduler, set_scheduler  # noqa: E402


@pytest.fixture
def peer(tmp_path):
    """A durand node with the objects of a drive. It has no CiA 402 logic, and no watchdog."""
    scheduler = get_scheduler()
    set_scheduler(VirtualScheduler())
    bus = can.Bus(str(tmp_path), "virtual")
    network = durand.CANBusNetwork(bus)
    network._notifier.timeout = 0.01  # which stopping it waits for
    node = durand.MinimalNode(network, node_id=1)
    objects = node.object_dictionary
    for index, kind, access, value in [
        (0x1000, Kind.UNSIGNED32, "ro", 402),
        (0x6040, Kind.UNSIGNED16, "rw", 0),
        (0x6041, Kind.UNSIGNED16, "ro", 0x0250),
        (0x6060, Kind.INTEGER8, "rw", 0),
        (0x6061, Kind.INTEGER8, "ro", 10),
        (0x606C, Kind.INTEGER32, "ro", -1450),
        (0x6071, Kind.INTEGER16, "rw", 77),
        (0x6077, Kind.INTEGER16, "ro", -500),
        (0x6079, Kind.UNSIGNED32, "ro", 600_000),
    ]:
        objects[index] = durand.Variable(kind, access, value)
    yield node
    network.stop()
    bus.shutdown()
    set_scheduler(scheduler)


@pytest.fixture
def master(peer, can_rig, tmp_path):
    changes = {"interface": "virtual", "channel": str(tmp_path), "timeout_s": 2.0}
    (whole,) = lay_out(can_rig.changed({"hardware.canopen.can": changes})).buses
    bus = CanopenBus(BusLayout("can", whole.connection, whole.devices[:1], whole.rate_hz))
    bus.open()
    yield bus
    bus.close()


def exchange(master):
    master.request()
    master.collect(time.monotonic() + 2)


def test_our_master_maps_pdos_on_a_durand_node(peer, master):
    (drive,) = master.devices
    assert peer.rpdo[0].mapping == ((0x6040, 0), (0x6071, 0))
    assert peer.tpdo[0].mapping == ((0x6041, 0), (0x6077, 0), (0x606C, 0))
    assert peer.tpdo[1].mapping == ((0x6079, 0),)
    assert [pdo.enable for pdo in peer.tpdo] == [True, True, False, False]
    assert drive.inputs == pytest.approx({"torque": -97, "speed": -1450, "dc_voltage": 600})
    assert peer.object_dictionary.read(0x6071, 0) == 0
    assert not drive.virtual


def test_a_torque_reaches_a_durand_node_at_the_next_sync(peer, master):
    (drive,), objects = master.devices, peer.object_dictionary
    objects.write(0x6041, 0, 0x0237)
    exchange(master)
    assert drive.state == DriveState.RUNNING

    drive.enable, drive.outputs["torque_command"] = True, -48.5
    master.write()
    time.sleep(0.05)
    assert objects.read(0x6071, 0) == 0
    exchange(master)
    assert (objects.read(0x6040, 0), objects.read(0x6071, 0)) == (0x0F, -250)
    assert drive.failure is None


def test_a_durand_node_may_not_arm_since_it_has_no_watchdog(master):
    assert any("1016:01 is missing" in refusal for refusal in master.devices[0].refusals)


def test_an_emergency_from_a_durand_node_reaches_the_log(peer, master):
    peer.emcy.set(0x4310, 0x08, b"\x01\x02")
    exchange(master)
    assert "emulator (node 1): EMCY 4310, temperature" in master.messages()[-1]
