"""The virtual nodes under another master, the canopen package, on a clock that the test moves."""

import canopen
import pytest
from canopen.objectdictionary import ODVariable, datatypes

from emulator.config.rig import load_rig
from emulator.hardware.layout import lay_out
from emulator.virtual.canopen.node import VirtualNode
from emulator.virtual.terminals import Terminals


class Link(canopen.Network):
    """Hands each frame straight to one virtual node, and its replies straight back."""

    def __init__(self, device):
        super().__init__()
        self.now_s, self.frames = 0.0, []
        self.terminals = Terminals(lay_out(load_rig("canopen")).devices[device], lambda _: 0.0)
        self.node = VirtualNode(self.terminals, self._reply, self.now_s)
        self.remote = self.add_node(self.node.id, canopen.ObjectDictionary())

    def _reply(self, cob_id, data):
        self.frames.append((cob_id, data.hex(" ")))
        self.notify(cob_id, bytearray(data), self.now_s)

    def send_message(self, can_id, data, remote=False):
        self.node.hear(can_id, bytes(data), self.now_s)

    def wait(self, duration_s):
        self.now_s += duration_s
        self.node.tick(self.now_s, duration_s)

    def write(self, index, sub, value, size):
        self.remote.sdo.download(index, sub, value.to_bytes(size, "little", signed=value < 0))

    def read(self, index, sub=0):
        return int.from_bytes(self.remote.sdo.upload(index, sub), "little")

    def control(self, *words):
        for word in words:
            self.write(0x6040, 0, word, 2)
        return self.read(0x6041)

    def start(self, mode=10):
        self.write(0x6060, 0, mode, 1)
        self.remote.nmt.state = "OPERATIONAL"
        self.control(0x06, 0x07, 0x0F)

    @property
    def torque_nm(self):
        return self.terminals.outputs["torque_command"]


@pytest.fixture
def drive():
    return Link("emulator")


def abort_code(action, *arguments):
    with pytest.raises(canopen.SdoAbortedError) as caught:
        action(*arguments)
    return caught.value.code


@pytest.mark.parametrize(
    ("words", "mask", "value"),
    [
        ([], 0x4F, 0x40),
        ([0x0F], 0x4F, 0x40),
        ([0x07, 0x0F], 0x4F, 0x40),
        ([0x06], 0x6F, 0x21),
        ([0x06, 0x07], 0x6F, 0x23),
        ([0x06, 0x07, 0x0F], 0x6F, 0x27),
        ([0x06, 0x07, 0x0F, 0x07], 0x6F, 0x23),
        ([0x06, 0x07, 0x0F, 0x06], 0x6F, 0x21),
        ([0x06, 0x07, 0x0F, 0x02], 0x4F, 0x40),
        ([0x06, 0x07, 0x0F, 0x00, 0x0F], 0x4F, 0x40),
    ],
)
def test_the_power_states_follow_the_controlword(drive, words, mask, value):
    assert drive.control(*words) & mask == value
    assert drive.terminals.powered == (value == 0x27)


def test_only_a_rising_bit_7_clears_a_fault(drive):
    drive.control(0x80)
    drive.node.trip()
    assert drive.remote.emcy.active[0].code == drive.read(0x603F) == 0x2310
    assert drive.control(0x80, 0x06, 0x07, 0x0F) & 0x4F == 0x08
    assert drive.control(0x80) & 0x4F == 0x40


def test_the_canopen_package_restarts_a_drive_at_its_old_torque_when_it_clears_a_fault(drive):
    """This is why the master has a state machine of its own."""
    objects = canopen.ObjectDictionary()
    for index in (0x6040, 0x6041):
        variable = ODVariable(f"{index:X}", index)
        variable.data_type = datatypes.UNSIGNED16
        objects.add_object(variable)
    drive.start()
    drive.write(0x6071, 0, 500, 2)
    drive.node.trip()
    drive.add_node(canopen.BaseNode402(1, objects)).reset_from_fault()

    assert drive.terminals.powered
    assert drive.torque_nm == pytest.approx(97)


def test_profile_torque_follows_its_slope_up_to_the_limit(drive):
    drive.start(mode=4)
    drive.write(0x6071, 0, -1000, 2)
    drive.wait(1.0)
    assert drive.torque_nm == 0

    drive.write(0x6087, 0, 2000, 4)
    drive.write(0x6072, 0, 750, 2)
    drive.wait(0.25)
    assert drive.torque_nm == pytest.approx(-97)
    drive.wait(1.0)
    assert drive.torque_nm == pytest.approx(-145.5)


def test_halt_blocks_a_change_of_mode(drive):
    drive.control(0x100)
    drive.write(0x6060, 0, 10, 1)
    assert drive.read(0x6061) == 0
    drive.control(0)
    assert drive.read(0x6061) == 10


def remap_rpdo(link, transmission):
    link.write(0x1400, 1, 0x8000_0201, 4)
    link.write(0x1400, 2, transmission, 1)
    link.write(0x1600, 0, 0, 1)
    link.write(0x1600, 1, 0x6071_0010, 4)
    link.write(0x1600, 0, 1, 1)
    link.write(0x1400, 1, 0x201, 4)


