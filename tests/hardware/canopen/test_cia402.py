import pytest
from canopen.profiles.p402 import State402

from emulator.hardware.canopen.cia402 import drive_state, next_controlword, power_state
from emulator.hardware.interface import DriveState


@pytest.mark.parametrize(
    ("statusword", "state", "controlword"),
    [
        (0x0000, DriveState.OFF, 0x00),  # not ready
        (0x0250, DriveState.OFF, 0x06),
        (0x0270, DriveState.OFF, 0x06),  # bit 5 does not count here
        (0x0231, DriveState.OFF, 0x07),
        (0x0233, DriveState.OFF, 0x0F),
        (0x96B7, DriveState.RUNNING, 0x0F),  # with a warning and the maker's bits
        (0x0217, DriveState.OFF, 0x00),  # quick stop, which 0x0F would end
        (0x021F, DriveState.FAULT, 0x00),
        (0x0238, DriveState.FAULT, 0x00),
    ],
)
def test_each_state_has_one_next_step(statusword, state, controlword):
    assert (drive_state(statusword), next_controlword(statusword)) == (state, controlword)


def test_the_states_are_those_that_the_canopen_package_finds():
    names = {"not ready": "not ready to switch on", "fault reaction": "fault reaction active"}
    for name, (mask, value) in State402.SW_MASK.items():
        for statusword in (word for word in range(0x100) if word & mask == value):
            ours = str(power_state(statusword))
            assert names.get(ours, ours) == name.lower()
