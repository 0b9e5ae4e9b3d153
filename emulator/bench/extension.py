"""Python that runs inside the cycle: a user's PTO law, another floater, or a test's own torques."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from emulator.jit import layout

if TYPE_CHECKING:
    from emulator.bench.board import Board

#: What an extension is told, and what it may set. Outputs keep their values until set again.
EXCHANGE = layout(
    # Told, at bench scale
    "time_s",
    "dt_s",
    "ramp",
    "angle_rad",
    "speed_rad_s",
    "shaft_torque_nm",
    # Told, at full scale. In follow mode the motion is the floater's; otherwise the shaft's.
    "heave_m",
    "velocity_m_s",
    "measured_pto_force_n",
    # Told, at full scale and ramped; a device sets them instead
    "elevation_m",
    "excitation_force_n",
    # Set by a device: the other forces on it now, positive upward, and its mass with added mass
    "restoring_force_n",
    "radiation_force_n",
    "other_force_n",
    "mass_kg",
    # Set by a PTO law, positive against rising; the cycle applies the ramp and every limit
    "pto_force_n",
    # Added, ramped, to whichever law commands the PTO
    "test_force_n",
    # Set by a test that commands both machines itself, at bench scale
    "emulator_command_nm",
    "pto_command_nm",
    sets_device="?",
    sets_pto="?",  # while this is clear, the rig file's linear law commands the PTO
    sets_commands="?",
    finished="?",  # brake, and end the run as finished
)


class Extension:
    """Built in the supervising process, then pickled to the loop's.

    An exception from `step` trips the rig, and its text goes into the event log.
    """

    #: Whether the sea may be changed during the run.
    allows_new_sea = True

    @contextmanager
    def serving(self) -> Iterator[None]:
        """In the supervising process, around the whole run; it is pickled inside this."""
        yield

    def prepare(self, board: "Board") -> None:
        """In the loop's process, before arming: load and compile. May raise InputError."""

    def step(self, exchange: np.void) -> None:
        """Once a cycle while the rig plays, with an EXCHANGE record. Must not wait."""
        raise NotImplementedError

    def messages(self) -> list[str]:
        """In the loop's process: texts for the event log since the last call."""
        return []
