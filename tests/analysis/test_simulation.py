import json

import numpy as np
import pytest

from emulator.analysis.simulation import simulate
from emulator.config.rig import rig_from_dict
from emulator.hydro.floater import load_floater
from emulator.recording.reader import open_run


@pytest.fixture
def sphere(shared):
    hydro = shared / "data/wamit/sphere_controls/sphere.out"
    wec = {"hydro": str(hydro), "mass_kg": 261800, "water_density_kg_m3": 1000}
    return rig_from_dict({"wec": wec})


def test_the_oes_sphere_decays_as_in_six_other_codes(sphere, shared, tmp_path):
    codes = np.genfromtxt(
        shared / "data/reference/oes10_sphere/sphere_decay_ref_data.txt",
        delimiter="\t",
        skip_header=1,
    )
    troughs = np.nanmin(codes[:, 1:], axis=0)
    run = open_run(simulate(sphere, "calm", 20, tmp_path / "run", initial_heave_m=1).folder).read()
    assert (run["time_s"][0], run["heave_m"][0], run["velocity_m_s"][0]) == (0, 1, 0)
    assert troughs.min() - 0.005 < run["heave_m"].min() < troughs.max() + 0.005


def test_the_damped_oes_sphere_responds_as_published_at_ten_periods(sphere, shared, tmp_path):
    cases = json.loads((shared / "data/expected.json").read_text())["oes10_sphere_regular"]
    assert len(cases) == 10
    for case in cases:
        rig = sphere.changed({"pto_control.damping_n_s_per_m": case["b_pto_published"]})
        result = simulate(rig, f"regular:h=2,t={case['T']}", 120, tmp_path / str(case["T"]))
        heave_m = open_run(result.folder).read(start_s=120 - case["T"])["heave_m"]
        assert np.ptp(heave_m) / 2 == pytest.approx(case["rao_pto_InWaveLin"], rel=0.02)


def test_mean_power_in_a_regular_wave_is_half_damping_times_velocity_squared(reference, tmp_path):
    floater, omega = load_floater(reference), 2 * np.pi / 6.3
    table = floater.coefficients
    force_n = 0.5 * np.interp(omega, table.omega_rad_s, abs(table.excitation_n_per_m))
    velocity = force_n / abs(floater.impedance(omega) + 30e3 + 1j * omega * 13770)
    # Long enough for two chunks, and ending in mid-wave, where the pretension has done work.
    result = simulate(reference, "regular:h=1,t=6.3", 1400, tmp_path / "run")
    assert result.mean_power_w == pytest.approx(0.5 * 30e3 * velocity**2, rel=2e-3)
    assert result.ramp_s == pytest.approx(5 * 1.77516**0.5, rel=1e-5)


def test_a_python_law_is_simulated(reference, tmp_path):
    law = tmp_path / "law.py"
    law.write_text("def force(state):\n    return 45e3 + 30e3 * state.velocity_m_s\n")
    rig = reference.changed({"pto_control": {"kind": "python", "law": str(law)}})
    found = simulate(rig, "regular:h=1,t=6", 30, tmp_path / "python")
    linear = simulate(reference, "regular:h=1,t=6", 30, tmp_path / "linear")
    assert found.mean_power_w == pytest.approx(linear.mean_power_w, rel=0.02)


def test_simulate_writes_a_folder_that_export_reads(cli, tmp_path):
    outcome = cli("simulate", "reference", "--sea", "SS3", "--duration", "1min", "--json")
    assert outcome.status == 0
    assert outcome.json["mean_power_w"] > 0
    assert cli("export", outcome.json["folder"], "run.csv").status == 0
    table = np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True)
    assert table["time_s"][-1] == pytest.approx(60)
    assert set(table.dtype.names) == {
        *("time_s", "elevation_m", "heave_m", "velocity_m_s", "excitation_force_n"),
        *("restoring_force_n", "radiation_force_n", "pto_force_n"),
    }
    again = cli("simulate", "reference", "--sea", "calm", "--out", outcome.json["folder"])
    assert again.status == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "pto_control.stiffness_n_per_m=-2e5"], "unstable"),
        (["--initial-heave", "nan"], "initial heave"),
        (["--duration", "300d"], "limit"),
        (["--set", "pto_control.damping_n_s_per_m=1e14"], "too stiff"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(cli, tmp_path, arguments, cause):
    outcome = cli("simulate", "reference", "--sea", "calm", "--out", "run", *arguments)
    assert outcome.status == 2
    assert cause in outcome.err
    assert not (tmp_path / "run").exists()
