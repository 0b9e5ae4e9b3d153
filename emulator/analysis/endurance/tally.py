"""One pass over a record, which boils it down to sums. Memory does not grow with its length."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from emulator.analysis.endurance.schedule import PlayedStep
from emulator.analysis.fatigue import Damage
from emulator.config.calibration import Calibration, Side
from emulator.config.plan import Fatigue
from emulator.recording.reader import Run
from emulator.recording.segments import Columns, rows
from emulator.scaling import RPM, Scaling

#: A reversal must pass this share of rated speed on each side, so that dither is not counted.
REVERSAL_BAND = 0.005
#: After going slack, the cable must carry this share of the PTO's rating to count as taut again.
TAUT_SHARE = 0.05
#: The torque-speed map has this many bins to each side of zero; the outermost are open-ended.
MAP_BINS = 200

_CHANNELS = (
    *("step", "emulating", "ramp", "speed_rpm", "shaft_torque_nm", "reference_speed_rpm"),
    *("emulator_command_nm", "pto_command_nm", "pto_electrical_power_w", "dump_power_w"),
    *("dump_heat", "emulator_temperature_c", "pto_temperature_c", "pto_force_n"),
)
_PEAKED = ("speed_rpm", "shaft_torque_nm", "pto_force_n")
_HIGHEST = ("dump_heat", "emulator_temperature_c", "pto_temperature_c")


@dataclass
class Totals:
    """Integrals over time and extremes, by name. What was never measured comes out as NaN."""

    sums: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    peaks: dict[str, float] = field(default_factory=lambda: defaultdict(lambda: math.nan))

    @classmethod
    def of(cls, parts: "Sequence[Totals]") -> "Totals":
        whole = cls()
        for part in parts:
            whole.add(part.sums, part.peaks)
        return whole

    def add(self, sums: dict[str, float], peaks: dict[str, float]) -> None:
        for name, value in sums.items():
            self.sums[name] += value
        for name, value in peaks.items():
            self.peaks[name] = float(np.fmax(self.peaks[name], value))

    def mean(self, name: str) -> float:
        """Over the time at full ramp."""
        return ratio(self.sums[name], self.sums["steady_s"])

    def mean_power_w(self, name: str, torque: str = "torque") -> float:
        """A mean power, less the work of the mean torque over the net travel.

        That work is only lent: a pretension takes or gives it according to where the floater
        happens to be when a step ends, and in a small sea it would swamp the result.
        """
        return self.mean(name) - self.mean(torque) * self.mean("speed")

    def friction_nm(self, side: str) -> float:
        """The constant torque against motion that would lose what this side loses."""
        return ratio(self.mean_power_w(f"{side}_loss", f"{side}_drag"), self.mean("abs_speed"))


def ratio(above: float, below: float) -> float:
    return above / below if below > 0 else math.nan


def round_step(least: float) -> float:
    """The first of 1, 2 and 5 times a power of ten that reaches `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return decade * next(factor for factor in (1, 2, 5, 10) if factor * decade >= least * 0.999999)


def timed_chunks(run: Run, channels: Sequence[str]) -> Iterator[Columns]:
    """The record with `dt_s`: the time that each row stands for. A hole in it is no test time."""
    period_s = 1 / run.row_rate_hz
    longest_s = run.rig.limits.stall_s + 1.5 * period_s
    before_s = math.nan
    for chunk in run.chunks(channels, trips=False):
        dt_s = np.diff(chunk["time_s"], prepend=before_s)
        chunk["dt_s"] = np.where(dt_s <= longest_s, dt_s, 1 / run.meta["rate_hz"])
        before_s = chunk["time_s"][-1]
        yield chunk


class _Crossings:
    """Counts a signal's passages from above one level to below another, and back."""

    def __init__(self) -> None:
        self._above: bool | None = None

    def feed(self, above: np.ndarray, below: np.ndarray) -> tuple[int, int]:
        """The falls and the rises."""
        sides = (above & ~below)[above | below].astype(np.int8)
        if not len(sides):
            return 0, 0
        changes = np.diff(sides, prepend=sides[0] if self._above is None else self._above)
        self._above = bool(sides[-1])
        return int((changes < 0).sum()), int((changes > 0).sum())


class Tally:
    """Reads the whole run."""

    def __init__(self, run: Run, curve: Fatigue, steps: Sequence[PlayedStep]) -> None:
        pto, force_per_torque = run.rig.need("pto"), Scaling.from_rig(run.rig).force_per_torque
        self._curve, self._seas = curve, [step.sea for step in steps]
        self._calibration = run.calibration or Calibration.from_data_sheets(run.rig)
        self._rate_hz = run.meta["rate_hz"]
        self._reversal_rpm = REVERSAL_BAND * pto.rated_speed_rpm
        self._taut_nm = TAUT_SHARE * pto.rated_torque_nm
        self._cable = run.rig.need("drivetrain").min_tension_n is not None
        self._directions, self._tension = _Crossings(), _Crossings()
        #: Totals by step and block of time; drift is read from the blocks.
        self.blocks: dict[tuple[int, int], Totals] = defaultdict(Totals)
        block_s = min(max(run.last_row()[0] / 200, 10.0), 600.0)

        self.speed_bin_rpm = round_step(pto.max_speed_rpm / 150)
        self.torque_bin_nm = round_step(pto.max_torque_nm / 100)
        #: Seconds, by torque bin and speed bin.
        self.time_map_s = np.zeros((2 * MAP_BINS, 2 * MAP_BINS))
        load_per_torque = force_per_torque if curve.channel == "pto_force_n" else 1.0
        range_bin = round_step(pto.max_torque_nm * load_per_torque / 500)
        self.damage = Damage(curve, range_bin)
        self.damage_by_sea: dict[str, Damage] = defaultdict(lambda: Damage(curve, range_bin))

        changes_s = [step.changed_s for step in steps if step.changed_s is not None]
        # A run that reaches its end brakes within its planned time, and that counts with its ramps.
        resumed_s = max((e.time_s for e in run.events if e.kind == "resume"), default=-math.inf)
        self._last_sitting_s = resumed_s if run.summary.get("state") == "finished" else math.inf
        peaks = [name + end for name in _PEAKED for end in ("_min", "_max")]
        for chunk in timed_chunks(run, [n for n in (*_CHANNELS, *peaks) if n in run.channels]):
            self._complete(chunk)
            step = np.nan_to_num(chunk["step"]) + np.searchsorted(changes_s, chunk["time_s"])
            step = np.clip(step, 0, len(steps) - 1).astype(int)
            block = (chunk["time_s"] // block_s).astype(int)
            cuts = np.flatnonzero(np.diff(step) | np.diff(block)) + 1
            for first, last in pairwise([0, *cuts, len(step)]):
                self._add(int(step[first]), int(block[first]), rows(chunk, slice(first, last)))
        for damage in (self.damage, *self.damage_by_sea.values()):
            damage.close()

    def _complete(self, chunk: Columns) -> None:
        """Add the columns that this run lacks, and those that are worked out from neighbours."""
        count = len(chunk["time_s"])
        for name in _CHANNELS:
            if name not in chunk:
                chunk[name] = np.full(count, 1.0 if name in ("emulating", "ramp") else np.nan)
        load = chunk[self._curve.channel]
        if f"{self._curve.channel}_min" in chunk:
            # Each row gives both its extremes, in the order in which the load passed through them.
            low, high = (chunk[self._curve.channel + end] for end in ("_min", "_max"))
            rising = _slope(load) >= 0
            load = np.column_stack([np.where(rising, low, high), np.where(rising, high, low)])
        chunk["load"] = load
        for name in _PEAKED:
            chunk.setdefault(f"{name}_min", chunk[name])
            chunk.setdefault(f"{name}_max", chunk[name])
        period_s = _slope(chunk["time_s"]) if count > 1 else chunk["dt_s"]
        acceleration = _slope(chunk["speed_rpm"]) * RPM / period_s
        sides = (("emulator", self._calibration.emulator, 1), ("pto", self._calibration.pto, -1))
        for name, side, sign in sides:
            command = chunk[f"{name}_command_nm"]
            rate = _slope(command) / period_s
            delivered = side.torque_gain * (command - self._lag_s(side) * rate)
            chunk[f"{name}_command_rate"] = rate
            spare = sign * (delivered - chunk["shaft_torque_nm"])
            chunk[f"{name}_drag"] = spare - side.inertia_kg_m2 * acceleration

    def _lag_s(self, side: Side) -> float:
        """From a command to its torque, as the transducer sees it."""
        dead_time_s = self._calibration.dead_time_at(side, self._rate_hz)
        return side.lag_s + dead_time_s + 0.5 / self._rate_hz

    def _add(self, step: int, block: int, part: Columns) -> None:
        dt_s, speed_rpm, torque = part["dt_s"], part["speed_rpm"], part["shaft_torque_nm"]
        speed, electrical = speed_rpm * RPM, part["pto_electrical_power_w"]
        playing = part["emulating"] >= 0.5
        steady = playing & (part["ramp"] >= 1.0)
        playing |= part["time_s"] > self._last_sitting_s
        at_full_ramp = {
            "steady_s": np.ones(len(dt_s)),
            "time": part["time_s"],
            "speed": speed,
            "abs_speed": np.abs(speed),
            "speed_squared": speed**2,
            "torque": torque,
            "mechanical": torque * speed,
            "electrical": electrical,
            "error_squared": (speed_rpm - part["reference_speed_rpm"]) ** 2,
            "reference_squared": part["reference_speed_rpm"] ** 2,
        }
        for side in ("emulator", "pto"):
            at_full_ramp[f"{side}_drag"] = part[f"{side}_drag"]
            at_full_ramp[f"{side}_loss"] = part[f"{side}_drag"] * speed
            at_full_ramp[f"{side}_lagging"] = part[f"{side}_command_rate"] * speed
            at_full_ramp[f"{side}_temperature_c"] = part[f"{side}_temperature_c"]
        while_playing = {
            "test_s": at_full_ramp["steady_s"],
            "mechanical_j": at_full_ramp["mechanical"],
            "electrical_j": electrical,
            "dump_j": part["dump_power_w"],
        }
        steady_s, playing_s = dt_s * steady, dt_s * playing
        sums = {name: _integral(values, steady_s) for name, values in at_full_ramp.items()}
        sums |= {name: _integral(values, playing_s) for name, values in while_playing.items()}
        sums["revolutions"] = _integral(np.abs(speed_rpm), dt_s) / 60
        turns = self._directions.feed(
            speed_rpm > self._reversal_rpm, speed_rpm < -self._reversal_rpm
        )
        sums["reversals"] = sum(turns)
        # Off the full ramp a cable is unloaded on purpose, and a rod may always push.
        tension_nm = part["shaft_torque_nm_min"][steady & self._cable]
        sums["slack_events"] = self._tension.feed(tension_nm > self._taut_nm, tension_nm < 0)[0]
        peaks = {name: np.fmax.reduce(part[name]) for name in _HIGHEST}
        for name in ("speed_rpm", "shaft_torque_nm"):
            peaks[name] = np.fmax.reduce(np.fmax(part[f"{name}_max"], -part[f"{name}_min"]))
        self.blocks[step, block].add(sums, peaks)

        known = playing & np.isfinite(at_full_ramp["mechanical"])
        cells = _bins(torque[known] / self.torque_bin_nm) * 2 * MAP_BINS
        cells += _bins(speed_rpm[known] / self.speed_bin_rpm)
        np.add.at(self.time_map_s.ravel(), cells, dt_s[known])
        self.damage.feed(part["load"].ravel())
        self.damage_by_sea[self._seas[step]].feed(part["load"][steady].ravel())


def _slope(values: np.ndarray) -> np.ndarray:
    """The change per row."""
    return np.gradient(values) if len(values) > 1 else np.zeros(1)


def _bins(widths: np.ndarray) -> np.ndarray:
    return np.clip(np.floor(widths), -MAP_BINS, MAP_BINS - 1).astype(int) + MAP_BINS


def _integral(values: np.ndarray, dt_s: np.ndarray) -> float:
    """A few bad readings are passed over; a channel that has no good one gives NaN."""
    total = float(values @ dt_s)
    if math.isfinite(total):
        return total
    good = np.isfinite(values) & (dt_s > 0)
    return float(values[good] @ dt_s[good]) if good.any() or not dt_s.any() else math.nan
