"""Logs of a mass on a spring with a damper, whose every property is known in closed form."""

import math

import numpy as np
import pytest
from scipy import signal

from emulator.analysis.identification.records import read_record
from emulator.analysis.identification.study import identify
from emulator.config.rig import rig_from_dict
from emulator.errors import InputError
from emulator.hydro.floater import load_floater

MASS, DAMPING, STIFFNESS = 90.0, 40.0, 2770.0
TIME = np.arange(0, 120, 0.01)


def impedance(omega, damping=DAMPING):
    return damping + 1j * (omega * MASS - STIFFNESS / omega)


def heave(upward_n, damping=DAMPING):
    """Stepped in time from a displaced start, so that the record is nowhere periodic."""
    system = ([[0, 1], [-STIFFNESS / MASS, -damping / MASS]], [[0], [1 / MASS]], [[1, 0]], [[0]])
    return signal.lsim(system, upward_n, TIME, X0=[0.01, 0.0])[1]


def noise(size, seed=0):
    return size * np.random.default_rng(seed).normal(size=len(TIME))


def band_noise(size, seed=1):
    sections = signal.butter(6, [1.5, 12], "bandpass", fs=math.tau * 100, output="sos")
    values = signal.sosfilt(sections, noise(1, seed))
    return size * values / values.std()


FORCES = {
    "chirp": 30 * signal.chirp(TIME, 1.2 / math.tau, 120, 12 / math.tau),
    "multisine": sum(5 * np.cos(math.tau * n / 17 * TIME + n * n) for n in range(4, 33)),
    "noise": band_noise(20),
}


@pytest.fixture
def log(tmp_path):
    def write(name="log", time_s=TIME, **columns):
        path = tmp_path / f"{name}.csv"
        values = np.column_stack([time_s, *columns.values()])
        np.savetxt(path, values, "%.8g", ",", header=",".join(["time_s", *columns]), comments="")
        return path

    return write


def found_in(*paths, find=None, **options):
    return identify([read_record(path) for path in paths], find, **options)


@pytest.mark.parametrize("kind", FORCES)
def test_each_signal_gives_the_impedance_through_sensor_noise(log, kind):
    force = FORCES[kind]
    path = log(pto_force_n=-force + noise(0.3), heave_m=heave(force) + noise(2e-5, 2))
    found = found_in(path, band_rad_s=(2, 11)).impedance
    assert found.omega_rad_s[0] < 2.3 and found.omega_rad_s[-1] > 10
    assert found.mean == pytest.approx(impedance(found.omega_rad_s), rel=0.02)


def test_with_no_band_given_only_what_was_excited_is_reported(log):
    force = FORCES["multisine"]
    velocity = np.gradient(heave(force), TIME) + noise(1e-4, 2)
    found = found_in(log(pto_force_n=-force + noise(0.3), velocity_m_s=velocity)).impedance
    assert 1 < found.omega_rad_s[0] < 2 and 11 < found.omega_rad_s[-1] < 13
    assert found.mean == pytest.approx(impedance(found.omega_rad_s), rel=0.03)


def test_a_chirp_logged_as_a_velocity_is_right_down_to_its_first_frequency(log):
    force = FORCES["chirp"]
    velocity = np.gradient(heave(force), TIME, edge_order=2)
    found = found_in(log(pto_force_n=-force, velocity_m_s=velocity)).impedance
    assert found.omega_rad_s[0] < 1.3
    assert found.mean == pytest.approx(impedance(found.omega_rad_s), rel=0.01)


def test_a_single_tone_gives_the_impedance_at_its_own_frequency(log):
    z = 0.02 * np.exp(3.3j * TIME)
    force = (3.3j * impedance(3.3) * z).real
    found = found_in(log(pto_force_n=noise(0.2) - force, heave_m=z.real + noise(2e-5, 2)))
    assert found.impedance.omega_rad_s == pytest.approx(3.3, rel=0.15)
    assert found.impedance.mean == pytest.approx(impedance(found.impedance.omega_rad_s), rel=0.03)
    assert found.table is None


def test_coherence_is_the_share_of_the_force_that_the_motion_explains(log):
    force = FORCES["noise"]
    path = log(pto_force_n=-force + band_noise(4, seed=5), heave_m=heave(force))
    coherence = found_in(path, band_rad_s=(7, 11)).impedance.coherence
    assert np.median(coherence) == pytest.approx(20**2 / (20**2 + 4**2), abs=0.015)


