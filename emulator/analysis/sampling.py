"""Recorded channels on an even clock, with their delays and the drive train taken out."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from emulator.config.calibration import Calibration
from emulator.config.rig import Rig
from emulator.recording.segments import Columns
from emulator.scaling import Scaling


class Chain(NamedTuple):
    """What lies between the PTO's command and the recorded force, at full scale."""

    #: Full-scale seconds per second of the record.
    time_ratio: float = 1.0
    mass_kg: float = 0.0
    coulomb_n: float = 0.0
    viscous_n_s_per_m: float = 0.0
    transducer_lag_s: float = 0.0
    #: A held command acts, on average, half a cycle after it is recorded.
    hold_s: float = 0.0

    @classmethod
    def of_bench(cls, rig: Rig, calibration: Calibration | None) -> Self:
        """From the calibration; a rig without one has its data sheets' inertia and no friction."""
        known, scaling = calibration or Calibration.from_data_sheets(rig), Scaling.from_rig(rig)
        return cls(
            scaling.time_ratio,
            known.pto.inertia_kg_m2 * scaling.mass_per_inertia,
            known.pto.coulomb_nm * scaling.force_per_torque,
            known.pto.viscous_nm_s * scaling.damping_ratio,
            known.transducer_lag_s * scaling.time_ratio,
            0.5 / rig.loop.rate_hz * scaling.time_ratio,
        )


def evenly(
    record: Columns, start_s: float, span_s: float, lags_s: Mapping[str, float] | None = None
) -> Columns:
    """Every channel from `start_s` up to, but without, the span's end, at about its own rate.

    A channel named in `lags_s` is read that much later, which undoes its delay.
    """
    from scipy.interpolate import CubicSpline

    time_s = record["time_s"]
    count = max(round(span_s / float(np.median(np.diff(time_s)))), 4)
    even = {"time_s": start_s + span_s * np.arange(count) / count}
    for name in record.keys() - {"time_s"}:
        at_s = np.clip(even["time_s"] + (lags_s or {}).get(name, 0.0), time_s[0], time_s[-1])
        even[name] = CubicSpline(time_s, record[name])(at_s)
    return even


def rate_of(values: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """The derivative of a cubic spline, which holds down to a few samples per period."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(time_s, values)(time_s, 1)


def harmonics(values: np.ndarray) -> np.ndarray:
    """The complex amplitude of each harmonic of an evenly sampled span, from the first."""
    return 2 * np.fft.rfft(values, norm="forward")[1:]


def harmonic_frequencies(time_s: np.ndarray) -> np.ndarray:
    """The frequencies of `harmonics`, in rad/s."""
    return math.tau * np.fft.rfftfreq(len(time_s), time_s[1] - time_s[0])[1:]
