"""The search in the time domain, against optima that have closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from emulator.control.tuning.limits import StdLimits
from emulator.control.tuning.matching import match
from emulator.control.tuning.optimiser import optimise
from emulator.control.tuning.trial import Trials
from emulator.errors import InputError
from emulator.hydro.ideal import IdealPto
from emulator.waves.sea import parse_sea

MASS, DAMPING, STIFFNESS, OMEGA, FORCE = 100.0, 50.0, 900.0, 2.0, 100.0
REACTANCE = OMEGA * MASS - STIFFNESS / OMEGA
WAVE = parse_sea(f"regular:h=0.2,t={math.tau / OMEGA}")


@pytest.fixture
def search(oscillator):
    """Starts from a match at the wrong period, and with three times its damping."""

    def run(law="reactive", efficiency=1.0, max_force_n=math.inf, **options):
        # A saturating PTO is stepped at the pace of the fastest pole.
        floater = oscillator(MASS, DAMPING, STIFFNESS, pole=1e3 if math.isinf(max_force_n) else 10)
        start = match(floater, WAVE, law, period_s=4.0)
        start = replace(start, damping_n_s_per_m=3 * start.damping_n_s_per_m)
        pto = IdealPto(max_force_n=max_force_n)
        trials = Trials(floater, pto, WAVE, math.pi, efficiency=efficiency, duration_s=math.pi)
        return optimise(trials, start, **options), trials

    return run


def test_with_nothing_nonlinear_it_finds_the_impedance_match(search):
    best, _ = search()
    assert best.outcome.electrical_power_w == pytest.approx(FORCE**2 / (8 * DAMPING), rel=0.002)
    assert best.damping_n_s_per_m == pytest.approx(DAMPING, rel=0.03)
    assert best.stiffness_n_per_m == pytest.approx(OMEGA * REACTANCE, rel=0.01)
    best, _ = search("resistive")
    assert best.damping_n_s_per_m == pytest.approx(math.hypot(DAMPING, REACTANCE), rel=0.03)
    assert best.stiffness_n_per_m == 0


def test_under_a_velocity_limit_it_takes_what_theory_allows(search):
    """At an amplitude V, no PTO takes more than F V / 2 − B V² / 2."""
    best, _ = search(limits=StdLimits(velocity_m_s=0.4 / math.sqrt(2)))
    most_w = FORCE * 0.4 / 2 - DAMPING * 0.4**2 / 2
    assert best.outcome.electrical_power_w == pytest.approx(most_w, rel=0.005)
    assert best.limited_by == "velocity"


def test_with_losses_it_finds_the_optimum_of_the_closed_form(search):
    """Power is P (1 + cos θ / cos φ), and the part of it below zero integrates to tan φ − φ."""
    c, k = np.meshgrid(np.arange(20.0, 400), np.arange(-600.0, 0))
    absorbed = c * FORCE**2 / 2 / ((DAMPING + c) ** 2 + (REACTANCE - k / OMEGA) ** 2)
    phase = np.arctan(-k / OMEGA / c)
    electrical = absorbed * (0.7 - (1 / 0.7 - 0.7) * (np.tan(phase) - phase) / math.pi)
    best, _ = search(efficiency=0.7)
    assert best.outcome.electrical_power_w == pytest.approx(electrical.max(), rel=0.005)
    peak = electrical.argmax()
    found = best.damping_n_s_per_m, best.stiffness_n_per_m
    assert found == pytest.approx((c.flat[peak], k.flat[peak]), rel=0.03)


def test_with_a_saturating_force_it_beats_the_match_and_keeps_the_stroke(search):
    best, trials = search(max_force_n=60, stroke_m=0.2)
    assert best.outcome.peak_position_m <= 0.2
    assert best.outcome.limited_share > 0
    matched = trials.run(DAMPING, OMEGA * REACTANCE)
    assert best.outcome.electrical_power_w > matched.electrical_power_w


def test_a_stroke_that_a_weak_pto_cannot_keep_is_refused(search):
    with pytest.raises(InputError, match=r"no setting keeps the position within 0\.01 m"):
        search("resistive", max_force_n=10, stroke_m=0.01)
