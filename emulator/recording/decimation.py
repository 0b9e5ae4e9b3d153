"""Decimation of a stream, with no phase shift and no peak lost.

Each row is a symmetric low-pass centred on one of the original samples. The channels that load the
bench also get `_min` and `_max` columns: the extremes of the samples nearest to that row.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from emulator.recording.segments import Columns, join

PEAK_CHANNELS = (
    "speed_rpm",
    "shaft_torque_nm",
    "emulator_command_nm",
    "pto_command_nm",
    "dc_voltage_v",
    "dump_power_w",
    "heave_m",
    "pto_force_n",
)
#: A filter would ring on these. The first kind is taken as it stands, the second averaged.
_PICKED = ("time_s", "step", "ramp", "emulating")
_AVERAGED = ("emulator_saturated", "pto_saturated", "dump_power_w")

#: Output rows that the filter reaches to each side.
REACH_ROWS = 4
#: Missed cycles are bridged up to this; a longer gap stays a gap.
LONGEST_BRIDGE_S = 0.5


def peak_columns(channels: Iterable[str]) -> list[str]:
    """The columns that decimation adds to these channels."""
    return [name + end for name in channels if name in PEAK_CHANNELS for end in ("_min", "_max")]


def base_channel(column: str) -> str:
    return column.removesuffix("_min").removesuffix("_max")


def with_peaks(columns: Columns) -> Columns:
    """Full-rate rows in the form of decimated ones: each is its own extreme."""
    return {name: columns[base_channel(name)] for name in peak_columns(columns)} | columns


def low_pass(factor: int, reach_rows: int) -> np.ndarray:
    """A Kaiser-windowed sinc, cut at half the output rate, that passes a cubic unchanged."""
    offset = np.arange(-reach_rows * factor, reach_rows * factor + 1) / factor
    window = np.kaiser(len(offset), 1.5 * reach_rows)
    window[[0, -1]] = 0.0
    taps = np.sinc(offset) * window
    # A short sinc droops by a few parts in 1000. Cancelling its second moment levels the wave band.
    level = window * (offset**2 - np.average(offset**2, weights=window))
    taps -= level * (taps @ offset**2) / (level @ offset**2)
    return taps / taps.sum()


class Decimator:
    """Feed it rows in pieces of any size; the result does not depend on the pieces."""

    def __init__(
        self, channels: Sequence[str], rate_hz: float, factor: int, reach_rows: int = REACH_ROWS
    ) -> None:
        self._rate_hz, self._factor, self._reach = rate_hz, factor, reach_rows * factor
        # The last tap is zero; without it the rest splits into whole output periods.
        self._taps = low_pass(factor, reach_rows)[:-1].reshape(-1, factor).T.copy()
        self._names = ["time_s", *(name for name in channels if name != "time_s")]
        self._sources = {name: name for name in self._names}
        for name in peak_columns(channels):
            self._sources.setdefault(name, base_channel(name))
        #: One row per input column, from `reach` samples before the next output.
        self._held: np.ndarray | None = None

    def push(self, columns: Columns) -> Columns:
        """The rows that these samples complete."""
        block = np.array([columns[name] for name in self._names], dtype=float)
        gap_s = max(LONGEST_BRIDGE_S, 2.5 / self._rate_hz)
        before = block[0, :1] if self._held is None else self._held[0, -1:]
        breaks = np.flatnonzero(np.diff(block[0], prepend=before) > gap_s)
        parts = []
        for index, piece in enumerate(np.split(block, breaks, axis=1)):
            if index:
                parts.append(self.finish())
            if piece.shape[1]:
                self._hold(piece)
                parts.append(self._emit())
        return join(parts) if parts else self._nothing()

    def finish(self) -> Columns:
        """The rows still held back, ending with the last sample itself."""
        if self._held is None:
            return self._nothing()
        last = self._held[:, -1:]
        self._held = np.hstack([self._held, last.repeat(self._reach, axis=1)])
        body = self._emit()
        # What is left runs on from the last row; its peaks go into the closing row.
        rest = self._held[:, self._reach - self._factor // 2 :]
        self._held = None
        if len(body["time_s"]) and body["time_s"][-1] == last[0, 0]:
            return body
        closing = {}
        for name, source in self._sources.items():
            index = self._names.index(source)
            values = np.append(rest[index], last[index])
            ends = {"_min": np.fmin.reduce(values), "_max": np.fmax.reduce(values)}
            closing[name] = np.array([ends.get(name[-4:], values[-1])])
        return join([body, closing])

    def _nothing(self) -> Columns:
        return {name: np.empty(0) for name in self._sources}

    def _hold(self, block: np.ndarray) -> None:
        if self._held is None:
            self._held = block[:, :1].repeat(self._reach + 1, axis=1)
            block = block[:, 1:]
        cycles = np.diff(block[0], prepend=self._held[0, -1]) * self._rate_hz
        if (cycles > 1.5).any():
            block = self._bridged(np.hstack([self._held[:, -1:], block]), cycles)
        self._held = np.hstack([self._held, block])

    def _bridged(self, block: np.ndarray, cycles: np.ndarray) -> np.ndarray:
        """All but the first sample, with straight lines across missed cycles."""
        slots = np.concatenate([[0], np.cumsum(np.maximum(np.rint(cycles), 1))])
        wanted = np.arange(1, slots[-1] + 1)
        result = block[:, np.searchsorted(slots, wanted, side="right") - 1]
        for index, name in enumerate(self._names):
            if name not in ("step", "emulating"):
                result[index] = np.interp(wanted, slots, block[index])
        return result

    def _emit(self) -> Columns:
        assert self._held is not None
        held, factor, reach = self._held, self._factor, self._reach
        count = (held.shape[1] - 1 - 2 * reach) // factor + 1
        if count <= 0:
            return self._nothing()
        periods, first = self._taps.shape[1], reach - factor // 2
        result = {}
        for name, source in self._sources.items():
            values = held[self._names.index(source)]
            nearest = values[first : first + count * factor].reshape(count, factor)
            if name.endswith("_min"):
                result[name] = np.fmin.reduce(nearest, axis=1)
            elif name.endswith("_max"):
                result[name] = np.fmax.reduce(nearest, axis=1)
            elif name in _PICKED:
                result[name] = nearest[:, factor // 2].copy()
            elif name in _AVERAGED:
                result[name] = nearest.mean(axis=1)
            else:
                terms = values[: (count + periods - 1) * factor].reshape(-1, factor) @ self._taps
                result[name] = sum(terms[k : k + count, k] for k in range(periods))
        self._held = held[:, count * factor :].copy()
        return result
