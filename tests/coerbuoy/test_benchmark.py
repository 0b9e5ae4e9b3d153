import json
import shlex
import sys
from importlib import resources

import numpy as np
import pytest

from emulator.coerbuoy.benchmark import run_benchmark
from emulator.coerbuoy.controllers import linear_law, python_law
from emulator.coerbuoy.hydro_tables import load_tables
from emulator.coerbuoy.scoring import RunScore, reference_power, score_variants
from emulator.coerbuoy.setups import Variants, load_setup
from emulator.errors import InputError

ONE_SEA = """
based_on = "{base}"
sea_states = [{{ height_m = 1, period_s = 6 }}]
variants = {{ keys = ["line_length_m"], rows = [[45]] }}
"""


@pytest.fixture
def one_sea(tmp_path):
    def write(base="published", more=""):
        path = tmp_path / f"short {base}.toml"
        path.write_text(ONE_SEA.format(base=base) + more)
        return path

    return write


def test_the_reference_powers_are_the_published_ones(original):
    powers = [reference_power(original.tables, sea, 3.5) for sea in load_setup().sea_states]
    assert powers == pytest.approx([102.64e3, 426.85e3, 938.04e3, 826.30e3], rel=1e-4)


def test_the_bundled_tables_agree_with_the_original_s_where_the_waves_are(original):
    for direction in ("surge", "heave"):
        ours, theirs = (getattr(tables, direction) for tables in (load_tables(), original.tables))
        for name in ("excitation_n_per_m", "short_wave_added_mass_kg"):
            up_to_1_5_rad_s = np.s_[..., :15] if name.startswith("excitation") else ...
            found, expected = (getattr(side, name)[up_to_1_5_rad_s] for side in (ours, theirs))
            assert np.abs(found - expected).max() < 0.05 * expected.max()
    for sea in load_setup().sea_states:
        expected = reference_power(original.tables, sea, 3.5)
        assert reference_power(load_tables(), sea, 3.5) == pytest.approx(expected, rel=0.05)


def test_the_set_ups_hold_24_cases_and_differ_as_documented():
    published, original = (load_setup(name).cases() for name in ("published", "original"))
    assert [case.stage for case in published] == [1] * 4 + [2] * 4 + [3] * 16
    assert [case.sea.height_m for case in published] == [1, 1.5, 3, 3] * 6
    assert [case.sea.height_m for case in original] == [1, 1, 3, 3] * 6
    assert (published[7].buoy.spring_force_n, original[7].buoy.spring_force_n) == (450e3, 360e3)
    assert published[23].buoy.line_length_m == original[23].buoy.line_length_m == 38.88


def test_variants_are_averaged_and_rounded_before_they_multiply():
    pairs = ((0.2004, 1.0), (0.4004, 0.5))
    runs = [RunScore(*[0] * 8, power, constraint) for power, constraint in pairs]
    assert score_variants(runs) == pytest.approx((0.3, 0.75, 0.225))


@pytest.mark.parametrize(("base", "share"), [("published", 0), ("original", 1 / 3)])
def test_only_the_original_scores_a_loss_below_zero(one_sea, tmp_path, base, share):
    law = tmp_path / "motor.py"
    law.write_text("def force(state): return -20e3 * state.velocity_m_s")
    run = run_benchmark(python_law(law), load_setup(one_sea(base)), step_s=0.025).runs[0]
    assert run.mean_power_w < 0
    assert run.power_score == pytest.approx(share * run.mean_power_w / run.p_ccc_w)


@pytest.mark.parametrize("easy", [False, True])
def test_a_python_law_sees_the_wave_in_easy_mode_only(one_sea, tmp_path, easy):
    law = tmp_path / "law.py"
    law.write_text("def force(s): return 1e5 * s.velocity_m_s + 1e5 * s.elevation_m")
    ours, damper = (
        run_benchmark(entrant, load_setup(one_sea()), easy=easy, step_s=0.025).runs
        for entrant in (python_law(law), linear_law(1e5))
    )
    assert (ours == damper) is not easy


@pytest.mark.parametrize(
    ("more", "message"),
    [("[buoy]\nline_lenght_m = 3", "did you mean line_length_m"), ("format = 2", "upgrade")],
)
def test_a_bad_set_up_file_is_refused(one_sea, more, message):
    with pytest.raises(InputError, match=message):
        load_setup(one_sea(more=more))


def test_a_controller_in_another_process_completes_all_24_runs(cli, tmp_path):
    damper = resources.files("rig_config") / "coerbuoy" / "damper.py"
    command = shlex.join([sys.executable, "-S", str(damper)])
    common = ("coerbuoy", "--step", 0.025, "--json")
    outcome = cli(*common, "--controller", command, "--port", 0, "--out", "tcp")
    result = outcome.json
    assert (outcome.status, result["setup"], len(result["runs"])) == (0, "published", 24)
    setup = load_setup()
    last_sea = {"sea_states": setup.sea_states[-1:], "variants": Variants.model_construct(rows=())}
    built_in = run_benchmark(linear_law(100e3), setup.model_copy(update=last_sea), step_s=0.025)
    powers = [result["runs"][index]["mean_power_w"] for index in (3, 7)]
    assert powers == pytest.approx([run.mean_power_w for run in built_in.runs], rel=1e-9)
    products = [sea["score"] for stage in result["stages"] for sea in stage["sea_states"]]
    assert result["score"] == pytest.approx(sum(products) / 12)
    assert json.loads((tmp_path / "tcp/scores.json").read_text())["score"] == result["score"]
    page = (tmp_path / "tcp/certificate.html").read_text()
    assert "published" in page and f"score {result['score']:.3f}" in page

    again = cli(*common, "--out", "tcp")
    assert again.status == 2 and "already holds certificate.html" in again.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--setup", "orignal"), "did you mean original"),
        (("--law", "missing.py"), "no such file"),
        (("--law", "none", "--damping", "5"), "belong to the linear law"),
        (("--law", "none", "--tcp"), "choose one"),
        (("--damping", "nan"), "must be finite"),
        (("--step", "0"), "--step is 0 s"),
        (("--tcp", "--port", "0", "--timeout", "50ms"), "run 1 of 24: no controller connected"),
        (("--tcp", "--port", "70000"), "cannot listen"),
    ],
)
def test_the_command_refuses_bad_input_and_leaves_nothing(cli, tmp_path, arguments, message):
    outcome = cli("coerbuoy", *arguments, "--out", "new")
    assert outcome.status == 2 and message in outcome.err
    assert not list(tmp_path.iterdir())
