import numpy as np
import pytest

from emulator.coerbuoy.hull import volume
from emulator.coerbuoy.hydro_tables import load_tables
from emulator.coerbuoy.machinery import counted_power, generator, is_held, slipping_brake
from emulator.coerbuoy.model import Simulation
from emulator.coerbuoy.protocol import Answer
from emulator.coerbuoy.scoring import constraint_score
from emulator.coerbuoy.seas import Waves
from emulator.coerbuoy.setups import load_setup

PUBLISHED = load_setup("published").buoy
#: The original's reference runs have the nominal parameters under the original's rules.
NOMINAL = PUBLISHED.model_copy(
    update={"sliding_friction_share": 0, "motoring_share_beyond_limit": 0}
)
RECORD = PUBLISHED.to_struct()[0]
CALM = Waves(np.arange(1, 21) * 2 * np.pi / 40, np.zeros(20), np.zeros(20))


def damper(damping):
    return lambda simulation: Answer.holding(-damping * simulation.now["speed_m_s"])


def mean_power(trace):
    return trace["energy_j"][-1] / trace["time_s"][-1]


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(("height", "expected"), [(-5, 0), (-2, 23.56), (0, 105.54), (9, 211.07)])
def test_the_hull_has_the_published_volumes(height, expected):
    assert volume(float(height)) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("case", "made"),
    [
        ("bench_reg_H1_T6_free", Waves.regular(1, 6)),
        ("bench_reg_H1.5_T9_damp", Waves.regular(1.5, 9)),
        ("bench_reg_H3_T12_free", Waves.regular(3, 12)),
        ("bench_bret_Hs3_Te9_damp", Waves.irregular(3, 9)),
    ],
)
def test_the_waves_are_the_original_s(original, case, made):
    assert made.omega_rad_s == pytest.approx(original.waves(case).omega_rad_s, abs=1e-7)
    trace = original.trace(case)
    assert made.elevation(trace["time_s"]) == pytest.approx(trace["eta_m"], abs=1e-4)


@pytest.mark.parametrize(
    ("sea", "within_limit"), [("H1_T6", 1), ("H1_T9", 1), ("H3_T9", 0.890), ("H3_T12", 0.923)]
)
def test_a_free_buoy_follows_the_original_within_5_mm(original, sea, within_limit):
    case = f"bench_reg_{sea}_free"
    trace = Simulation(NOMINAL, original.tables, original.waves(case)).run(damper(0))[::10]
    expected = original.trace(case)
    assert rms(trace["stroke_m"] - expected["stroke_m"]) < 0.005
    assert rms(trace["angle_rad"] - expected["pitch_rad"]) < 0.03 * rms(expected["pitch_rad"])
    share = constraint_score(trace["time_s"], trace["stroke_m"], 3.5)
    assert share == pytest.approx(within_limit, abs=0.005)


def test_the_decay_follows_the_original_within_2_cm_and_sticks(original):
    waves = original.waves("decay_1m")
    trace = Simulation(NOMINAL, original.tables, waves, initial_stroke_m=1).run(damper(0))[::10]
    assert rms(trace["stroke_m"] - original.trace("decay_1m")["stroke_m"]) < 0.02
    assert trace["stroke_m"][[23, 46, -1]] == pytest.approx([-0.616, 0.339, 0.098], abs=0.02)
    assert not trace["speed_m_s"][125:].any()


@pytest.mark.parametrize(
    ("sea", "kilowatts"),
    [("H1_T6", 49.48), ("H1_T9", 36.77), ("H3_T9", 229.36), ("H3_T12", 137.88)],
)
def test_damped_power_matches_a_separate_implementation_and_has_converged(original, sea, kilowatts):
    waves = original.waves(f"bench_reg_{sea}_damp")
    power, halved, own = (
        mean_power(Simulation(NOMINAL, tables, waves, steps_per_period=steps).run(damper(100e3)))
        for tables, steps in ((original.tables, 10), (original.tables, 20), (load_tables(), 10))
    )
    assert power == pytest.approx(1000 * kilowatts, rel=0.03)
    assert halved == pytest.approx(power, rel=0.01)
    assert own == pytest.approx(power, rel=0.05)


