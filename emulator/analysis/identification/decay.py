"""Damping ratio and natural period from a free decay."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from emulator.analysis.identification.records import Record
from emulator.errors import InputError

#: Swings under this share of the record's range, or under so many times its noise, are left out.
_SMALLEST_SWING, _NOISE_FACTOR = 0.03, 10.0
#: A swing that takes this much longer or shorter than the first is no part of the same decay.
_IRREGULAR = 0.35
#: Swings of fewer samples are noise.
_FEWEST_SAMPLES = 4
#: Motion that grows back to this share of the first swing is forced, or is a second release.
_REVIVED = 0.3


@dataclass(frozen=True, eq=False)
class Decay:
    source: str
    damping_ratio: float
    natural_period_s: float
    damped_period_s: float
    logarithmic_decrement: float
    #: The crests and troughs that were used, from the release on.
    peak_time_s: np.ndarray
    peaks: np.ndarray
    #: From each swing to the next: it rises with Coulomb friction, and falls with drag.
    damping_ratio_by_swing: np.ndarray


def _damping_ratio(decrement: np.ndarray) -> np.ndarray:
    """Λ = 2πξ / √(1 − ξ²), solved for ξ."""
    return decrement / np.hypot(math.tau, decrement)


def decaying_signal(record: Record) -> tuple[str, np.ndarray]:
    """The heave, or else the velocity, which decays alike."""
    name = "velocity_m_s" if record.moves and "heave_m" not in record.signals else "heave_m"
    return name, record.need(name, "a free decay")


def measure_decay(record: Record) -> Decay:
    """Follow the largest swing and those after it.

    Swings are measured from crest to trough and timed half-way, so that neither the rest position
    nor the moment of release need be known.
    """
    if record.purpose not in (None, "decay"):
        raise InputError(f"{record.source}: is a test of the {record.purpose}, not a free decay")
    time_s, (_, values) = record.time_s, decaying_signal(record)
    turns = _turning_points(values)
    turns = turns[int(abs(np.diff(values[turns])).argmax()) :] if len(turns) > 1 else turns
    middles_s = np.array([_half_way_s(time_s, values, *pair) for pair in pairwise(turns)])
    halves_s, swings = np.diff(middles_s), abs(np.diff(values[turns]))
    regular = (abs(halves_s / halves_s[:1] - 1) < _IRREGULAR) & (swings[1:] < 1.1 * swings[:-1])
    count = int(np.argmin(np.r_[regular, False]))
    if count == 0 or halves_s[0] < _FEWEST_SAMPLES * (time_s[1] - time_s[0]):
        raise InputError(
            f"{record.source}: shows no whole period of a free decay; it needs a release, then a "
            "trough and a crest well above the noise. Choose the part with --start and --end"
        )
    revived = np.flatnonzero(swings[count:] > max(1.1 * swings[count], _REVIVED * swings[0]))
    if len(revived):
        raise InputError(
            f"{record.source}: the motion grows again at {time_s[turns[count + revived[0]]]:.4g} "
            "s, so it is not one free decay; choose one with --start and --end, or --map the "
            "force or the waves that drive it"
        )
    turns, half_s = turns[: count + 2], float(halves_s[:count].mean())
    reach = max(round(half_s / 6 / (time_s[1] - time_s[0])), 1)
    peaks = np.array([_crest(values, turn, reach) for turn in turns[1:]])
    peaks = np.r_[_release(values, turns[0], turns[1], reach), peaks]
    by_swing = -2 * np.diff(np.log(abs(np.diff(peaks))))
    decrement = by_swing.mean()
    if abs(peaks[-1] - peaks[-2]) > 0.95 * abs(peaks[1] - peaks[0]):
        raise InputError(f"{record.source}: the motion does not die away, so it is no free decay")
    ratio = float(_damping_ratio(decrement))
    return Decay(
        record.source,
        damping_ratio=ratio,
        natural_period_s=2 * half_s * math.sqrt(1 - ratio**2),
        damped_period_s=2 * half_s,
        logarithmic_decrement=float(decrement),
        peak_time_s=np.r_[max(time_s[turns[1]] - half_s, time_s[0]), time_s[turns[1:]]],
        peaks=peaks,
        damping_ratio_by_swing=_damping_ratio(by_swing),
    )


def _turning_points(values: np.ndarray) -> np.ndarray:
    """Crests and troughs in turn. The first sample is one if the record starts at a release."""
    from scipy.signal import find_peaks

    # Third differences leave little of the motion, and √20 times the white noise.
    noise = 1.48 * np.median(abs(np.diff(values, 3))) / math.sqrt(20)
    least = max(_SMALLEST_SWING * np.ptp(values), min(_NOISE_FACTOR * noise, 0.2 * np.ptp(values)))
    padded = np.r_[np.median(values), values]
    found = sorted(
        (index - 1, sign)
        for sign in (1, -1)
        for index in find_peaks(sign * padded, prominence=least / 2)[0]
    )
    turns: list[int] = []
    last_sign = 0
    for index, sign in found:
        if sign == last_sign:
            turns[-1] = max(turns[-1], index, key=lambda i: sign * values[i])
        elif not turns or abs(values[index] - values[turns[-1]]) >= least:
            turns.append(index)
            last_sign = sign
    # A record that starts in mid-swing has not shown that swing's height.
    if len(turns) > 1 and turns[0] < turns[1] / 20:
        early = values[turns[0] + max((turns[1] - turns[0]) // 10, 1)] - values[turns[0]]
        turns = turns[int(early / (values[turns[1]] - values[turns[0]]) > 0.08) :]
    return np.array(turns, int)


def _half_way_s(time_s: np.ndarray, values: np.ndarray, first: int, last: int) -> float:
    done = (values[first : last + 1] - values[first]) / (values[last] - values[first])
    near = np.flatnonzero(abs(done - 0.5) < 0.1)
    if len(near) < 4:
        near = np.argmax(done > 0.5) + np.array([-1, 0])
    slope, start = np.polyfit(near, done[near], 1)
    return float(np.interp(first + (0.5 - start) / slope, np.arange(len(time_s)), time_s))


def _crest(values: np.ndarray, turn: int, reach: int) -> float:
    """The top of a parabola through the samples around a turn, which noise does not lift."""
    rows = np.arange(max(turn - reach, 0), min(turn + reach + 1, len(values)))
    curve = np.polyfit(rows - turn, values[rows], 2)
    top = np.clip(-curve[1] / (2 * curve[0]), -reach, reach) if curve[0] else 0.0
    return float(np.polyval(curve, top))


def _release(values: np.ndarray, turn: int, following: int, reach: int) -> float:
    """The first peak, which may be the level at which the body was held."""
    start = following - 6 * reach
    held = values[max(start - 4 * reach, 0) : max(start - reach, 0)]
    if len(held) > 2 and abs(np.median(held) - values[turn]) < 0.05 * abs(
        values[following] - values[turn]
    ):
        return float(np.median(held))
    return _crest(values, turn, reach)
