import json
import shutil

import numpy as np
import pytest

from emulator.errors import InputError
from emulator.hydro.floater import Floater, load_floater
from emulator.hydro.ideal import IdealPto, simulate_floater
from emulator.waves.sea import parse_sea

UNSTATED = {"wec.stiffness_n_per_m": None, "wec.added_mass_inf_kg": None, "wec.mass_kg": None}


def test_the_reference_floater_has_the_impedance_of_its_table(reference):
    floater = load_floater(reference)
    assert floater.total_mass_kg == 25500 + 13435 and floater.notes == ()
    table_row = 9609.5 + 1j * (2.0 * (25500 + 11427.2) - 152893 / 2.0)
    assert floater.impedance(2.0) == pytest.approx(table_row, rel=0.005)


def test_a_floater_survives_strict_json_exactly(reference):
    floater = load_floater(reference)
    copy = Floater.from_dict(json.loads(json.dumps(floater.to_dict(), allow_nan=False)))
    assert copy.to_dict() == floater.to_dict()
    assert copy.impedance(1.3) == floater.impedance(1.3) and copy.end_stop_m == np.inf


def test_values_left_out_of_the_rig_come_from_the_file(reference, shared):
    changes = {"wec.hydro": str(shared / "data/wamit/wavebot"), "wec.water_density_kg_m3": 1000}
    floater = load_floater(reference.changed(UNSTATED | changes))
    found = (floater.mass_kg, floater.added_mass_inf_kg, floater.stiffness_n_per_m)
    assert found == pytest.approx((858.414, 820.7449, 23949.8), rel=1e-4)
    assert floater.water_depth_m == 6.1 and "displaced mass" in floater.notes[-1]


@pytest.mark.parametrize("key", ["wec.mass_kg", "wec.stiffness_n_per_m"])
def test_a_value_that_is_nowhere_is_asked_for(reference, key):
    with pytest.raises(InputError, match=f"{key} is missing"):
        load_floater(reference.changed({key: None}))


def test_an_edited_file_is_read_again(reference, tmp_path):
    path = shutil.copyfile(reference.wec.hydro, tmp_path / "buoy.csv")
    rig = reference.changed({"wec.hydro": str(path)})
    load_floater(rig)
    path.write_text("# motion = pitch\n" + path.read_text())
    with pytest.raises(InputError, match=r'set wec\.motion = "pitch"'):
        load_floater(rig)


@pytest.mark.parametrize("sea", ["jonswap:hs=2,tp=7,repeat=200", "regular:h=1,t=4.4"])
def test_five_codes_give_the_sphere_the_same_mean_power(reference, shared, sea):
    sphere = {
        "wec.mass_kg": 261364,
        "wec.stiffness_n_per_m": 769965,
        "wec.water_density_kg_m3": 1000,
        "pto_control.damping_n_s_per_m": 1e5,
        "pto_control.pretension_n": 0,
        "drivetrain": None,
        "emulator": None,
        "pto": None,
    }
    runs = ("wamit/sphere", "nemoh/sphere_v2", "nemoh/sphere_v3", "capytaine/sphere_2021")
    powers_w = []
    for run in (*runs, "capytaine/sphere_2025", "aqwa/sphere", "bemio_h5/sphere_oes10"):
        rig = reference.changed(UNSTATED | sphere | {"wec.hydro": str(shared / "data" / run)})
        floater = load_floater(rig)
        excitation = floater.excitation(parse_sea(sea), 250)
        trace = simulate_floater(floater, excitation, IdealPto.from_rig(rig), 250, 10)
        powers_w.append(
            (trace["pto_force_n"] * trace["velocity_m_s"])[trace["time_s"] >= 50].mean()
        )
    assert 0 < max(powers_w) < 1.03 * min(powers_w)
