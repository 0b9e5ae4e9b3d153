import numpy as np
import pytest

from emulator.hardware.clock import NodeClock, RoundTripGate


def estimates(sync_s, true_s, drift, start_ticks):
    clock = NodeClock(1e-6, 2**32)
    ticks = (start_ticks + np.round(true_s * (1 + drift) * 1e6).astype(int)) % 2**32
    return np.array([clock.sampled_s(*each) for each in zip(ticks, sync_s, true_s + 3e-4)])  # noqa: B905


@pytest.mark.parametrize("drift", [-100e-6, 0, 100e-6])
def test_delayed_syncs_leave_no_jitter_across_drift_and_a_wrap(drift):
    sync_s = np.arange(5000) * 0.004
    true_s = sync_s + 50e-6 + np.random.default_rng(1).exponential(100e-6, sync_s.size)
    true_s[100::97] += 3e-3
    error_s = estimates(sync_s, true_s, drift, 2**32 - 5_000_000) - true_s

    assert np.abs(np.diff(error_s)).max() < 3e-6
    assert np.abs(error_s[1000:]).max() < 300e-6


def test_a_late_first_sample_does_not_shift_the_later_ones():
    sync_s = np.arange(100) * 0.02
    true_s = sync_s + 1e-4
    true_s[0] += 0.01
    assert np.abs(estimates(sync_s, true_s, 0, 0) - true_s)[1:].max() < 1e-3


def test_a_stamp_that_stands_still_or_jumps_stays_between_sync_and_arrival():
    clock = NodeClock(1e-6, 2**32)
    for cycle, ticks in enumerate([5, 5, 5, 2**31, 0, 7]):
        sync_s = cycle * 0.004
        assert sync_s - 5e-4 <= clock.sampled_s(ticks, sync_s, sync_s + 1e-3) <= sync_s + 1e-3


def test_without_stamps_no_interval_in_use_is_wrong_by_more_than_a_fifth():
    random, gate, passed = np.random.default_rng(1), RoundTripGate(), []
    for cycle in range(5000):
        out_s, back_s = (random.random(2) < 0.05) * random.uniform(0, 3e-3, 2)
        sync_s = 0.004 * cycle
        estimate_s = gate.sampled_s(sync_s, sync_s + out_s + 1e-3 + back_s)
        if estimate_s is not None:
            passed.append((estimate_s, sync_s + out_s))
    estimated_s, true_s = np.diff(passed, axis=0).T

    assert len(passed) > 4400  # nine in ten are not held up
    assert np.abs(estimated_s / true_s - 1).max() < 0.2


def test_a_bus_that_turns_slow_is_believed_again():
    gate = RoundTripGate()
    gate.sampled_s(0, 1e-3)
    passed = [n for n in range(1, 100) if gate.sampled_s(0.004 * n, 0.004 * n + 3e-3)]
    assert passed[0] <= 6
    assert set(range(60, 100)) <= set(passed)


def test_doubt_alone_leaves_no_long_gap():
    gate = RoundTripGate()
    gate.sampled_s(0, 1e-3)
    assert gate.sampled_s(0.004, 0.019) is None
    assert gate.sampled_s(0.028, 0.043) == pytest.approx(0.028 + 0.007, abs=1e-4)
