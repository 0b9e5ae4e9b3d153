import pytest

from emulator.analysis.sizing.catalogue import read_drives, read_machines
from emulator.errors import InputError

HEADER = "name,rated_power_kw,rated_speed_rpm,inertia_kg_m2"


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "machines.csv"
    path.write_text(text, encoding=encoding)
    return read_machines(path)


def test_the_standard_catalogue_spans_the_ratings_and_marks_its_inertias_as_typical():
    machines, drives_w = read_machines(), read_drives()
    assert {m.rated_speed_rpm for m in machines} == {1500, 1000, 750}
    assert sorted({m.rated_power_w for m in machines}) == drives_w
    assert (drives_w[0], drives_w[-1]) == (370, 500e3)
    assert all(m.typical_inertia for m in machines)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{HEADER}\n,-,-,-\nM 200L,18.5,1470,0.25\nTotal,18.5,1470,0.25\n", "utf-8-sig"),
        (f"{HEADER}\r\n\r\nM 200L,18.5,1470,0.25\r\n", "utf-16"),
        (
            "Offer 7\nModel;Price;Power [kW];Speed (1/min);Inertia [kg·m²]\n"
            "M 200L;on request;18,5;1470;0,25\n",
            "cp1252",
        ),
        ("name,power,speed,rotor inertia\n,W,rpm,kg cm2\nM 200L,18500,1470,2500\n", "utf-8"),
    ],
)
def test_a_machine_reads_the_same_however_its_table_was_saved(tmp_path, text, encoding):
    (machine,) = read(tmp_path, text, encoding)
    assert (machine.name, machine.rated_power_w, machine.max_speed_rpm) == ("M 200L", 18500, 2940)
    assert machine.rated_torque_nm == pytest.approx(9549.3 * 18.5 / 1470, rel=1e-3)
    assert machine.max_torque_nm == 2 * machine.rated_torque_nm
    assert machine.rotor_inertia_kg_m2 == pytest.approx(0.25)
    assert not machine.typical_inertia


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no line of headings has rated_power_kw"),
        (f"{HEADER}\n", "has no rows"),
        (f"{HEADER}\nA,30,1500,\n", "line 2: has no inertia_kg_m2"),
        (f"{HEADER}\nA,30,1500,0.2\nB,-4,1500,0.1\n", "line 3: rated_power_kw is '-4'"),
        (f"{HEADER}\nA,30,1500,0,27\n", "line 2: has 5 cells under 4 headings"),
        (f'{HEADER}\nA,30,"1,500",1\n', "decimals or thousands"),
        (f"{HEADER}\nA,30,1500,0.2\nA,37,1500,0.3\n", "listed twice"),
        (f"{HEADER},rated_torque_nm\nA,30000,1500,0.2,194\n", "check the three values"),
        (f"{HEADER},max_speed_rpm\nA,30,1500,0.2,300\n", "max_speed_rpm is 300, below"),
        (f"{HEADER},max_torqe_nm\nA,30,1500,0.2,300\n", "did you mean max_torque_nm"),
        ("name,power,speed_rpm,inertia_kg_m2\nA,30,1500,0.2\n", "power has no unit"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
