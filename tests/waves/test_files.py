import gzip
import json

import numpy as np
import pytest
from scipy.io import savemat

from emulator.errors import InputError
from emulator.scaling import Scaling
from emulator.waves.excitation import interpolate
from emulator.waves.ndbc import hourly_seas
from emulator.waves.sea import parse_sea

OMEGA = np.linspace(0.05, 12, 240)
DELAYED = 1e5 * np.exp(-0.3j * OMEGA)
TIME_S = np.arange(601) * 0.5
HZ = np.arange(4, 100) / 100
#: Bretschneider, Hs 2 m and Tp 8 s.
PER_HZ = 5 / 16 * 4 * 8**-4 * HZ**-5 * np.exp(-1.25 * (8 * HZ) ** -4)
NDBC = """YY MM DD hh .050 .100 .150 .200
96 12 31 22 999.00 999.00 999.00 999.00
96 12 31 23 .00 125.00 .00 .00
97 01 01 00 .00 .00 5.00 .00
"""


def waves(time_s):
    return 0.5 * np.sin(1.1 * time_s + 1) + 0.2 * np.cos(2.9 * time_s)


@pytest.fixture
def write(tmp_path):
    def save(header, *columns):
        path = tmp_path / "sea.csv"
        np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
        return str(path)

    return save


@pytest.fixture(scope="module")
def expected(shared):
    return json.loads((shared / "data/expected.json").read_text())["waves"]


def test_a_coarse_elevation_series_is_refined_and_gives_the_force_of_its_waves(write):
    sea = parse_sea(write("", TIME_S + 100, waves(TIME_S)))
    series = sea.excitation(OMEGA, DELAYED, 300)
    assert "elevation in metres" in series.notes[0]
    time_s = np.linspace(30, 270, 331)
    for values, exact in [
        (series.elevation_m, waves(time_s)),
        (series.force_n / 1e5, waves(time_s - 0.3)),
    ]:
        played = [interpolate(values, False, t / series.dt_s) for t in time_s]
        assert played == pytest.approx(exact, abs=7e-5)


def test_a_force_series_is_played_as_it_is(write):
    sea = parse_sea(write("Time [ms],Force [kN]", TIME_S * 1e3, 3 + waves(TIME_S)))
    series = sea.excitation(OMEGA[:3], DELAYED[:3], 300)
    assert series.force_n[:: round(0.5 / series.dt_s)] == pytest.approx(1e3 * (3 + waves(TIME_S)))
    assert not series.elevation_m.any()


@pytest.mark.parametrize(
    ("heading", "field", "power"), [("eta [m]", "elevation_m", 1), ("force [N]", "force_n", 3)]
)
def test_a_series_at_model_scale_is_froude_scaled(write, reference, heading, field, power):
    mu = Scaling.from_rig(reference).froude_factor
    path = write(f"t,{heading}", TIME_S / np.sqrt(mu), waves(TIME_S) / mu**power)
    for scale in ("model", mu):
        series = parse_sea(f"{path}:scale={scale}", reference).elevation(300)
        assert series.length_s == pytest.approx(300)
        assert getattr(series, field)[:: round(0.5 / series.dt_s)] == pytest.approx(waves(TIME_S))


def test_time_written_with_few_digits_is_still_even(write):
    time_s = np.arange(901) / 30
    sea = parse_sea(write("t,eta [m]", time_s.round(2), waves(time_s)))
    assert sea.elevation(30).elevation_m == pytest.approx(waves(time_s))


def test_uneven_steps_are_resampled(write):
    time_s = np.cumsum(np.random.default_rng(1).uniform(0.02, 0.1, 2000))
    series = parse_sea(write("t,eta [m]", time_s, waves(time_s))).elevation(100)
    even_s = time_s[0] + series.dt_s * np.arange(len(series.elevation_m))
    assert series.elevation_m == pytest.approx(waves(even_s), abs=1e-3)


def test_a_series_shorter_than_the_run_or_outside_the_table_is_refused(write):
    sea = parse_sea(write("t,eta [m]", TIME_S, waves(TIME_S)))
    with pytest.raises(InputError, match="lasts 300 s, shorter than the run's 301 s"):
        sea.excitation(OMEGA, DELAYED, 301)
    with pytest.raises(InputError, match="outside"):
        sea.excitation(OMEGA[:40], DELAYED[:40], 60)


@pytest.mark.parametrize(
    ("header", "value", "message"),
    [
        ("t,eta [V]", 0.1, "unit of eta .* is 'V'"),
        ("# heights in cm", 0.1, "ambiguous: .* says cm"),
        ("t,eta [m]", -999, "line 52: .* mark for a missing value"),
        ("t,eta [m]", 45, "line 52: .* lone spike"),
        ("t,eta [m]", np.nan, "line 52"),
    ],
)
def test_a_doubtful_series_is_refused(write, header, value, message):
    with pytest.raises(InputError, match=message):
        parse_sea(write(header, TIME_S, np.where(TIME_S == 25, value, waves(TIME_S))))


def test_millimetres_with_no_unit_are_not_taken_for_metres(write):
    path = write("t,eta", TIME_S, 1000 * waves(TIME_S))
    with pytest.raises(InputError, match="unit is ambiguous"):
        parse_sea(path)
    assert parse_sea(f"{path}:unit=mm").statistics().hm0_m == pytest.approx(4 * waves(TIME_S).std())


