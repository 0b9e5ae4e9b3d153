import sys
import time

import numpy as np
import pytest

from emulator.bench.extension import Extension
from emulator.bench.run import run_bench
from emulator.coerbuoy.protocol import Status
from emulator.errors import InputError
from emulator.recording.reader import open_run
from emulator.scaling import Scaling

#: Pulls down with 20 kN, and keeps the last status. From t = 4 s it runs the test's own line.
CONTROLLER = """
import os, socket, struct, time
link = socket.create_connection(("127.0.0.1", int(os.environ["WAVE_EMULATOR_PORT"])))
while message := link.recv(7200, socket.MSG_WAITALL):
    now, force = struct.unpack(">900d", message)[99], -20e3
    if now < 4:
        open({folder!r} + "/status", "wb").write(message)
    else:
        {then}
    link.sendall(struct.pack(">36d", *[now] * 9, *[force] * 9, *[0] * 18))
"""


@pytest.fixture
def run(reference, tmp_path):
    def play(then="pass", timeout_s=30.0, duration_s=6, fast=True, **options):
        script = CONTROLLER.format(folder=str(tmp_path), then=then)
        control = {"kind": "tcp", "port": 0, "answer_timeout_s": timeout_s}
        control["command"] = [sys.executable, "-S", "-c", script]
        changes = {f"pto_control.{key}": value for key, value in control.items()}
        rig = reference.changed(changes | {"loop.ramp_s": 0.5, "limits.stall_s": 2.0})
        result = run_bench(
            rig, "regular:h=1,t=6", duration_s, tmp_path / "run", fast=fast, **options
        )
        return result, open_run(result.folder)

    return play


def commanded(record, start_s, end_s):
    """The PTO's command in N and the velocity, between two bench times."""
    rows = record.read(["pto_command_nm", "velocity_m_s"], start_s, end_s)
    force_n = rows["pto_command_nm"] * Scaling.from_rig(record.rig).force_per_torque
    return force_n, rows["velocity_m_s"]


def test_the_controller_s_upward_force_comes_off_the_pretension(run, tmp_path):
    result, record = run()
    assert result.state == "finished"
    assert commanded(record, 1, 4)[0] == pytest.approx(45e3 + 20e3)

    status = Status.decode((tmp_path / "status").read_bytes())
    rows = record.read(["time_s", "heave_m", "velocity_m_s", "elevation_m"])
    time_s = rows["time_s"] * Scaling.from_rig(record.rig).time_ratio
    assert status.time_s[-1] == pytest.approx(3.9, abs=0.002)
    for block, channel in (
        ("stroke_m", "heave_m"),
        ("speed_m_s", "velocity_m_s"),
        ("wave_m", "elevation_m"),
    ):
        expected = np.interp(status.time_s, time_s, rows[channel])
        assert getattr(status, block) == pytest.approx(expected, abs=0.02)
    ahead_s = 3.9 + 0.25 * np.arange(6)
    assert status.forecast_m[:6] == pytest.approx(0.5 * np.cos(2 * np.pi * ahead_s / 6), abs=0.002)


class Wake(Extension):
    """From bench time 5 s, lets the controller go on, and slows the clock until it is heard."""

    def __init__(self, signal_file):
        self.signal_file = signal_file

    def step(self, exchange):
        if exchange["time_s"] > 5 and not exchange["sets_pto"]:
            self.signal_file.touch()
            time.sleep(0.005)


def test_a_late_answer_hands_the_pto_to_the_linear_law_until_answers_are_in_time(run, tmp_path):
    wake = tmp_path / "wake"
    wait = f"while not os.path.exists({str(wake)!r}): time.sleep(0.01)"
    result, record = run(wait, timeout_s=1.0, duration_s=9, extensions=[Wake(wake)])
    assert result.state == "finished"
    force_n, velocity = commanded(record, 4.2, 5)
    assert force_n == pytest.approx(45e3 + 30e3 * velocity, rel=0.01)
    assert commanded(record, 7, 7.4)[0] == pytest.approx(65e3)
    texts = " ".join(event.text for event in record.events)
    assert "answer is late" in texts and "in time again" in texts


@pytest.mark.parametrize(
    ("then", "message"), [("break", "disconnected"), ("force = float('nan')", "non-finite force")]
)
def test_a_broken_controller_trips_the_rig_and_says_why(run, then, message):
    result, record = run(then)
    assert result.state == "tripped"
    assert any(message in event.text for event in record.events)
    last = record.read(["pto_command_nm", "emulator_command_nm"])
    assert (last["pto_command_nm"][-1], last["emulator_command_nm"][-1]) == (0, 0)


def test_the_loop_s_own_process_gets_the_controller_s_answers(run):
    _, record = run(duration_s=3, fast=False)
    assert np.median(commanded(record, 0.6, 1.4)[0]) == pytest.approx(65e3)


def test_a_controller_that_does_not_start_refuses_the_run(reference, tmp_path):
    control = {"kind": "tcp", "port": 0, "command": ["no-such-controller"]}
    with pytest.raises(InputError, match="cannot launch"):
        run_bench(
            reference.changed({"pto_control": control}), "calm", 2, tmp_path / "run", fast=True
        )
    assert not (tmp_path / "run").exists()
