"""The forces with which the PTO tests the floater. Times and forces are at full scale."""

import math
from typing import Literal, TypeAlias

import numpy as np

from emulator.bench.extension import Extension

Broadband: TypeAlias = Literal["multisine", "chirp", "noise"]

_SAMPLES_PER_PERIOD = 64


def _rise(progress: np.ndarray) -> np.ndarray:
    return 0.5 - 0.5 * np.cos(np.pi * np.clip(progress, 0, 1))


def broadband(
    kind: Broadband, band_rad_s: tuple[float, float], duration_s: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Times, and a signal with a peak of 1 and even power over the band, which fades in and out.

    The multisine has Schroeder's phases, for a low peak, and goes round twice.
    """
    low, high = band_rad_s
    count = 2 * math.ceil(duration_s * high / math.tau * _SAMPLES_PER_PERIOD / 2)
    time_s = duration_s * np.arange(count) / count
    fade_s = duration_s / 40
    if kind == "chirp":  # it passes the band's ends between the fades
        rate = (high - low) / (duration_s - 2 * fade_s)
        signal = np.sin((low - rate * fade_s) * time_s + rate * time_s**2 / 2)
    else:
        omega = math.tau * np.fft.rfftfreq(count, time_s[1])
        lines = np.flatnonzero((omega > low - 3 * omega[1]) & (omega < high + 3 * omega[1]))
        lines, amplitudes = lines[lines > 0], np.zeros(len(omega), complex)
        if kind == "multisine":
            order = np.arange(len(lines := lines[lines % 2 == 0]))
            amplitudes[lines] = np.exp(-1j * np.pi * order * (order + 1) / len(lines))
        else:
            amplitudes[lines] = [1, 1j] @ np.random.default_rng(seed).normal(size=(2, len(lines)))
        signal = np.fft.irfft(amplitudes, count)
    signal *= _rise(time_s / fade_s) * _rise((time_s[-1] - time_s) / fade_s)
    return time_s, signal / abs(signal).max()


class ForceSeries(Extension):
    """Adds a series to the PTO's law, from a bench time on."""

    allows_new_sea = False

    def __init__(self, start_s: float, step_s: float, force_n: np.ndarray) -> None:
        """Both times are the bench's. The series must start and end at zero."""
        self._start_s, self._step_s, self._force_n = start_s, step_s, force_n.tolist()

    def step(self, exchange: np.void) -> None:
        index, share = divmod((float(exchange["time_s"]) - self._start_s) / self._step_s, 1)
        force_n = 0.0
        if 0 <= index < len(self._force_n) - 1:
            before, after = self._force_n[int(index)], self._force_n[int(index) + 1]
            force_n = before + share * (after - before)
        exchange["test_force_n"] = force_n


class PullAndRelease(Extension):
    """Pulls the floater aside against a damper, holds it, and lets go of both at once."""

    allows_new_sea = False

    def __init__(self, release_s: float, force_n: float, damping_n_s_per_m: float) -> None:
        """`release_s` is in bench time; the pull takes the first half of it."""
        self._release_s, self._force_n, self._damping = release_s, force_n, damping_n_s_per_m

    def step(self, exchange: np.void) -> None:
        progress = float(exchange["time_s"]) / self._release_s
        pull_n = self._force_n * (0.5 - 0.5 * math.cos(math.pi * min(2 * progress, 1.0)))
        held_n = pull_n + self._damping * float(exchange["velocity_m_s"])
        exchange["test_force_n"] = held_n if progress < 1 else 0.0
