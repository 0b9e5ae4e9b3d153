import json

import numpy as np
import pytest
from scipy.special import gamma

from emulator.config.rig import load_rig
from emulator.errors import InputError
from emulator.waves.excitation import interpolate
from emulator.waves.sea import parse_sea, sea_from_description
from emulator.waves.statistics import group_velocity, wave_number

OMEGA = np.linspace(0.05, 12, 240)
GAIN, DELAY_S = 1e5, 0.3
#: The force is the elevation, scaled and delayed.
DELAYED = GAIN * np.exp(-1j * OMEGA * DELAY_S)


def play(series, values, time_s):
    return np.array([interpolate(values, series.periodic, t / series.dt_s) for t in time_s])


def test_the_wavebot_sea_has_its_published_flux_and_moments():
    statistics = parse_sea("jonswap:hs=0.127,tp=3.5,gamma=3.3").statistics(6.1, 1000)
    assert statistics.energy_flux_w_per_m == pytest.approx(26.48, rel=0.01)
    # The published moments are 2π below the usual ones.
    assert statistics.moments[0] / (2 * np.pi) == pytest.approx(0.1596e-3, rel=0.01)
    assert statistics.tm_s / statistics.tp_s == pytest.approx(0.834, abs=0.001)


@pytest.mark.parametrize("period", ["tp", "te", "tm", "tz"])
def test_a_bretschneider_sea_has_the_periods_and_flux_of_the_closed_form(period):
    ratios = {
        "tp": 1,
        "te": gamma(1.25) / 1.25**0.25,
        "tm": 1 / (gamma(0.75) * 1.25**0.25),
        "tz": (1.25 * np.pi) ** -0.25,
    }
    statistics = parse_sea(f"bretschneider:hs=2,{period}={8 * ratios[period]}").statistics()
    for name, ratio in ratios.items():
        assert getattr(statistics, f"{name}_s") == pytest.approx(8 * ratio, rel=2e-4)
    deep = 1025 * 9.81**2 * 2**2 * 8 * ratios["te"] / (64 * np.pi)
    assert statistics.energy_flux_w_per_m == pytest.approx(deep, rel=2e-4)


def test_waves_obey_the_dispersion_relation_from_shallow_to_deep():
    omega = np.geomspace(1e-3, 50, 60)
    kappa = wave_number(omega, 10.0)
    assert 9.81 * kappa * np.tanh(10 * kappa) == pytest.approx(omega**2, rel=1e-12)
    assert group_velocity(omega, 10.0)[[0, -1]] == pytest.approx(
        [np.sqrt(98.1), 9.81 / 100], rel=1e-5
    )


def test_a_regular_wave_is_crest_to_trough_and_its_force_follows_the_phase_convention():
    series = parse_sea("regular:h=1,t=6").excitation(OMEGA, DELAYED, 60)
    time_s = np.linspace(0, 20, 173)
    exact = 0.5 * np.cos(2 * np.pi / 6 * (time_s - DELAY_S))
    assert play(series, series.force_n, time_s) / GAIN == pytest.approx(exact, abs=5e-5)


@pytest.mark.parametrize("text", ["jonswap:hs=2,tp=7,repeat=300", "pm:hs=2,tp=7,repeat=5min"])
def test_an_irregular_sea_is_its_harmonics_within_a_ten_thousandth_across_the_repeat(text):
    series = parse_sea(text).excitation(OMEGA, DELAYED, 1000)
    assert series.length_s == pytest.approx(300)
    assert 4 * series.elevation_m.std() == pytest.approx(2, rel=1e-3)
    amplitudes = 2 * np.fft.rfft(series.elevation_m, norm="forward")
    time_s = np.linspace(280, 320, 211)
    omega = 2 * np.pi / 300 * np.arange(len(amplitudes))
    exact = (np.exp(1j * np.outer(time_s - DELAY_S, omega)) @ amplitudes).real
    assert play(series, series.force_n, time_s) / GAIN == pytest.approx(
        exact, abs=1e-4 * np.abs(exact).max()
    )
    energy_period_s = np.average(2 * np.pi / omega[1:], weights=np.abs(amplitudes[1:]) ** 2)
    assert energy_period_s == pytest.approx(parse_sea(text).statistics().te_s, rel=2e-3)


