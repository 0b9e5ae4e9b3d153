import shutil
from pathlib import Path

import pytest

from emulator.analysis.hydro_plots import plot_hydro
from emulator.analysis.hydro_study import study_hydro
from emulator.config.toml_file import locate
from emulator.hydro.readers import read_hydro
from emulator.hydro.study import study

DEFAULT_RIG_FILE = locate("reference", "rigs")


def test_hydro_reports_the_table_s_own_values_and_keeps_its_results(cli, reference):
    path = shutil.copyfile(reference.wec.hydro, "$\\bad$ <b>.csv")
    result = cli("hydro", path, "--at", 1.05, "--out", "found", "--json").json
    assert result["added_mass_kg"] == pytest.approx((18362.5 + 17503.5) / 2)
    assert result["damping_n_s_per_m"] == pytest.approx((6339.11 + 7408.83) / 2)
    assert result["excitation_abs_n_per_m"] == pytest.approx(abs(107008.5 + 7375.65j))
    assert result["excitation_phase_deg"] == pytest.approx(3.943, abs=1e-3)
    assert result["passive"] is True and result["fit_error"] < 0.01
    assert Path(result["plot"]).read_bytes().startswith(b"\x89PNG")
    assert read_hydro(result["table"]).at(1.0).added_mass_kg == 18362.5

    again = cli("hydro", "reference", "--out", "found")
    assert again.status == 2 and "already holds hydro.png" in again.err


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["nowhere.out"], "nowhere.out"),
        ([DEFAULT_RIG_FILE], "is a rig file"),
        (["."], "holds no output of WAMIT"),
        (["reference", "--at", "9"], "0.1 to 4.9 rad/s"),
        (["reference", "--at", "nan"], "0.1 to 4.9 rad/s"),
        (["reference", "--rho", "1.025"], "kg/m³"),
        (["reference", "--body", "0"], "numbered from 1"),
        (["reference", "--compute", "--rho", "1000"], "its own settings"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(cli, arguments, message):
    outcome = cli("hydro", *arguments)
    assert outcome.status == 2 and message in outcome.err
    assert not list(Path().iterdir())


def test_each_finding_is_listed_in_the_plot_and_marked_at_its_frequency(shared):
    found = study(read_hydro(shared / "data/nemoh/sphere_v2"))
    figure = plot_hydro(found)
    listed = " ".join(" ".join(text.get_text() for text in figure.texts).split())
    assert all(f"[{n}] {finding.text}" in listed for n, finding in enumerate(found.findings, 1))
    marks = {text.get_text(): text.get_position()[0] for axes in figure.axes for text in axes.texts}
    assert marks["[1]"] == pytest.approx(2.24, abs=0.15)


def test_from_python_paths_may_be_text_and_a_picture_s_name_gives_no_table(tmp_path):
    result = study_hydro("reference", str(tmp_path / "buoy.svg"))
    assert (list(tmp_path.iterdir()), result["table"]) == ([result["plot"]], None)
