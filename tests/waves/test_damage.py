"""Whatever is done to a file, it gives finite numbers or a message."""

import gzip
import io

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from emulator.config.rig import load_rig
from emulator.errors import InputError
from emulator.recording.logs import read_log
from emulator.waves.scatter import read_scatter
from emulator.waves.sea import parse_sea

OMEGA = np.linspace(0.1, 6, 60)
TIME_S = np.arange(40) / 2
ETA = np.sin(TIME_S)
WORDS = [
    b"nan",
    b"1e308",
    b"1e-320",
    b"-",
    b"0",
    b"999.00",
    b"\n",
    b",",
    b";",
    b'"',
    b" ",
    b"\0",
    b"#",
    b"\xff",
]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def workbook(file):
    book = openpyxl.Workbook()
    for row in [[None, 4, 6], [1.5, 1, 2], [2.5, 3, 4]]:
        book.active.append(row)
    book.save(file)


def hdf5(file):
    with h5py.File(file, "w") as store:
        store["t"], store["eta_m"] = TIME_S[None, :], ETA[None, :]


def tdms(file):
    with TdmsWriter(file) as writer:
        writer.write_segment([ChannelObject("A", "eta_m", ETA, {"wf_increment": 0.5})])


def rows(header, line):
    return (
        header
        + "".join(
            line.format(t, e, e * e, t / 50 + 0.03, int(2 * t))
            for t, e in zip(TIME_S, ETA, strict=True)
        )
    ).encode()


FILES = {
    "series": rows("time [s],eta [m]\n", "{0},{1:.3f}\n"),
    "bare series": rows("", "{0} {1:.3f}\n"),
    "stamped series": rows("time;eta [m]\n", "2024-01-02 10:00:{4:02};{1:.3f}\n"),
    "spectrum": rows("f [Hz],S\n", "{3:.2f},{2:.3f}\n"),
    "swden": b"#YY MM DD hh mm .05 .10 .15 .20\n" + b"2018 01 01 00 40 0.0 1.5 2.0 0.1\n" * 2,
    "data_spec": b"#YY MM DD hh mm Sep_Freq\n"
    + b"2020 06 08 03 50 0.2 0.0 (0.05) 1.0 (0.1) 0.5 (0.2)\n" * 2,
    "stdmet": b"#YY MM DD hh mm WVHT DPD\n#yr mo dy hr mn m sec\n"
    + b"2019 08 01 00 10 1.07 8.30\n" * 3,
    "scatter list": b"Hs,Tp,share\n1.5,6,0.3\n2.5,8,0.7\n",
    "scatter matrix": b"Hs/Tp,6,8\n1.5,1,2\n2.5,3,4\n",
    "gzip": gzip.compress(rows("time [s],eta [m]\n", "{0},{1:.3f}\n"), mtime=0),
    "xlsx": written(workbook),
    "mat": written(lambda file: savemat(file, {"log": {"t": TIME_S, "eta_m": ETA, "who": "lab"}})),
    "mat compressed": written(
        lambda file: savemat(file, {"t": TIME_S, "eta_m": ETA}, do_compression=True)
    ),
    "mat 7.3": written(hdf5),
    "tdms": written(tdms),
}
RIG = b'[wec]\nhydro = "a.csv"\n[sea_states]\na = { hs_m = 1.5, tp_s = 6 }\nb = "a:seed=2"\n'

damages = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 1, 4, 30, 10**6]),
        st.sampled_from(WORDS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    for place, lost, added in edits:
        at = int(place * len(content))
        content = content[:at] + added + content[at + lost :]
    return content


def as_sea(path):
    series = parse_sea(str(path)).excitation(OMEGA, OMEGA + 1j, 5)
    return [series.dt_s, series.force_n, series.elevation_m]


def as_scatter(path):
    return [(entry.hs_m, entry.period_s, entry.share) for entry in read_scatter(path)]


def as_log(path):
    return read_log(path).values()


@pytest.mark.parametrize("kind", FILES)
def test_the_undamaged_file_is_a_sea(tmp_path, kind):
    (tmp_path / "file.dat").write_bytes(FILES[kind])
    assert as_sea(tmp_path / "file.dat")[1].any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", FILES)
@given(edits=damages)
def test_a_damaged_file_gives_finite_numbers_or_a_message(tmp_path_factory, kind, edits):
    path = tmp_path_factory.getbasetemp() / "damaged.dat"
    path.write_bytes(damaged(FILES[kind], edits))
    for read in (as_sea, as_scatter, as_log):
        try:
            assert all(np.isfinite(values).all() for values in read(path))
        except InputError as error:
            assert "damaged.dat" in str(error)


@given(edits=damages)
def test_a_damaged_rig_file_gives_seas_or_a_message(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(damaged(RIG, edits))
    try:
        rig = load_rig(path)
        assert all(np.isfinite(parse_sea(name, rig).statistics().hm0_m) for name in rig.sea_states)
    except InputError as error:
        assert "damaged.toml" in str(error) or str(error).startswith("sea ")
