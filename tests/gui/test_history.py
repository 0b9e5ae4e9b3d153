import math
import pickle

import numpy as np
import pytest

from emulator.config.rig import load_rig
from gui.dump_load import power_flow, time_to_trip_s
from gui.history import BINS, RECORDED, SPANS_S, Envelope, History, columns

BUS = load_rig("reference").dc_bus


def rows(time_s, **channels):
    values = dict.fromkeys(RECORDED, 0.0) | channels | {"time_s": time_s}
    return {name: np.broadcast_to(value, time_s.shape) for name, value in values.items()}


@pytest.mark.parametrize("span_s", SPANS_S)
def test_72_hours_take_the_memory_of_one_and_lose_no_peak(span_s):
    envelope, sizes = Envelope(span_s), []
    for hour in range(72):
        time_s = 3600 * hour + np.arange(0.5, 3600)
        volts = np.where(time_s == 72 * 3600 - 4.5, 744.0, 540.0)
        envelope.add(*columns(rows(time_s, dc_voltage_v=volts)))
        sizes.append(len(pickle.dumps(envelope)))
    assert sizes[-1] == pytest.approx(sizes[0], abs=8)
    trace = envelope.trace()
    assert len(trace.time_s) <= BINS
    assert trace.start_s == pytest.approx(
        max(72 * 3600 - span_s, 0), abs=1 + min(span_s, 1e5) / BINS
    )
    assert (trace.line("dc_voltage_v").min(), trace.line("dc_voltage_v").max()) == (540, 744)


def test_an_earlier_record_may_arrive_after_the_live_rows():
    time_s = np.arange(0, 90, 0.01)
    parts = [rows(part, heave_m=np.sin(part)) for part in np.split(time_s, 3)]
    forward, backward = History(3000), History(3000)
    for early, late in zip(parts, parts[::-1], strict=True):
        forward.add(early)
        backward.add(late)
    for span_s in SPANS_S[:-1]:
        assert backward.trace(span_s).line("heave_m") == pytest.approx(
            forward.trace(span_s).line("heave_m")
        )


def test_a_decimated_record_shows_its_recorded_peaks():
    history = History(3000)
    history.add(rows(np.arange(5.0), dump_power_w=100.0, dump_power_w_max=46000.0))
    trace = history.trace(10)
    assert (trace.means("dump_power_w").max(), trace.line("dump_power_w").max()) == (100, 46000)


def test_the_grid_supplies_what_the_pto_does_not_return():
    history, rpm = History(3000), 100 * 30 / math.pi
    torques = {"emulator_command_nm": 30.0, "shaft_torque_nm": 28.0}
    bus = {"dc_voltage_v": 540.0, "pto_electrical_power_w": 2500.0, "dump_power_w": 200.0}
    history.add(rows(np.arange(0, 20, 0.01), speed_rpm=rpm, **torques, **bus))
    assert power_flow(history.trace(10), BUS) == pytest.approx((700, 3000, 2800, 2500, 200))


def test_a_cold_resistor_at_twice_its_rating_trips_after_ln_2_time_constants():
    assert time_to_trip_s(0.0, 10000, BUS) == pytest.approx(60 * math.log(2))
    assert time_to_trip_s(0.99, 5000, BUS) == math.inf
    assert time_to_trip_s(1.0, 0, BUS) == 0
    assert BUS.chopper_duty(665**2 / 10 / 4) == pytest.approx(0.25)
