"""The ideal model of a rig's device, be it a linear floater or the nonlinear buoy."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from emulator.config.rig import Rig
from emulator.hydro.floater import Floater
from emulator.hydro.ideal import DrivenFloater, Simulation


class DrivenModel(Protocol):
    """A device that follows recorded forces. See `DrivenFloater`."""

    def restart(self, heave_m: float, velocity_m_s: float) -> None: ...
    def advance(
        self, time_s: np.ndarray, external_force_n: np.ndarray, elevation_m: np.ndarray
    ) -> np.ndarray: ...


def driven_model(rig: Rig, floater: Floater) -> DrivenModel:
    if rig.wec.model == "linear":
        return DrivenFloater(floater)
    from emulator.coerbuoy.heave_simulation import DrivenBuoy

    return DrivenBuoy(rig)


def simulation_of(rig: Rig) -> Callable[..., Simulation]:
    """What to call with the arguments of `Simulation`."""
    if rig.wec.model == "linear":
        return Simulation
    from emulator.coerbuoy.heave_simulation import BuoySimulation

    return partial(BuoySimulation, rig)