def test_a_synchronous_rpdo_acts_at_the_next_sync(drive):
    remap_rpdo(drive, transmission=1)
    drive.start()
    drive.send_message(0x201, bytes.fromhex("06ff"))
    assert drive.torque_nm == 0
    drive.sync.transmit()
    assert drive.torque_nm == pytest.approx(-48.5)


def test_pdos_flow_only_when_operational_and_at_their_own_rate(drive):
    drive.write(0x1800, 1, 0x8000_0181, 4)
    drive.write(0x1800, 2, 2, 1)
    drive.write(0x1800, 1, 0x181, 4)
    for state in ("PRE-OPERATIONAL", "OPERATIONAL", "STOPPED"):
        drive.remote.nmt.state = state
        for _ in range(4):
            drive.sync.transmit()
    assert [data for cob_id, data in drive.frames if cob_id == 0x181] == ["50 02"] * 2


def test_a_mapping_changes_only_in_order_and_within_eight_bytes(drive):
    assert abort_code(drive.write, 0x1A00, 0, 0, 1) == 0x0601_0000
    drive.write(0x1800, 1, 0x8000_0181, 4)
    assert abort_code(drive.write, 0x1A00, 1, 0x606C_0020, 4) == 0x0601_0000
    drive.write(0x1A00, 0, 0, 1)
    assert abort_code(drive.write, 0x1A00, 1, 0x606C_0010, 4) == 0x0604_0041
    assert abort_code(drive.write, 0x1A00, 1, 0x6076_0020, 4) == 0x0604_0041
    for sub in (1, 2, 3):
        drive.write(0x1A00, sub, 0x606C_0020, 4)
    assert abort_code(drive.write, 0x1A00, 0, 3, 1) == 0x0604_0042


def test_the_sdo_server_refuses_as_the_standard_says(drive):
    assert abort_code(drive.read, 0x5000) == 0x0602_0000
    assert abort_code(drive.read, 0x1016, 9) == 0x0609_0011
    assert abort_code(drive.write, 0x6041, 0, 0, 2) == 0x0601_0002
    assert abort_code(drive.write, 0x6040, 0, 0, 4) == 0x0607_0010
    assert drive.remote.sdo.upload(0x1008, 0) == b"wave-emulator virtual rig"


@pytest.mark.parametrize(
    ("reaction", "mask", "value"), [(1, 0x4F, 8), (2, 0x4F, 0x40), (3, 0x4F, 0x40), (0, 0x6F, 0x27)]
)
def test_the_heartbeat_watchdog_arms_at_the_first_frame(drive, reaction, mask, value):
    drive.write(0x6007, 0, reaction, 2)
    drive.write(0x1016, 1, 0x7F << 16 | 100, 4)
    drive.start()
    drive.wait(10)
    drive.send_message(0x77F, b"\x05")
    drive.wait(0.099)
    drive.send_message(0x77E, b"\x05")  # not the node that it watches
    assert drive.terminals.powered

    drive.wait(0.002)
    assert drive.control() & mask == value
    assert drive.remote.emcy.active[0].code == 0x8130


def test_a_short_rpdo_is_reported_and_does_not_feed_the_watchdog(drive):
    remap_rpdo(drive, transmission=255)
    drive.write(0x6007, 0, 1, 2)
    drive.write(0x1400, 5, 100, 2)
    drive.start()
    drive.send_message(0x201, bytes(2))
    drive.wait(0.06)
    drive.send_message(0x201, bytes(1))
    drive.wait(0.06)
    assert [error.code for error in drive.remote.emcy.log] == [0x8210, 0x8250]
    assert not drive.terminals.powered


def test_a_reset_brings_back_the_settings_of_power_up(drive):
    drive.write(0x6007, 0, 1, 2)
    drive.start()
    drive.remote.nmt.state = "RESET"
    assert drive.frames[-1] == (0x701, "00")
    assert drive.read(0x6007) == 0
    assert not drive.terminals.powered


@pytest.mark.parametrize(("error_mode", "output"), [(0xFF, 0), (0x00, 1)])
def test_an_output_clears_on_link_loss_only_if_it_is_set_to(error_mode, output):
    module = Link("io")
    module.write(0x6206, 1, error_mode, 1)
    module.write(0x1016, 1, 0x7F << 16 | 100, 4)
    module.remote.nmt.state = "OPERATIONAL"
    module.write(0x6200, 1, 1, 1)
    module.send_message(0x77F, b"\x05")
    module.wait(0.2)
    assert module.terminals.outputs["do1"] == output


@pytest.mark.parametrize("reaction", [1, 2, 3])
def test_frames_queued_on_a_cut_bus_cannot_restart_a_drive(drive, reaction):
    drive.write(0x6007, 0, reaction, 2)
    drive.write(0x1400, 5, 100, 2)
    drive.start()
    drive.send_message(0x201, bytes.fromhex("0f00"))
    drive.wait(0.2)
    for _ in range(3):
        drive.send_message(0x201, bytes.fromhex("0f00"))
        drive.sync.transmit()
        assert not drive.terminals.powered
