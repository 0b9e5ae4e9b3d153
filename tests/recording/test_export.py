import csv

import h5py
import numpy as np
import pytest
from pyarrow import parquet
from scipy.io import loadmat


def read_csv(path):
    with path.open(newline="") as file:
        names, *rows = csv.reader(file)
    return dict(zip(names, np.array(rows, float).T, strict=True)), None


def read_parquet(path):
    table = parquet.read_table(path)
    units = {field.name: field.metadata[b"units"].decode() for field in table.schema}
    return {name: np.array(table[name].to_pylist()) for name in units}, units


def read_mat(path):
    content = loadmat(path, simplify_cells=True)
    return {name: content[name] for name in content["units"]}, content["units"]


def read_netcdf(path):
    with h5py.File(path) as file:
        return {name: file[name][:] for name in file}, {n: file[n].attrs["units"] for n in file}


READERS = {"csv": read_csv, "parquet": read_parquet, "mat": read_mat, "nc": read_netcdf}


@pytest.mark.parametrize("ending", READERS)
def test_every_format_gives_back_the_very_numbers(cli, record, signals, tmp_path, ending):
    outcome = cli("export", record(40), f"out.{ending}", "--json")
    columns, units = READERS[ending](tmp_path / f"out.{ending}")
    assert (outcome.status, outcome.json["rows"], outcome.json["virtual"]) == (0, 40_000, True)
    expected = signals(np.arange(40_000) / 1000)
    assert list(columns) == list(expected)
    for name, values in expected.items():
        assert np.array_equal(columns[name], values)
    if ending != "csv":
        assert units == {"time_s": "s", "speed_rpm": "rpm", "shaft_torque_nm": "N m", "step": "1"}


@pytest.mark.parametrize("ending", READERS)
@pytest.mark.parametrize("recorded_hz", [None, 100])
def test_window_channels_and_rate(cli, record, tmp_path, ending, recorded_hz):
    options = ("--start", "3", "--end", "0.1min", "--channels", "speed_rpm", "--rate", "10")
    assert cli("export", record(9, rate_hz=recorded_hz), f"o.{ending}", *options).status == 0
    columns, _ = READERS[ending](tmp_path / f"o.{ending}")
    assert list(columns) == ["time_s", "speed_rpm", "speed_rpm_min", "speed_rpm_max"]
    assert columns["time_s"] == pytest.approx(np.arange(30, 61) / 10)
    assert columns["speed_rpm"] == pytest.approx(1000 * np.sin(2 * columns["time_s"]), abs=0.1)
    assert columns["speed_rpm_max"].max() == pytest.approx(1000, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["o.xlsx"], ".parquet"),
        (["taken.csv"], "already exists"),
        (["taken.csv/o.csv"], "taken.csv is a file, not a folder"),
        (["o.csv", "--end", "soon"], "--end is 'soon'"),
        (["o.csv", "--channels", "speed"], "did you mean speed_rpm"),
        (["o.csv", "--start", "1h"], "the record ends at 1.999"),
        (["o.csv", "--start", "1", "--end", "0"], "not after"),
        (["o.csv", "--start", "1.0002", "--end", "1.0004"], "no samples"),
        (["o.csv", "--rate", "0"], "--rate is 0"),
        (["o.csv", "--rate", "nan"], "--rate is nan"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(cli, record, tmp_path, arguments, message):
    (tmp_path / "taken.csv").write_text("mine")
    outcome = cli("export", record(2), *arguments)
    assert outcome.status == 2
    assert message in outcome.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run", "taken.csv"]
    assert (tmp_path / "taken.csv").read_text() == "mine"


def test_damage_in_the_window_is_a_warning(cli, record):
    folder = record(6, segment_s=2)
    sorted((folder / "samples").iterdir())[1].write_bytes(b"")
    outcome = cli("export", folder, "o.csv", "--json")
    assert (outcome.status, outcome.json["rows"]) == (0, 4000)
    assert "warning: samples/000001" in outcome.err
