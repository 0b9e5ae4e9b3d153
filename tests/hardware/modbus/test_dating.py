import pytest

from emulator.hardware.modbus.dating import MotionClock, Window

COUNTS_PER_S, MODULUS = 400_000, 2**16


def after_steady_turning(counts_per_s=COUNTS_PER_S):
    """The count has just wrapped, and the next sample is due at 0.168 s."""
    clock = MotionClock(MODULUS)
    for cycle in range(42):
        t = cycle * 0.004
        clock.sampled_s(round(counts_per_s * t) % MODULUS, Window(t - 1e-4, t, t + 1e-4))
    return clock


@pytest.mark.parametrize("counts_per_s", [COUNTS_PER_S, -COUNTS_PER_S])
@pytest.mark.parametrize("true_s", [0.168, 0.172, 0.178])
def test_a_slow_exchange_is_dated_by_how_far_the_shaft_has_turned(counts_per_s, true_s):
    counts = round(counts_per_s * true_s) % MODULUS
    dated_s = after_steady_turning(counts_per_s).sampled_s(counts, Window(0.168, 0.178, 0.178))
    assert dated_s == pytest.approx(true_s, abs=1e-5)


@pytest.mark.parametrize(("looks_like_s", "dated_s"), [(0.164, 0.168), (0.2, 0.178)])
def test_a_count_that_freezes_or_jumps_is_not_explained_away(looks_like_s, dated_s):
    counts = round(COUNTS_PER_S * looks_like_s) % MODULUS
    assert after_steady_turning().sampled_s(counts, Window(0.168, 0.17, 0.178)) == dated_s


def test_a_quick_exchange_and_a_shaft_at_rest_are_dated_by_the_exchange():
    assert after_steady_turning().sampled_s(9, Window(0.168, 0.1682, 0.1684)) == 0.1682
    assert after_steady_turning(0).sampled_s(0, Window(0.168, 0.17, 0.178)) == 0.17