def test_unrelated_force_and_motion_are_refused(log):
    with pytest.raises(InputError, match="coherence"):
        found_in(log(pto_force_n=band_noise(20, seed=7), heave_m=heave(FORCES["noise"])))


def test_amplitudes_count_alike_in_the_mean(log):
    force = FORCES["chirp"]
    small = log("small", pto_force_n=-force, heave_m=heave(force, damping=30))
    large = log("large", pto_force_n=-10 * force, heave_m=heave(10 * force, damping=170))
    found = found_in(small, large, band_rad_s=(3, 9))
    assert found.impedance.mean.real == pytest.approx(100, rel=0.01)
    assert any("not linear" in warning for warning in found.warnings)


def test_a_force_logged_upward_is_reversed_with_a_warning(log):
    found = found_in(log(pto_force_n=FORCES["chirp"], heave_m=heave(FORCES["chirp"])))
    assert found.impedance.mean == pytest.approx(impedance(found.impedance.omega_rad_s), rel=0.01)
    assert any("reversed" in warning for warning in found.warnings)


def test_a_velocity_that_is_not_the_rate_of_the_heave_is_refused(log):
    z = heave(FORCES["chirp"])
    with pytest.raises(InputError, match=r"1\.33 times as fast"):
        read_record(log(heave_m=z, velocity_m_s=np.gradient(z, TIME) / 1.33))


def wave_force(elevation):
    """X = 2500 / (1 + 0.1 iω)."""
    return signal.lsim(([2500], [0.1, 1]), elevation, TIME)[1]


def test_a_held_body_gives_its_excitation(log):
    waves = band_noise(0.02)
    path = log(elevation_m=waves, pto_force_n=wave_force(waves) + noise(0.2), heave_m=noise(1e-5))
    found = found_in(path).excitation
    assert len(found.omega_rad_s) > 30
    assert found.mean == pytest.approx(2500 / (1 + 0.1j * found.omega_rad_s), rel=0.02)


def test_a_free_body_gives_its_excitation_once_its_impedance_is_known(log):
    waves = band_noise(0.02)
    z = heave(wave_force(waves), damping=DAMPING + 100)
    free = log("free", elevation_m=waves, heave_m=z, pto_force_n=100 * np.gradient(z, TIME))
    calm = log("calm", pto_force_n=-FORCES["chirp"], heave_m=heave(FORCES["chirp"]))
    found = found_in(free, calm).excitation
    assert len(found.omega_rad_s) > 30
    assert found.mean == pytest.approx(2500 / (1 + 0.1j * found.omega_rad_s), rel=0.02)
    with pytest.raises(InputError, match="needs its impedance"):
        found_in(free)


def test_a_noisy_log_gives_a_table_on_which_a_rig_has_the_same_impedance(cli, log, reference):
    floater, time_s = load_floater(reference), np.arange(0, 400, 0.05)
    omega, rng = np.arange(0.3, 4.6, 0.031), np.random.default_rng(3)
    lines = 1000 * np.exp(1j * (np.outer(time_s, omega) + rng.uniform(0, 7, len(omega))))
    z = (lines / (1j * omega * floater.impedance(omega))).sum(axis=1).real
    force = lines.sum(axis=1).real + rng.normal(0, 100, len(z))
    path = log(time_s=time_s, Load=-force / 1e3, Pos=1e3 * z + rng.normal(0, 0.1, len(z)))
    maps = ("--map", "pto_force_n=Load:kN", "--map", "heave_m=Pos:mm")
    result = cli("identify", path, *maps, "--out", "found", "--json").json
    model = load_floater(rig_from_dict({"wec": {"hydro": str(path.parent / result["hydro"])}}))
    band = np.linspace(0.6, 3.5, 30)
    assert model.impedance(band) == pytest.approx(floater.impedance(band), rel=0.02)
    # Haskind's relation stands in for the excitation, and holds for this axisymmetric buoy.
    stand_in, true = (f.coefficients.at(1.2).excitation_n_per_m for f in (model, floater))
    assert stand_in == pytest.approx(true, rel=0.05)
    table = identify([read_record(path, mapping=maps[1::2])], mass_kg=25500).table
    assert table.added_mass_inf_kg == pytest.approx(reference.wec.added_mass_inf_kg, rel=0.03)


