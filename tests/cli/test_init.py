import math
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

from emulator import load_rig, parse_sea, size_bench
from emulator.hydro.floater import load_floater

DEVICES = Path(__file__).parents[2] / "rig_config/devices"
BUOY = DEVICES / "wavebot-hydro.csv"


def test_the_commands_in_the_comments_lead_from_a_table_to_a_validated_run(cli):
    assert cli("init", "my rig.toml", "--hydro", BUOY).status == 0
    commands = re.findall(r"^# +wave-emulator (.*)", Path("my rig.toml").read_text("utf-8"), re.M)
    assert [c.split()[0] for c in commands] == ["simulate", "tune", "size", "commission", "run"]
    for command in commands:
        quicker = ["--seeds", 1] if command.startswith("size") else []
        outcome = cli(*shlex.split(command), *quicker, "--json")
        assert outcome.status == 0, outcome.err
    assert outcome.json["state"] == "finished"
    assert outcome.json["speed_error"] < 0.01


@pytest.mark.parametrize(
    ("file", "options", "mass_kg", "period_s"),
    [
        # A half-submerged sphere of radius 5 m, with the period of the OES Task 10 codes.
        ("wamit/sphere/sphere.out", ["--rho", 1000], 1000 * 2 / 3 * math.pi * 5**3, 4.38),
        ("nemoh/sphere_v3", [], 1000 * 2 / 3 * math.pi * 5**3, 4.38),
        # WaveBot's published mass, and its resonance at 0.62 Hz.
        ("wamit/wavebot/waveBotBuoy.out", ["--rho", 1000], 858, 1 / 0.62),
    ],
)
def test_a_bem_file_gives_seas_inside_its_table_and_a_bench_that_fits(
    cli, shared, file, options, mass_kg, period_s
):
    found = cli("init", "--hydro", shared / "data" / file, *options, "--json").json
    assert found["mass_kg"] == pytest.approx(mass_kg, rel=0.005)
    assert found["natural_period_s"] == pytest.approx(period_s, rel=0.02)
    rig = load_rig("rig.toml")
    for name in rig.sea_states:
        assert load_floater(rig).excitation(parse_sea(name, rig), 60).notes == ()
    assert size_bench(rig, seeds=1, duration_s=200).fits


def test_with_no_bem_file_the_folder_stands_alone_and_can_be_moved(cli):
    assert cli("init", "lab/rig.toml").status == 0
    shutil.move("lab", "moved")
    rig = load_rig("moved/rig.toml")
    assert rig.wec.hydro == Path("moved/rig-hydro.csv").resolve()
    assert load_floater(rig).mass_kg == 25500


def test_the_path_is_from_the_rig_file_and_users_text_stays_text(cli):
    shutil.copy(BUOY, 'a "buoy" #1.csv')
    cli("init", "rigs/one.toml", "--hydro", 'a "buoy" #1.csv', "--name", 'Å "{{ x }}"\n[loop]')
    written = tomllib.loads(Path("rigs/one.toml").read_text("utf-8"))
    assert written["wec"]["hydro"] == '../a "buoy" #1.csv'
    assert written["name"] == 'Å "{{ x }}" [loop]'


def test_every_proposed_value_is_marked_and_every_commented_key_is_valid(cli):
    cli("init", "--hydro", BUOY, "--mass", 900)
    text = Path("rig.toml").read_text("utf-8")
    unmarked = re.findall(r"^(\w+) = (?!0\b(?!\.))(?!.*PLACEHOLDER)", text, re.M)
    assert unmarked == ["format", "name", "hydro", "mass_kg"]
    Path("all.toml").write_text(re.sub(r"^# (\w+ = |\[\w+\]$)", r"\1", text, flags=re.M), "utf-8")
    rig = load_rig("all.toml")
    assert (rig.wec.mass_kg, rig.wec.water_depth_m, rig.pto.rated_power_w) == (900, 6.1, 11000)


def test_a_hinged_float_gets_rotary_units(cli):
    cli("init", "--hydro", DEVICES / "wavestar-hydro.csv", "--mass", 1)
    rig = load_rig("rig.toml")
    assert (rig.wec.motion, rig.drivetrain.drum_radius_m) == ("pitch", 1)
    assert "ROTARY UNITS" in Path("rig.toml").read_text("utf-8")


def test_a_table_too_narrow_for_a_spectrum_gets_regular_waves(cli):
    header, *rows = (DEVICES / "reference-hydro.csv").read_text().splitlines()
    Path("narrow.csv").write_text("\n".join([header, *rows[9:30]]))
    cli("init", "--hydro", "narrow.csv", "--mass", 25500, "--stiffness", 152893)
    seas = load_rig("rig.toml").sea_states.values()
    assert [1.0 <= math.tau / sea.t_s <= 3.0 for sea in seas] == [True] * 3


@pytest.mark.parametrize("existing", ["rig.toml", "rig-hydro.csv"])
def test_nothing_is_overwritten(cli, existing):
    Path(existing).write_text("mine")
    outcome = cli("init")
    assert (outcome.status, "already exists" in outcome.err) == (2, True)
    assert {path.name: path.read_text() for path in Path().iterdir()} == {existing: "mine"}


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["sphere.out"], "--hydro"),
        (["--mass", 900], "--hydro"),
        (["--hydro", "absent.out"], "absent.out"),
        (["--hydro", DEVICES / "wavebot.toml"], "hydro PROFILE"),
        (["--hydro", DEVICES / "reference-hydro.csv"], "--mass"),
        (["--hydro", DEVICES / "reference-hydro.csv", "--mass", 25500], "--stiffness"),
        (["--hydro", BUOY, "--mass=-1"], "greater than 0"),
        (["--hydro", BUOY, "--mass", "nan"], "mass_kg"),
    ],
)
def test_bad_input_names_the_remedy_and_writes_nothing(cli, arguments, remedy):
    outcome = cli("init", *arguments)
    assert outcome.status == 2
    assert remedy in outcome.err
    assert not list(Path().iterdir())