def test_sliding_friction_is_its_kinetic_and_its_damping_term():
    trace = Simulation(PUBLISHED, load_tables(), CALM, initial_stroke_m=1).run(damper(0))
    free = Simulation(NOMINAL, load_tables(), CALM, initial_stroke_m=1).run(damper(0))
    # Early in the release the motions are still alike, so the forces differ by the friction.
    friction = trace["net_force_n"][3] - free["net_force_n"][3]
    assert friction == pytest.approx(15000 + 7500 * abs(trace["speed_m_s"][3]), rel=0.01)


@pytest.mark.parametrize(
    ("command", "speed", "force", "power"),
    [
        (100e3, 1, 100e3, -100324.3),  # the original's figures, where it is consistent
        (-400e3, 1, -266666.7, 262222.2),
        (-100e3, 0.005, 0, 0),
        (-100e3, 1, -100e3, 99675.7),  # the same current, so the same loss, in either direction
        (100e3, -1, 100e3, 99675.7),
        (400e3, 1, 266666.7, -271111.1),
    ],
)
def test_the_generator_gives_its_command_and_always_pays_its_loss(command, speed, force, power):
    delivered, loss = generator(RECORD, command, float(speed))
    assert (delivered, -delivered * speed - loss) == pytest.approx((force, power), abs=0.1)


def test_a_slow_generator_is_at_most_short_circuited():
    speed, resistance = 0.012, 2
    current_squared = (8000 * speed) ** 2 / (resistance**2 + (120 * speed) ** 2)
    loss = resistance * current_squared
    assert generator(RECORD, -1e6, speed) == pytest.approx((-loss / speed, loss))


def test_beyond_the_limit_only_the_published_set_up_charges_motoring():
    lenient = load_setup("original").buoy.to_struct()[0]
    assert [counted_power(RECORD, 3.6, watts) for watts in (5.0, -5.0)] == [0, -5]
    assert [counted_power(lenient, -3.6, watts) for watts in (5.0, -5.0)] == [0, 0]
    assert counted_power(lenient, 3.4, -5.0) == -5


@pytest.mark.parametrize("command", [1e6, -1e6])
def test_the_brake_slips_at_its_power_limit_and_latches_only_when_slow(command):
    assert slipping_brake(RECORD, -0.5, command) == 2000
    assert is_held(RECORD, 0.09, 5e5, command)
    assert not is_held(RECORD, 0.11, 5e5, command)
    assert not is_held(RECORD, 0.0, 2e6, command)


def test_a_brake_slows_the_buoy_both_ways():
    def swing(brake_n):
        simulation = Simulation(NOMINAL, load_tables(), CALM, initial_stroke_m=1)
        speed = simulation.run(lambda _: Answer.holding(0, brake_n))["speed_m_s"]
        return np.array([-speed.min(), speed.max()])

    assert all(swing(5e3) < swing(0))
    assert all(swing(-5e3) == swing(5e3))


def test_the_end_stop_holds_a_buoy_that_is_driven_into_it():
    def push(simulation):
        return Answer.holding(1e6 * np.sign(simulation.now["speed_m_s"]))

    trace = Simulation(PUBLISHED, load_tables(), Waves.regular(3, 9)).run(push)
    assert (trace["stroke_m"].min(), trace["stroke_m"].max()) == (-4, 4)
    assert mean_power(trace) < 0


def test_each_step_takes_the_entry_of_the_answer_that_is_nearest_in_time():
    def staircase(simulation):
        times = simulation.now["time_s"] + np.arange(9) / 8
        return Answer(times, 1000.0 * np.arange(1, 10), np.zeros(9), np.zeros(9))

    trace = Simulation(NOMINAL, load_tables(), CALM, initial_stroke_m=1).run(staircase)
    assert list(trace["generator_force_n"][1:21]) == [0] * 10 + [1000] * 6 + [2000] * 4
