"""What the master finds out before it arms, and the profiles that bend it to other nodes."""

import pytest

from emulator.errors import InputError
from emulator.hardware.interface import DriveState
from emulator.hardware.mixed import MixedRig
from emulator.virtual.canopen.dictionary import Abort, AbortError, Entry


def refusal(wired):
    with pytest.raises(InputError) as caught:
        wired.hardware.open()
    assert wired.powered() == []
    return str(caught.value)


def ignore_writes(entry):
    """Like a node that acknowledges a value and keeps its own."""
    entry.source = lambda kept=entry.value: kept


def refuse(_):
    raise AbortError(Abort.VALUE)


@pytest.mark.parametrize(
    ("device", "index", "sub", "named"),
    [
        ("pto", 0x6007, 0, "6007"),
        ("pto", 0x1016, 1, "1016:01"),
        ("pto", 0x1400, 5, "1400:05"),
        ("io", 0x6206, 1, "6206:01"),
    ],
)
def test_a_link_loss_reaction_that_reads_back_as_off_is_refused(wire, device, index, sub, named):
    wired = wire()
    ignore_writes(wired.entry(device, index, sub))
    text = refusal(wired)
    assert f"{device}: its link-loss reaction is off" in text
    assert f"object {named} reads back as 0" in text


def test_a_drive_without_the_reaction_object_is_refused_until_the_profile_says_so(wire):
    wired = wire()
    wired.remove("emulator", 0x6007)
    assert "object 6007 is missing" in refusal(wired)

    key = "hardware.devices.emulator.profile.drive.link_loss_reaction"
    declared = MixedRig(wired.rig.changed({key: False}))
    declared.open()
    declared.close()
    assert "taken as declared" in declared.messages()[0]


def test_a_drive_that_watches_nothing_is_refused(wire):
    wired = wire({"devices.pto.profile.watchdogs": {"heartbeat": False, "rpdo": False}})
    assert "nothing watches the link" in refusal(wired)


def test_a_failed_change_of_mode_is_refused(wire):
    wired = wire()
    wired.entry("emulator", 0x6060).on_write = refuse
    assert "stays in mode 0 when asked for 10 (cyclic synchronous torque)" in refusal(wired)


def test_a_halt_bit_left_by_another_master_does_not_block_the_mode(wire):
    wired = wire()
    wired.entry("emulator", 0x6040).value = 0x100
    wired.hardware.open()
    assert wired.entry("emulator", 0x6061).value == 10


def test_a_torque_limit_of_zero_is_refused_and_not_raised(wire):
    wired = wire()
    wired.entry("pto", 0x6072).value = 0
    assert "max_torque (object 6072) is 0, and must be at least 1" in refusal(wired)
    assert wired.entry("pto", 0x6072).value == 0


def test_a_rated_torque_that_differs_from_the_rig_file_is_refused(wire):
    wired = wire()
    wired.entry("emulator", 0x6076).value = 250_000
    assert "is 250 N·m and the rig file's is 194" in refusal(wired)


def test_a_rated_torque_that_is_missing_or_zero_comes_from_the_rig_file(wire):
    wired = wire()
    wired.remove("emulator", 0x6076)
    wired.entry("pto", 0x6076).value = 0
    wired.start()
    wired.cycle_until(
        lambda: "0f 00 e8 03" in wired.sent_to(0x201), enable=True, emulator_torque_nm=194
    )


def test_an_encoder_with_other_steps_per_turn_is_refused(wire):
    wired = wire()
    wired.entry("encoder", 0x6001).value = 8192
    assert "counts 8192 steps a turn" in refusal(wired)


def test_the_encoder_says_where_it_wraps(wire):
    wired = wire()
    wired.entry("encoder", 0x6002).value = 3_600_000
    wired.hardware.open()
    assert wired["encoder_modulus"] == 3_600_000

    wired.values["encoder", "position"] = 4_000_000
    wired.cycle_until(lambda: wired.told("beyond its range of 3600000"))
    assert wired["link_failed"]


def test_a_node_of_another_kind_is_refused_before_anything_is_written_to_it(wire):
    wired = wire()
    wired.entry("emulator", 0x1000).value = 0x0002_0196
    assert "is a CiA 406 device, and its profile is for CiA 402" in refusal(wired)
    assert wired.sent_to(0x601) == ["40 00 10 00 00 00 00 00"]


def test_a_missing_node_is_named(wire):
    wired = wire()
    wired.terminals["pto"].faults.add("cut")
    assert "pto (node 2) on bus can: reading object 1000 failed: no answer" in refusal(wired)


def test_a_mapping_that_reads_back_otherwise_is_refused(wire):
    wired = wire()
    wired.entry("emulator", 0x1600, 2).source = lambda: 0x60FF0020
    assert "RPDO 1 reads back as 201 1 60400010 60FF0020" in refusal(wired)


def test_an_object_that_the_drive_lacks_is_named(wire):
    wired = wire()
    wired.remove("emulator", 0x6079)
    assert "cannot map 32 bits of object 6079 into TPDO 2" in refusal(wired)


