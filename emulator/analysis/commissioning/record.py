"""The record of a commissioning test, at bench scale."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from emulator.recording.reader import Run
from emulator.scaling import RPM, Scaling


class CommissioningError(RuntimeError):
    """The test did not complete, or what it measured cannot be a working bench."""


@dataclass(frozen=True)
class Record:
    """Samples at the loop's own, perhaps uneven, times. Each command holds until the next."""

    time_s: np.ndarray
    angle_rad: np.ndarray
    speed_rad_s: np.ndarray
    shaft_nm: np.ndarray
    emulator_nm: np.ndarray
    pto_nm: np.ndarray

    @classmethod
    def from_run(cls, run: Run) -> Self:
        rows = run.read()
        return cls(
            rows["time_s"],
            rows["heave_m"] / Scaling.from_rig(run.rig).heave_per_angle,
            rows["speed_rpm"] * RPM,
            rows["shaft_torque_nm"],
            rows["emulator_command_nm"],
            rows["pto_command_nm"],
        )

    def impulse(self, command_nm: np.ndarray) -> np.ndarray:
        """The integral of a held command, at each sample."""
        return np.append(0.0, np.cumsum(command_nm[:-1] * np.diff(self.time_s)))

    def held(self, command_nm: np.ndarray, grid_s: np.ndarray) -> np.ndarray:
        """A held command's exact mean around each point of an even grid."""
        step_s = grid_s[1] - grid_s[0]
        edges_s = np.append(grid_s, grid_s[-1] + step_s) - step_s / 2
        return np.diff(np.interp(edges_s, self.time_s, self.impulse(command_nm))) / step_s
