from dataclasses import replace

import numpy as np
import pytest

from emulator.errors import InputError
from emulator.hydro.readers import read_hydro, write_table

SI = "omega_rad_s,added_mass_kg,damping_n_s_per_m,excitation_re_n_per_m,excitation_im_n_per_m"
TURN = 2 * np.pi


def _as_is(w, a, b, x):
    return w, a, b, x.real, x.imag


LAYOUTS = {
    SI.upper(): _as_is,
    "period_s,added_mass_kg,damping_n_s_per_m,excitation_abs_n_per_m,excitation_phase_deg": (
        lambda w, a, b, x: (TURN / w, a, b, abs(x), np.angle(x, deg=True))
    ),
    "Frequency [Hz],Added mass [t],Damping [kN·s/m],Gain [kN/m],Phase [rad]": (
        lambda w, a, b, x: (w / TURN, a / 1e3, b / 1e3, abs(x) / 1e3, np.angle(x))
    ),
    "T (s),B33 (kg/s),A33 (kg),|X| (N/m),phase (°)": (
        lambda w, a, b, x: (TURN / w, b, a, abs(x), np.angle(x, deg=True))
    ),
    "f,A,B,Re(X),Im(X)\nrad/s,kg,Ns/m,kN/m,kN/m": (
        lambda w, a, b, x: (w, a, b, x.real / 1e3, x.imag / 1e3)
    ),
    "w,A(w),B(w),Fe_real,Fe_imag": _as_is,
}


def _save(folder, table, header, layout=_as_is):
    columns = (table.added_mass_kg, table.damping_n_s_per_m, table.excitation_n_per_m)
    rows = np.transpose(layout(table.omega_rad_s, *columns))
    np.savetxt(folder / "t.csv", rows, "%.9g", ",", header=header, comments="", encoding="utf-8")
    return folder / "t.csv"


@pytest.mark.parametrize("header", LAYOUTS)
def test_columns_are_found_by_name_and_unit(header, bodies, tmp_path, assert_same):
    assert_same(read_hydro(_save(tmp_path, bodies[0], header, LAYOUTS[header])), bodies[0])


def test_a_written_table_survives_a_german_spreadsheet(bodies, tmp_path, assert_same):
    table = replace(bodies[0], depth=np.inf, volume_m3=24.875, rotary=True)
    path = write_table(table, tmp_path / "t.csv", ["A buoy"])
    text = path.read_text().replace(",", ";").replace(".", ",").replace("\n", ";\r\n")
    path.write_bytes(text.encode("cp1252"))
    found = read_hydro(path)
    assert_same(found, table)
    for name in ("added_mass_inf_kg", "stiffness_n_per_m", "rho", "depth", "volume_m3", "rotary"):
        assert getattr(found, name) == getattr(table, name)
    with pytest.raises(InputError, match="already exists"):
        write_table(table, path)


def test_a_table_in_the_other_convention_is_turned_round_with_a_warning(
    bodies, tmp_path, assert_same
):
    path = _save(tmp_path, bodies[0], SI, lambda w, a, b, x: (w, a, b, x.real, -x.imag))
    table = read_hydro(path)
    assert_same(table, bodies[0])
    assert [(finding.kind, finding.warning) for finding in table.findings] == [("convention", True)]
    assert read_hydro(path, convention="plus").at(1).excitation_n_per_m.imag < 0


@pytest.mark.parametrize(
    "header, message",
    [
        ("frequency,A,B,re,im", r"frequency is ambiguous; add \[Hz\] or \[rad/s\]"),
        ("omega,A [lb],B,re,im", "no column of added mass in a known unit"),
        ("", "no headings"),
        (f"# stiffness = 153 kN/m\n{SI}", "SI units"),
        (f"# format = 2\n{SI}", "format 2"),
    ],
)
def test_an_ambiguous_table_is_refused(header, message, bodies, tmp_path):
    with pytest.raises(InputError, match=message):
        read_hydro(_save(tmp_path, bodies[0], header))


@pytest.mark.parametrize(
    "row, message",
    [("0.9,1,1,1,1", "duplicate"), ("1.0,nan,1,1,1", "nan"), ("1.0,1,1", "truncated")],
)
def test_a_bad_row_is_named_by_its_line(row, message, bodies, tmp_path):
    path = _save(tmp_path, bodies[0], SI)
    lines = path.read_text().split("\n")
    path.write_text("\n".join([*lines[:10], row, *lines[11:]]))
    with pytest.raises(InputError, match=f"line 11: .*{message}"):
        read_hydro(path)


def test_negative_hydrostatics_are_set_aside_and_the_coefficients_kept(
    bodies, tmp_path, assert_same
):
    header = f"# stiffness_n_per_m = -5000\n# volume_m3 = -2\n{SI}"
    table = read_hydro(_save(tmp_path, bodies[0], header))
    assert_same(table, bodies[0])
    assert (table.stiffness_n_per_m, table.volume_m3) == (None, None)
    assert [finding.kind for finding in table.findings if finding.warning] == ["hydrostatics"] * 2
