"""What goes on the wire, against bytes worked out by hand from CiA 301 and 402."""

import math
from itertools import groupby

import pytest

from emulator.hardware.canopen.protocol import frame_bits
from emulator.hardware.interface import DriveState


def steps(frames):
    return [frame for frame, _ in groupby(frames)]


@pytest.mark.parametrize("profile", ["cia402-cst", "cia402-pt", "cia402-inverter"])
def test_enabling_and_a_negative_torque_byte_for_byte(wire, profile):
    wired = wire({"devices.emulator.profile": profile})
    # −48.5 N·m is −250 ‰ of 194 N·m, and −250 is FF06.
    wired.start(emulator_torque_nm=-48.5)
    torques = wired.terminals["emulator"].outputs
    wired.cycle_until(
        lambda: torques["torque_command"] == pytest.approx(-48.5),
        enable=True,
        emulator_torque_nm=-48.5,
    )
    wired.hardware.close()

    assert steps(wired.sent_to(0x201)) == [
        "06 00 00 00",
        "07 00 00 00",
        "0f 00 00 00",
        "0f 00 06 ff",
        "00 00 00 00",
    ]


@pytest.mark.parametrize(("forward", "frame"), [("down", "0f 00 c8 00"), ("up", "0f 00 38 ff")])
def test_a_pto_torque_that_resists_rising_turns_its_drive_downward(wire, forward, frame):
    wired = wire({"pto.forward": forward})
    wired.start()
    # 14.3 N·m is 200 ‰ of 71.5 N·m.
    wired.cycle_until(lambda: frame in wired.sent_to(0x202), enable=True, pto_torque_nm=14.3)


def test_a_torque_beyond_sixteen_bits_saturates_and_keeps_its_sign(wire):
    wired = wire()
    wired.start()
    wired.cycle_until(
        lambda: "0f 00 ff 7f" in wired.sent_to(0x201), enable=True, emulator_torque_nm=1e4
    )


def test_a_pdo_is_remapped_in_the_order_of_the_standard_and_read_back(wire):
    wired = wire()
    wired.hardware.open()
    requests = [r for r in wired.sent_to(0x601) if r[3:8] in ("00 14", "00 16")]
    writes = [request for request in requests if request.startswith("2")]

    assert writes[:7] == [
        "23 00 14 01 01 02 00 80",  # invalidate 201
        "2f 00 14 02 01 00 00 00",  # at every SYNC
        "2f 00 16 00 00 00 00 00",
        "23 00 16 01 10 00 40 60",
        "23 00 16 02 10 00 71 60",
        "2f 00 16 00 02 00 00 00",
        "23 00 14 01 01 02 00 00",
    ]
    after = requests[requests.index(writes[6]) :]
    assert {"40 00 14 01 00 00 00 00", "40 00 16 02 00 00 00 00"} <= set(after)


def test_opening_sets_mode_period_and_watchdogs_and_enables_nothing(wire):
    wired = wire()
    wired.hardware.open()

    assert {
        "2f 60 60 00 0a 00 00 00",
        "2f c2 60 01 32 00 00 00",  # 50 · 10⁻³ s
        "2f c2 60 02 fd 00 00 00",
        "2b 07 60 00 01 00 00 00",
        "23 16 10 01 e8 03 7f 00",  # node 127, 1000 ms
        "2b 00 14 05 e8 03 00 00",
        "2b 17 10 00 64 00 00 00",
    } <= set(wired.sent_to(0x601))
    assert [frame for frame in wired.sent_to(0) if frame.endswith("01")] == ["80 01", "01 01"]
    assert wired.sent_to(0x201) == wired.powered() == []
    assert wired["emulator_state"] == DriveState.OFF
    assert wired.hardware.virtual


def test_our_heartbeat_precedes_the_first_controlword(wire):
    wired = wire()
    wired.start()
    identifiers = [cob_id for cob_id, _ in wired.heard]

    assert identifiers.index(0x77F) < identifiers.index(0x201)
    assert set(wired.sent_to(0x77F)) == {"05"}


def test_raw_objects_become_the_reading(wire):
    wired = wire()
    for device, index, sub, raw in [
        ("emulator", 0x6077, 0, -500),
        ("emulator", 0x606C, 0, 600),
        ("emulator", 0x6079, 0, 612_345),
        ("pto", 0x6077, 0, 200),
        ("pto", 0x606C, 0, -600),
        ("encoder", 0x6004, 0, 123_456),
        ("io", 0x6401, 1, -16384),
    ]:
        wired.entry(device, index, sub).source = lambda raw=raw: raw
    wired.hardware.open()

    assert wired["emulator_torque_nm"] == pytest.approx(-97)
    assert wired["pto_torque_nm"] == pytest.approx(14.3)
    assert wired["emulator_speed_rad_s"] == pytest.approx(20 * math.pi)
    assert wired["pto_speed_rad_s"] == pytest.approx(20 * math.pi)
    assert wired["dc_voltage_v"] == pytest.approx(612.345)
    assert wired["shaft_torque_nm"] == pytest.approx(-500, rel=1e-4)
    assert wired["encoder_counts"] == 123_456


def test_the_switches_are_single_bits(wire):
    wired = wire({"signals.emergency_stop": "io.di3", "signals.run_permit": "io.do2"})
    wired.entry("io", 0x6000, 1).source = lambda: 0b1111_1011
    wired.hardware.open()
    assert not wired["emergency_stop_clear"]

    wired.entry("io", 0x6000, 1).source = lambda: 0b0000_0100
    wired.cycle_until(lambda: wired["emergency_stop_clear"])
    wired.cycle_until(lambda: "02" in wired.sent_to(0x204), run_permit=True)


def test_bus_load_counts_every_frame_at_its_longest(wire):
    wired = wire(outside={"loop.rate_hz": 500.0})
    # SYNC; TPDOs of 8 + 4, 8, 8 and 5 bytes; RPDOs of 4, 4 and 1; 50 heartbeats a second.
    bits = 55 + (135 + 95 + 135 + 135 + 105) + (95 + 95 + 65) + 65 * 50 / 500

    assert frame_bits(8) == 135  # the published worst case of a standard frame
    assert wired.hardware.busy_s["can"] == pytest.approx(bits / 1e6)
