import numpy as np
import pytest

from emulator.analysis.validation.alignment import Alignment, align


def waves(time_s, seed=1):
    omega, phase = np.random.default_rng(seed).uniform([[1], [0]], [[3], [7]], (2, 60))
    return np.cos(np.outer(time_s, omega) + phase).sum(axis=1)


@pytest.mark.parametrize(("start_s", "end_s"), [(100, 160), (-20, 80), (-50, 400)])
def test_the_offset_is_found_between_samples_however_the_records_overlap(start_s, end_s):
    other_s = np.arange(0, 300, 0.1)
    rng = np.random.default_rng(2)
    time_s = np.sort(rng.uniform(start_s, end_s, 100 * (end_s - start_s)))
    signal = 3 * waves(time_s) + 50 + rng.normal(size=len(time_s))
    found = align(time_s + 12.345, signal, other_s, waves(other_s), 0.02)
    assert found.offset_s == pytest.approx(12.345, abs=2e-3)
    assert found.correlation > 0.99


def test_a_regular_wave_takes_the_least_of_its_equal_offsets():
    time_s, other_s = np.arange(50, 90, 0.01), np.arange(0, 300, 0.05)
    found = align(time_s, np.sin(2 * (time_s + 0.4)), other_s, np.sin(2 * other_s), 0.02)
    assert found.offset_s == pytest.approx(-0.4, abs=2e-3)


def test_other_waves_and_a_flat_line_do_not_correlate():
    time_s = np.arange(0, 300, 0.05)
    assert align(time_s, waves(time_s, seed=5), time_s, waves(time_s), 0.05).correlation < 0.6
    assert align(time_s, 0 * time_s, time_s, waves(time_s), 0.05).correlation == 0


def test_a_loose_match_is_kept_with_a_warning():
    (warning,) = Alignment(0.0, 0.9).require_match("log.csv", "the sea")
    assert "only loosely (correlation 0.90)" in warning
    assert Alignment(0.0, 0.99).require_match("log.csv", "the sea") == []
