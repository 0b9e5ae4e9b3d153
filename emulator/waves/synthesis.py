"""Series from spectra, and finer or filtered series from recorded ones, all by FFT."""

import math

import numpy as np

from emulator.waves.spectra import Spectrum

#: Catmull-Rom interpolation of a sine errs by up to 0.016 (ω dt)³: 0.003 % at this step.
STEP_RAD = 0.12


def fine_step_s(omega_rad_s: np.ndarray, variances: np.ndarray) -> float:
    """The step at which interpolation errs on these waves as on a sine at `STEP_RAD`."""
    sixth_moment = np.sum(omega_rad_s**6 * variances)
    if sixth_moment == 0:
        return math.inf
    return float(STEP_RAD * (np.sum(variances) / sixth_moment) ** (1 / 6))


def fast_length(least: float) -> int:
    """The first length from `least` with no prime factor above 5, on which an FFT is quick."""
    odd_parts = (3**threes * 5**fives for threes in range(4) for fives in range(3))
    return min(odd * 2 ** max(1, math.ceil(math.log2(max(least, 1) / odd))) for odd in odd_parts)


def harmonics(spectrum: Spectrum, repeat_s: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies from zero, and complex amplitudes, of a sea that repeats after `repeat_s`.

    Each harmonic carries exactly the variance of its band, and only its phase is random, so every
    seed gives the same Hm0 and the same mean power over a whole repeat.
    """
    step = 2 * np.pi / repeat_s
    count = math.ceil(spectrum.highest_rad_s / step) + 1
    omega = step * np.arange(count)
    variances = np.diff(spectrum.variance_below(omega + step / 2), prepend=0.0)
    variances[0] = 0.0
    # A bit generator's stream is fixed for good; Generator's methods may change with numpy.
    phases = 2 * np.pi * (np.random.PCG64(seed).random_raw(count) / 2.0**64)
    return omega, np.sqrt(2 * np.maximum(variances, 0)) * np.exp(1j * phases)


def periodic_series(amplitudes: np.ndarray, count: int) -> np.ndarray:
    """Σ Re(aₖ exp(iωₖt)) at `count` even steps through one repeat."""
    return np.fft.irfft(amplitudes / 2, count, norm="forward")


def periodogram(values: np.ndarray, dt_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies above zero, and the variance of a recorded series at each of them."""
    count = len(values)
    # Tapering 2 % at each end keeps the cut from spreading variance over all frequencies.
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    window = np.sin(np.pi / 2 * np.minimum(from_end / (0.02 * count), 1)) ** 2
    length = fast_length(count)
    tapered = (values - np.average(values, weights=window)) * window
    power = np.abs(np.fft.rfft(tapered, length)[1:]) ** 2
    omega = 2 * np.pi * np.fft.rfftfreq(length, dt_s)[1:]
    return omega, power * (np.var(values) / power.sum() if power.any() else 0.0)


class Transform:
    """A recorded series in the frequency domain, continued smoothly to zero beyond both ends."""

    def __init__(self, values: np.ndarray, dt_s: float) -> None:
        self._count, self._mean = len(values), float(np.mean(values))
        self._margin = max(256, min(len(values), math.ceil(120 / dt_s)))
        # Turning the series about its end points keeps its value and its slope there.
        extended = np.pad(values - self._mean, self._margin, "reflect", reflect_type="odd")
        fade = np.sin(np.pi / 2 * np.arange(self._margin) / self._margin) ** 2
        extended[: self._margin] *= fade
        extended[-self._margin :] *= fade[::-1]
        self._length = fast_length(len(extended))
        self._coefficients = np.fft.rfft(extended, self._length, norm="forward")
        self._coefficients[0] += self._mean
        self.omega_rad_s = 2 * np.pi * np.fft.rfftfreq(self._length, dt_s)

    def series(self, factor: int, gain: np.ndarray | float = 1.0) -> np.ndarray:
        """The series times `gain` at each frequency, with `factor` samples for each of its own."""
        coefficients = self._coefficients * gain
        if factor > 1:
            coefficients[-1] /= 2  # the Nyquist term gains a mirror image
        fine = np.fft.irfft(coefficients, self._length * factor, norm="forward")
        return fine[self._margin * factor :][: (self._count - 1) * factor + 1].copy()
