import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from emulator.analysis.sweep.plan import plan_sweep, settling_s
from emulator.analysis.sweep.result import simulate_sweep
from emulator.bench.sweep import run_sweep
from emulator.cli.values import parse_values
from emulator.config.device import PtoGains
from emulator.config.rig import load_rig
from emulator.hydro.floater import load_floater
from emulator.hydro.radiation import RadiationModel
from emulator.waves.sea import parse_sea

MASS, DRIVETRAIN, STIFFNESS, TIME_RATIO = 25500, 13770, 152893, math.sqrt(1.77516)
#: The reference table's row at 1.3 rad/s.
OMEGA, ADDED, RADIATION, EXCITATION = 1.3, 15728.9, 9167.61, abs(89010.2 + 12389.9j)
WAVE = f"regular:h=0.2,t={math.tau / OMEGA}"
IDEAL_DRIVE = ["virtual.pto_torque_gain=1", "virtual.pto_torque_lag_s=0"]


def linear_power_w(force_n, omega, added, radiation, damping, stiffness):
    reactance = omega * (MASS + DRIVETRAIN + added) - (STIFFNESS + stiffness) / omega
    return 0.5 * damping * force_n**2 / ((radiation + damping) ** 2 + reactance**2)


def test_the_map_in_a_regular_wave_is_linear_theory_with_its_optimum_at_the_match(reference):
    matched = OMEGA**2 * (MASS + DRIVETRAIN + ADDED) - STIFFNESS
    gains = [RADIATION / 2, RADIATION, 2 * RADIATION], [matched - 1e4, matched, matched + 1e4]
    sweep = simulate_sweep(
        plan_sweep(reference.changed({"drivetrain.min_tension_n": None}), WAVE, *gains)
    )
    for point in sweep.points:
        expected = linear_power_w(0.1 * EXCITATION, OMEGA, ADDED, RADIATION, *point.asked)
        assert point.mean_power_w == pytest.approx(expected, rel=0.01)
        assert point.least_squares == pytest.approx(point.asked, rel=1e-3)
    assert sweep.best.asked == (RADIATION, matched)
    assert sweep.best.mean_power_w == pytest.approx(
        (0.1 * EXCITATION) ** 2 / 8 / RADIATION, rel=0.01
    )
    assert sweep.warnings == []


def test_power_by_frequency_is_that_of_each_wave_alone(reference):
    sea = parse_sea("SS1:repeat=100", reference)
    (point,) = simulate_sweep(plan_sweep(reference, sea, [3e4], [-2e4])).points
    force = load_floater(reference).excitation(sea, 100).force_n
    amplitudes = 2 * abs(np.fft.rfft(force))[1 : len(point.power_w) + 1] / len(force)
    omega = math.tau / 100 * np.arange(1, len(amplitudes) + 1)
    table = np.loadtxt(reference.wec.hydro, delimiter=",", skiprows=1).T
    added, radiation = (np.interp(omega, table[0], column) for column in table[1:3])
    expected = linear_power_w(amplitudes, omega, added, radiation, 3e4, -2e4)
    assert point.omega_rad_s == pytest.approx(omega)
    assert point.power_w == pytest.approx(expected, abs=0.005 * expected.max())


def test_settling_follows_the_body_and_not_a_slow_pole_that_carries_nothing(reference):
    slow = RadiationModel(np.array([-0.002 + 0j]), np.array([1e-3 + 0j]))
    floater = replace(load_floater(reference), radiation=slow)
    rate = 1e4 / (2 * floater.total_mass_kg)
    found = settling_s(floater, 0.0, PtoGains(damping_n_s_per_m=1e4))
    assert found == pytest.approx(math.log(1000) / rate, rel=0.02)


def test_a_window_taken_too_soon_and_a_slack_cable_are_warned_of(reference):
    hasty = simulate_sweep(plan_sweep(reference, WAVE, [1e3], settle_s=0))
    slack = simulate_sweep(plan_sweep(reference, "SS4:repeat=60", [1e5]))
    assert "did not repeat" in hasty.warnings[0]
    assert "least tension" in slack.warnings[0]
    assert slack.points[0].least_squares.damping_n_s_per_m < 0.95e5


