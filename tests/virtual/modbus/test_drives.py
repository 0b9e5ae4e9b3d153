import pytest

from emulator.config.profile import load_profile
from emulator.virtual.modbus.drives import state_machine

START = [0x0406, 0x0407, 0x040F, 0x047F]


def after(words, name="abb-acs880"):
    profile = load_profile(name, None)
    drive = state_machine(profile.control, profile.status)
    for word in words:
        drive.trip() if word == "trip" else drive.command(word)
    return drive


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ([], 0x40),
        ([0x047F], 0x70),  # switch-on is inhibited until ON has been low
        (START[:1], 0x31),
        (START[:2], 0x33),
        (START, 0x37),
        ([0x0006, 0x007F], 0x40),  # without bit 10 the word is not heeded
        ([*START, 0x047D], 0x60),
        ([*START, 0x047D, 0x047F], 0x70),
        ([*START, "trip", *START], 0x38),
        ([*START, "trip", 0x04FF], 0x70),
        ([0x0486, "trip", 0x0486], 0x38),  # only a rising bit 7 resets
    ],
)
def test_the_profidrive_states_follow_the_control_bits(words, status):
    drive = after(words)
    assert drive.status_word & 0xFF == status
    assert drive.running == (status == 0x37)


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ([1], 0),
        ([0, 1, 1], 0x0041),
        ([0, 1, 0], 0x0040),
        ([0, 1, "trip", 0, 1], 0x4000),
        ([0, 1, "trip", 8, 1], 0),
        ([0, 1, "trip", 8, 0, 1], 0x0041),
    ],
)
def test_any_other_drive_needs_its_start_words_in_order(words, status):
    assert after(words, "yaskawa-a1000").status_word == status
