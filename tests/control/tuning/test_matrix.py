import math

import numpy as np
import pytest

from emulator import InputError, StdLimits, match_matrix

OMEGA = np.linspace(1, 3, 201)
#: A regular wave of amplitude 0.1 m at 2 rad/s, as one line of a spectrum.
DENSITY = np.where(np.isclose(OMEGA, 2), 0.1**2 / 2 / 0.01, 0)
MASS = np.array([[100.0, 20], [20, 60]])
DAMPING = np.array([[50.0, 15], [15, 30]])
STIFFNESS = np.array([[900.0, -100], [-100, 400]])
FORCE = np.array([1000, 300 + 500j])


def design(mass=MASS, damping=DAMPING, stiffness=STIFFNESS, **options):
    w = OMEGA[:, None, None]
    impedance = damping + 1j * (w * mass - stiffness / w)
    return match_matrix(OMEGA, impedance, np.tile(FORCE, (201, 1)), DENSITY, stiffness, **options)


def test_coupled_modes_take_the_closed_form_optimum():
    found, force = design(), 0.1 * FORCE
    assert found.damping == pytest.approx(DAMPING)
    assert found.stiffness == pytest.approx(4 * MASS - STIFFNESS)
    assert found.mean_power_w == pytest.approx(
        (force.conj() @ np.linalg.solve(DAMPING, force)).real / 8
    )
    assert found.stable


def test_uncoupled_modes_each_get_their_own_alpha():
    """Velocity = F / (B (2 + α)), so half and a quarter of the matched one take α = 2 and 6."""
    matched = 0.1 * abs(FORCE) / (2 * np.diag(DAMPING)) / math.sqrt(2)
    limits = [StdLimits(velocity_m_s=matched[0] / 2), StdLimits(position_m=matched[1] / 4 / 2)]
    found = design(*(np.diag(np.diag(m)) for m in (MASS, DAMPING, STIFFNESS)), limits=limits)
    assert found.alpha == pytest.approx([2, 6], rel=1e-3)


def test_a_limit_on_one_coupled_mode_is_met_exactly_with_the_stiffness_kept():
    found = design(limits=[StdLimits(velocity_m_s=0.3), StdLimits()])
    velocity = np.linalg.solve(DAMPING + found.damping, 0.1 * FORCE)
    assert abs(velocity[0]) / math.sqrt(2) == pytest.approx(0.3, rel=1e-3)
    assert found.stiffness == pytest.approx(4 * MASS - STIFFNESS)
    assert found.stable


def test_a_match_that_leaves_a_mode_no_restoring_force_is_flagged():
    """Added mass can be negative, as in a moon pool."""
    assert not design(mass=np.diag([100.0, -10])).stable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": [StdLimits(velocity_m_s=0.01, force_n=1), StdLimits()]}, "no damping meets"),
        ({"limits": [StdLimits()]}, "one for each of 2 modes"),
        ({"matched_rad_s": 9}, "from 1 to 3"),
        ({"damping": np.full((2, 2), np.nan)}, "impedance .* finite"),
    ],
)
def test_what_cannot_be_designed_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        design(**options)