def decay(ratio, time_s, natural=5.0):
    damped = natural * math.sqrt(1 - ratio**2)
    turning = np.cos(damped * time_s) + ratio * natural / damped * np.sin(damped * time_s)
    return 0.1 * np.exp(-ratio * natural * time_s) * turning


@pytest.mark.parametrize("ratio", [0.02, 0.1, 0.3])
@pytest.mark.parametrize("release_s", [0.0, 4.0, -0.15])
def test_a_decay_gives_its_ratio_and_period_from_any_start_and_rest_level(log, ratio, release_s):
    z = 0.4 - decay(ratio, np.maximum(TIME - release_s, 0)) + noise(1e-4)
    (found,) = found_in(log(time_s=TIME[:3000], heave_m=z[:3000])).decays
    assert found.damping_ratio == pytest.approx(ratio, rel=0.02)
    assert found.natural_period_s == pytest.approx(math.tau / 5, rel=0.005)


@pytest.mark.parametrize("z", [np.sin(3 * TIME), np.exp(-TIME), noise(1), heave(FORCES["noise"])])
def test_motion_that_is_no_decay_is_refused(log, z):
    with pytest.raises(InputError, match="free decay"):
        found_in(log(heave_m=z))


def test_a_record_that_shows_nothing_does_not_cost_the_others_their_result(log):
    found = found_in(log("stuck", heave_m=np.exp(-TIME)), log("free", heave_m=decay(0.1, TIME)))
    assert [each.damping_ratio for each in found.decays] == pytest.approx([0.1], rel=0.02)
    assert [record.source[-8:] for record in found.all_records] == ["free.csv"]
    assert "stuck.csv" in found.warnings[0]


def test_an_unknown_column_is_asked_for_and_an_angle_makes_the_device_rotary(log):
    path = log(Arm=np.degrees(decay(0.1, TIME)))
    with pytest.raises(InputError, match="heave_m=COLUMN"):
        read_record(path)
    found = identify([read_record(path, mapping=["heave_m=Arm:deg"])])
    assert found.rotary and found.decays[0].peaks[0] == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("column", range(2, 8))
def test_the_oes_sphere_decays_have_their_published_period(shared, column):
    path = shared / "data/reference/oes10_sphere/sphere_decay_ref_data.txt"
    (found,) = identify([read_record(path, mapping=[f"heave_m={column}:m"])]).decays
    assert found.damped_period_s == pytest.approx((4.32 + 4.39) / 2, rel=0.015)


@pytest.mark.parametrize("sign", [1, -1])
def test_friction_is_found_under_an_inertia_force_that_is_larger(log, sign):
    v = 0.2 * np.sin(3 * TIME)
    force = 15 + 58.9 * 0.6 * np.cos(3 * TIME) + 50 * v + 12 * np.sign(v) + noise(1)
    path = log(pto_force_n=sign * force, velocity_m_s=v + noise(1e-3, 2))
    (found,) = found_in(path, find="friction").frictions
    values = found.coulomb_n, found.viscous_n_s_per_m, found.mass_kg, found.offset_n
    assert values == pytest.approx((12, 50, 58.9, 15), rel=0.02)


def test_a_shaft_run_up_one_way_gives_its_friction_in_rotary_units(log):
    rpm = 100 + 1000 * np.sin(TIME / 40) ** 2
    speed = rpm * math.pi / 30
    torque = 0.3 * np.gradient(speed, TIME) + 0.004 * speed + 1.1
    found = found_in(log(speed_rpm=rpm, shaft_torque_nm=torque), find="friction")
    (fit,) = found.frictions
    assert (fit.coulomb_n, fit.viscous_n_s_per_m, fit.mass_kg) == pytest.approx(
        (1.1, 0.004, 0.3), rel=0.01
    )
    assert found.rotary and any("one way" in warning for warning in found.warnings)


def test_one_steady_speed_cannot_give_two_frictions(log):
    path = log(velocity_m_s=0.2 + noise(1e-4), pto_force_n=20 + noise(1, 2))
    with pytest.raises(InputError, match="apart"):
        found_in(path, find="friction")
