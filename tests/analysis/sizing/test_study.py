import pickle
import tomllib
from concurrent.futures import Executor, Future

import numpy as np
import pytest

from emulator.analysis.sizing import summary
from emulator.analysis.sizing.checks import failed
from emulator.analysis.sizing.headroom import headroom
from emulator.analysis.sizing.rig_file import rig_file_text
from emulator.analysis.sizing.study import size_bench
from emulator.bench.run import run_bench
from emulator.config.rig import rig_from_dict
from emulator.errors import InputError
from emulator.hydro.floater import load_floater
from emulator.recording.reader import open_run
from emulator.waves.sea import parse_sea

QUICK = {"seas": ["SS6"], "seeds": 2, "duration_s": 120.0}
NO_BENCH = dict.fromkeys(("emulator", "sensors", "dc_bus", "limits", "virtual"))
LINEAR = {"drivetrain.min_tension_n": None}


@pytest.fixture(scope="module")
def sizing(reference):
    return size_bench(reference, seeds=3, duration_s=120.0)


def run(sizing, sea, folder):
    """The channels of the written rig file's run, and what was predicted for its seed."""
    rig = rig_from_dict(tomllib.loads(rig_file_text(sizing)))
    figures = sizing.to_dict()["sea_states"][sea]
    duration_s = figures["duration_s"] / sizing.scaling.time_ratio
    # The run's ramp out and its braking come after the predicted stretch.
    result = run_bench(rig, parse_sea(sea, rig), duration_s + 7, folder, fast=True)
    assert result.state == "finished", result.summary["trip"]
    assert not open_run(folder).read(["emulator_saturated"])["emulator_saturated"].any()
    seeds = figures["settings"]["rig file"]["seeds"]
    (predicted,) = (one for one in seeds if one["seed"] == rig.sea_states[sea].seed)
    assert predicted["peak_torque_nm"] == figures["peak_torque_nm"]
    return open_run(folder).read(end_s=duration_s), predicted


def test_the_reference_device_gets_the_published_bench(reference):
    result = size_bench(reference, seas=["SS6"]).to_dict()
    assert result["froude_factor"] == pytest.approx(1.77516, abs=1e-5)
    assert result["emulator_inertia_kg_m2"] == pytest.approx(0.36331, abs=1e-5)
    assert result["pto_inertia_kg_m2"] == pytest.approx(0.12849, abs=1e-5)
    assert result["emulator"]["machine"]["name"] == "30 kW 4-pole"
    assert [result[side]["drive"]["rated_power_w"] for side in ("pto", "emulator")] == [22e3, 75e3]
    assert result["emulator"]["inertia_kg_m2"] == pytest.approx(0.36331, abs=1e-5)
    assert result["sea_states"]["SS6"]["pto"]["saturated_share"] > 0
    assert result["existing_bench"]["fits"]


@pytest.mark.parametrize("setting", ["damping=30000", "damping=20000,stiffness=-40000"])
def test_rms_torque_matches_the_frequency_domain(reference, setting):
    rig = reference.changed(LINEAR)
    result = size_bench(rig, seas=["SS2"], pto=[setting], seeds=1, duration_s=1800.0).to_dict()
    figures = result["sea_states"]["SS2"]["settings"][setting]
    gains, table = figures["gains"], load_floater(rig).coefficients
    omega, density = parse_sea("SS2", rig).spectrum()
    omega, density = omega[omega > 0.1], density[omega > 0.1]

    def at(values):
        return np.interp(omega, table.omega_rad_s, values)

    pto = gains["damping_n_s_per_m"] + 1j * (omega * 13770 - gains["stiffness_n_per_m"] / omega)
    reactance = omega * (25500 + at(table.added_mass_kg)) - 152893 / omega
    velocity = at(abs(table.excitation_n_per_m)) / (
        at(table.damping_n_s_per_m) + 1j * reactance + pto
    )
    force = velocity * (pto + 1j * omega * (25500 + 13435))
    steady = 45000 * 152893 / (152893 + gains["stiffness_n_per_m"])
    expected_n = np.sqrt(np.trapezoid(abs(force) ** 2 * density, omega) + steady**2)
    assert figures["rms_torque_nm"] == pytest.approx(expected_n / (90 * 710 / 71.5), rel=0.02)


@pytest.mark.parametrize("sea", ["SS1", "SS2", "SS3", "SS4", "SS5", "SS6"])
def test_the_recommended_bench_runs_each_sea_as_predicted(sizing, sea, tmp_path):
    channels, predicted = run(sizing, sea, tmp_path / "run")
    peak_nm = abs(channels["emulator_command_nm"]).max()
    assert peak_nm == pytest.approx(predicted["peak_torque_nm"], rel=0.1)
    if sea == "SS6":
        dump_w = channels["dump_power_w"]
        over_a_tenth_second_w = np.convolve(dump_w, np.ones(100) / 100, "valid")
        assert over_a_tenth_second_w.max() == pytest.approx(predicted["dump_peak_w"], rel=0.1)
        assert dump_w.max() == pytest.approx(sizing.to_dict()["dump_peak_w"], rel=0.1)


