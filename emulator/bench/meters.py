"""Running totals of a run, kept by the supervisor from the samples that pass through it."""

import math

import numpy as np

from emulator.bench.preparation import Preparation
from emulator.coerbuoy.models import driven_model
from emulator.scaling import RPM, Scaling


class RunningError:
    """The speed error so far, against the ideal floater under the measured shaft torque."""

    def __init__(self, ready: Preparation) -> None:
        self._scaling = Scaling.from_rig(ready.rig)
        self._floater = driven_model(ready.rig, ready.floater)
        self._lag_s = ready.assumed.transducer_lag_s
        self._last: np.void | None = None
        self._error = self._reference = 0.0
        self._ramped_up = False

    @property
    def speed_error(self) -> float | None:
        """None until the start ramp is over and the floater has moved."""
        return math.sqrt(self._error / self._reference) if self._reference else None

    def judge(self, rows: np.ndarray, *, after_gap: bool) -> None:
        """Fill in the rows' `reference_speed_rpm`."""
        count = int(np.count_nonzero(rows["emulating"]))  # a run emulates once, from its start
        if count == 0:
            return
        rows = rows[:count]
        if after_gap or self._last is None:
            self._floater.restart(rows["heave_m"][0], rows["velocity_m_s"][0])
            self._last = rows[0].copy()
        time_s, force_n = rows["time_s"], rows["pto_force_n"]
        # Undoes the transducer's lag. The noise that this adds is integrated away again.
        step_s = np.maximum(np.diff(time_s, prepend=self._last["time_s"]), 1e-9)
        force_n = (
            force_n + self._lag_s * np.diff(force_n, prepend=self._last["pto_force_n"]) / step_s
        )
        self._last = rows[-1].copy()
        velocity = self._floater.advance(
            time_s * self._scaling.time_ratio,
            rows["excitation_force_n"] - force_n,
            rows["elevation_m"],
        )
        reference = rows["reference_speed_rpm"] = velocity / self._scaling.velocity_per_speed / RPM
        judged = self._ramped_up | np.logical_or.accumulate(rows["ramp"] == 1.0)
        self._ramped_up = bool(judged[-1])
        self._error += float(np.sum((rows["speed_rpm"] - reference)[judged] ** 2))
        self._reference += float(np.sum(reference[judged] ** 2))


class Meters:
    """Energies and RMS torques since the start, at bench scale."""

    def __init__(self, ready: Preparation) -> None:
        self._bus = ready.rig.need("dc_bus")
        self._emulator_gain = ready.assumed.emulator.torque_gain
        self._last_s: float | None = None
        self._totals = np.zeros(6)
        self._peak_dump_w = 0.0

    def add(self, rows: np.ndarray, *, after_gap: bool) -> None:
        time_s, speed = rows["time_s"], rows["speed_rpm"] * RPM
        before_s = time_s[0] if after_gap or self._last_s is None else self._last_s
        self._last_s = float(time_s[-1])
        emulator_nm, pto_w = rows["emulator_command_nm"], rows["pto_electrical_power_w"]
        pto_w = np.where(np.isnan(pto_w), rows["shaft_torque_nm"] * speed, pto_w)
        rates = (
            np.ones(len(rows)),
            rows["dump_power_w"],
            self._emulator_gain * emulator_nm * speed - pto_w,
            rows["shaft_torque_nm"] * speed,
            emulator_nm**2,
            rows["pto_command_nm"] ** 2,
        )
        self._totals += np.array(rates) @ np.diff(time_s, prepend=before_s)
        self._peak_dump_w = max(self._peak_dump_w, float(rows["dump_power_w"].max()))

    def figures(self) -> dict[str, float]:
        """No sensor measures the grid: its energy is an estimate without the emulator's losses."""
        elapsed_s, dumped_j, net_j, absorbed_j, emulator, pto = self._totals.tolist()
        elapsed_s = elapsed_s or math.inf
        return {
            "dumped_energy_j": dumped_j,
            "drawn_energy_estimate_j": max(net_j + dumped_j, 0.0),
            "dump_mean_w": dumped_j / elapsed_s,
            "dump_peak_w": self._peak_dump_w,
            "chopper_duty": self._bus.chopper_duty(dumped_j / elapsed_s),
            "mean_power_w": absorbed_j / elapsed_s,
            "emulator_rms_torque_nm": math.sqrt(emulator / elapsed_s),
            "pto_rms_torque_nm": math.sqrt(pto / elapsed_s),
        }