@pytest.mark.parametrize(
    ("header", "x", "density", "options"),
    [
        ("f,S", HZ, PER_HZ, ""),
        ("Frequency,Density [m^2/Hz]", HZ, PER_HZ, ""),
        ("omega_rad_s,density_m2_s_per_rad", 2 * np.pi * HZ, PER_HZ / (2 * np.pi), ""),
        ("w (rad/s),S(w) (m2 s)", 2 * np.pi * HZ, PER_HZ / (2 * np.pi), ""),
        ("omega [rad/s],S [m2/Hz]", 2 * np.pi * HZ, PER_HZ, ""),
        ("Period [s],S [m2/Hz]", 1 / HZ, PER_HZ, ""),
        ("", 2 * np.pi * HZ, PER_HZ / (2 * np.pi), ":unit=rad/s"),
        ("f [Hz],S", HZ * 5, PER_HZ / 25**2.5, ":scale=25"),
    ],
)
def test_a_spectrum_has_no_stray_two_pi_and_does_not_repeat(write, header, x, density, options):
    sea = parse_sea(write(header, x, density) + options)
    assert (sea.statistics().hm0_m, sea.statistics().te_s) == pytest.approx((2, 6.858), rel=3e-3)
    series = sea.elevation(600)
    assert 4 * series.elevation_m.std() == pytest.approx(2, rel=3e-3)
    later = np.roll(series.elevation_m, round(100 / series.dt_s))
    assert abs(np.corrcoef(series.elevation_m, later)[0, 1]) < 0.2


@pytest.mark.parametrize("header", ["", "frequency,density"])
def test_a_spectrum_with_no_unit_of_frequency_is_ambiguous(write, header):
    with pytest.raises(InputError, match=r"ambiguous; add :unit=Hz or :unit=rad/s"):
        parse_sea(write(header, HZ, PER_HZ))


def test_a_wec_sim_spectrum_may_lie_in_rows_or_columns(tmp_path):
    for matrix in (np.array([HZ, PER_HZ]), np.column_stack([HZ, PER_HZ, HZ])):
        savemat(tmp_path / "s.mat", {"spectrumData": matrix})
        assert parse_sea(str(tmp_path / "s.mat")).statistics().hm0_m == pytest.approx(2, rel=3e-3)


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: (
            text.replace(" ", ";")
            .replace(".", "0,")
            .replace("9990", "999")
            .replace("50,", "5,")
            .encode("utf-16")
        ),
    ],
)
def test_ndbc_records_are_chosen_by_date_and_999_is_missing(tmp_path, save):
    path = tmp_path / "buoy"
    path.write_bytes(save(NDBC))
    assert parse_sea(str(path)).statistics().hm0_m == pytest.approx(4 * np.sqrt(125 * 0.05))
    for record in ("1997-01-01", "1997-01-01T00", "1996-12-31 23:50", "3"):
        assert parse_sea(f"{path}:record={record}").statistics().hm0_m == pytest.approx(2)
    assert hourly_seas(path, end="1996-12-31") == [f"{path}:record=1996-12-31T23:00"]
    for record in ("1996-12-31T22:00", "2001-01-01"):
        with pytest.raises(InputError, match=r"missing at .* runs from 1996-12-31T22:00"):
            parse_sea(f"{path}:record={record}")


def test_a_truncated_ndbc_file_is_called_so(tmp_path):
    (tmp_path / "buoy").write_text(NDBC[:-9])
    with pytest.raises(InputError, match=r"line 4: .*truncated"):
        parse_sea(str(tmp_path / "buoy"))


@pytest.mark.parametrize("name", ["ndbc/swden_2000/44004w2000.txt", "ndbc/swden_2018/data.txt"])
def test_public_ndbc_spectra_give_their_first_record(shared, expected, name):
    statistics = parse_sea(str(shared / "data" / name)).statistics()
    assert statistics.hm0_m == pytest.approx(expected[name]["first_row_Hm0_trapz"], rel=1e-3)
    assert statistics.te_s == pytest.approx(expected[name]["first_row_Te"], rel=1e-3)
    assert len(hourly_seas(shared / "data" / name)) == expected[name]["rows"]


def test_real_time_spectra_match_the_heights_that_ndbc_publishes(shared, expected):
    spectra, summaries = (
        np.array(
            [
                parse_sea(text).statistics().hm0_m
                for text in hourly_seas(shared / f"data/ndbc/realtime_spec/41010.{ending}")
            ]
        )
        for ending in ("data_spec", "spec")
    )
    wanted = expected["ndbc/realtime_spec"]
    assert len(spectra) == wanted["hours_matched"]
    assert np.abs(spectra - summaries).max() == pytest.approx(
        wanted["max_abs_Hm0_minus_WVHT"], rel=1e-3
    )


@pytest.mark.parametrize(
    "name", ["wecsim_mat/spectrum/spectrumData1.mat", "wecsim_mat/eta/etaData.mat"]
)
def test_public_wec_sim_files_give_their_height(shared, expected, name):
    assert parse_sea(str(shared / "data" / name)).statistics().hm0_m == pytest.approx(
        expected[name]["Hm0"], rel=1e-3
    )


def test_a_public_tank_record_needs_its_probe_chosen(shared):
    path = shared / "data/wave_elevation/ntnu_flume/1042_1.csv"
    with pytest.raises(InputError, match="choose one of WM_Position, WP_1"):
        parse_sea(str(path))
    probe = np.loadtxt(path, delimiter=",", skiprows=1, usecols=4)
    assert parse_sea(f"{path}:column=wp_2").statistics().hm0_m == pytest.approx(4 * probe.std())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ndbc/cwind_2003/42a01c2003.txt", "wind file"),
        ("bemio_h5/lfs_pointer/test17a.h5", "Git LFS pointer"),
    ],
)
def test_a_public_file_with_no_waves_is_named_for_what_it_is(shared, name, message):
    with pytest.raises(InputError, match=message):
        parse_sea(str(shared / "data" / name))
