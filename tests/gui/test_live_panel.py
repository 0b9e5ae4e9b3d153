"""The panel, clicked through against a real loop process."""

import signal
import subprocess
import sys
from pathlib import Path

from PyQt6.QtCore import Qt

from emulator.bench.client import Client
from emulator.recording.reader import open_run
from gui.alarms import COLUMNS
from gui.style import Level
from gui.veil import Veil

#: Test hosts stall for longer than a lab's would be allowed to.
PATIENT = "limits.stall_s=2"
SMALL_DUMP = ("dc_bus.dump_rated_power_w=50", "dc_bus.dump_time_constant_s=1")
MARKUP = "<b>belt</b> &amp; <img src=x>"


def alarm_rows(panel):
    table = panel.alarms.table
    return [
        {name: table.item(row, column).text() for column, name in enumerate(COLUMNS)}
        for row in range(table.rowCount())
    ]


def test_start_gain_change_reattach_dump_trip_acknowledge_and_reset(operator):
    panel = operator.open(overrides=[PATIENT, "loop.ramp_s=0.5", *SMALL_DUMP])
    operator.type(panel.setup.sea.field, "calm")
    operator.click(panel.toolbar.orders["start"])
    operator.sees(panel, "RUNNING")
    assert panel.header.kind.text == "VIRTUAL RIG"
    client = Client()

    for key, text, reason in [
        ("damping_n_s_per_m", "much", "'much' is not a number"),
        ("damping_n_s_per_m", "-1", "damping_n_s_per_m is -1"),
        ("stiffness_n_per_m", "-1e6", "unstable"),
    ]:
        operator.type(panel.setting.gains[key], text)
        operator.click(panel.setting.apply)
        operator.is_told(panel, reason)
        operator.click(panel.setting.revert)
    assert client.status()["gains"]["damping_n_s_per_m"] == 30000
    operator.type(panel.setting.gains["damping_n_s_per_m"], "2e4")
    operator.click(panel.setting.apply)
    operator.until(lambda: client.status()["gains"]["damping_n_s_per_m"] == 20000)
    operator.type(panel.note.text, MARKUP)
    operator.click(panel.note.add)
    operator.until(lambda: MARKUP in [row["What happened"] for row in alarm_rows(panel)])

    panel.close()
    panel = operator.open()
    operator.sees(panel, "RUNNING")
    assert panel.setting.gains["damping_n_s_per_m"].text() == "20000"
    assert [row["What happened"] for row in alarm_rows(panel)].count(MARKUP) == 1

    operator.type(panel.setting.sea.field, "regular:h=2.5,t=5")
    operator.click(panel.setting.apply)
    operator.sees(panel, "TRIPPED")
    operator.until(lambda: alarm_rows(panel)[0]["Kind"] == "■ TRIP, first cause")
    first = alarm_rows(panel)[0]
    assert "dump resistor" in first["What happened"] and "Let it cool" in first["What to do"]
    assert first["Acknowledged"] == "NO"
    operator.until(lambda: panel.bus.heat.level is Level.ALARM)

    operator.click(panel.alarms.acknowledge)
    operator.is_told(panel, "Acknowledged")
    assert alarm_rows(panel)[0]["Acknowledged"] == "yes"
    assert client.status()["state"] == "tripped"
    assert not panel.toolbar.orders["start"].isEnabled()

    operator.until(lambda: client.status()["latest"]["dump_heat"] < 1)
    operator.click(panel.toolbar.orders["reset"])
    operator.until(lambda: panel.header.state.caption == "Run over: tripped, then reset")
    run = open_run(client.folder)
    assert (run.summary["trip"]["cause"], run.summary["output"]) == ("dump_heat", "off")
    logged = [event.data["gains"] for event in run.events if event.kind == "step"]
    assert [gains["damping_n_s_per_m"] for gains in logged] == [30000, 20000, 20000]


def test_a_plan_outlives_a_killed_panel_and_can_be_stopped_while_its_data_is_stale(operator):
    Path("plan.toml").write_text('[[steps]]\nsea = ["SS1", "SS2"]\nduration = "10min"\n')
    panel = operator.open(overrides=[PATIENT, "loop.ramp_s=120"])
    panel.setup.play.setCurrentText("A test plan")
    operator.type(panel.setup.plan.field, "plan.toml")
    operator.click(panel.toolbar.orders["arm"])
    operator.sees(panel, "ARMED")
    supervisor, client = operator.processes[-1], Client()
    other = subprocess.Popen([sys.executable, "-m", "emulator", "panel"])
    operator.until(lambda: panel.header.state.caption == "State: zero torque")
    assert client.status()["cycles"] == 0
    operator.click(panel.toolbar.orders["start"])
    operator.sees(panel, "RUNNING")
    assert (panel.header.sea.caption, panel.header.sea.text) == ("Sea, step 1 of 2", "SS1")

    maps = Path(f"/proc/{other.pid}/maps")
    operator.until(lambda: other.poll() is not None or "/board" in maps.read_text())
    assert other.poll() is None
    for number in (signal.SIGSTOP, signal.SIGKILL):
        other.send_signal(number)
        cycles = client.status()["cycles"]
        operator.until(lambda before=cycles: client.status()["cycles"] > before + 100)
        assert client.status()["state"] == "running"

    operator.click(panel.toolbar.orders["stop"])
    operator.sees(panel, "STOPPING")
    supervisor.send_signal(signal.SIGSTOP)
    operator.sees(panel, "NO CONTACT")
    veils = panel.findChildren(Veil)
    assert len(veils) == 3 and all(veil.isVisible() and "STALE" in veil.text for veil in veils)
    assert panel.bus.voltage.text.startswith("? ") and panel.header.link.text.startswith("? ")
    assert not panel.note.isEnabled() and panel.toolbar.orders["quick_stop"].isEnabled()

    panel.activateWindow()
    operator.until(panel.isActiveWindow)
    operator.qtbot.keyClick(panel, Qt.Key.Key_F12)
    operator.is_told(panel, "Quick stop")
    supervisor.send_signal(signal.SIGCONT)
    operator.sees(panel, "STOPPED")
    assert not any(veil.isVisible() for veil in veils)
    assert client.status()["time_s"] < 120  # the gentle stop's ramp was cut short
