import pytest

from emulator.bench.campaign import Campaign
from emulator.bench.campaign_steps import expand, site_of
from emulator.config.plan import load_plan
from emulator.errors import InputError

STEP = "[[steps]]\nsea = 'SS1'\nduration = 60\n"


@pytest.fixture
def expanded(tmp_path, reference):
    def expand_text(text):
        (tmp_path / "plan.toml").write_text(text)
        plan = load_plan(tmp_path / "plan.toml")
        schedule = expand(plan, reference)
        return schedule, site_of(plan, schedule)

    return expand_text


def test_a_grid_gets_the_same_waves_and_a_repeat_can_get_new_ones(expanded):
    schedule, _ = expanded(
        "repeats = 2\nnew_waves = true\n[[steps]]\nsea = ['SS1', 'SS2']\nduration = '2min'\n"
        "pto = { damping_n_s_per_m = [1e4, 2e4], stiffness_n_per_m = [0, -5e3], mass_kg = 7 }"
    )
    steps = schedule.steps
    assert [(step.sea.name, step.sea.seed) for step in steps] == [
        (sea, seed) for seed in (1, 2) for sea in ("SS1", "SS2") for _ in range(4)
    ]
    assert [tuple(step.gains.model_dump().values()) for step in steps[:4]] == [
        (45000, damping, stiffness, 7) for damping in (1e4, 2e4) for stiffness in (0, -5e3)
    ]
    assert (steps[1].name, steps[1].duration_s) == ("SS1 c=10000 k=-5000", 120)


def test_hours_are_shared_out_by_occurrence(expanded, tmp_path):
    (tmp_path / "site.csv").write_text("Hs,Te,percent\n2,6,19.9\n1,5,60\n1,9,0.1\n5,9,20\n")
    schedule, site = expanded("[[steps]]\nscatter = 'site.csv'\nduration = '8h'\nmax_hs_m = 3")
    seas = ["jonswap:hs=1,te=5", "jonswap:hs=2,te=6"]
    assert [step.sea.name for step in schedule.steps] == seas
    hours = [step.duration_s / 3600 for step in schedule.steps]
    assert hours == pytest.approx([8 * 60 / 79.9, 8 * 19.9 / 79.9])
    assert [site.hours_per_year[sea] for sea in seas] == pytest.approx([0.6 * 8766, 0.199 * 8766])
    assert "0.10% of the year" in schedule.warnings[0]


def test_a_buoys_hours_are_replayed_in_froude_time(expanded, tmp_path):
    rows = [
        f"2018 01 05 {hour:02} 40 0.00 {density} {density} 0.00"
        for hour, density in enumerate((1, 2, 8, 4))
    ]
    header = "#YY  MM DD hh mm .1000 .1500 .2000 .2500"
    (tmp_path / "buoy.txt").write_text("\n".join([header, *rows]) + "\n")
    schedule, _ = expanded(
        "[[steps]]\nspectra = 'buoy.txt'\nstart = 2018-01-05T01:00:00\nend = '2018-01-05 02:59'"
    )
    assert [step.sea.statistics().hm0_m for step in schedule.steps] == pytest.approx(
        [4 * (0.1 * density) ** 0.5 for density in (2, 8)], rel=0.01
    )
    assert schedule.steps[0].duration_s == pytest.approx(3600 / 1.77516**0.5, rel=1e-5)
    assert schedule.steps[0].name.startswith("buoy.txt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name = 'idle'", r"has no \[\[steps\]\]"),
        ("format = 2", "upgrade"),
        (STEP.replace("duration", "duraton"), "steps.1.duraton; did you mean duration"),
        (STEP.replace("60", "-1"), "not a duration"),
        (STEP.replace("SS1", "SS9"), "steps.1: sea SS9"),
        (STEP.replace("'SS1'", "[]"), "steps.1.sea is an empty list"),
        ("[[steps]]\nsea = 'SS1'", "steps.1.duration is missing"),
        (STEP + "scatter = 'a.csv'", "both given"),
        (STEP + "max_hs_m = 2", "only applies with scatter"),
        (STEP + "pto = { damping_n_s_per_m = [1, nan] }", "damping_n_s_per_m.2"),
        (STEP + "pto = { damping = 1 }", "unknown key steps.1.pto.damping"),
        ("repeats = 10000\n" + STEP + "repeats = 10000", "over 10000 steps"),
        ("repeats = 2\n" + STEP.replace("60", "'200d'"), "over a year"),
        (STEP + "[limits]\nmax_damage = 1", "needs an S-N curve"),
        (STEP + "[fatigue]\nreference_range = 1", "fatigue.reference_cycles is missing"),
        (STEP + "[site]\nhours_per_year = { ss1 = 1 }", "did you mean SS1"),
        (STEP + "[site]\nhours_per_year = { SS1 = 9000 }", "a year has"),
    ],
)
def test_a_bad_plan_is_refused_with_its_key(expanded, text, message):
    with pytest.raises(InputError, match=message):
        expanded(text)


def test_the_bundled_plans_last_as_they_say_and_fit_the_reference_bench():
    for name, duration_s in (("validation", 6 * 480), ("endurance", 72 * 3600)):
        forecast = Campaign(name).forecast()
        assert forecast.duration_s == duration_s
        assert [text for text in forecast.refusals if "disk" not in text] == []


def test_the_command_line_wins_over_the_plan_and_only_long_plans_are_decimated(tmp_path):
    def rate_hz(text, *overrides):
        (tmp_path / "plan.toml").write_text(text)
        return Campaign(tmp_path / "plan.toml", overrides=overrides).ready.rig.recording.rate_hz

    assert rate_hz(STEP) is None
    assert rate_hz(STEP + "repeats = 61") == 50
    assert rate_hz(STEP + "[recording]\nrate_hz = 20") == 20
    assert rate_hz(STEP + "[recording]\nrate_hz = 20", "recording.rate_hz=100") == 100