def test_the_waves_depend_on_the_seed_and_not_on_the_floater_or_a_short_duration():
    sea = parse_sea("SS3")
    waves = sea.excitation(OMEGA, DELAYED, 60).elevation_m
    assert np.array_equal(waves, sea.excitation(OMEGA[:99], OMEGA[:99], 1800).elevation_m)
    other = sea.with_seed(2).elevation(60).elevation_m
    assert np.array_equal(other, parse_sea("SS3:seed=2").elevation(60).elevation_m)
    assert abs(np.corrcoef(waves, other)[0, 1]) < 0.2


@pytest.mark.parametrize(("duration_s", "repeat_s"), [(1801, 3600), (10800, 14400), (1e6, 28800)])
def test_a_sea_does_not_repeat_within_a_run_of_up_to_eight_hours(duration_s, repeat_s):
    assert parse_sea("SS6").elevation(duration_s).length_s == pytest.approx(repeat_s)


def test_a_sea_is_refused_only_where_much_of_it_is_outside_the_table():
    omega = np.linspace(0.1, 4.9, 49)
    assert parse_sea("SS1").excitation(omega, omega, 60).notes == ()
    # A Bretschneider spectrum has the share exp(-1.25 (ωp/ω)⁴) of its variance below ω.
    outside = 100 * (1 - np.exp(-1.25 * (np.pi / 4.9) ** 4))
    with pytest.raises(InputError, match=r"0\.1 to 4\.9 rad/s.* limit is 5 %") as refusal:
        parse_sea("pm:hs=1,tp=2").excitation(omega, omega, 60)
    # The last 0.1 % of the tail is not played, and so not counted.
    assert float(str(refusal.value).split()[1]) == pytest.approx(outside, abs=0.2)
    with pytest.raises(InputError, match="100 %"):
        parse_sea("regular:h=1,t=100").excitation(omega, omega, 60)


def test_the_bundled_sea_states_are_those_of_the_reference_rig(reference):
    for name in reference.sea_states:
        assert parse_sea(name).describe() == parse_sea(name, reference).describe()


def test_a_rig_file_takes_every_form_of_sea(tmp_path):
    (tmp_path / "eta.csv").write_text("t,a,b\n0,0,1\n1,0,-1\n2,0,1\n3,0,-1\n")
    (tmp_path / "rig.toml").write_text(
        """
        [wec]
        hydro = "table.csv"
        [sea_states]
        swell = { kind = "Pierson-Moskowitz", hs_m = 2, te_s = 9, seed = 3, repeat_s = "5min" }
        sine = { h_m = 2, t_s = 6 }
        text = "jonswap:hs=1,5;tp=7"
        SS3 = "SS3:hs=3"
        tank = { file = "eta.csv", column = 3 }
        flume = "eta.csv:column=b,scale=1:2"
        """
    )
    rig = load_rig(tmp_path / "rig.toml").changed({})
    seas = [parse_sea(name, rig) for name in rig.sea_states]
    heights_m = [2, 2 * np.sqrt(2), 1.5, 3, 4, 8]
    assert [sea.statistics().hm0_m for sea in seas] == pytest.approx(heights_m)
    assert (seas[0].seed, seas[0].repeat_s) == (3, 300)
    for sea in seas:
        again = sea_from_description(json.loads(json.dumps(sea.describe())))
        assert np.array_equal(again.elevation(2).elevation_m, sea.elevation(2).elevation_m)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("jonswp:hs=2,tp=7", "did you mean jonswap"),
        ("jonswap:hs=2", "tp_s is missing"),
        ("jonswap:hs=2,tp=7,te=6", "both given"),
        ("jonswap:hs=2,tp=7,hs=3", "given twice"),
        ("jonswap:hs=2,tp=7,gama=2", "did you mean gamma"),
        ("jonswap:hs=-2,tp=7", "hs_m is -2"),
        ("jonswap:hs=nan,tp=7", "hs_m is 'nan'"),
        ("jonswap:hs=2,tp=7,seed=1.5", "seed is 1.5"),
        ("jonswap:hs=2,tp=7,repeat=10", "too short"),
        ("jonswap:hs=2,tp=7,repeat=300d", "limit"),
        ("bretschneider:hs=2,tp=7,gamma=3", "gamma does not apply"),
        ("regular:h=1,t=0", "t_s is 0"),
        ("regular:1,6", "key=value"),
        ("SS7", "no sea state or file is called SS7"),
        ("nowhere.csv", "No such file"),
        ("", "is empty"),
    ],
)
def test_a_bad_sea_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_sea(text).elevation(60)
