import json
import resource
import shutil
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from emulator.config.calibration import Calibration
from emulator.errors import InputError
from emulator.hydro.floater import load_floater
from emulator.recording.folder import fresh_folder, refuse_existing
from emulator.recording.reader import open_run


def segments(folder):
    return sorted((folder / "samples").iterdir())


def test_every_cycle_comes_back_exactly(record, signals):
    run = open_run(record(7, segment_s=2))
    for name, values in signals(np.arange(7000) / 1000).items():
        assert np.array_equal(run.read()[name], values)
    assert (run.problems, run.summary["state"], run.virtual) == ([], "finished", True)
    assert len(segments(run.folder)) == 4


def test_segments_are_plain_arrow_streams(record):
    table = pa.ipc.open_stream(segments(record(3))[0]).read_all()
    assert table["time_s"].to_pylist() == [n / 1000 for n in range(3000)]


def test_a_window_reads_only_its_own_segments(record):
    folder = record(10, segment_s=2)
    for path in (*segments(folder)[:2], segments(folder)[-1]):
        path.write_bytes(b"would be reported if it were opened")
    run = open_run(folder)
    assert np.array_equal(run.read(["speed_rpm"], 4.5, 7)["time_s"], np.arange(4500, 7001) / 1000)
    assert run.problems_met == []
    assert len(run.problems) == 3


def test_a_moved_folder_needs_none_of_the_original_files(new_writer, reference, tmp_path):
    hydro, law, sea = (tmp_path / name for name in ("h.csv", "law.py", "sea.csv"))
    shutil.copy(reference.wec.hydro, hydro)
    law.write_text("# the law")
    sea.write_text("0 0")
    rig = reference.changed({"wec.hydro": str(hydro), "pto_control.law": str(law)})
    floater, calibration = load_floater(rig), Calibration.from_data_sheets(rig)
    steps = [{"sea": {"file": str(sea)}}]
    new_writer(rig=rig, floater=floater, calibration=calibration, steps=steps).finish({})
    for path in (hydro, law, sea):
        path.unlink()
    run = open_run((tmp_path / "run").rename(tmp_path / "moved"))
    omega = np.linspace(0.5, 3, 6)
    assert np.array_equal(run.floater.impedance(omega), floater.impedance(omega))
    assert load_floater(run.rig).impedance(omega) == pytest.approx(floater.impedance(omega), 1e-3)
    assert run.calibration == calibration
    assert run.rig.calibration.parent == run.folder
    assert run.rig.pto_control.law.read_text() == "# the law"
    assert (run.folder / run.meta["steps"][0]["sea"]["copy"]).read_text() == "0 0"
    assert run.versions["numpy"] == np.__version__


@pytest.mark.parametrize("harm", ["flip", "zeros", "cut", "empty", "delete"])
def test_a_harmed_segment_costs_only_itself_and_is_reported(record, signals, harm):
    folder = record(9, segment_s=3)
    path = segments(folder)[1]
    sound, rng = path.read_bytes(), np.random.default_rng(7)
    # Half of the places are in the headers, where a fault could mislead the parser.
    for place in [*rng.integers(0, 700, 25), *rng.integers(0, len(sound) - 8, 25)]:
        content = bytearray(sound)
        if harm == "flip":
            content[place] ^= 1 << place % 8
        elif harm == "zeros":
            content[place : place + 4096] = bytes(len(content[place : place + 4096]))
        path.write_bytes({"cut": sound[:place], "empty": b""}.get(harm, content))
        if harm == "delete":
            path.unlink()
        run = open_run(folder)
        found = run.read()
        time_s = found["time_s"]
        assert ((time_s < 3) | (time_s >= 6)).sum() == 6000
        assert np.array_equal(found["speed_rpm"], signals(time_s)["speed_rpm"])
        if len(time_s) < 9000 or harm not in ("flip", "zeros"):  # those may hit mere padding
            (problem,) = run.problems
            assert path.name in problem or "segment 1 is missing" in problem


def test_a_missing_last_segment_is_noticed(record):
    folder = record(4, segment_s=2)
    segments(folder)[-1].unlink()
    assert open_run(folder).problems == ["samples: segment 1 is missing"]


@pytest.mark.parametrize("rate_hz", [None, 50, 5])
def test_a_kill_costs_less_than_the_last_second(
    new_writer, signals, tmp_path, monkeypatch, rate_hz
):
    now_s = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now_s[0])
    with new_writer(rate_hz=rate_hz) as writer:
        for tick in range(60):
            now_s[0] += 0.05
            writer.append(signals(np.arange(50 * tick, 50 * tick + 50) / 1000))
            live = open_run(writer.folder)
            assert now_s[0] - live.last_row()[0] < 0.9
            assert live.problems == []
        shutil.copytree(writer.folder, tmp_path / "killed")
    killed = open_run(tmp_path / "killed")
    assert killed.summary == {}
    assert [("cut off" in text, "torn" in text) for text in killed.problems] == [(1, 0), (0, 1)]


def test_many_small_batches_are_repacked_without_loss(new_writer, signals):
    with new_writer() as writer:
        for tick in range(30):
            writer.append(signals(np.arange(10 * tick, 10 * tick + 10) / 1000))
            writer.flush()
    (batch,) = pa.ipc.open_stream(segments(writer.folder)[0])
    assert batch.num_rows == len(open_run(writer.folder).read()["time_s"]) == 300


