import math

import pytest

from emulator.bench.commission import CommissioningError, measure_rig
from emulator.bench.run import run_bench
from emulator.config.calibration import load_calibration
from emulator.config.rig import load_rig
from emulator.virtual.rig import VirtualRig


def resonance_hz(stiffness, emulator, pto=0.1285):
    return math.sqrt(stiffness * (1 / emulator + 1 / pto)) / math.tau


def test_the_command_finds_the_reference_rigs_flaws_and_writes_them_down(cli, tmp_path):
    found = cli("commission", "reference", "--fast", "--out", "c.toml", "--json").json
    # All that the bench can know is relative to its transducer, which reads 0.2 % high.
    truth = {
        "emulator_inertia_kg_m2": (0.3633 * 1.03 * 1.002, 0.002),
        "torque_gain": (0.97 * 1.002, 0.002),
        "pto_inertia_kg_m2": (0.1285 * 1.002, 0.002),
        "pto_torque_gain": (0.97 * 1.002, 0.002),
        "emulator_coulomb_nm": (1.2, 0.02),
        "emulator_viscous_nm_s": (0.0025, 0.2),
        "pto_coulomb_nm": (0.5, 0.04),
        "emulator_total_delay_s": (0.004, 0.03),
        "pto_total_delay_s": (0.004, 0.03),
        "transducer_lag_s": (0.002, 0.05),
        "transducer_zero_nm": (3.0, 0.02),
        "shaft_resonance_hz": (resonance_hz(8000, 0.3633 * 1.03), 0.002),
    }
    for key, (value, tolerance) in truth.items():
        assert found[key] == pytest.approx(value, rel=tolerance), key
    inertia_error = found["emulator_inertia_kg_m2"] - truth["emulator_inertia_kg_m2"][0]
    assert abs(inertia_error) < 4 * found["uncertainty"]["emulator.inertia_kg_m2"] < 0.001
    assert "virtual rig" in (tmp_path / "c.html").read_text()

    written, bundled = load_calibration("c.toml"), load_calibration(load_rig().calibration)
    assert written.emulator.inertia_kg_m2 == pytest.approx(bundled.emulator.inertia_kg_m2, rel=1e-3)
    assert cli("commission", "--fast", "--out", "c.toml").status == 2


def test_reversed_sensors_are_found_and_the_rig_then_runs(reference, tmp_path):
    rig = reference.changed({"virtual.encoder_sign": -1, "virtual.transducer_gain": -1.002})
    found = measure_rig(rig, fast=True).calibration
    assert (found.encoder_sign, found.transducer_sign) == (-1, -1)
    run = run_bench(rig, "SS3", 20, tmp_path / "run", fast=True, calibration=found)
    assert run.state == "finished" and run.summary["speed_error"] < 0.015


def test_a_resonance_above_half_the_loop_rate_is_found_where_it_is(reference):
    flaws = {"shaft_stiffness_nm_per_rad": 16000, "torque_lag_s": 0.001, "command_delay_cycles": 2}
    rig = reference.changed({"loop.rate_hz": 100} | {f"virtual.{k}": v for k, v in flaws.items()})
    found = measure_rig(rig, fast=True).calibration
    assert found.shaft_resonance_hz == pytest.approx(resonance_hz(16000, 0.3742), rel=0.01)
    assert found.emulator.total_delay_s == pytest.approx(0.021, abs=2e-4)


def test_with_an_outside_pto_it_says_that_gain_and_inertia_are_not_separated(reference):
    found = measure_rig(reference.changed({"pto_control.kind": "external"}), fast=True).calibration
    assert "could not be separated" in found.notes[0]
    assert "emulator.torque_gain" not in found.uncertainty
    assert found.pto.inertia_kg_m2 == pytest.approx(0.1285 * 1.002, rel=0.003)
    total = found.emulator.inertia_kg_m2 + found.pto.inertia_kg_m2
    assert total == pytest.approx((0.3742 + 0.1285) / 0.97, rel=0.002)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"virtual.emulator_coulomb_nm": 150}, "did not turn"),
        ({"virtual.transducer_gain": 0}, "transducer did not show"),
        ({"virtual.pto_torque_gain": 0.4}, "check the scale"),
        ({"limits.speed_rpm": 200}, "the rig tripped"),
    ],
)
def test_a_bench_that_cannot_be_right_gives_no_calibration(
    reference, tmp_path, monkeypatch, changes, message
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(CommissioningError, match=message):
        measure_rig(reference.changed(changes), fast=True)
    assert list(tmp_path.glob("runs/*/nudge"))


def test_a_pto_that_is_wired_backwards_is_named(reference, tmp_path, monkeypatch):
    write = VirtualRig.write

    def backwards(rig, command):
        command = command.copy()
        command["pto_torque_nm"] *= -1
        write(rig, command)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(VirtualRig, "write", backwards)
    with pytest.raises(CommissioningError, match=r"reverse hardware\.pto\.forward"):
        measure_rig(reference, fast=True)
