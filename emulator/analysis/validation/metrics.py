"""Sums over a record, a piece at a time, so that a run of any length fits in memory."""

import math
from dataclasses import dataclass

import numpy as np

from emulator.analysis.plotting import thinned
from emulator.recording.segments import Columns, join, rows
from emulator.scaling import RPM

#: A reference slower than this, RMS, is standing still: no error relative to it means anything.
STANDSTILL_RPM = 1e-6
#: The length of the close view, in bench time.
DETAIL_S = 30.0
_OVERVIEW_POINTS = 4000
_HISTOGRAM_ROWS = 100_000


def ratio(top: float, bottom: float) -> float:
    """NaN where there is nothing to divide by."""
    return float(top / bottom) if bottom else math.nan


def durations_s(time_s: np.ndarray) -> np.ndarray:
    """The time that each row stands for."""
    return np.gradient(time_s) if len(time_s) > 1 else np.zeros(len(time_s))


@dataclass(frozen=True)
class Comparison:
    """A speed against its reference, at bench scale. NaN where the reference stands still."""

    #: RMS(speed − reference) / RMS(reference).
    speed_error: float
    #: The largest |speed − reference|, and that over the largest |reference|.
    peak_error_rpm: float
    peak_error: float
    #: RMS(speed) / RMS(reference).
    amplitude_ratio: float
    #: Positive when the speed trails the reference.
    equivalent_delay_s: float
    #: ∫ torque · (speed − reference) dt: positive when the PTO got more than the floater would
    #: have given. Then that over the energy that the floater would have given.
    energy_error_j: float
    energy_error: float
    reference_rms_rpm: float


class ComparisonSums:
    """Builds a `Comparison`."""

    def __init__(self) -> None:
        self.duration_s = 0.0
        # Time integrals of the products of: error, reference, its slope, and torque.
        self._products = np.zeros((4, 4))
        self._peaks = np.zeros(2)

    def add(
        self,
        time_s: np.ndarray,
        speed_rpm: np.ndarray,
        reference_rpm: np.ndarray,
        torque_nm: np.ndarray,
    ) -> None:
        if len(time_s) < 2:
            return
        weight_s = durations_s(time_s)
        slope = np.gradient(reference_rpm) / weight_s
        signals = np.array([speed_rpm - reference_rpm, reference_rpm, slope, torque_nm])
        self.duration_s += float(weight_s.sum())
        self._products += (signals * weight_s) @ signals.T
        self._peaks = np.maximum(self._peaks, abs(signals[:2]).max(axis=1))

    def result(self) -> Comparison:
        products = self._products
        error, cross, reference = products[0, 0], products[0, 1], products[1, 1]
        rms_rpm = math.sqrt(ratio(reference, self.duration_s))
        moving = 1.0 if rms_rpm > STANDSTILL_RPM else math.nan
        return Comparison(
            speed_error=moving * math.sqrt(ratio(error, reference)),
            peak_error_rpm=float(self._peaks[0]),
            peak_error=moving * ratio(*self._peaks),
            amplitude_ratio=moving * math.sqrt(abs(1 + ratio(2 * cross + error, reference))),
            equivalent_delay_s=self._delay_s() if moving == 1 else math.nan,
            energy_error_j=float(products[0, 3] * RPM),
            energy_error=moving * ratio(products[0, 3], abs(products[1, 3])),
            reference_rms_rpm=rms_rpm,
        )

    def _delay_s(self) -> float:
        """Fit speed = a · reference + b · its slope; a wave delayed by τ has b/a = −tan(ωτ)/ω."""
        products = self._products
        (gain, lead), *_ = np.linalg.lstsq(products[1:3, 1:3], products[1:3, 0])
        omega = math.sqrt(products[2, 2] / products[1, 1])
        return ratio(math.atan2(-lead * omega, 1 + gain), omega)


class Traces:
    """What the plots need of a record: an outline, a close view and a sample of the errors."""

    def __init__(self, duration_s: float) -> None:
        self._duration_s = duration_s
        self._outline: dict[str, list[np.ndarray]] = {}
        self._relative: list[np.ndarray] = []
        self._worst_rpm, self._worst_s = -1.0, 0.0
        #: The rows around the largest error.
        self.detail: Columns = {}
        self._recent: Columns | None = None

    def add(self, piece: Columns) -> None:
        time_s, reference = piece["time_s"], piece["reference_rpm"]
        piece = piece | {"error_rpm": piece["speed_rpm"] - reference}
        share = (time_s[-1] - time_s[0]) / self._duration_s
        broken = self._recent is not None and time_s[0] - self._recent["time_s"][-1] > 1
        for name in ("speed_rpm", "reference_rpm", "error_rpm"):
            lines = self._outline.setdefault(name, [])
            if broken:
                lines.append(np.full((2, 1), np.nan))
            points = 2 + int(share * _OVERVIEW_POINTS)
            lines.append(np.array(thinned(time_s, piece[name], points)))
        picked = slice(None, None, 1 + len(time_s) // (1 + int(share * _HISTOGRAM_ROWS)))
        with np.errstate(divide="ignore", invalid="ignore"):
            self._relative.append(piece["error_rpm"][picked] / reference[picked])

        worst = abs(piece["error_rpm"]).argmax()
        if abs(piece["error_rpm"][worst]) > self._worst_rpm:
            self._worst_rpm, self._worst_s = abs(piece["error_rpm"][worst]), time_s[worst]
        recent = piece if self._recent is None or broken else join([self._recent, piece])
        end_s = max(self._worst_s + DETAIL_S / 2, recent["time_s"][0] + DETAIL_S)
        if recent["time_s"][0] <= self._worst_s and time_s[0] <= end_s:
            self.detail = _last(recent, min(end_s, time_s[-1]))
        self._recent = _last(recent, time_s[-1])

    def outline(self, name: str) -> np.ndarray:
        """Time and value of `speed_rpm`, `reference_rpm` or `error_rpm`, with every peak kept."""
        return np.hstack(self._outline[name])

    @property
    def relative_errors(self) -> np.ndarray:
        """(speed − reference) / reference, at evenly picked rows."""
        values = np.concatenate(self._relative)
        return values[np.isfinite(values)]


def _last(columns: Columns, end_s: float) -> Columns:
    return rows(columns, slice(*columns["time_s"].searchsorted([end_s - DETAIL_S, end_s], "right")))
