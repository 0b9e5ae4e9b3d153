import math
from dataclasses import replace

import numpy as np
import pytest

from emulator.analysis.identification.output import write_identification
from emulator.analysis.identification.records import read_record, record_paths
from emulator.analysis.identification.study import identify
from emulator.bench.identification import plan_tests, run_tests
from emulator.bench.identification_signals import broadband
from emulator.config.rig import load_rig
from emulator.recording.reader import open_run
from emulator.scaling import Scaling

MASS, STIFFNESS = 25500, 152893


@pytest.fixture(scope="module")
def rig():
    return load_rig("reference", ["loop.mode=follow"])


@pytest.fixture(scope="module")
def told(rig):
    """Z and X by frequency, straight from the rows of the rig's own table."""
    omega, added, damping, real, imaginary = np.loadtxt(rig.wec.hydro, delimiter=",", skiprows=1).T

    def at(w):
        inertia = MASS + np.interp(w, omega, added)
        impedance = np.interp(w, omega, damping) + 1j * (w * inertia - STIFFNESS / w)
        return impedance, np.interp(w, omega, real + 1j * imaginary)

    return at


def records_of(tests, folder):
    runs = run_tests(tests, folder, fast=True)
    assert {run.state for run in runs} == {"finished"}
    return [read_record(run.folder) for run in runs]


@pytest.fixture(scope="module")
def found(rig, tmp_path_factory):
    _, stronger, waves = plan_tests(rig, ["multisine"], duration_s=100, sea="SS2")
    return identify(records_of([stronger, waves], tmp_path_factory.mktemp("tests")))


def test_the_bench_in_follow_mode_has_the_impedance_it_was_told(found, told):
    omega = found.impedance.omega_rad_s
    assert omega[0] < 0.6 and omega[-1] > 4 and np.diff(omega).max() < 0.3
    assert found.impedance.mean == pytest.approx(told(omega)[0], rel=0.02)


def test_it_has_that_impedance_under_the_true_torque_too(found, told, rig):
    # The measured torque is what follow mode obeys, so only the true one is a fair judge.
    record, scaling = found.records["impedance"][-1], Scaling.from_rig(rig)
    run = open_run(record.source).read(["true_shaft_torque_nm"])
    middle_s = (run["time_s"] - 0.5 / rig.loop.rate_hz) * scaling.time_ratio
    force = (
        np.interp(record.time_s, middle_s, run["true_shaft_torque_nm"]) * scaling.force_per_torque
    )
    true = identify([replace(record, signals=record.signals | {"pto_force_n": force})]).impedance
    assert true.omega_rad_s[0] < 0.6 and true.omega_rad_s[-1] > 4
    assert true.mean == pytest.approx(told(true.omega_rad_s)[0], rel=0.02)


def test_the_test_signal_leaves_the_cable_taut(found):
    for record in found.records["impedance"]:
        run = open_run(record.source)
        assert run.summary["slack_events"] == run.summary["pto_saturated_cycles"] == 0
        assert record.drive_force_n.min() > 5000


def test_the_free_floater_gives_its_excitation(found, told):
    omega = found.excitation.omega_rad_s
    waves = (omega > 0.9) & (omega < 3)
    assert waves.sum() > 15
    assert found.excitation.mean[waves] == pytest.approx(told(omega[waves])[1], rel=0.02)


def test_a_rig_runs_on_the_identified_model_and_takes_the_same_power(cli, found, tmp_path):
    hydro = write_identification(found, tmp_path / "found")["hydro"]
    own = [f"wec.{key}=" for key in ("mass_kg", "stiffness_n_per_m", "added_mass_inf_kg")]
    changes = [word for key in (f"wec.hydro={hydro}", *own) for word in ("--set", key)]
    sea = ("reference", "--sea", "SS3:repeat=100", "--json")
    powers = [
        cli("simulate", *sea, "--duration", 200, *c).json["mean_power_w"] for c in (changes, [])
    ]
    assert powers[0] == pytest.approx(powers[1], rel=0.01)
    assert cli("run", *sea, "--duration", 20, "--fast", *changes).json["state"] == "finished"


@pytest.mark.parametrize("kind", ["chirp", "noise"])
def test_the_other_signals_give_the_impedance_too(rig, told, tmp_path, kind):
    tests = plan_tests(rig, [kind], duration_s=60, forces_n=[20e3], band_rad_s=(0.7, 3))
    found = identify(records_of(tests, tmp_path)).impedance
    assert found.omega_rad_s[0] < 1 and found.omega_rad_s[-1] > 2.7
    assert found.mean == pytest.approx(told(found.omega_rad_s)[0], rel=0.02)


@pytest.mark.parametrize("kind", ["multisine", "chirp", "noise"])
def test_a_signal_keeps_to_its_band_and_ends_at_zero(kind):
    time_s, values = broadband(kind, (1, 3), 300, seed=1)
    power = abs(np.fft.rfft(values)) ** 2
    omega = math.tau * np.fft.rfftfreq(len(values), time_s[1])
    assert power[(omega > 0.85) & (omega < 3.15)].sum() > 0.99 * power.sum()
    assert (values[0], values[-1], abs(values).max()) == pytest.approx((0, 0, 1))


def test_the_command_finds_the_decay_and_friction_that_the_virtual_rig_was_given(cli, told):
    tests = ("--test", "decay", "--test", "friction", "--force", 35e3)
    changes = ("--set", "loop.mode=follow", "--set", "virtual.pto_viscous_nm_s=0.01")
    outcome = cli("identify", "reference", *tests, *changes, "--fast", "--out", "found", "--json")
    assert outcome.status == 0 and outcome.json["virtual"]
    friction = outcome.json["friction"]["bench"]
    expected = {"coulomb_nm": 0.5, "viscous_nm_s": 0.01, "inertia_kg_m2": 0.1285}
    assert friction == pytest.approx(expected, rel=0.03)
    # The drive train swings with the floater: the reactance of both together is zero there.
    omega = np.linspace(1, 3, 2001)
    natural = omega[abs(told(omega)[0].imag + omega * 13770).argmin()]
    assert outcome.json["decay"]["natural_period_s"] == pytest.approx(math.tau / natural, rel=0.02)
    again = identify([read_record(path) for path in record_paths(["found", "found/decay-1"])])
    assert [len(group) for group in again.records.values()] == [1, 1]
    assert again.decays[0].damping_ratio == outcome.json["decay"]["damping_ratio"]


def test_a_tripped_test_ends_the_series_with_status_1(cli, tmp_path):
    outcome = cli("identify", "reference", "--set", "limits.speed_rpm=50", "--fast", "--out", "a")
    assert outcome.status == 1
    assert [path.name for path in (tmp_path / "a").iterdir()] == ["multisine-1"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("reference", "--force", "90e3"), "least tension"),
        (("reference", "--band", "3,1"), "LOW,HIGH"),
        (("reference", "--band", "1,500"), "keep it under"),
        (("reference", "--duration", "5"), "natural periods"),
        (("reference", "--sea", "calm"), "no waves"),
        (("reference", "--set", "pto_control.pretension_n=0"), "no room"),
        (("reference", "--set", "pto_control.kind=external"), "command the PTO"),
        (("reference", "--find", "decay"), "is for records"),
        (("reference", "--start", "0"), "is for records"),
        (("missing.csv", "--fast"), "is for a rig"),
        (("missing.csv",), "missing.csv"),
        ((), "name a rig"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, arguments, words):
    outcome = cli("identify", *arguments)
    assert outcome.status == 2 and words in outcome.err
    assert not list(tmp_path.iterdir())
