import json
import math
from pathlib import Path

import numpy as np
import pytest

from emulator import load_rig, open_run, run_bench, simulate, tune

#: The reference table's row at 1.3 rad/s.
OMEGA, ADDED, RADIATION, EXCITATION = 1.3, 15728.9, 9167.61, abs(89010.2 + 12389.9j)
MASS, STIFFNESS, GEARING, MU = 25500, 152893, 27 / 0.3, (710 / 71.5) ** 0.25
PERIOD_S = math.tau / OMEGA
WAVE, MOST_W = f"regular:h=0.2,t={PERIOD_S}", (0.1 * EXCITATION) ** 2 / (8 * RADIATION)


def true_power_w(rig, sea, folder):
    """Over five periods, at full scale, from the virtual rig's own torque and speed."""
    result = run_bench(rig, sea, 70, folder, fast=True)
    assert result.state == "finished"
    span_s = 5 * PERIOD_S / MU**0.5
    rows = open_run(folder).read(["true_speed_rpm", "true_shaft_torque_nm"], 64 - span_s, 64)
    speed = (rows["true_speed_rpm"][1:] + rows["true_speed_rpm"][:-1]) / 2 * math.pi / 30
    return np.mean(rows["true_shaft_torque_nm"][1:] * speed) * MU**4


@pytest.mark.parametrize("drivetrain_kg_m2", [1.7, 0.0])
def test_reactive_control_takes_all_that_a_regular_wave_offers(
    reference, tmp_path, drivetrain_kg_m2
):
    """A bench's PTO must have some inertia; for none, it has a hundredth of its own."""
    flawless = {"virtual": None, "loop.mode": "torque"}
    rack = {"drivetrain.min_tension_n": None, "pto_control.pretension_n": 0}
    inertias = {
        "drivetrain.inertia_kg_m2": drivetrain_kg_m2,
        "pto.inertia_kg_m2": max(drivetrain_kg_m2, 0.017) / MU**4.5,
    }
    tuned = tune(reference.changed(flawless | rack | inertias), WAVE, "reactive")
    mass_kg = MASS + ADDED + drivetrain_kg_m2 * GEARING**2
    gains = tuned.rig.pto_control
    assert gains.damping_n_s_per_m == pytest.approx(RADIATION, rel=0.01)
    assert gains.stiffness_n_per_m == pytest.approx(OMEGA**2 * mass_kg - STIFFNESS, rel=0.01)
    assert (tuned.stable, tuned.bench_stable, tuned.warnings) == (True, True, ())
    assert tuned.simulated.performance.mean_power_w == pytest.approx(MOST_W, rel=0.01)
    ideal = simulate(tuned.rig, WAVE, 100, tmp_path / "ideal")
    rows = open_run(ideal.folder).read(start_s=100 - 5 * PERIOD_S)
    assert np.mean(rows["pto_force_n"] * rows["velocity_m_s"]) == pytest.approx(MOST_W, rel=0.01)
    assert true_power_w(tuned.rig, WAVE, tmp_path / "bench") == pytest.approx(MOST_W, rel=0.01)


def test_the_flawed_bench_takes_what_its_pto_allows_with_a_drive_3_percent_weak(tmp_path):
    reactance = OMEGA * (MASS + ADDED + 1.7 * GEARING**2) - STIFFNESS / OMEGA
    body = complex(RADIATION, reactance)
    share = 4 * 0.97 * RADIATION**2 / abs(body + 0.97 * body.conjugate()) ** 2
    found_w = true_power_w(tune("reference", WAVE, "reactive").rig, WAVE, tmp_path / "bench")
    assert found_w == pytest.approx(share * MOST_W, rel=0.01)


def test_run_accepts_the_written_file_and_the_printed_settings(cli):
    limit = ("--max-velocity-std", 0.2)
    tuned = cli("tune", "wavestar", "--sea", "SS2", "--law", "reactive", *limit, "--json").json
    assert tuned["velocity_std_m_s"] == pytest.approx(0.2, rel=1e-3)
    assert tuned["simulated"]["velocity_std_m_s"] == pytest.approx(0.2, rel=0.01)
    assert Path(tuned["plot"]).read_bytes().startswith(b"\x89PNG")
    assert json.loads(Path(tuned["results"]).read_text())["set"] == tuned["set"]
    assert load_rig(tuned["rig_file"]).to_dict() == load_rig("wavestar", tuned["set"]).to_dict()
    run = cli("run", tuned["rig_file"], "--sea", "SS2", "--duration", 10, "--fast", "--json").json
    assert run["state"] == "finished"
    for gain in ("damping_n_s_per_m", "stiffness_n_per_m"):
        assert run["gains"][gain] == tuned[gain]


def test_an_unstable_floater_gets_no_rig_file(cli):
    """The PTO cancels more friction than there is damping."""
    helped = ("--set", "pto_control.friction_viscous_n_s_per_m=1e6")
    outcome = cli("tune", "--sea", WAVE, *helped, "--out", "x.toml", "--plot", "svg", "--json")
    assert (outcome.status, outcome.json["stable"]) == (2, False)
    assert "unstable" in outcome.err
    assert sorted(path.name for path in Path().iterdir()) == ["x.json", "x.svg"]


def test_gains_that_the_drives_delay_makes_unstable_are_flagged():
    """A delay τ on a spring k is a damping of −kτ; here k is 900 kN/m and c 200 N·s/m."""
    tuned = tune("reference", "regular:h=0.01,t=1.4", "reactive")
    assert (tuned.stable, tuned.bench_stable) == (True, False)
    assert any("would refuse" in warning for warning in tuned.warnings)


def test_saturation_is_warned_of_and_the_optimiser_does_better():
    matched, best = (
        tune("wavestar", "SS3:repeat=60", "reactive", optimise=search) for search in (False, True)
    )
    assert any("--optimise" in warning for warning in matched.warnings)
    assert best.simulated.electrical_power_w > matched.simulated.electrical_power_w
    assert best.simulated.peak_position_m < best.rig.limits.stroke_m


def test_a_recorded_force_is_tuned_as_the_spectrum_that_it_was_made_from():
    recorded, spectrum = (tune("reference", sea, period_s=5.5) for sea in ("SS3-force", "SS3"))
    assert recorded.expected == pytest.approx(spectrum.expected, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--sea calm", "no waves to match"),
        ("--sea calm --period 5 --optimise", "no waves to optimise"),
        ("--sea SS3 --period 0.1", "outside the table"),
        ("--sea SS3 --max-velocity-std nan", "greater than 0"),
        ("--sea SS3 --law reactive --max-force-std 100", "no damping meets"),
        ("--sea SS3 --efficiency 85", "a fraction"),
        ("--sea SS3 --duration 1", "1 to 20000 waves"),
        ("--sea SS3 --calibration none.toml", "none.toml"),
        ("--sea SS3 --out mine.toml", "already exists"),
        ("--sea SS3 --out mine.toml/x", "is a file"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(cli, arguments, message):
    Path("mine.toml").touch()
    outcome = cli("tune", *arguments.split())
    assert outcome.status == 2
    assert message in outcome.err
    assert list(Path().iterdir()) == [Path("mine.toml")]
