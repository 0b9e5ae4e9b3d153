"""Runs in real time, in their own processes, seen through the public client."""

import json
import os
import signal
import socket
import stat
import subprocess
import sys
import time

import numpy as np
import pytest

from emulator.bench.client import Client, RunUnreachable
from emulator.bench.runtime import SOCKET, runtime_folder
from emulator.errors import InputError
from emulator.recording.reader import open_run

# Test hosts stall for longer than a lab's would be allowed to.
PATIENT = ("--set", "limits.stall_s=2", "--set", "loop.ramp_s=1")


def until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.fixture
def launch(tmp_path):
    started = []

    def start(*arguments):
        folder = tmp_path / "run"
        command = [sys.executable, "-m", "emulator", "run", "--sea=SS3", "--out", folder, "--json"]
        process = subprocess.Popen([*command, *PATIENT, *arguments], stdout=subprocess.PIPE)
        started.append(process)

        def attach():
            assert process.poll() is None
            try:
                return Client(folder)
            except RunUnreachable:
                return None

        return process, until(attach)

    yield start
    for process in started:
        process.kill()
        process.communicate()


def finish(process):
    printed = json.loads(process.communicate(timeout=60)[0])
    return process.returncode, printed


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_rig_gently(launch, number):
    process, client = launch("--duration", "10min")
    until(lambda: client.status()["time_s"] > 1.2)
    process.send_signal(number)
    status, summary = finish(process)
    assert (status, summary["state"]) == (0, "stopped")
    rows = open_run(client.folder).read()
    assert ((rows["ramp"] > 0.1) & (rows["ramp"] < 0.9) & (rows["time_s"] > 1.2)).sum() > 100
    assert rows["emulator_command_nm"][-1] == rows["pto_command_nm"][-1] == 0
    assert abs(rows["true_speed_rpm"][-1]) < 15


def test_a_client_arms_starts_changes_and_stops_a_run(launch, cli):
    process, client = launch("--duration", "10min", "--wait")
    address = runtime_folder(client.folder) / SOCKET
    assert stat.S_IMODE(address.stat().st_mode) == 0o600
    with pytest.raises(InputError, match="cannot start: the rig is idle"):
        client.start()
    client.arm()
    until(lambda: client.status()["ready"])
    assert len(client.samples()) == 0
    client.start()
    until(lambda: client.status()["time_s"] > 1)

    for refused, why in [
        ({"damping_n_s_per_m": -1}, "damping_n_s_per_m is -1"),
        ({"damping_n_s_per_m": float("nan")}, "finite"),
        ({"stiffness_n_per_m": -1e6}, "unstable"),
        ({"pretension_n": 1e7}, "more than the PTO machine can pull"),
        ({"dampng": 1}, "unknown key"),
        ({"sea": "regular:h=1,t=0.2"}, "rad/s"),
    ]:
        with pytest.raises(InputError, match=why):
            client.change(**refused)
    for junk in (b"\xff\x00\n", b"[1]\n", b'{"command": "supervise"}\n', b"[" * 65536):
        with socket.socket(socket.AF_UNIX) as link:
            link.connect(str(address))
            link.sendall(junk)
            assert "error" in json.loads(link.makefile().readline())

    client.change(sea="SS1", pretension_n=30000)
    client.note("<b>belt</b> checked")
    until(lambda: client.status()["sea"] == "SS1")
    changed_s = client.status()["time_s"]
    until(lambda: client.status()["time_s"] > changed_s + 1.1)
    live = client.samples()
    law_nm = (30000 + 30000 * live["velocity_m_s"][-1]) / 90 / (710 / 71.5)
    assert live["pto_command_nm"][-1] == pytest.approx(law_nm, abs=0.2)
    assert np.isfinite(live["reference_speed_rpm"]).all()

    assert cli("status", client.folder, "--json").json["state"] == "running"
    assert cli("run", "--fast", "--out", client.folder).status == 2
    assert cli("stop", client.folder, "--quick", "--json").json["outcome"] == "stopped"
    assert finish(process)[0] == 0
    assert cli("status", client.folder, "--json").json["live"] is False
    texts = [event.text for event in open_run(client.folder).events]
    assert "<b>belt</b> checked" in texts and any("sea SS1" in text for text in texts)


def test_a_trip_stays_until_it_is_reset_and_the_reset_restarts_nothing(launch):
    process, client = launch("--wait", "--set", "limits.stroke_m=0.05")
    client.arm()
    client.start()
    assert client.wait(60)["trip"]["cause"] == "stroke"
    for order in (client.arm, client.start):
        with pytest.raises(InputError, match="tripped"):
            order()
    client.stop()
    time.sleep(1.5)
    assert client.status()["state"] == "tripped" and process.poll() is None
    client.reset()
    status, summary = finish(process)
    assert (status, summary["state"], summary["last_state"]) == (1, "tripped", "idle")


def test_a_frozen_recorder_does_not_hold_the_loop_up(launch):
    process, client = launch("--duration", "5", "--set", "loop.priority=0")
    until(lambda: client.status()["time_s"] > 0.5)
    os.kill(process.pid, signal.SIGSTOP)
    time.sleep(2.5)
    os.kill(process.pid, signal.SIGCONT)
    status, summary = finish(process)
    assert (status, summary["state"], summary["dropped_samples"]) == (0, "finished", 0)
    time_s = open_run(client.folder).read(["time_s"])["time_s"]
    assert np.diff(time_s).max() < 2
    # Every deadline is either run or counted as missed; the count includes those of arming.
    assert len(time_s) - 20 <= 1000 * time_s[-1] <= len(time_s) + summary["missed_cycles"] + 20


def test_a_wamit_file_runs_in_real_time_and_validates(shared, cli):
    wavebot = {
        "wec": f'{{hydro="{shared}/data/wamit/wavebot/waveBotBuoy.out", water_density_kg_m3=1000}}',
        "drivetrain": "{drum_radius_m=0.0147, inertia_kg_m2=0.1285}",
        "scaling.froude_factor": 1,
        "pto_control": "{damping_n_s_per_m=1500}",
        "limits.stroke_m": 0.6,
    }
    changes = [f"--set={key}={value}" for key, value in wavebot.items()]
    sea = ("--sea", "jonswap:hs=0.127,tp=3.5")
    run = cli("run", *changes, *PATIENT, *sea, "--duration", "6", "--out", "run", "--json")
    assert (run.status, run.json["state"]) == (0, "finished")
    assert cli("validate", "run", "--no-report", "--json").json["speed_error"] < 0.2