def test_a_decimated_run_keeps_every_cycle_around_a_trip(record, signals):
    run = open_run(record(30, trip_s=12.5, rate_hz=20, before_trip_s=2, after_trip_s=3))
    found = run.read()
    time_s = found["time_s"]
    around = (time_s >= 10.5) & (time_s <= 15.5)
    assert np.array_equal(time_s[around], np.arange(10_500, 15_501) / 1000)
    assert np.array_equal(found["speed_rpm"][around], signals(time_s[around])["speed_rpm"])
    assert np.diff(time_s[time_s < 10.5]) == pytest.approx(0.05)
    assert np.diff(time_s).min() > 0
    assert found["shaft_torque_nm_max"][~around].max() == pytest.approx(80)


def test_the_overview_keeps_the_extremes(record):
    overview = open_run(record(20, rate_hz=5)).overview(["speed_rpm"], 10)
    assert overview["speed_rpm"] == pytest.approx([-1000, 1000] * 5, abs=0.01)


def test_memory_does_not_grow_with_the_record(new_writer, signals):
    peaks = []
    tracemalloc.start()
    with new_writer(rate_hz=50) as writer:
        for block in range(200):
            writer.append(signals(np.arange(10_000 * block, 10_000 * (block + 1)) / 1000))
            if block in (19, 199):
                peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@contextmanager
def files_limited_to(size):
    """The kernel then fails a write part way, as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_failed_write_raises_and_leaves_a_readable_record(new_writer, signals):
    with new_writer() as writer:
        with files_limited_to(80_000), pytest.raises(OSError, match="000000"):
            for second in range(5):
                writer.append(signals(np.arange(1000 * second, 1000 * second + 1000) / 1000))
                writer.flush()
        assert not (writer.folder / ".reserve").exists()
        writer.append(signals(np.arange(3000, 3100) / 1000))
        writer.finish({"state": "stopped"})
    run = open_run(writer.folder)
    assert np.array_equal(run.read()["time_s"], np.r_[:2000, 3000:3100] / 1000)
    assert run.summary["state"] == "stopped"
    assert "torn" in run.problems[0]


def test_one_folder_takes_one_writer(new_writer):
    with new_writer():
        with pytest.raises(InputError, match="already holds a run"):
            new_writer()
        with pytest.raises(InputError, match="another run is writing"):
            new_writer(resume=True)
    with pytest.raises(InputError, match="another rate"):
        new_writer(resume=True, rate_hz=10)


def test_resuming_records_the_gap_and_survives_a_torn_event(record, new_writer, signals):
    folder = record(2)
    (folder / "events.jsonl").write_text('{"kind": "no')
    with new_writer(resume=True) as writer:
        assert open_run(folder).summary == {}
        writer.event("note", 2.0, "two\nlines \u2028 µ", who="=1+1")
        writer.append(signals(np.arange(2000, 3000) / 1000))
        writer.finish({"state": "finished"})
    run = open_run(folder)
    resume, note = run.events
    assert (resume.kind, resume.time_s) == ("resume", 1.999)
    assert 0 <= resume.data["gap_s"] < 60
    assert (note.text, note.data) == ("two\nlines \u2028 µ", {"who": "=1+1"})
    assert np.array_equal(run.read()["time_s"], np.arange(3000) / 1000)
    assert run.problems == ["events.jsonl: line 1 is damaged, and its event is lost"]


def test_a_users_own_files_are_never_overwritten(tmp_path):
    (tmp_path / "rig.toml").write_text("mine")
    with pytest.raises(InputError, match=r"would overwrite rig\.toml"):
        refuse_existing(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        refuse_existing(tmp_path / "rig.toml")


def test_a_label_cannot_lead_out_of_the_runs_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [fresh_folder("../../<script>/=x") for _ in range(2)]
    assert sorted((tmp_path / "runs").iterdir()) == [folder.resolve() for folder in folders]


def test_what_is_no_run_is_refused_in_words(record, tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        open_run(tmp_path / "nothing")
    header = record(1) / "run.json"
    with pytest.raises(InputError, match="did you mean speed_rpm"):
        open_run(header.parent).read(["speed"])
    header.write_text(json.dumps(json.loads(header.read_text()) | {"format": 2}))
    with pytest.raises(InputError, match="upgrade"):
        open_run(header.parent)
    header.write_text("[")
    with pytest.raises(InputError, match="damaged"):
        open_run(header.parent)


def test_a_folder_of_format_1_still_opens():
    """It was written by release 0.1.0 with the signals below, and must never be written again."""
    run = open_run(Path(__file__).parent / "format-1")
    found = run.read()
    assert run.problems == []
    assert found["speed_rpm"][5:-5] == pytest.approx(
        1000 * np.sin(2 * found["time_s"][5:-5]), abs=1
    )
    assert np.array_equal(run.read([], 1.45, 1.55)["time_s"], np.arange(1450, 1551) / 1000)
    assert (run.rig.wec.mass_kg, run.floater.total_mass_kg) == (25500, 25500 + 13435)
    assert run.calibration.pto.inertia_kg_m2 == 0.1285
    assert [(event.kind, event.time_s) for event in run.events] == [("trip", 1.5)]
    assert run.summary["state"] == "tripped"
