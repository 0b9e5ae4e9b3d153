"""The floater of a rig: its coefficients, its fitted memory, and the rig file's own values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients
from emulator.hydro.radiation import RadiationModel
from emulator.hydro.readers import read_hydro
from emulator.hydro.study import Study, study
from emulator.hydro.trust import bridged

if TYPE_CHECKING:
    from emulator.config.device import Wec
    from emulator.waves.excitation import Excitation
    from emulator.waves.sea import Sea

_SEA_WATER_KG_M3 = 1025.0
_LINEARISED = (
    "margins, headroom, sizing and tuning take COERbuoy1 as linear about its rest position; "
    "runs, simulations and their validation use the whole model"
)


@dataclass(frozen=True, eq=False)
class Floater:
    """(m + m∞) z'' = F_exc − k z − K ∗ z' − drag − end stop − P, at full scale.

    The masses leave out the drive train.
    """

    mass_kg: float
    added_mass_inf_kg: float
    stiffness_n_per_m: float
    radiation: RadiationModel
    coefficients: Coefficients
    drag_n_s2_per_m2: float = 0.0
    end_stop_m: float = math.inf
    end_stop_stiffness_n_per_m: float = 0.0
    end_stop_damping_n_s_per_m: float = 0.0
    water_density_kg_m3: float = _SEA_WATER_KG_M3
    water_depth_m: float = math.inf
    #: Warnings to show ahead of a run.
    notes: tuple[str, ...] = ()

    @property
    def total_mass_kg(self) -> float:
        return self.mass_kg + self.added_mass_inf_kg

    def impedance(self, omega_rad_s: ArrayLike) -> np.ndarray:
        """Force / velocity = B + i (ω (m + A) − k/ω) of the fitted model, for ω > 0."""
        omega = np.asarray(omega_rad_s, float)
        reactance = omega * self.total_mass_kg - self.stiffness_n_per_m / omega
        return self.radiation.response(omega) + 1j * reactance

    def excitation(self, sea: "Sea", duration_s: float) -> "Excitation":
        """The sea's elevation, and its force on this floater, for `duration_s` at full scale."""
        table = self.coefficients
        return sea.excitation(table.omega_rad_s, table.excitation_n_per_m, duration_s)

    def to_dict(self) -> dict[str, Any]:
        """Every value in JSON's own types, exactly. JSON has no infinity, so that is "inf"."""
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        return data | {
            **{name: "inf" for name in _UNBOUNDED if data[name] == math.inf},
            "radiation": self.radiation.to_dict(),
            "coefficients": self.coefficients.to_dict(),
            "notes": list(self.notes),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Floater":
        restored: dict[str, Any] = {
            **data,
            **{name: float(data[name]) for name in _UNBOUNDED},
            "radiation": RadiationModel.from_dict(data["radiation"]),
            "coefficients": Coefficients.from_dict(data["coefficients"]),
            "notes": tuple(data["notes"]),
        }
        return cls(**restored)


_UNBOUNDED = ("end_stop_m", "water_depth_m")


@lru_cache(maxsize=16)
def _fitted(wec: "Wec", _stamp: object) -> Study:
    """`_stamp` changes with the file, so that a file edited meanwhile is read again."""
    table = read_hydro(
        str(wec.hydro),
        rho=wec.water_density_kg_m3,
        body=wec.body,
        heading_deg=wec.heading_deg,
        g=wec.gravity_m_s2,
        length_scale_m=wec.length_scale_m,
        depth_m=wec.water_depth_m,
        rotary=wec.motion == "pitch",
    )
    if table.rotary and wec.motion != "pitch":
        raise InputError(f'{table.source}: is a rotary table; set wec.motion = "pitch"')
    if wec.stiffness_n_per_m is not None:
        table = replace(table, stiffness_n_per_m=wec.stiffness_n_per_m)
    return replace(study(table, wec.added_mass_inf_kg), table=bridged(table))


def _stamp(path: Path) -> object:
    files = [path, *path.glob("*"), *path.glob("*/*.tec")] if path.is_dir() else [path]
    return tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files if file.exists())


def load_floater(rig: Rig) -> Floater:
    """Read, check and fit the rig's hydrodynamic file. The rig's own values come first."""
    wec = rig.wec
    if wec.hydro is None:  # the nonlinear buoy, whose model needs no file
        table_path = Path(str(resources.files("rig_config"))) / "coerbuoy" / "linear.csv"
        linear = rig.changed({"wec.model": "linear", "wec.hydro": str(table_path)})
        return replace(load_floater(linear), notes=(_LINEARISED,))
    found = _fitted(wec, _stamp(Path(wec.hydro)))
    table, fit = found.table, found.fit
    name = Path(table.source).name
    notes = [
        f"{name}: {finding.text}"
        for finding in found.findings
        if finding.warning or finding.kind in ("added_mass_inf", "density")
    ]
    mass_kg = wec.mass_kg or table.mass_kg
    if mass_kg is None and table.volume_m3 and table.rho and not table.rotary:
        mass_kg = table.rho * table.volume_m3
        notes.append(f"wec.mass_kg is not given; using the displaced mass, {mass_kg:.6g} kg")
    if mass_kg is None or table.stiffness_n_per_m is None:
        key = "mass_kg" if mass_kg is None else "stiffness_n_per_m"
        raise InputError(f"{rig.source}: wec.{key} is missing, and {name} does not hold it; add it")
    if mass_kg + fit.added_mass_inf_kg <= 0:
        raise InputError(
            f"{table.source}: m∞ is {fit.added_mass_inf_kg:.6g}, which leaves the floater no "
            "inertia; check the sign of the added mass"
        )
    return Floater(
        mass_kg,
        fit.added_mass_inf_kg,
        table.stiffness_n_per_m,
        fit.model,
        table,
        wec.drag_n_s2_per_m2,
        wec.end_stop_m or math.inf,
        wec.end_stop_stiffness_n_per_m,
        wec.end_stop_damping_n_s_per_m,
        table.rho or _SEA_WATER_KG_M3,
        wec.water_depth_m or table.depth or math.inf,
        tuple(notes),
    )
