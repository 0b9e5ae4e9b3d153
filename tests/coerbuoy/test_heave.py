from importlib import resources

import numpy as np
import pytest

from emulator.coerbuoy.heave_simulation import BuoySimulation, DrivenBuoy
from emulator.coerbuoy.hydro_tables import AT_REST, load_tables
from emulator.coerbuoy.model import Simulation
from emulator.coerbuoy.protocol import Answer
from emulator.coerbuoy.regenerate import compute_rows, linearised
from emulator.coerbuoy.seas import Waves
from emulator.coerbuoy.setups import load_setup
from emulator.config.rig import load_rig
from emulator.errors import InputError
from emulator.hydro.floater import load_floater
from emulator.hydro.ideal import IdealPto
from emulator.hydro.readers import read_hydro
from emulator.waves.excitation import Excitation
from emulator.waves.sea import parse_sea

RIG = load_rig("coerbuoy1")


def simulated(series, pto, duration_s, ramp_s=0.0, initial_heave_m=0.0, rig=RIG):
    simulation = BuoySimulation(
        rig, load_floater(rig), series, pto, duration_s, ramp_s, initial_heave_m
    )
    return next(simulation.chunks())


def as_series(waves):
    time_s, dt_s = np.linspace(0, waves.record_s, 4096, endpoint=False, retstep=True)
    magnitude, phase = (t[AT_REST] for t in load_tables().heave.excitation(waves.omega_rad_s))
    force = Waves(waves.omega_rad_s, waves.amplitude_m * magnitude, waves.phase_rad + phase)
    return Excitation("record", dt_s, waves.elevation(time_s), force.elevation(time_s), True)


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("sea", [(1, 6), (3, 9)])
def test_the_device_moves_like_the_benchmark_s_buoy_in_easy_mode(sea):
    waves = Waves.irregular(*sea)
    benchmark = Simulation(load_setup().buoy, load_tables(), waves, easy=True)
    expected = benchmark.run(lambda _: Answer.holding(0))
    found = simulated(as_series(waves), IdealPto(), expected["time_s"][-1])
    assert error(found["heave_m"], expected["stroke_m"]) < 0.02
    assert error(found["excitation_force_n"], expected["excitation_force_n"]) < 0.02


def test_static_friction_ends_a_decay_away_from_the_centre():
    calm = load_floater(RIG).excitation(parse_sea("calm"), 40)
    heave_m = simulated(calm, IdealPto(), 40, initial_heave_m=1)["heave_m"]
    assert np.ptp(heave_m[-1000:]) < 1e-4
    assert 0.001 < abs(heave_m[-1]) < 30e3 / 268e3


def test_a_buoy_driven_by_a_simulation_s_forces_repeats_its_motion_however_they_are_cut():
    sea = load_floater(RIG).excitation(parse_sea("SS3", RIG), 60)
    run = simulated(sea, IdealPto.from_rig(RIG), 60, ramp_s=5)
    inputs = np.array(
        [run["time_s"], run["excitation_force_n"] - run["pto_force_n"], run["elevation_m"]]
    )
    whole, pieces = DrivenBuoy(RIG).advance(*inputs), DrivenBuoy(RIG)
    assert error(whole, run["velocity_m_s"]) < 0.003
    cut = [pieces.advance(*part) for part in np.array_split(inputs, 7, axis=1)]
    assert np.array_equal(np.concatenate(cut), whole)


def test_the_end_stop_shortens_the_stroke():
    sea = load_floater(RIG).excitation(parse_sea("regular:h=4,t=9"), 30)
    near = RIG.changed({"wec.end_stop_m": 2.0})
    free, stopped = (simulated(sea, IdealPto(), 30, 5, rig=rig)["heave_m"] for rig in (RIG, near))
    assert 2 < abs(stopped).max() < abs(free).max() - 0.3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wec.mass_kg": 1e5}, "mass_kg does not apply"),
        ({"wec.setup": "orig"}, "wec.setup is 'orig'"),
    ],
)
def test_a_key_that_the_model_cannot_honour_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        DrivenBuoy(RIG.changed(change))


def test_the_bundled_linearisation_is_that_of_the_bundled_tables():
    stored = read_hydro(str(resources.files("rig_config") / "coerbuoy" / "linear.csv"))
    fresh = linearised(load_tables())
    for name in ("added_mass_kg", "damping_n_s_per_m", "excitation_n_per_m", "mass_kg"):
        assert getattr(stored, name) == pytest.approx(getattr(fresh, name), rel=1e-3)
    assert stored.stiffness_n_per_m == pytest.approx(9810 * 16 * np.pi - 450e3 / 2)


def test_capytaine_gives_the_bundled_tables_again():
    pytest.importorskip("capytaine")
    heave, (row,) = load_tables().heave, compute_rows(0.0, [0.7])
    columns = (heave.excitation_n_per_m, heave.phase_rad, heave.added_mass_kg)
    assert row[[4, 5, 8]] == pytest.approx([table[AT_REST, 6] for table in columns], rel=1e-3)
