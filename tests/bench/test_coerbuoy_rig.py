import numpy as np
import pytest

from emulator.bench.run import Step, run_steps
from emulator.config.rig import load_rig
from emulator.recording.reader import open_run
from emulator.scaling import Scaling
from emulator.waves.sea import parse_sea


def test_the_bench_plays_the_buoy_within_1_percent_of_its_simulation(cli):
    full_scale_s = 30 * Scaling.from_rig(load_rig("coerbuoy1")).time_ratio
    common = ("coerbuoy1", "--sea", "SS3", "--json")
    run = cli("run", *common, "--duration", 30, "--fast", "--out", "run").json
    assert run["state"] == "finished"
    assert cli("simulate", *common, "--duration", full_scale_s, "--out", "ideal").status == 0
    assert cli("validate", "run", "--json").json["speed_error"] < 0.01
    assert cli("validate", "run", "--against", "ideal", "--json").json["speed_error"] < 0.01


def test_one_sea_blends_into_the_next_with_no_jump_in_the_excitation(tmp_path):
    steps = [Step(name, parse_sea(name), 8) for name in ("regular:h=3,t=9", "regular:h=2,t=6")]
    result = run_steps(load_rig("coerbuoy1"), steps, tmp_path / "run", fast=True)
    record = open_run(result.folder).read(["excitation_force_n", "emulating"])
    force_n = record["excitation_force_n"][record["emulating"] == 1]
    assert result.summary["speed_error"] < 0.01
    assert np.abs(np.diff(force_n)).max() < 0.01 * np.abs(force_n).max()


@pytest.mark.parametrize("override", ["loop.mode=torque", "wec.setup=none"])
def test_a_rig_that_cannot_play_the_buoy_is_refused(cli, override):
    outcome = cli("run", "coerbuoy1", "--sea", "SS1", "--duration", 2, "--fast", "--set", override)
    assert outcome.status == 2 and override.split("=")[0] in outcome.err
