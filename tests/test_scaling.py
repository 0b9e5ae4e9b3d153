import pytest

from emulator.errors import InputError
from emulator.scaling import Scaling


def test_the_reference_bench_has_the_independently_computed_scale(reference):
    scaling = Scaling.from_rig(reference)
    assert scaling.froude_factor == pytest.approx(1.77516, rel=1e-5)
    assert scaling.bench_inertia(25500 + 13435) == pytest.approx(0.36331, rel=2e-5)
    assert scaling.bench_inertia(13770) == pytest.approx(0.12849, rel=2e-5)


def test_at_a_factor_of_four_every_ratio_is_its_closed_form():
    scaling = Scaling(froude_factor=4.0, gearing_rad_per_m=10.0)
    assert scaling.time_ratio == 2
    assert scaling.inertia_compensation == 2
    assert scaling.force_per_torque == 10 * 256
    assert scaling.velocity_per_speed == 0.1
    assert scaling.heave_per_angle == 0.2
    assert scaling.power_ratio == 256
    assert scaling.ratio("power", "model") == 128
    assert scaling.mass_per_inertia == 100 * 512


def test_newtons_law_and_power_hold_at_both_scales():
    scaling = Scaling(froude_factor=2.7, gearing_rad_per_m=33.0)
    acceleration = scaling.velocity_per_speed / scaling.time_ratio
    assert scaling.mass_per_inertia * acceleration == pytest.approx(scaling.force_per_torque)
    power = scaling.force_per_torque * scaling.velocity_per_speed
    assert power == pytest.approx(scaling.power_ratio)


def test_a_given_factor_comes_before_the_rated_torques(reference):
    assert Scaling.from_rig(reference.changed({"scaling.froude_factor": 3})).froude_factor == 3


def test_a_rig_with_nothing_to_set_the_scale_says_what_would(reference):
    with pytest.raises(InputError, match=r"scaling\.froude_factor"):
        Scaling.from_rig(reference.changed({"drivetrain.rated_torque_nm": None}))