def test_a_node_whose_tpdos_do_not_flow_is_refused(wire):
    wired = wire()
    wired.server.nodes["pto"]._sync = lambda: None
    assert "pto (node 2) sends no TPDO" in refusal(wired)


def test_a_refused_write_is_sent_once(wire):
    wired = wire({"devices.pto.profile": "cia402-pt"})
    wired.entry("pto", 0x6087).on_write = refuse
    assert "correct settings.torque_slope" in refusal(wired)
    assert sum(request.startswith("23 87 60") for request in wired.sent_to(0x602)) == 1


def test_replies_padded_to_four_bytes_are_read_by_their_type(wire):
    wired = wire()
    wired.server.nodes["pto"].entries[0x6061, 0] = Entry("u32", 0xFFFFFF0A)
    wired.start()


def test_any_signal_can_be_on_any_object(wire):
    profile = {
        "base": "cia402-cst",
        "drive": {"controlword": "2040", "statusword": "2041:02", "mode_number": -4},
        "points": {
            "torque_command": {"object": "2071", "type": "i32", "scale": 1e-5, "sign": -1},
            "dc_voltage": {"object": "2200:0A", "type": "f32", "scale": 1},
        },
    }
    wired = wire({"devices.emulator.profile": profile})
    wired.entry("emulator", 0x2200, 10).source = lambda: 601.5
    wired.start()
    # 97 N·m is 50 000 counts, negated: FFFF3CB0.
    wired.cycle_until(
        lambda: "0f 00 b0 3c ff ff" in wired.sent_to(0x201), enable=True, emulator_torque_nm=97
    )
    assert wired["dc_voltage_v"] == 601.5
    assert wired.entry("emulator", 0x6061).value == -4


def test_a_fixed_mapping_is_used_as_found(wire):
    wired = wire({"devices.emulator.profile.pdos.fixed": True})
    wired.values["emulator", "dc_voltage"] = 555.0
    wired.start()

    assert wired["dc_voltage_v"] == pytest.approx(555)  # behind a position that we do not use
    assert not [r for r in wired.sent_to(0x601) if r[0] == "2" and r[6:8] in ("16", "1a")]


def test_a_fixed_rpdo_with_an_object_that_we_do_not_know_is_not_written(wire):
    wired = wire({"devices.io.profile.pdos.fixed": True})
    assert "no usable RPDO carries object 6200:01" in refusal(wired)


def test_a_measuring_device_gives_the_shaft_torque(wire):
    wired = wire(
        {
            "devices.meter": {"bus": "can", "address": 5, "profile": "cia404-input"},
            "signals.shaft_torque": "meter.ai1",
        }
    )
    wired.entry("meter", 0x7130, 1).source = lambda: -1234
    wired.hardware.open()
    assert wired["shaft_torque_nm"] == pytest.approx(-123.4)

    wired.hardware.close()
    wired.entry("meter", 0x6132, 1).value = 2
    assert "decimals_1 (object 6132:01) is 2, and must be 1" in refusal(wired)


def test_an_analog_output_falls_back_to_the_voltage_that_means_no_torque(wire):
    wired = wire(
        {
            "pto.device": None,
            "devices.pto": None,
            "signals.pto_command": {"device": "io", "point": "ao1", "scale": 40, "offset": -200},
            "signals.pto_enable": "io.do2",
            "waive": ["pto_fault"],
        }
    )
    wired.hardware.open()
    assert wired.entry("io", 0x6443, 1).value == 1
    assert wired.entry("io", 0x6444, 1).value == pytest.approx(32767 / 2, abs=1)


def test_a_read_only_pto_is_watched_and_never_commanded(wire):
    wired = wire(outside={"pto_control": {"kind": "external"}})
    wired.start(run_permit=True)
    wired.hardware.reset()

    written = {request[6:8] for request in wired.sent_to(0x602) if request[0] == "2"}
    assert written <= {"10", "18", "1a"}
    assert wired.sent_to(0x202) == []
    assert "80 02" not in wired.sent_to(0)
    assert wired["pto_state"] == DriveState.RUNNING


def test_too_few_pdos_are_found_without_a_bus(can_rig):
    rig = can_rig.changed({"hardware.devices.emulator.profile.pdos.transmit": [1]})
    with pytest.raises(InputError, match="emulator: object 6079 does not fit in its 1 TPDOs"):
        MixedRig(rig)


def test_a_second_controller_is_kept_off_the_bus(wire):
    wired = wire()
    wired.start()
    with pytest.raises(InputError, match="in use by another wave-emulator"):
        MixedRig(wired.rig).open()
    wired.cycle(enable=True)
    assert wired.powered() == ["emulator", "pto"]


def test_nothing_is_sent_on_a_bus_that_has_another_master(wire, monkeypatch):
    wired = wire()
    monkeypatch.setattr("emulator.hardware.canopen.bus.LISTENING_S", 5.0)
    wired.server.nodes["io"].tick = lambda *_: wired.server._send("io", 0x080, b"")
    assert "another master sends SYNCs" in refusal(wired)
    assert wired.heard == []
