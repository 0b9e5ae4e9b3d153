import math

import pytest

from emulator.config.rig import load_rig, rig_from_dict
from emulator.control.tuning.limits import StdLimits
from emulator.control.tuning.matching import match
from emulator.control.tuning.trial import Trials
from emulator.errors import InputError
from emulator.hydro.floater import load_floater
from emulator.hydro.ideal import IdealPto
from emulator.hydro.readers import read_hydro
from emulator.waves.sea import parse_sea

MASS, DAMPING, STIFFNESS, OMEGA, FORCE = 100.0, 50.0, 900.0, 2.0, 100.0
WAVE = parse_sea(f"regular:h=0.2,t={math.tau / OMEGA}")
#: The Wavestar study: Tp, Hs, γ; the matched k and c; and the c that halves the velocity.
WAVESTAR = [
    (1.412, 0.063, 3.3, -52.06, 2.82, 9.26),
    (1.836, 0.104, 3.3, -67.36, 2.58, 8.48),
    (0.988, 0.0208, 1, -17.77, 2.90, 9.75),
]


@pytest.fixture
def body(oscillator):
    return oscillator(MASS, DAMPING, STIFFNESS)


def gains(design):
    return design.damping_n_s_per_m, design.stiffness_n_per_m


def matched_and_halved(floater, sea, **options):
    free = match(floater, sea, "reactive", **options)
    half = StdLimits(velocity_m_s=free.predicted.velocity_std_m_s / 2)
    return free, match(floater, sea, "reactive", limits=half, **options)


@pytest.mark.parametrize("drivetrain_kg", [0, 60])
def test_the_gains_and_powers_in_a_regular_wave_are_the_closed_forms(body, drivetrain_kg):
    reactance = OMEGA * (MASS + drivetrain_kg) - STIFFNESS / OMEGA
    size = math.hypot(DAMPING, reactance)
    for law, expected, power_w in (
        ("resistive", (size, 0), FORCE**2 / (4 * (DAMPING + size))),
        ("reactive", (DAMPING, OMEGA * reactance), FORCE**2 / (8 * DAMPING)),
    ):
        design = match(body, WAVE, law, drivetrain_mass_kg=drivetrain_kg)
        assert gains(design) == pytest.approx(expected, rel=1e-4)
        assert design.predicted.mean_power_w == pytest.approx(power_w, rel=1e-4)
        assert (design.alpha, design.limited_by) == (0, None)


def test_the_wamit_sphere_gets_wec_sims_gains(shared):
    hydro = shared / "data/wamit/sphere_controls/sphere.out"
    wec = {"hydro": str(hydro), "mass_kg": 261724, "water_density_kg_m3": 1000}
    sphere = load_floater(rig_from_dict({"wec": wec}))
    design = match(sphere, parse_sea("regular:h=2.5,t=9.6664"), "reactive")
    assert gains(design) == pytest.approx((49181, -573350), rel=0.01)


def test_the_match_is_at_the_peak_of_the_force_and_not_of_the_waves(oscillator, body):
    """ω⁻⁵ exp(−1.25 (ωp/ω)⁴) times ω² peaks at (5/3)^¼ ωp."""
    table = body.coefficients
    rising = type(table)(*[table.omega_rad_s] * 3, table.omega_rad_s + 0j)
    design = match(
        oscillator(MASS, DAMPING, STIFFNESS, rising),
        parse_sea("bretschneider:hs=1,tp=4"),
        "reactive",
    )
    assert design.omega_rad_s == pytest.approx((5 / 3) ** 0.25 * math.tau / 4, rel=0.01)


@pytest.mark.parametrize(
    ("limits", "quantity"),
    [
        # At the match, velocity = F / (B (2 + α)). These are its values for α = 6.
        (StdLimits(velocity_m_s=FORCE / (8 * DAMPING) / math.sqrt(2)), "velocity"),
        (StdLimits(FORCE / (8 * DAMPING * OMEGA) / math.sqrt(2), 1.0, 1e4), "position"),
    ],
)
def test_a_limit_on_the_motion_changes_the_damping_alone(body, limits, quantity):
    design = match(body, WAVE, "reactive", limits=limits)
    assert (design.alpha, design.limited_by) == (pytest.approx(6, rel=1e-3), quantity)
    assert gains(design) == pytest.approx((7 * DAMPING, OMEGA**2 * MASS - STIFFNESS), rel=1e-3)


def test_a_force_limit_at_resonance_lowers_the_damping_and_can_contradict_another(oscillator):
    """There the force is F c / (B + c), and the velocity F / (B + c)."""
    resonant = oscillator(MASS, DAMPING, OMEGA**2 * MASS)
    force_n, velocity = FORCE / 5 / math.sqrt(2), FORCE / (1.25 * DAMPING) / math.sqrt(2)
    for limits in (StdLimits(force_n=force_n), StdLimits(math.inf, 1.001 * velocity, force_n)):
        design = match(resonant, WAVE, "reactive", limits=limits)
        assert design.damping_n_s_per_m == pytest.approx(DAMPING / 4, rel=1e-3)
    with pytest.raises(InputError, match=r"no damping meets .* velocity .* force"):
        match(resonant, WAVE, "reactive", limits=StdLimits(math.inf, 0.99 * velocity, force_n))


@pytest.mark.parametrize(("tp", "hs", "gamma", "k", "c", "halving"), WAVESTAR)
def test_the_wavestar_table_is_met_and_halves_the_simulated_velocity(
    shared, oscillator, tp, hs, gamma, k, c, halving
):
    """The body is the one that the row's matched gains imply; the last column is the check."""
    table = read_hydro(shared / "data/wamit/wavestar/wavestar.out", rho=1000)
    floater = oscillator((k + 89.5) * (tp / math.tau) ** 2, c, 89.5, table)
    sea = parse_sea(f"jonswap:hs={hs},tp={tp},gamma={gamma},repeat=200")
    free, limited = matched_and_halved(floater, sea, period_s=tp)
    assert gains(limited) == pytest.approx((halving, k), rel=0.05)
    trials = Trials(floater, IdealPto(), sea, tp)
    fast, slow = (trials.run(*gains(d)).performance.velocity_std_m_s for d in (free, limited))
    assert slow / fast == pytest.approx(0.5, rel=0.01)


def test_the_constrained_design_takes_more_power_only_where_the_actuator_saturates():
    rig = load_rig("wavestar")
    floater, pto = load_floater(rig), IdealPto.from_rig(rig)
    sea = parse_sea("SS3:repeat=200", rig)
    free, limited = matched_and_halved(
        floater, sea, period_s=1.836, drivetrain_mass_kg=pto.drivetrain_mass_kg
    )
    assert limited.predicted.mean_power_w < free.predicted.mean_power_w
    trials = Trials(floater, pto, sea, 1.836)
    saturated, calmer = trials.run(*gains(free)), trials.run(*gains(limited))
    assert saturated.limited_share > calmer.limited_share > 0
    assert calmer.electrical_power_w > saturated.electrical_power_w
