"""Records are written from closed forms, so every figure has a known value."""

import numpy as np
import pytest
from scipy.io import savemat

from emulator.analysis.validation import compare_with_trace, validate_log, validate_run
from emulator.bench.run import run_bench
from emulator.config.calibration import Calibration
from emulator.errors import InputError
from emulator.hydro.floater import load_floater
from emulator.recording.writer import RunWriter
from emulator.waves.sea import parse_sea

MU = (710 / 71.5) ** 0.25
GEARING = 27 / 0.3
RPM_PER_M_S = GEARING * 30 / np.pi
DAMPING = 30e3
PERIOD_S = 4.0
OMEGA = 2 * np.pi / PERIOD_S
SEA = "jonswap:hs=1,tp=6,repeat=240,seed=4"


class Steady:
    """The floater's exact motion under a damper, in a sum of waves, at bench times."""

    def __init__(self, rig, omega=(OMEGA * MU**-0.5,), force_n=(50e3,)):
        self.omega, self.force_n = np.array(omega), np.array(force_n)
        self.velocity = self.force_n / (load_floater(rig).impedance(self.omega) + DAMPING)

    def at(self, time_s, lines):
        return (np.exp(1j * np.outer(time_s * MU**0.5, self.omega)) @ lines).real

    def speed_rpm(self, time_s):
        return self.at(time_s, self.velocity) * RPM_PER_M_S

    def torque_nm(self, time_s):
        return self.at(time_s, self.velocity) * DAMPING / (GEARING * MU**4)

    def columns(self, time_s):
        return {
            "time_s": time_s,
            "speed_rpm": self.speed_rpm(time_s),
            "shaft_torque_nm": self.torque_nm(time_s),
            "excitation_force_n": self.at(time_s, self.force_n),
            "heave_m": self.at(time_s, self.velocity / (1j * self.omega)),
            # The reference starts with no radiated waves; a long ramp lets that pass.
            "ramp": np.minimum(time_s / 60, 1),
            **dict.fromkeys(("step", "emulator_saturated", "pto_saturated"), 0 * time_s),
            "emulating": 1 + 0 * time_s,
        }


@pytest.fixture(scope="module")
def steady(reference):
    return Steady(reference)


@pytest.fixture(scope="module")
def irregular(reference):
    series = load_floater(reference).excitation(parse_sea(SEA), 240)
    lines = 2 * np.fft.rfft(series.force_n, norm="forward")[1:240]
    return Steady(reference, 2 * np.pi * np.arange(1, 240) / 240, lines)


@pytest.fixture
def record(reference, tmp_path):
    def write(columns, name="run", rate_hz=200, rig=reference, calibration=None, events=()):
        meta = {"kind": "bench", "rate_hz": rate_hz, "steps": [{"name": "one"}, {"name": "<b>$"}]}
        floater = load_floater(rig)
        with RunWriter(
            tmp_path / name,
            rig=rig,
            floater=floater,
            calibration=calibration,
            meta=meta | {"virtual": "true_speed_rpm" in columns},
            channels=list(columns),
        ) as writer:
            writer.append(columns)
            for event in events:
                writer.event(*event)
            writer.finish({"state": "finished"})
        return tmp_path / name

    return write


def times(duration_s, rate_hz=200):
    return np.arange(round(duration_s * rate_hz) + 1) / rate_hz


def test_a_perfect_bench_has_no_error_and_its_power_at_three_scales(steady, record):
    result = validate_run(record(steady.columns(times(400))))
    power_w = DAMPING * abs(steady.velocity[0]) ** 2 / 2
    assert result.speed_error < 1e-4
    assert result.true_speed_error is None
    assert result.judged_s == pytest.approx(340, abs=0.05)
    assert result.full_scale_mean_power_w == pytest.approx(power_w, rel=1e-3)
    assert result.model_mean_power_w == pytest.approx(power_w / MU**3.5, rel=1e-3)
    assert result.mean_power_w == pytest.approx(power_w / MU**4, rel=1e-3)


def test_a_bench_that_is_fast_and_late_shows_both(steady, record):
    columns = steady.columns(time_s := times(100))
    columns["speed_rpm"] = 1.1 * steady.speed_rpm(time_s - 0.05)
    columns["emulator_saturated"] = 1.0 * (time_s > 97)
    result = validate_run(record(columns))
    wrong = 1.1 * np.exp(-0.05j * OMEGA) - 1
    bench_w = DAMPING * abs(steady.velocity[0]) ** 2 / 2 / MU**4
    assert (result.speed_error, result.peak_error) == pytest.approx([abs(wrong)] * 2, rel=5e-3)
    assert result.amplitude_ratio == pytest.approx(1.1, rel=1e-3)
    assert result.equivalent_delay_s == pytest.approx(0.05, rel=5e-3)
    assert result.energy_error == pytest.approx(wrong.real, rel=5e-3)
    assert result.energy_error_j == pytest.approx(wrong.real * bench_w * 40, rel=5e-3)
    assert (result.emulator_saturated_s, result.pto_saturated_s) == pytest.approx((3, 0), abs=0.01)


