import signal

import pytest

from emulator.bench.run import run_bench
from emulator.errors import InputError
from emulator.recording.reader import open_run
from emulator.scaling import Scaling


@pytest.fixture
def run(reference, tmp_path):
    def play(after_2_s="pass"):
        law = tmp_path / "law.py"
        law.write_text(
            "import time\n"
            "def force(state):\n"
            "    if state.time_s > 2:\n"
            f"        {after_2_s}\n"
            "    return 50e3 + 1e3 * state.time_s + 20e3 * state.velocity_m_s\n"
        )
        changes = {"pto_control.kind": "python", "pto_control.law": str(law), "loop.ramp_s": 0.5}
        result = run_bench(reference.changed(changes), "SS2", 4, tmp_path / "run", fast=True)
        return result, open_run(result.folder)

    return play


def test_a_law_commands_the_pto_at_full_scale_and_prints_clear_of_stdout(run, capsys):
    handler = signal.getsignal(signal.SIGALRM)
    result, record = run("print(end='.')")
    scaling = Scaling.from_rig(record.rig)
    rows = record.read(["time_s", "pto_command_nm", "velocity_m_s"], 0.6, 2.4)
    expected_n = 50e3 + 1e3 * rows["time_s"] * scaling.time_ratio + 20e3 * rows["velocity_m_s"]
    assert result.state == "finished"
    assert rows["pto_command_nm"] * scaling.force_per_torque == pytest.approx(expected_n, rel=0.002)
    assert capsys.readouterr().out == ""
    assert signal.getsignal(signal.SIGALRM) == handler


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("1 / 0", "line 4: ZeroDivisionError"),
        ("raise SystemExit", "line 4: SystemExit"),
        ("return float('nan')", "returned nan"),
        ("time.sleep(0.05)", "missed its deadline"),
        ("time.sleep(0.002)", "missed its deadline"),
        ("while True: pass", "missed its deadline"),
    ],
)
def test_a_law_that_fails_trips_the_rig_and_says_why(run, fault, message):
    result, record = run(fault)
    assert result.state == "tripped"
    assert any(message in event.text for event in record.events)
    last = record.read(["pto_command_nm", "emulator_command_nm"])
    assert (last["pto_command_nm"][-1], last["emulator_command_nm"][-1]) == (0, 0)


def test_a_law_that_does_not_load_refuses_the_run(run, tmp_path):
    with pytest.raises(InputError, match="line 4: SyntaxError"):
        run("return return")
    assert not (tmp_path / "run").exists()
