"""WEC-Sim's BEMIO `.h5`: exp(+iωt), holding A/ρ, B/(ρω), X/(ρg) and k/(ρg).

Its own state-space fit is not read, as nothing makes it passive.
"""

import math
import re
from pathlib import Path

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.readers.binary import load, reporting_damage
from emulator.hydro.readers.request import Request

_HEAVE = 2


def is_bemio(path: Path) -> bool:
    import h5py

    with reporting_damage(path, "HDF5"), h5py.File(path, "r") as file:
        return "simulation_parameters" in file


def read_bemio(path: Path, request: Request) -> Coefficients:
    import h5py

    with reporting_damage(path, "a BEMIO file"), h5py.File(path, "r") as file:

        def array(name: str) -> np.ndarray:
            if name not in file:
                raise InputError(f"{path}: {name} is missing; write the file again with BEMIO")
            return load(path, name, file[name])

        def scalar(name: str) -> float | None:
            if name not in file:
                return None
            value = array(name).ravel()[0]
            # Deep water is written as the word "infinite".
            return math.inf if isinstance(value, bytes | str) else float(value)

        findings = list[Finding]()
        bodies = sum(bool(re.fullmatch(r"body\d+", name)) for name in file)
        index = request.choose_body(path, bodies, findings)
        body, run = f"body{index + 1}", "simulation_parameters"
        omega = array(f"{run}/w").ravel().astype(float)
        heading = request.choose_heading(path, array(f"{run}/wave_dir").ravel(), findings)
        rho, g = (float(array(f"{run}/{name}").ravel()[0]) for name in ("rho", "g"))
        mass, force, rate = (1, 1, 1) if scalar(f"{run}/scaled") else (rho, rho * g, omega)
        column = int(scalar(f"{body}/properties/dof_start") or 6 * index + 1) - 1 + _HEAVE

        def heave(name: str, other: int, scale: float | np.ndarray) -> np.ndarray:
            return array(f"{body}/hydro_coeffs/{name}")[_HEAVE, other] * scale

        def optional(name: str, other: int, scale: float) -> float | None:
            present = f"{body}/hydro_coeffs/{name}" in file
            return float(heave(name, other, scale)) if present else None

        return Coefficients(
            omega,
            heave("added_mass/all", column, mass),
            heave("radiation_damping/all", column, mass * rate),
            heave("excitation/re", heading, force) + 1j * heave("excitation/im", heading, force),
            added_mass_inf_kg=optional("added_mass/inf_freq", column, mass),
            stiffness_n_per_m=optional("linear_restoring_stiffness", _HEAVE, force),
            volume_m3=scalar(f"{body}/properties/disp_vol"),
            rho=rho,
            g=g,
            depth=scalar(f"{run}/water_depth") or math.inf,
            format="BEMIO",
            findings=tuple(findings),
        )