def test_the_calibrated_lag_of_the_transducer_is_taken_out(reference, steady, record):
    columns = steady.columns(time_s := times(100))
    columns["shaft_torque_nm"] = steady.torque_nm(time_s - 0.002)
    calibration = Calibration.from_data_sheets(reference).model_copy(
        update={"transducer_lag_s": 0.002}
    )
    result = validate_run(record(columns, calibration=calibration))
    floater_impedance = abs(load_floater(reference).impedance(steady.omega[0]))
    assert result.speed_error < 1e-4
    assert "2.00 ms" in " ".join(result.method)
    assert validate_run(record(columns, "raw")).speed_error == pytest.approx(
        0.002 * OMEGA * DAMPING / floater_impedance, rel=0.05
    )


@pytest.mark.parametrize(("rows_hz", "uneven"), [(None, False), (None, True), (5.0, False)])
def test_the_true_torque_is_a_mean_over_the_cycle_just_ended(
    reference, steady, record, rows_hz, uneven
):
    time_s = times(400, 100)
    if uneven:
        time_s = time_s[np.random.default_rng(1).random(len(time_s)) > 0.02]
    columns = steady.columns(time_s)
    impulse = columns["heave_m"] * DAMPING / (GEARING * MU**4.5)
    columns["true_shaft_torque_nm"] = np.append(0, np.diff(impulse) / np.diff(time_s))
    columns["true_speed_rpm"] = columns["speed_rpm"]
    columns["shaft_torque_nm"] = 1.1 * columns["shaft_torque_nm"]
    rig = reference.changed({"recording.rate_hz": rows_hz})
    result = validate_run(record(columns, rate_hz=100, rig=rig), window_s=(0, 399))
    assert result.true_speed_error < 1e-4
    assert result.speed_error > 0.02


def test_the_floater_restarts_after_a_gap_and_braking_is_not_judged(steady, record):
    columns = steady.columns(time_s := np.append(times(80), 101.3 + times(60)))
    braking = time_s > 151.3
    columns["emulating"] = 1.0 * ~braking
    columns["speed_rpm"][braking] = 0
    result = validate_run(record(columns, events=[("trip", 151.3, "overspeed")]))
    assert result.judged_s == pytest.approx(20 + 30, abs=0.05)
    assert result.speed_error < 0.01
    assert result.warnings == ("tripped at 151.30 s: overspeed",)


def test_a_resumed_run_starts_afresh_though_its_time_goes_on(steady, record):
    first, second = steady.columns(times(81)), steady.columns(times(80))
    second["time_s"] = second["time_s"] + 81.005
    columns = {name: np.append(first[name], second[name]) for name in first}
    result = validate_run(record(columns, events=[("resume", 81, "resumed")]))
    assert result.judged_s == pytest.approx(21 + 20, abs=0.05)
    assert result.speed_error < 1e-3


def test_each_step_has_its_own_error(steady, record):
    columns = steady.columns(time_s := times(100))
    columns["step"] = 1.0 * (time_s >= 80)
    columns["speed_rpm"] *= 1 + 0.2 * columns["step"]
    steps = validate_run(record(columns)).steps
    assert [step.name for step in steps] == ["one", "<b>$"]
    assert [step.speed_error for step in steps] == pytest.approx([0, 0.2], abs=1e-3)


def test_a_run_that_ends_in_its_ramp_has_nothing_to_judge(steady, record):
    with pytest.raises(InputError, match="no rows follow the start ramp"):
        validate_run(record(steady.columns(times(0.01))))


def test_a_run_at_rest_has_no_relative_error_and_passes_no_limit(reference, record, cli):
    folder = record(Steady(reference, force_n=[0.0]).columns(times(62)))
    outcome = cli("validate", folder, "--max-error", "1%", "--json")
    assert (outcome.status, outcome.json["speed_error"]) == (1, None)
    assert "stands still" in outcome.err


def test_the_worst_of_several_runs_sets_the_exit_status(steady, record, cli, tmp_path):
    columns = steady.columns(time_s := times(80))
    good = record(columns, "good")
    columns |= {"speed_rpm": 1.05 * columns["speed_rpm"], "step": 1.0 * (time_s > 70)}
    poor = record(columns, "poor")
    assert cli("validate", good, "--max-error", "0.01", "--no-report").status == 0
    outcome = cli("validate", good, poor, "--max-error", "4%", "--out", "both.html", "--json")
    assert outcome.status == 1
    assert outcome.json["speed_error"] == pytest.approx(0.05, abs=1e-3)
    assert [run["source"] for run in outcome.json["runs"]] == [str(good), str(poor)]
    page = (tmp_path / "both.html").read_text(encoding="utf-8")
    assert page.count("<img") == 5
    assert "&lt;b&gt;$" in page
    assert cli("validate", good, "--out", "both.html").status == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "nothing to validate"),
        (["nowhere"], "no such folder"),
        (["run", "--max-error", "lots"], "fraction"),
        (["run", "--sea", "SS1"], "its own rig"),
        (["run", "--offset", "1"], "describe a log"),
        (["run", "--start", "70", "--end", "65"], "before --end"),
        (["run/rig.toml"], "--rig"),
    ],
)
def test_bad_arguments_are_named(steady, record, cli, arguments, cause):
    record(steady.columns(times(1)))
    outcome = cli("validate", *arguments)
    assert outcome.status == 2
    assert cause in outcome.err


