import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.recording.decimation import Decimator
from emulator.recording.segments import join, rows

TIME_S = np.arange(10_001) / 1000


def decimate(columns, factor=20, cuts=()):
    decimator = Decimator(list(columns), 1000, factor)
    edges = [0, *sorted(cuts), None]
    parts = [decimator.push(rows(columns, slice(*edges[i : i + 2]))) for i in range(len(edges) - 1)]
    return join([*parts, decimator.finish()])


@pytest.mark.parametrize("factor", [2, 5, 20])
def test_waves_pass_with_no_phase_shift_and_no_loss(factor):
    out = decimate({"time_s": TIME_S, "speed_rpm": np.sin(6 * TIME_S)}, factor)
    assert out["time_s"] == pytest.approx(TIME_S[::factor])
    # One sample of delay would show as 6e-3.
    assert out["speed_rpm"][5:-5] == pytest.approx(np.sin(6 * out["time_s"][5:-5]), abs=2e-4)


def test_a_shaft_resonance_does_not_alias_into_the_wave_band():
    out = decimate({"time_s": TIME_S, "shaft_torque_nm": np.sin(2 * np.pi * 49.7 * TIME_S)})
    assert np.abs(out["shaft_torque_nm"][5:-5]).max() < 1e-3
    assert out["shaft_torque_nm_max"][5:-5].min() > 0.98


@given(st.integers(0, 206), st.integers(2, 30))
def test_a_spike_of_one_cycle_survives_wherever_it_falls(index, factor):
    torque = np.zeros(207)
    torque[index] = 400.0
    out = decimate({"time_s": TIME_S[:207], "shaft_torque_nm": torque}, factor)
    assert out["shaft_torque_nm_max"].max() == 400.0
    assert (
        abs(out["time_s"][out["shaft_torque_nm_max"].argmax()] - index / 1000)
        <= factor / 2000 + 1e-9
    )
    assert out["time_s"][-1] == TIME_S[206]


@given(st.lists(st.integers(0, 2000), max_size=8))
def test_the_result_does_not_depend_on_the_pieces(cuts):
    kept = np.r_[:700, 713:1200, 1900:2500]
    columns = {"time_s": TIME_S[kept], "speed_rpm": np.random.default_rng(1).normal(size=len(kept))}
    whole, pieced = decimate(columns), decimate(columns, cuts=cuts)
    for name, values in whole.items():
        assert pieced[name] == pytest.approx(values, abs=1e-12)


def test_missed_cycles_do_not_bend_time_and_a_long_gap_stays_empty():
    time_s = TIME_S[np.r_[:2000, 2037:5000, 7000:10_000]]
    out = decimate({"time_s": time_s, "speed_rpm": 3 * time_s, "step": time_s // 2})
    near_miss = (out["time_s"] > 1) & (out["time_s"] < 3)
    assert np.diff(out["time_s"][near_miss]) == pytest.approx(0.02)
    assert out["speed_rpm"][near_miss] == pytest.approx(3 * out["time_s"][near_miss])
    assert not ((out["time_s"] > 5) & (out["time_s"] < 7)).any()
    assert set(out["step"]) == {0, 1, 2, 3, 4}


def test_the_choppers_pulses_keep_their_energy_and_their_sign():
    power_w = 40_000.0 * (np.arange(10_001) % 331 == 100)
    out = decimate({"time_s": TIME_S, "dump_power_w": power_w})
    assert out["dump_power_w"].sum() * 20 == pytest.approx(power_w.sum())
    assert out["dump_power_w"].min() == 0
