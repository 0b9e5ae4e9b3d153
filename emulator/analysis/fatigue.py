"""Rainflow counting of a stream (ASTM E1049, three-point method), and Miner's rule.

Counting packages take a whole series at once. A test of days does not fit in memory, so this
counter carries its open cycles from one piece to the next.
"""

from typing import NamedTuple

import numpy as np

from emulator.config.plan import Fatigue
from emulator.jit import kernel


class Cycles(NamedTuple):
    ranges: np.ndarray
    means: np.ndarray
    #: 1 for a whole cycle, 0.5 for a half.
    counts: np.ndarray


@kernel
def _count(values: np.ndarray, stack: np.ndarray, depth: int, found: np.ndarray) -> tuple[int, int]:
    """The top of the stack is the running extreme: a range that is closed now stays closed."""
    count = 0
    for value in values:
        if not np.isfinite(value) or (depth > 0 and value == stack[depth - 1]):
            continue
        if depth < 2 or (value > stack[depth - 1]) != (stack[depth - 1] > stack[depth - 2]):
            depth += 1
        stack[depth - 1] = value
        while depth >= 3:
            first, second = stack[depth - 3], stack[depth - 2]
            if abs(value - second) < abs(second - first):
                break
            holds_the_start = depth == 3
            found[0, count] = abs(second - first)
            found[1, count] = 0.5 * (first + second)
            found[2, count] = 0.5 if holds_the_start else 1.0
            count += 1
            if holds_the_start:
                stack[0] = second
            depth -= 1 if holds_the_start else 2
            stack[depth - 1] = value
    return depth, count


class Rainflow:
    """Counts the same cycles however the series is cut into pieces. NaN is passed over."""

    def __init__(self) -> None:
        self._open = np.empty(0)

    def feed(self, values: np.ndarray) -> Cycles:
        """The cycles that these values close."""
        stack = np.concatenate([self._open, np.empty(len(values))])
        found = np.empty((3, len(stack)))
        depth, count = _count(np.array(values, dtype=float), stack, len(self._open), found)
        self._open = stack[:depth].copy()
        return Cycles(*found[:, :count])

    def residue(self) -> Cycles:
        """The ranges still open, as the half cycles that they are if the series ends here."""
        ranges = np.abs(np.diff(self._open))
        return Cycles(ranges, 0.5 * (self._open[1:] + self._open[:-1]), np.full(len(ranges), 0.5))


def relative_damage(cycles: Cycles, curve: Fatigue) -> float:
    """Miner's sum. For a curve that has only a slope, a value in proportion to it."""
    reference_cycles = curve.reference_cycles or 1.0
    level = cycles.ranges / (curve.reference_range or 1.0)
    per_cycle = level**curve.slope / reference_cycles
    if curve.knee_cycles is not None:
        knee_level = (reference_cycles / curve.knee_cycles) ** (1 / curve.slope)
        below = level < knee_level
        per_cycle[below] = (level[below] / knee_level) ** curve.lower_slope / curve.knee_cycles
    return float(cycles.counts @ per_cycle)


class Damage:
    """Running totals of one load's cycles under one S-N curve."""

    #: Ranges beyond this many bins share the last.
    MOST_BINS = 4000

    def __init__(self, curve: Fatigue, bin_width: float) -> None:
        self._curve, self._rainflow = curve, Rainflow()
        self.bin_width = bin_width
        #: Cycles by range, in bins from zero.
        self.histogram = np.zeros(self.MOST_BINS)
        self.largest_range = 0.0
        #: See `relative_damage`.
        self.total = 0.0
        self._moment = 0.0  # Σ n (range / bin_width)^slope

    def feed(self, values: np.ndarray) -> None:
        self._add(self._rainflow.feed(values))

    def close(self) -> None:
        """End the series, and count what is still open."""
        self._add(self._rainflow.residue())
        self._rainflow = Rainflow()

    def equivalent_range(self, cycles: float) -> float:
        """The constant range that does the same damage in `cycles`, on the curve's first slope."""
        return self.bin_width * (self._moment / cycles) ** (1 / self._curve.slope)

    def _add(self, cycles: Cycles) -> None:
        widths = cycles.ranges / self.bin_width
        np.add.at(self.histogram, np.minimum(widths, self.MOST_BINS - 1).astype(int), cycles.counts)
        self.largest_range = float(cycles.ranges.max(initial=self.largest_range))
        self.total += relative_damage(cycles, self._curve)
        self._moment += float(cycles.counts @ widths**self._curve.slope)
