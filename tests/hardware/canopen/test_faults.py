"""Links and drives that fail in the middle of a run."""

import pytest

from emulator.hardware.interface import DriveState

RUN = {"enable": True, "run_permit": True, "emulator_torque_nm": 50.0, "pto_torque_nm": 20.0}
QUICK = {"canopen.can.timeout_s": 0.25}


def running(wired):
    wired.start()
    wired.cycle_until(lambda: wired.terminals["pto"].outputs["torque_command"], **RUN)
    return wired


def stays_off(wired):
    wired.cycle_until(lambda: not wired.powered(), **RUN)
    for _ in range(5):
        wired.cycle(**RUN)
        assert wired.powered() == []


@pytest.mark.parametrize("interface", ["serial", "slcan"])
@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("cut", "encoder did not answer a SYNC within 0.25 s"),
        ("late", "encoder did not answer a SYNC within 0.25 s"),
        ("short", "encoder sent 7 bytes in TPDO 1, which is mapped with 8"),
        ("garbled", "garbled frame"),
        ("reboot", "encoder has rebooted"),
    ],
)
def test_a_failed_link_lets_both_drives_go(wire, interface, fault, told):
    options = {"sleep_after_open": 0} if interface == "slcan" else {}
    adapter = {"canopen.can.interface": interface, "canopen.can.options": options}
    wired = running(wire(adapter | (QUICK if fault in ("cut", "late") else {})))
    wired.terminals["encoder"].faults.add(fault)
    wired.cycle_until(lambda: wired["link_failed"], **RUN)

    assert wired.told(told), wired.messages
    stays_off(wired)
    assert wired["link_failed"]
    assert wired["emulator_state"] != DriveState.FAULT  # we stopped it, not its watchdog


def test_readings_go_on_after_a_garbled_line(wire):
    wired = running(
        wire({"canopen.can.interface": "slcan", "canopen.can.options": {"sleep_after_open": 0}})
    )
    wired.terminals["encoder"].faults.add("garbled")
    wired.cycle_until(lambda: wired["link_failed"], **RUN)
    wired.values["encoder", "position"] = 777
    wired.cycle_until(lambda: wired["encoder_counts"] == 777)


def test_a_silent_drive_shows_its_age_and_gathers_no_queue_of_torques(wire):
    wired = running(wire())
    wired.terminals["pto"].faults.add("cut")
    wired.cycle_until(lambda: wired["age_s"] > 0.1, **RUN)
    assert wired["pto_state"] == DriveState.RUNNING

    wired.cycle_until(lambda: wired["link_failed"], **RUN)
    wired.until(lambda: wired.sent_to(0x202)[-1] == "00 00 00 00")
    identifiers = [cob_id for cob_id, _ in wired.heard]
    first_stop = wired.heard.index((0x202, bytes(4)))
    syncs = [n for n in range(first_stop) if identifiers[n] == 0x080]
    assert identifiers[syncs[-1] : first_stop].count(0x202) <= 2


def test_a_stall_within_the_time_out_is_ridden_out(wire):
    wired = running(wire())
    wired.server._late_s = 0.15
    wired.terminals["encoder"].faults.add("late")
    wired.cycle_until(lambda: wired["age_s"] > 0.04, **RUN)
    wired.cycle_until(lambda: wired["age_s"] == 0, **RUN)

    assert not wired["link_failed"]
    assert wired.powered() == ["emulator", "pto"]


def test_a_drive_fault_is_logged_and_a_reset_enables_nothing(wire):
    wired = running(wire())
    wired.terminals["pto"].faults.add("drive_fault")
    wired.cycle_until(lambda: wired["pto_state"] == DriveState.FAULT, **RUN)
    assert wired.told("pto (node 2): EMCY 2310, overcurrent (error register 03")
    stays_off(wired)

    wired.heard.clear()
    wired.hardware.reset()
    controlwords = [r[12:17] for r in wired.sent_to(0x602) if r.startswith("2b 40 60")]
    assert controlwords == ["00 00", "80 00", "00 00"]
    assert wired["pto_state"] == DriveState.OFF
    assert wired.entry("pto", 0x6071).value == 0
    stays_off(wired)

    wired.cycle()
    wired.run()


def test_a_rebooted_drive_is_set_up_again_by_a_reset(wire):
    wired = running(wire())
    wired.terminals["emulator"].faults.add("reboot")
    wired.cycle_until(lambda: wired.told("emulator has rebooted"), **RUN)
    stays_off(wired)
    assert wired.entry("emulator", 0x6007).value == 0

    wired.hardware.reset()
    assert not wired["link_failed"]
    assert wired.entry("emulator", 0x6007).value == 1


def test_a_reset_with_a_node_still_missing_leaves_the_link_failed(wire):
    wired = running(wire(QUICK))
    wired.terminals["io"].faults.add("cut")
    wired.hardware.reset()
    wired.cycle(**RUN)
    assert wired["link_failed"]
    assert wired.told("io (node 4) on bus can")

    wired.terminals["io"].faults.clear()
    wired.hardware.reset()
    assert not wired["link_failed"]


def test_a_node_that_stops_its_heartbeat_has_failed(wire):
    wired = running(wire(QUICK))
    wired.entry("io", 0x1017).value = 0
    wired.cycle_until(lambda: wired.told("io sent no heartbeat"), **RUN)
    stays_off(wired)


@pytest.mark.parametrize("interface", ["serial", "slcan"])
def test_a_full_transmit_buffer_fails_the_link_without_blocking(wire, interface):
    options = {"sleep_after_open": 0} if interface == "slcan" else {}
    wired = running(wire({"canopen.can.interface": interface, "canopen.can.options": options}))
    wired.terminals["io"].faults.add("full_buffer")
    wired.cycle_until(lambda: wired.told("takes no frame"), **RUN)
    wired.heard.clear()
    wired.clock.skip(1.0)
    stays_off(wired)
    wired.cycle_until(lambda: wired.sent_to(0x201), **RUN)
    assert wired.sent_to(0x201)[-1] == "00 00 00 00"


@pytest.mark.parametrize(
    ("watchdogs", "code"), [({"heartbeat": True}, 0x8130), ({"heartbeat": False}, 0x8250)]
)
def test_the_nodes_let_go_when_the_loop_freezes(wire, watchdogs, code):
    watchdogs["rpdo"] = not watchdogs["heartbeat"]
    wired = running(wire({"devices.emulator.profile.watchdogs": watchdogs}))
    wired.until(lambda: wired.terminals["io"].outputs["do1"])
    wired.clock.skip(1.0)
    wired.until(lambda: not wired.powered() and not wired.terminals["io"].outputs["do1"])
    assert wired.entry("emulator", 0x603F).value == code

    wired.cycle_until(lambda: wired.told(f"emulator (node 1): EMCY {code:04X}"), **RUN)
    stays_off(wired)


def test_disabling_does_not_wait_for_the_next_cycle(wire):
    wired = running(wire())
    wired.cycle()
    wired.until(lambda: not wired.powered())
    assert wired.entry("emulator", 0x603F).value == 0


def test_an_orderly_stop_sets_off_no_watchdog(wire):
    wired = running(wire())
    wired.hardware.close()
    assert wired.powered() == []
    wired.clock.skip(1.2)

    assert [wired.entry(name, 0x1001).value for name in ("emulator", "pto", "io")] == [0, 0, 0]
    assert wired.entry("emulator", 0x1016, 1).value == 0x7F03E8