def on_bench(folder, sea, *overrides):
    plan = plan_sweep(load_rig("reference", overrides), sea, [2e4, 4e4], [-4e4])
    return run_sweep(plan, folder, fast=True)


@pytest.mark.parametrize("sea", ["SS2:repeat=40", "regular:h=0.5,t=5"])
@pytest.mark.parametrize(
    "law", [[], ["pto_control.mass_kg=-3000", "pto_control.friction_coulomb_n=600"]]
)
def test_an_ideal_pto_delivers_its_gains_within_a_percent(tmp_path, sea, law):
    sweep = on_bench(tmp_path, sea, *IDEAL_DRIVE, *law)
    assert len(sweep.points) == 2
    for point in sweep.points:
        assert point.least_squares == pytest.approx(point.asked, rel=0.01)
        assert point.fft == pytest.approx(point.asked, rel=0.01)


def test_a_lagging_pto_is_revealed(tmp_path):
    sweep = on_bench(
        tmp_path, WAVE.replace("0.2", "0.5"), IDEAL_DRIVE[0], "virtual.pto_torque_lag_s=0.04"
    )
    lag_s, delay_s = 0.04 * TIME_RATIO, 0.001 * TIME_RATIO
    for point in sweep.points:
        damping, stiffness = point.asked
        drive = np.exp(-1j * OMEGA * delay_s) / (1 + 1j * OMEGA * lag_s)
        delivered = (damping + stiffness / (1j * OMEGA)) * drive
        for found in (point.least_squares, point.fft):
            assert found == pytest.approx((delivered.real, -OMEGA * delivered.imag), rel=0.01)
            assert found.stiffness_n_per_m != pytest.approx(stiffness, rel=0.03)
        assert point.lag_s == pytest.approx(lag_s + delay_s, rel=0.03)


def test_the_command_leaves_a_report_that_it_will_not_overwrite(cli):
    arguments = ("sweep", "reference", "--sea", "SS2:repeat=30", "--out", "map", "--json")
    outcome = cli(*arguments, "--damping", "2e4:4e4:2", "--stiffness", "-3e4,0", "--fast")
    assert outcome.status == 0 and outcome.json["virtual"]
    for setting in outcome.json["settings"]:
        assert setting["mean_power_w"] == pytest.approx(setting["simulated_power_w"], rel=0.03)
    report = Path(outcome.json["report"]).read_text()
    assert report.count("<img") == 3 and "of flywheel" in report
    assert outcome.err.count("of flywheel") == 1
    assert "already holds" in cli(*arguments, "--simulate").err


def test_a_trip_keeps_the_settings_measured_before_it(cli):
    gains = ("--damping", "3e4", "--stiffness", "-6e4,0", "--set", "limits.stroke_m=0.55")
    outcome = cli("sweep", "--sea", WAVE, *gains, "--fast", "--json")
    assert outcome.status == 1 and outcome.json["state"] == "tripped"
    assert [setting["stiffness_n_per_m"] for setting in outcome.json["settings"]] == [0]
    assert "passes limits.stroke_m" in outcome.err


def test_values_are_lists_and_ranges():
    assert parse_values("--x", ["-6e4:0:4,5", "7"]) == [-6e4, -4e4, -2e4, 0, 5, 7]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--damping", "30,000"), "not 30,000"),
        (("--damping", "1:2"), "FIRST:LAST:COUNT"),
        (("--damping", "nan"), "give numbers"),
        (("--damping", "-5"), "from 0"),
        (("--stiffness", "-2e5"), "unstable"),
        (("--damping", "1:9:30", "--stiffness", "1:9:30"), "at most 400"),
        (("--sea", "calm"), "repeat"),
        (("--repeats", "0"), "one repeat or more"),
        (("--set", "pto_control.kind=external"), "linear law"),
        (("--fast",), "no bench"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, arguments, words):
    outcome = cli("sweep", "reference", "--simulate", *arguments)
    assert outcome.status == 2 and words in outcome.err
    assert not list(tmp_path.iterdir())