def test_a_device_with_no_bench_at_all_gets_one_that_runs(reference, tmp_path):
    rig = reference.changed(NO_BENCH | {"pto": None, "scaling.froude_factor": 2.5})
    sizing = size_bench(rig, **QUICK)
    # 710 N·m / 2.5⁴ is 18.2 N·m, and 3 kW at 1500 rpm is 19.1.
    assert sizing.pto.machine.name == "3 kW 4-pole"
    channels, predicted = run(sizing, "SS6", tmp_path / "run")
    for channel, key, statistic in (
        ("emulator_command_nm", "peak_torque_nm", np.max),
        ("dump_power_w", "dump_mean_w", np.mean),
    ):
        assert statistic(abs(channels[channel])) == pytest.approx(predicted[key], rel=0.1)


def test_a_pto_rotor_heavier_than_the_drive_train_is_cancelled_by_the_law(reference, tmp_path):
    sizing = size_bench(reference.changed(NO_BENCH | {"drivetrain.inertia_kg_m2": 0.0}), **QUICK)
    bench = sizing.bench
    assert bench.pto_control.mass_kg == pytest.approx(
        -bench.drivetrain.equivalent_mass_kg, rel=1e-4
    )
    assert "cancels the excess" in sizing.warnings[-1]
    channels, predicted = run(sizing, "SS6", tmp_path / "run")
    assert abs(channels["speed_rpm"]).max() == pytest.approx(predicted["peak_speed_rpm"], rel=0.05)


def test_a_rotor_too_heavy_for_torque_mode_serves_in_follow_mode(reference, tmp_path):
    path = tmp_path / "machines.csv"
    path.write_text("name,rated_power_kw,rated_speed_rpm,inertia_kg_m2\nold,45,1500,0.55\n")
    sizing = size_bench(reference, catalogue=path, **QUICK)
    (in_torque,), (in_follow,) = sizing.candidates.values()
    assert in_torque.to_dict()["reasons"][0].startswith("emulator rotor inertia")
    assert in_follow.demand.peak_torque_nm > in_torque.demand.peak_torque_nm
    assert (sizing.fits, sizing.bench.loop.mode, sizing.emulator.flywheel) == (True, "follow", None)
    assert "commission" in rig_file_text(sizing)


def test_reactive_control_is_the_demanding_case(reference):
    result = size_bench(reference, seas=["SS4"], pto=["reactive"], seeds=1, duration_s=120.0)
    figures = result.to_dict()["sea_states"]["SS4"]
    own, reactive = figures["settings"].values()
    assert reactive["gains"]["stiffness_n_per_m"] < 0
    assert figures["peak_speed_rpm"] == reactive["peak_speed_rpm"] > 1.5 * own["peak_speed_rpm"]


def test_the_search_finds_the_factor_at_which_the_transducer_is_just_enough(reference):
    rig = reference.changed({"sensors.torque_range_nm": 100, "loop.mode": "follow"})
    found = size_bench(rig, search=True, seas=["SS3"], seeds=1, duration_s=120.0)
    as_rated = size_bench(rig, seas=["SS3"], seeds=1, duration_s=120.0).to_dict()["transducer"]
    swing_nm = 1.2 * (as_rated["greatest_torque_nm"] - as_rated["least_torque_nm"])
    assert found.fits
    assert found.searches[0].binding.name == "peak-to-peak shaft torque"
    assert found.scaling.froude_factor == pytest.approx(1.77516 * (swing_nm / 70) ** 0.25, rel=5e-3)
    assert found.bench.emulator == rig.emulator


def test_the_search_raises_the_factor_for_a_small_dump_load(reference):
    rig = reference.changed({"dc_bus.dump_resistance_ohm": 200, "emulator.inertia_kg_m2": 0.05})
    rig = rig.changed({"pto.inertia_kg_m2": 0.01})
    found = size_bench(rig, search=True, **QUICK)
    assert found.searches[0].binding.name == "dump peak power"
    assert found.fits
    just_below = {"scaling.froude_factor": found.scaling.froude_factor / 1.01}
    failures = failed(size_bench(rig.changed(just_below), **QUICK).existing)
    assert [check.name for check in failures] == ["dump peak power"]


