import math

import numpy as np
import pytest

from emulator.bench.preparation import Preparation
from emulator.bench.run import run_bench
from emulator.config.calibration import Calibration, Side, load_calibration
from emulator.config.device import PtoGains
from emulator.config.rig import load_rig
from emulator.control.controller import Tuning
from emulator.control.sampled_loop import Doubt, sampled_rig
from emulator.control.stability import LoopAnalysis
from emulator.errors import InputError
from emulator.hydro.floater import load_floater
from emulator.recording.reader import open_run


def analysis(rig):
    return LoopAnalysis(rig, load_floater(rig), load_calibration(rig.calibration))


def test_the_sampled_rig_answers_a_step_like_a_delayed_inertia():
    side = Side(inertia_kg_m2=0.25, dead_time_s=0.023)
    rig = sampled_rig(Calibration(rate_hz=100.0, emulator=side, pto=side), 100.0, Doubt())
    state = np.zeros(len(rig.a))
    for _ in range(50):
        state = rig.a @ state + rig.b @ [1.0, 0.0]
    assert rig.c @ state == pytest.approx([0.5 * (0.5 - 0.023) ** 2 / 0.5, 0.5], rel=1e-4)


def test_the_least_damped_mode_is_the_shafts_own_when_the_pto_adds_nothing():
    margins = analysis(load_rig("reference", ["compensation.inertia=false"])).margins(
        Tuning(), PtoGains()
    )
    reduced = 1 / (1 / 0.3742 + 1 / 0.1285)
    assert margins.least_damped_hz == pytest.approx(math.sqrt(8000 / reduced) / math.tau, rel=0.01)
    assert margins.least_damping_ratio == pytest.approx(0.5 / math.sqrt(8000 * reduced), rel=0.05)


def test_the_margins_are_where_the_poles_cross():
    loop = analysis(load_rig("reference", ["loop.mode=follow"]))
    gains = PtoGains(damping_n_s_per_m=30000.0)
    tuning = loop.tune([gains])
    margins = loop.margins(tuning, gains)
    most_gain = 10 ** (margins.gain_margin_db / 20)
    for share, grows in ((0.95, False), (1.05, True)):
        for doubt in (
            Doubt(emulator_gain=share * most_gain),
            Doubt(extra_delay_s=share * margins.delay_margin_s),
        ):
            assert (loop.growing_pole(tuning, gains, [doubt]) is not None) == grows


UNSTABLE = [
    (["loop.mode=follow", "loop.follow_bandwidth_rad_s=400"], "leave out loop.follow_bandwidth"),
    (["loop.rate_hz=100", "pto_control.damping_n_s_per_m=3e6"], "pto_control.damping_n_s_per_m to"),
    (["loop.rate_hz=100", "pto_control.stiffness_n_per_m=3e7"], "pto_control.stiffness_n_per_m to"),
    (["pto_control.stiffness_n_per_m=-200000"], "keep it above -152893"),
]


@pytest.mark.parametrize(("overrides", "cure"), UNSTABLE)
def test_an_unstable_set_up_is_refused_with_a_cure_and_really_is_unstable(
    tmp_path, monkeypatch, overrides, cure
):
    rig = load_rig("reference", [*overrides, "drivetrain.min_tension_n="])
    with pytest.raises(InputError, match=cure):
        run_bench(rig, "SS1", 40, tmp_path / "refused", fast=True)
    assert not (tmp_path / "refused").exists()

    monkeypatch.setattr(Preparation, "require_runnable", lambda _: None)
    forced = run_bench(rig, "SS1", 40, tmp_path / "forced", fast=True)
    saturated = open_run(forced.folder).read(["pto_saturated"])["pto_saturated"].any()
    assert forced.state == "tripped" or saturated


def test_check_passes_the_bundled_rig_and_fails_an_unstable_one(cli):
    passed = cli("check", "reference", "--sea", "SS3", "--json")
    assert passed.status == 0 and passed.json["stable"]
    assert passed.json["host"]["verdict"] in ("good", "usable", "poor")
    failed = cli("check", "--sea", "SS3", "--set", "pto_control.stiffness_n_per_m=-2e5", "--json")
    assert failed.status == 1 and "unstable" in failed.json["refusals"][0]


def test_short_headroom_and_a_wrong_flywheel_only_warn(cli):
    changes = ("calibration=", "emulator.inertia_kg_m2=0.3", "dc_bus.dump_rated_power_w=100")
    found = cli("check", "--sea", "SS6", *(f"--set={change}" for change in changes), "--json")
    warnings = "\n".join(found.json["warnings"])
    assert found.status == 0
    assert "(-17.4%): add 0.06332 kg·m² of flywheel" in warnings
    assert "dump" in warnings


def test_follow_mode_without_a_calibration_is_refused(reference, tmp_path):
    with pytest.raises(InputError, match="commission"):
        run_bench(reference.changed({"loop.mode": "follow"}), "SS1", 5, tmp_path / "r", fast=True)
