"""A run's past in a fixed amount of memory, however long the run is."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from emulator.config.wiring import SIDES
from emulator.scaling import RPM

Rows = Mapping[str, np.ndarray]

RECORDED = (
    "elevation_m",
    "heave_m",
    "speed_rpm",
    "reference_speed_rpm",
    "excitation_force_n",
    "restoring_force_n",
    "radiation_force_n",
    "other_force_n",
    "pto_force_n",
    "emulator_command_nm",
    "pto_command_nm",
    "shaft_torque_nm",
    "dc_voltage_v",
    "dump_power_w",
    "pto_electrical_power_w",
)
_INDEX = {name: i for i, name in enumerate((*RECORDED, "shaft_power_w", "emulator_power_w"))}

#: Bench time. The last stands for the whole run.
SPANS_S = (10.0, 60.0, 600.0, 3600.0, 8 * 3600.0, math.inf)
BINS = 500
SPEED_BINS = 80


@dataclass(frozen=True)
class Trace:
    """The least, mean and greatest value of each channel, in slices of time."""

    start_s: float
    end_s: float
    time_s: np.ndarray
    low: np.ndarray
    mean: np.ndarray
    high: np.ndarray

    def means(self, channel: str) -> np.ndarray:
        return self.mean[_INDEX[channel]]

    def line(self, channel: str) -> np.ndarray:
        """Two values a slice, so that no peak is lost, in the order that the signal is heading."""
        low, high = self.low[_INDEX[channel]], self.high[_INDEX[channel]]
        falling = np.diff(low, prepend=low[:1]) < 0
        return np.where(falling, (high, low), (low, high)).T.ravel()

    def recent_mean(self, channel: str, duration_s: float) -> float:
        """NaN where the bench has no such signal, or there are no rows yet."""
        values = self.means(channel)[self.time_s > self.end_s - duration_s]
        values = values[np.isfinite(values)]
        return float(values.mean()) if len(values) else math.nan


class Envelope:
    """`BINS` slices of time. They slide with the newest row or, for the whole run, widen.

    Rows may come in any order of chunks, and more than once.
    """

    def __init__(self, span_s: float) -> None:
        self._widens = math.isinf(span_s)
        self._bin_s = (SPANS_S[0] if self._widens else span_s) / BINS
        self._first, self._end_s = 0, 0.0
        self._low, self._high = np.full((2, len(_INDEX), BINS), np.nan)
        self._sum, self._count = np.zeros((len(_INDEX), BINS)), np.zeros(BINS)

    def add(self, time_s: np.ndarray, low: np.ndarray, mean: np.ndarray, high: np.ndarray) -> None:
        self._end_s = max(self._end_s, float(time_s[-1]))
        while (excess := int(self._end_s / self._bin_s) + 1 - BINS - self._first) > 0:
            self._widen() if self._widens else self._slide(excess)
        bins = (time_s / self._bin_s).astype(np.int64) - self._first
        starts = np.flatnonzero(np.diff(np.maximum(bins, -1), prepend=-1))
        if len(starts):
            at = bins[starts]
            self._low[:, at] = np.fmin(self._low[:, at], np.fmin.reduceat(low, starts, axis=1))
            self._high[:, at] = np.fmax(self._high[:, at], np.fmax.reduceat(high, starts, axis=1))
            self._sum[:, at] += np.add.reduceat(mean, starts, axis=1)
            self._count[at] += np.diff(starts, append=len(bins))

    def _slide(self, count: int) -> None:
        self._first += count
        self._refill(*(part[..., count:] for part in self._parts()))

    def _widen(self) -> None:
        self._bin_s *= 2
        joins = (np.fmin, np.fmax, np.add, np.add)
        pairs = zip(joins, self._parts(), strict=True)
        self._refill(*(join(part[..., ::2], part[..., 1::2]) for join, part in pairs))

    def _parts(self) -> tuple[np.ndarray, ...]:
        return self._low, self._high, self._sum, self._count

    def _refill(self, *kept: np.ndarray) -> None:
        for part, values, empty in zip(self._parts(), kept, (np.nan, np.nan, 0, 0), strict=True):
            part[..., : values.shape[-1]] = values
            part[..., values.shape[-1] :] = empty

    def trace(self) -> Trace:
        at = np.flatnonzero(self._count)
        return Trace(
            self._first * self._bin_s,
            self._end_s,
            np.minimum((self._first + at + 0.5) * self._bin_s, self._end_s),
            self._low[:, at],
            self._sum[:, at] / self._count[at],
            self._high[:, at],
        )


def columns(rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """What an Envelope takes. A decimated record's `_min` and `_max` columns give the peaks."""
    speed = rows["speed_rpm"] * RPM
    powers = [rows["shaft_torque_nm"] * speed, rows["emulator_command_nm"] * speed]

    def stacked(ending: str) -> np.ndarray:
        return np.array([rows.get(name + ending, rows[name]) for name in RECORDED] + powers)

    mean = stacked("")
    if any(name.endswith("_max") for name in rows):
        return rows["time_s"], stacked("_min"), mean, stacked("_max")
    return rows["time_s"], mean, mean, mean


class History:
    """An envelope for each span, and where each machine has worked. Safe across threads."""

    def __init__(self, max_speed_rpm: float) -> None:
        self._envelopes = {span_s: Envelope(span_s) for span_s in SPANS_S}
        self._speeds_rpm = np.linspace(-max_speed_rpm, max_speed_rpm, SPEED_BINS + 1)
        self._torques_nm = {side: np.full((2, SPEED_BINS), np.nan) for side in SIDES}
        self._lock = threading.Lock()
        #: Grows with every addition, so that a view can tell when there is nothing new.
        self.version = 0

    def add(self, rows: Rows) -> None:
        if not len(rows["time_s"]):
            return
        values = columns(rows)
        bins = np.searchsorted(self._speeds_rpm[1:-1], rows["speed_rpm"])
        for envelope in self._envelopes.values():
            with self._lock:
                envelope.add(*values)
        with self._lock:
            for side, (least, greatest) in self._torques_nm.items():
                np.fmin.at(least, bins, rows[f"{side}_command_nm"])
                np.fmax.at(greatest, bins, rows[f"{side}_command_nm"])
            self.version += 1

    def trace(self, span_s: float) -> Trace:
        with self._lock:
            return self._envelopes[span_s].trace()

    def reach(self, side: str) -> tuple[np.ndarray, np.ndarray]:
        """The speeds and torques of an outline round every operating point so far."""
        with self._lock:
            least, greatest = self._torques_nm[side].copy()
        met = np.isfinite(least)
        speeds = (self._speeds_rpm[:-1] + self._speeds_rpm[1:])[met] / 2
        return np.r_[speeds, speeds[::-1]], np.r_[greatest[met], least[met][::-1]]
