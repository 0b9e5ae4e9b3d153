from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.config.calibration import Calibration, Side, load_calibration, save_calibration
from emulator.config.duration import parse_duration
from emulator.config.rig import load_rig
from emulator.config.toml_file import bundled
from emulator.errors import InputError

# Files as the first release stored them. They must never be regenerated.
FORMAT_1 = Path(__file__).parent / "format-1"


def test_the_outside_reference_rig_loads_as_it_is_and_is_the_bundled_one(shared, reference):
    theirs = load_rig(shared / "reference-rig.toml")
    assert theirs.calibration is None
    assert theirs.changed({"wec.hydro": str(reference.wec.hydro)}).to_dict() == reference.to_dict()


def test_files_of_format_1_open():
    rig = load_rig(FORMAT_1 / "rig.toml")
    assert (rig.wec.mass_kg, rig.dc_bus.overvoltage_v, len(rig.sea_states)) == (25500, 745, 6)
    assert load_calibration(FORMAT_1 / "calibration.toml").rate_hz == 1000


@pytest.mark.parametrize("name", bundled("rigs"))
def test_every_bundled_rig_loads_with_the_files_that_it_names(name):
    rig = load_rig(name)
    assert all(path.is_file() for path in (rig.wec.hydro, rig.calibration) if path)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("wec.mas_kg=1", "unknown key wec.mas_kg; did you mean mass_kg?"),
        ("emulater.rated_power_w=1", "unknown key emulater; did you mean emulator?"),
        ("wec.mass_kg=-1", "wec.mass_kg is -1; it must be greater than 0"),
        ("wec.mass_kg=nan", "wec.mass_kg is nan; it must be a finite number"),
        ("wec.mass_kg=true", "wec.mass_kg is True; it must be a number"),
        ("wec.mass_kg=25 t", "wec.mass_kg is '25 t'; it must be a number"),
        ("emulator.max_speed_rpm=300", "emulator.max_speed_rpm is 300, below rated_speed_rpm 1500"),
        ("dc_bus.chopper_on_v=800", "dc_bus.overvoltage_v is 745, below chopper_on_v 800"),
        ("loop.mode=speed", "loop.mode is 'speed'; it must be 'torque' or 'follow'"),
        ("loop.rate_hz=1e9", "loop.rate_hz is 1000000000.0; it must be less than or equal"),
        ("limits.speed_rpm=4000", "limits.speed_rpm is 4000, above"),
        ("limits.shaft_torque_nm=900", "limits.shaft_torque_nm is 900, above"),
        ("drivetrain.drum_radius_m=", "drivetrain.drum_radius_m is missing"),
        ("format=2", "format is 2, and this version reads up to 1"),
    ],
)
def test_an_error_names_the_file_the_key_and_what_was_found(override, message):
    with pytest.raises(InputError) as caught:
        load_rig("reference", [override])
    assert str(caught.value).startswith(f"reference: {message}")


def test_overrides_take_toml_values_and_bare_words():
    rig = load_rig("reference", ["loop.mode=follow", "loop.rate_hz=250", "calibration="])
    assert (rig.loop.mode, rig.loop.rate_hz, rig.calibration) == ("follow", 250, None)


def test_a_path_in_an_override_is_from_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").touch()
    assert load_rig("reference", ["wec.hydro=mine.csv"]).wec.hydro == tmp_path / "mine.csv"


def test_an_unknown_rig_suggests_a_bundled_one():
    with pytest.raises(InputError, match="did you mean reference"):
        load_rig("refrence")


KEYS = [
    f"{table}.{key}"
    for table, keys in load_rig("reference").to_dict().items()
    if isinstance(keys, dict)
    for key in keys
]


@given(st.sampled_from(KEYS), st.text(max_size=12) | st.floats().map(str) | st.integers().map(str))
def test_any_override_gives_a_rig_or_a_message(key, value):
    try:
        assert load_rig("reference", [f"{key}={value}"]).format == 1
    except InputError as error:
        assert str(error).startswith(("reference", "--set"))


@pytest.mark.parametrize(("text", "seconds"), [("90", 90), ("8min", 480), ("72 h", 259200)])
def test_durations_take_units(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "0", "-5", "nan", "inf", "8m", "1e30", "1,5h"])
def test_a_bad_duration_is_refused(text):
    with pytest.raises(InputError, match="90, 8min or 72h"):
        parse_duration(text)


def test_whole_cycles_of_dead_time_stretch_with_the_loop_period(tmp_path):
    side = Side(inertia_kg_m2=1.0, dead_time_s=0.0021)
    save_calibration(Calibration(rate_hz=1000.0, emulator=side, pto=side), tmp_path / "c.toml")
    assert load_calibration(tmp_path / "c.toml").dead_time_at(side, 100) == pytest.approx(0.0201)
