"""How punctual and how busy the loop is, kept as histograms so that memory stays flat."""

import math

import numpy as np

from emulator.jit import Record, Struct, kernel, layout

#: Bins are 2 % wide, from 0.1 µs to 100 s.
_SMALLEST_S = 1e-7
_RATIO = 1.02
_BINS = 1050

TIMING = layout(
    "worst_lateness_s",
    missed="i8",
    lateness=("i8", _BINS),
    compute=("i8", _BINS),
    round_trip=("i8", _BINS),
)


@kernel
def _bin(seconds: float) -> int:
    if not seconds > _SMALLEST_S:
        return 0
    return min(int(math.log(seconds / _SMALLEST_S) / math.log(_RATIO)), _BINS - 1)


@kernel
def note_timing(
    timing: Struct, lateness_s: float, compute_s: float, round_trip_s: float, missed: int
) -> None:
    t = timing[0]
    t.lateness[_bin(lateness_s)] += 1
    t.compute[_bin(compute_s)] += 1
    t.round_trip[_bin(round_trip_s)] += 1
    t.worst_lateness_s = max(t.worst_lateness_s, lateness_s)
    t.missed += missed


def _percentile_us(counts: np.ndarray, share: float) -> float:
    total = np.cumsum(counts)
    index = int(np.searchsorted(total, share * total[-1]))
    return round(1e6 * _SMALLEST_S * _RATIO ** (index + 1), 1) if index else 0.0


def timing_figures(timing: Record) -> dict[str, float]:
    """Each percentile is the upper edge of its bin."""
    return {
        "missed_cycles": int(timing["missed"]),
        "lateness_p50_us": _percentile_us(timing["lateness"], 0.5),
        "lateness_p99_us": _percentile_us(timing["lateness"], 0.99),
        "lateness_max_us": round(1e6 * float(timing["worst_lateness_s"]), 1),
        "compute_p50_us": _percentile_us(timing["compute"], 0.5),
        "compute_p99_us": _percentile_us(timing["compute"], 0.99),
        "round_trip_p50_us": _percentile_us(timing["round_trip"], 0.5),
        "round_trip_p99_us": _percentile_us(timing["round_trip"], 0.99),
    }