def test_no_factor_cures_a_shaft_that_turns_too_fast(reference):
    rig = reference.changed({"drivetrain.gear_ratio": 80, "drivetrain.inertia_kg_m2": 0.2})
    found = size_bench(rig, search=True, **QUICK)
    assert not found.fits
    assert [search.binding.unit for search in found.searches] == ["rpm", "rpm"]


def test_when_no_machine_fits_the_advice_names_a_factor_at_which_one_does(reference, tmp_path):
    path = tmp_path / "machines.csv"
    path.write_text("name,rated_power_kw,rated_speed_rpm,inertia_kg_m2\nsmall,7.5,1500,0.04\n")
    sizing = size_bench(reference, catalogue=path, **QUICK)
    assert not sizing.fits
    assert "Emulator peak" in summary.verdict(sizing)[1]
    factor = float(sizing.advice[0].split("--froude-factor ")[1].rstrip("."))
    smaller = reference.changed({"scaling.froude_factor": factor, "pto": None})
    assert factor > 1.78
    assert size_bench(smaller, catalogue=path, **QUICK).candidates["follow"][0].passed


class Cluster(Executor):
    """Like another machine, it gets nothing but pickles."""

    def submit(self, *call):
        function, *arguments = pickle.loads(pickle.dumps(call))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


def test_any_executor_gives_the_same_result(reference):
    fractions = []
    remote = size_bench(
        reference, executor=Cluster(), progress=lambda done, _: fractions.append(done), **QUICK
    )
    assert remote.to_dict() == size_bench(reference, **QUICK).to_dict()
    assert fractions == [0.25, 0.5, 0.75, 1.0]


def test_the_scale_table_follows_froude(sizing):
    rows = {row.quantity: row for row in sizing.scale_table()}
    mu = (710 / 71.5) ** 0.25
    assert rows["Floater mass"].model == pytest.approx(25500 / mu**3)
    assert rows["PTO-side inertia"][2:5] == pytest.approx((1.7, 1.7 / mu**5, 1.7 / mu**4.5))
    assert rows["PTO pretension"].bench == pytest.approx(45000 / 90 / mu**4)
    speed = rows["Peak shaft speed"]
    assert (speed.model, speed.bench) == pytest.approx((speed.full * mu**0.5, speed.full))


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"pto": None}, {}, "nothing sets the scale"),
        ({"sea_states": None}, {}, "give --sea"),
        ({"emulator": None}, {"search": True}, r"needs a \[emulator\] table"),
        ({}, {"seeds": 0}, "--seeds is 0"),
        ({}, {"seeds": 10**9}, "at most 20000 cases"),
        ({}, {"margin": 20}, "give a fraction"),
        ({}, {"duration_s": 72 * 3600}, "more seeds"),
        ({}, {"pto": ["dampng=3"]}, "did you mean damping"),
        ({}, {"pto": ["damping=nan"]}, "write resistive, reactive"),
        ({}, {"pto": ["stiffness=-2e5"]}, "unstable"),
        ({}, {"pto": ["reactive"], "seas": ["calm"]}, "no waves to match"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(reference, changes, options, message):
    with pytest.raises(InputError, match=message):
        size_bench(reference.changed(changes), **options)


def predict(rig, sea, duration_s, inertia=0.3633, **options):
    floater = load_floater(rig)
    excitation = floater.excitation(parse_sea(sea, rig), duration_s * 1.3324)
    return headroom(rig, floater, excitation, duration_s, inertia, **options)


def test_headroom_follows_the_real_inertia_in_a_regular_wave(reference):
    rig = reference.changed(LINEAR | {"pto_control.pretension_n": 0, "loop.ramp_s": 60})
    found = predict(rig, "regular:h=1,t=6", 240, inertia=0.7)
    omega, speed = 2 * np.pi / 6 * 1.3324, found.emulator.peak_speed_rpm * np.pi / 30
    impedance = 30000 / (90**2 * 710 / 71.5) + 1j * omega * (0.7 + 0.1285)
    assert found.emulator.peak_torque_nm == pytest.approx(abs(impedance) * speed, rel=0.01)
    assert found.warnings == []


def test_headroom_warns_with_value_threshold_and_remedy(reference):
    rig = reference.changed({"limits.stroke_m": 1.0, "dc_bus.dump_resistance_ohm": 200})
    dump, stroke = predict(rig, "SS6", 120).warnings
    assert "limit of 1 m" in stroke and "limits.stroke_m" in stroke
    assert "dump peak power" in dump and "lower resistance" in dump


def test_headroom_simulates_only_the_start_of_a_long_run_unless_asked(reference):
    assert predict(reference, "SS3", 2000).simulated_s == pytest.approx(1800 / 1.3324, rel=1e-3)
    assert predict(reference, "SS3", 2000, whole=True).simulated_s == 2000
