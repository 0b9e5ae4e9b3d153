"""What the panel needs to know of a rig, worked out away from the GUI thread."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from emulator.config.bench import DcBus, Machine
from emulator.config.rig import Rig
from emulator.machine import torque_limit
from emulator.scaling import Scaling
from emulator.waves.sea import bundled_seas

Outline = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Regions:
    """A machine's torque-speed regions, as closed outlines in rpm and N·m."""

    machine: Machine
    nominal: Outline
    overload: Outline

    @classmethod
    def of(cls, machine: Machine) -> Self:
        weakened = np.linspace(machine.rated_speed_rpm, machine.max_speed_rpm, 12)
        speeds = np.r_[-weakened[::-1], weakened]

        def outline(torque_nm: float) -> Outline:
            top = np.array([torque_limit(torque_nm, machine.rated_speed_rpm, n) for n in speeds])
            return np.r_[speeds, speeds[::-1], speeds[0]], np.r_[top, -top, top[0]]

        return cls(machine, outline(machine.rated_torque_nm), outline(machine.max_torque_nm))


@dataclass(frozen=True)
class Facts:
    rig: Rig
    bus: DcBus
    scaling: Scaling
    regions: dict[str, Regions]
    seas: list[str]

    @classmethod
    def of(cls, rig: Rig) -> Self:
        """Raises InputError for a rig file that describes no bench."""
        regions = {"emulator": Regions.of(rig.need("emulator")), "pto": Regions.of(rig.need("pto"))}
        seas = [*(rig.sea_states or bundled_seas()), "regular:h=1,t=6", "calm"]
        return cls(rig, rig.need("dc_bus"), Scaling.from_rig(rig), regions, seas)

    @property
    def max_speed_rpm(self) -> float:
        return max(regions.machine.max_speed_rpm for regions in self.regions.values())

    @property
    def motion_units(self) -> tuple[str, str, str]:
        """Of full-scale position, force and mass."""
        return ("rad", "N·m", "kg·m²") if self.rig.wec.motion == "pitch" else ("m", "N", "kg")