def test_the_virtual_rig_is_judged_alike_by_its_measured_and_true_torque(reference, tmp_path):
    run_bench(reference, "SS3", 30, tmp_path / "run", fast=True)
    result = validate_run(tmp_path / "run")
    assert result.virtual
    assert 0.1 < result.speed_error < 0.5  # the published bench's range, with no calibration
    assert result.true_speed_error == pytest.approx(result.speed_error, abs=0.02)


def write_log(path, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, delimiter=";", header=";".join(columns), comments="")
    return path


def test_a_log_is_mapped_and_aligned_by_its_motion(irregular, cli, tmp_path):
    time_s = 37.3 + times(80, 50)
    write_log(
        tmp_path / "log.csv",
        clock=1000 * (time_s + 12.345),
        Omega=irregular.speed_rpm(time_s) * np.pi / 30,
        Moment=-irregular.torque_nm(time_s),
    )
    arguments = ["validate", "log.csv", "--rig", "reference", "--set", "calibration=", "--json"]
    for entry in ("time_s=clock:ms", "speed_rpm=Omega:rad/s", "shaft_torque_nm=-Moment:Nm"):
        arguments += ["--map", entry]
    outcome = cli(*arguments, "--sea", SEA)
    assert outcome.status == 0, outcome.err
    assert outcome.json["offset_s"] == pytest.approx(12.345, abs=1e-3)
    assert outcome.json["speed_error"] < 0.005
    assert "hides any plain delay" in outcome.err
    for other in (SEA.replace("seed=4", "seed=5"), "regular:h=1,t=5", "calm"):
        assert "does not follow" in cli(*arguments, "--sea", other).err


@pytest.mark.parametrize("start_s", [20, 90, 160])
def test_a_log_of_a_few_waves_is_placed_in_its_sea(reference, irregular, tmp_path, start_s):
    columns = irregular.columns(start_s + times(35, 50))
    log = {name: columns[name] for name in ("speed_rpm", "shaft_torque_nm")}
    write_log(tmp_path / "log.csv", time_s=times(35, 50) + start_s, **log)
    result = validate_log(tmp_path / "log.csv", reference, SEA)
    assert result.speed_error < 0.005
    assert not any("loosely" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("logged", "sea", "offset_s"), [(True, SEA, None), (True, None, None), (False, SEA, 5.0)]
)
def test_a_logged_excitation_or_a_known_offset_leaves_the_delay_in_sight(
    reference, irregular, tmp_path, logged, sea, offset_s
):
    time_s = times(90, 50)
    columns = irregular.columns(time_s - 0.02)
    log = {name: columns[name] for name in ("speed_rpm", "shaft_torque_nm")}
    if logged:
        log["excitation_force_n"] = irregular.columns(time_s)["excitation_force_n"]
    savemat(tmp_path / "log.mat", log | {"time_s": time_s + 5})
    result = validate_log(tmp_path / "log.mat", reference, sea, offset_s=offset_s)
    # The damper's force is late too, which the floater answers in its own way.
    impedance = load_floater(reference).impedance(irregular.omega)
    late = irregular.velocity * np.exp(-0.02j * irregular.omega * MU**0.5)
    ideal = (irregular.force_n - DAMPING * late) / impedance
    judged_s = time_s[(time_s > 7.4) & (time_s < 80)]
    error, size = (np.linalg.norm(irregular.at(judged_s, x)) for x in (late - ideal, ideal))
    assert result.speed_error == pytest.approx(error / size, rel=0.1)
    assert result.offset_s == pytest.approx(5 if sea else 0, abs=1e-3)


def test_a_run_is_compared_with_a_full_scale_trace(irregular, record, tmp_path):
    folder = record(irregular.columns(times(110, 100)), rate_hz=100)
    time_s = 20 + times(80, 10)
    velocity = irregular.speed_rpm(time_s) / RPM_PER_M_S / 1.04
    trace = write_log(tmp_path / "trace.csv", time_s=(time_s - 7) * MU**0.5, velocity_m_s=velocity)
    result = compare_with_trace(folder, trace)
    assert result.offset_s == pytest.approx(7, abs=1e-3)
    assert result.speed_error == pytest.approx(0.04, abs=5e-4)
    assert result.judged_s == pytest.approx(40, abs=0.1)
    with pytest.raises(InputError, match="check --offset"):
        compare_with_trace(folder, trace, offset_s=500)
