from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from emulator.analysis.fatigue import Cycles, Damage, Rainflow, relative_damage
from emulator.config.plan import Fatigue


def count(values, cuts=()):
    counter = Rainflow()
    parts = [counter.feed(piece) for piece in np.split(np.array(values, float), sorted(cuts))]
    return sorted(zip(*np.hstack([*parts, counter.residue()]).tolist(), strict=True))


def test_the_worked_example_of_astm_e1049():
    by_range = Counter()
    for size, _, cycles in count([-2, 1, -3, 5, -1, 3, -4, 4, -2]):
        by_range[size] += cycles
    assert by_range == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


@given(st.lists(st.integers(-6, 6), min_size=3, max_size=80), st.lists(st.integers(0, 80)))
def test_segments_count_as_one_piece_does_in_another_program(values, cuts):
    expected = sorted(cycle[:3] for cycle in rainflow.extract_cycles(values) if cycle[0])
    assert count(values, cuts) == count(values) == expected


def test_a_long_noisy_series_with_lost_readings_agrees_too():
    values = np.random.default_rng(3).normal(size=20_000).cumsum()
    expected = sorted(cycle[:3] for cycle in rainflow.extract_cycles(values))
    assert count(np.insert(values, [0, 77, 5000], np.nan), range(0, 20_000, 333)) == expected


def test_constant_cycles_give_miners_sum_and_the_equivalent_load():
    damage = Damage(Fatigue(slope=4, reference_range=100, reference_cycles=1e6), bin_width=1.0)
    damage.feed(np.array([10.0, 60.0] * 1000 + [10.0]))
    damage.close()
    assert damage.total == pytest.approx(1000 / (1e6 * 2**4))
    assert damage.equivalent_range(1000) == pytest.approx(50)
    assert damage.equivalent_range(16_000) == pytest.approx(25)
    assert damage.histogram[50] == damage.histogram.sum() == 1000


def test_the_curve_of_eurocode_detail_100_has_its_published_knee_and_cut_off():
    """EN 1993-1-9: 0.737 of the category at 5 million cycles, and 0.549 of that at 100 million."""
    curve = Fatigue(slope=3, reference_range=100, reference_cycles=2e6, knee_cycles=5e6)
    for size, life in ((200, 2.5e5), (73.7, 5e6), (73.7 * 0.549, 1e8)):
        cycles = Cycles(np.array([size], float), np.zeros(1), np.array([life]))
        assert relative_damage(cycles, curve) == pytest.approx(1, rel=5e-3)
