import h5py
import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from emulator.errors import InputError
from emulator.recording.logs import read_log

TIME_S = np.arange(300) / 100
OMEGA = 50 * np.sin(2 * TIME_S)
TORQUE = 20 * np.cos(2 * TIME_S)
MAPPING = ["speed_rpm=Omega:rad/s", "shaft_torque_nm=Tq:Nm"]
COLUMNS = {"t": TIME_S, "Omega": OMEGA, "Tq": TORQUE}


def csv(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


def write_v73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in COLUMNS.items():
            file[f"log/{name}"] = values[None, :]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_tdms(path):
    waveform = {"wf_increment": 0.01, "wf_start_offset": 0.0}
    with TdmsWriter(path) as writer:
        writer.write_segment(
            [ChannelObject("Bench", n, COLUMNS[n], waveform) for n in ("Omega", "Tq")]
        )


WRITERS = {
    "csv": lambda path: csv(path, ",".join(COLUMNS), *COLUMNS.values()),
    "mat vectors": lambda path: savemat(path, {**COLUMNS, "gain": 3.0, "who": "lab"}),
    "mat version 4": lambda path: savemat(path, COLUMNS, format="4"),
    "mat struct": lambda path: savemat(path, {"log": COLUMNS}, do_compression=True),
    "simulink": lambda path: savemat(
        path,
        {
            name: {"time": TIME_S, "signals": {"values": COLUMNS[name], "label": ""}}
            for name in ("Omega", "Tq")
        },
    ),
    "mat version 7.3": write_v73,
    "tdms": write_tdms,
}


def check(log):
    assert log["time_s"] == pytest.approx(TIME_S)
    assert log["speed_rpm"] == pytest.approx(OMEGA * 60 / (2 * np.pi))
    assert log["shaft_torque_nm"] == pytest.approx(TORQUE)


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_channels(tmp_path, kind):
    WRITERS[kind](tmp_path / "log.mat")
    check(read_log(tmp_path / "log.mat", MAPPING))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_truncated_log_is_called_so(tmp_path, kind):
    path = tmp_path / "log.mat"
    WRITERS[kind](path)
    path.write_bytes(path.read_bytes()[:-1000] if kind != "csv" else path.read_bytes()[:-40])
    with pytest.raises(InputError, match="truncated"):
        read_log(path, MAPPING)


@pytest.mark.parametrize(
    ("header", "factors"),
    [
        ("time_s,speed_rpm,shaft_torque_nm", (1, 30 / np.pi, 1)),
        ("Time [ms],Shaft Speed (rad/s),TORQUE [kN m]", (1e3, 1, 1e-3)),
        ("Zeit/s,n [1/min],Drehmoment [Nm]", (1, 30 / np.pi, 1)),
    ],
)
def test_our_own_and_obvious_headings_need_no_mapping(tmp_path, header, factors):
    check(
        read_log(
            csv(
                tmp_path / "a.csv",
                header,
                *(f * v for f, v in zip(factors, COLUMNS.values(), strict=True)),
            )
        )
    )


def test_a_mapping_can_number_reverse_and_scale_columns_and_give_the_rate(tmp_path):
    savemat(tmp_path / "a.mat", {"data": np.array([-OMEGA, TORQUE / 50])})
    check(
        read_log(
            tmp_path / "a.mat",
            {"time_s": "100Hz", "speed_rpm": "-1:rad/s", "shaft_torque_nm": "data.2:50"},
        )
    )


def test_channels_at_two_rates_share_the_faster_clock(tmp_path):
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        fast = ChannelObject("A", "Speed", OMEGA, {"wf_increment": 0.01, "unit_string": "rad/s"})
        slow = ChannelObject(
            "B", "Torque", np.arange(4.0), {"wf_increment": 1.0, "unit_string": "N m"}
        )
        writer.write_segment([fast, slow])
    assert read_log(tmp_path / "a.tdms")["shaft_torque_nm"] == pytest.approx(TIME_S)


def test_a_channel_that_the_bench_lacked_is_left_out(tmp_path):
    path = csv(tmp_path / "a.csv", "time_s,speed_rpm,dc_voltage_v", TIME_S, OMEGA, TIME_S * np.nan)
    assert set(read_log(path)) == {"time_s", "speed_rpm"}


@pytest.mark.parametrize(
    ("header", "mapping", "message"),
    [
        ("t,speed", [], "unit of speed is not stated, so it is ambiguous"),
        ("t,Omega", ["speed_rpm=Omega:kg"], "unit of Omega is 'kg'"),
        ("t,Omega", ["speed_rpm=Omga:rpm"], "did you mean Omega"),
        ("t,Omega", ["speed=Omega:rpm"], "did you mean speed_rpm"),
        ("t,ch1", [], "no column is known to be speed_rpm.* t, ch1"),
        ("ch0,speed_rpm", [], "no column is known to be time"),
    ],
)
def test_what_cannot_be_known_is_asked_for(tmp_path, header, mapping, message):
    with pytest.raises(InputError, match=message):
        read_log(csv(tmp_path / "a.csv", header, TIME_S, OMEGA), mapping)


def test_missed_cycles_are_no_gap_but_a_lost_half_second_is(tmp_path):
    rows = np.column_stack([TIME_S, OMEGA])
    short = csv(tmp_path / "a.csv", "t,speed_rpm", np.delete(rows, range(50, 53), axis=0))
    assert len(read_log(short)["time_s"]) == 297
    with pytest.raises(InputError, match="line 52: a gap"):
        read_log(csv(tmp_path / "b.csv", "t,speed_rpm", np.delete(rows, range(50, 100), axis=0)))


def test_a_wrong_type_code_in_a_mat_file_is_refused_before_it_can_crash_scipy(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, COLUMNS)
    doubles = np.array([9, TIME_S.nbytes], "<u4").tobytes()
    path.write_bytes(path.read_bytes().replace(doubles, b"\xff" + doubles[1:]))
    with pytest.raises(InputError, match="damaged"):
        read_log(path, MAPPING)
