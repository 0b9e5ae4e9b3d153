import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.analysis.sizing.catalogue import read_drives
from emulator.analysis.sizing.dc_link import power_flow
from emulator.analysis.sizing.flywheel import ALLOWED_STRESS_PA, steel_disc
from emulator.analysis.sizing.loads import Loads
from emulator.analysis.sizing.parts import drive_for, transducer_range_nm
from emulator.scaling import Scaling


@pytest.mark.parametrize(
    ("peak_kw", "drive"),
    [(22, "22 kW"), (60, "75 kW"), (22.1, "30 kW"), (0.1, "0.37 kW"), (710, "2 × 355 kW")],
)
def test_a_drive_is_the_first_rating_at_or_above_the_peak(peak_kw, drive):
    assert str(drive_for(peak_kw * 1e3, read_drives())) == drive


def test_an_alternating_load_needs_a_greater_range_than_a_steady_one():
    assert transducer_range_nm(100, 150) == 200
    assert transducer_range_nm(-150, 150) == 500


@given(st.floats(1e-4, 500), st.floats(100, 12000))
def test_a_flywheel_is_a_steel_disc_of_the_inertia_asked_for(inertia, rpm):
    disc = steel_disc(inertia, rpm)
    radius, omega = disc.diameter_m / 2, rpm * math.pi / 30
    assert disc.mass_kg == pytest.approx(7850 * math.pi * radius**2 * disc.thickness_m)
    assert disc.mass_kg * radius**2 / 2 == pytest.approx(inertia)
    assert disc.stored_energy_j == pytest.approx(disc.mass_kg * disc.rim_speed_m_s**2 / 4)
    assert disc.stress_pa == pytest.approx(0.825 * 7850 * (omega * radius) ** 2)
    assert disc.stress_pa <= ALLOWED_STRESS_PA * (1 + 1e-9)


@given(st.floats(-3e4, 2e5), st.sampled_from([0.0, 1.0]))
def test_a_boiled_down_motion_gives_the_loads_of_the_whole_one(mass_kg, pto_share):
    random = np.random.default_rng(1)
    velocity, acceleration, noise = random.normal(size=(3, 4000))
    force = pto_share * (45e3 + 3e4 * velocity + 1e4 * acceleration + 5e3 * noise)
    motion = {
        "time_s": np.arange(4000.0),
        "heave_m": noise,
        "velocity_m_s": velocity,
        "acceleration_m_s2": acceleration,
        "pto_force_n": force,
    }
    demand = Loads.of(motion, 0.0).demand(Scaling(2.0, 90.0), mass_kg)
    torque = (force + mass_kg * acceleration) / (90 * 16)
    assert demand.peak_torque_nm == pytest.approx(abs(torque).max(), rel=1e-3)
    assert demand.peak_power_w == pytest.approx(abs(torque * 90 * velocity).max(), rel=1e-3)
    assert demand.rms_torque_nm == pytest.approx(np.sqrt(np.mean(torque**2)), abs=1e-9)


def test_a_lossless_bench_dumps_the_kinetic_energy_that_its_capacitors_cannot_hold(reference):
    rig = reference.changed({"virtual": {"machine_efficiency": 1.0}})
    scaling, top_speed, omega, inertia = Scaling.from_rig(rig), 200.0, 2.0, 0.5
    time_s = np.arange(0, 20 * math.pi, 0.001)
    speed, acceleration = (
        top_speed * np.sin(omega * time_s),
        top_speed * omega * np.cos(omega * time_s),
    )
    force_n = 0.3 * speed * scaling.force_per_torque
    motion = {
        "time_s": time_s * scaling.time_ratio,
        "velocity_m_s": speed / 90,
        "acceleration_m_s2": acceleration / 90 / scaling.time_ratio,
        "pto_force_n": force_n,
        "pto_command_n": force_n,
    }
    flow = power_flow(rig, motion, inertia)
    pulse_j = inertia * top_speed**2 / 2 - 0.006 * ((680**2 + 650**2) / 2 - 540**2) / 2
    assert flow.dump_peak_w == pytest.approx(inertia * top_speed**2 * omega / 2, rel=1e-3)
    assert flow.dump_pulse_j == pytest.approx(pulse_j, rel=1e-3)
    assert flow.dump_mean_w == pytest.approx(pulse_j * omega / math.pi, rel=1e-3)
    assert flow.grid_mean_w == pytest.approx(flow.dump_mean_w, rel=5e-3)
    # Without the common bus, the grid also pays for all that the PTO absorbs.
    assert flow.grid_mean_separate_w > 0.3 * top_speed**2 / 2
