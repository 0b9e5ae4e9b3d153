"""Capytaine's NetCDF datasets, old and new: dimensional, and exp(−iωt) unless re-saved."""

from pathlib import Path

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.readers.binary import Variable, read_netcdf, reporting_damage
from emulator.hydro.readers.files import nemoh_hydrostatics
from emulator.hydro.readers.request import Request

_FORCE_PARTS = ("diffraction_force", "Froude_Krylov_force")
_VOLUMES = ("displaced_volume", "disp_volume", "volume")
_NEEDED = ("omega", "added_mass", "radiation_damping", "radiating_dof", "influenced_dof")
_NAMES = {
    *(*_NEEDED, *_FORCE_PARTS, *_VOLUMES, "excitation_force", "complex", "wave_direction"),
    *("rho", "g", "water_depth", "forward_speed", "hydrostatic_stiffness", "disp_mass"),
}


def _labels(variable: Variable) -> list[str]:
    """NetCDF-3 holds each name as a row of characters."""
    values = variable.values
    items = [b"".join(row) for row in values] if values.ndim == 2 else values.ravel().tolist()
    return [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]


def _select(path: Path, variable: Variable, chosen: dict[str, int], keep: str = "") -> np.ndarray:
    """The values at the chosen indices, along the dimension `keep`."""
    for name, size in zip(variable.dimensions, variable.values.shape, strict=True):
        if size > 1 and name != keep and name not in chosen:
            raise InputError(f"{path}: holds {size} values of {name}; save one of them alone")
    index = [slice(None) if name == keep else chosen.get(name, 0) for name in variable.dimensions]
    return variable.values[tuple(index)]


def _stiffness(path: Path, variable: Variable, chosen: dict[str, int], bodies: int) -> float | None:
    if {"influenced_dof", "radiating_dof"} <= set(variable.dimensions):
        return float(_select(path, variable, chosen))
    # Early versions list S33, S34, S35, S44, S45 and S55, of one body.
    return float(variable.values[0]) if variable.values.shape == (6,) and bodies == 1 else None


def _coefficients(path: Path, data: dict[str, Variable], request: Request) -> Coefficients:
    if missing := [name for name in _NEEDED if name not in data]:
        raise InputError(
            f"{path}: {missing[0]} is missing; expected a Capytaine dataset with radiation "
            "results, or a BEMIO file"
        )
    findings = list[Finding]()
    motions, forces = _labels(data["radiating_dof"]), _labels(data["influenced_dof"])
    bodies = list(dict.fromkeys(name.rpartition("__")[0] for name in forces))
    sizes = dict(zip(data["added_mass"].dimensions, data["added_mass"].values.shape, strict=True))
    # Bodies that were solved one at a time share their names of motions, and have an axis instead.
    axis = next((name for name in ("body_name", "body") if name in sizes), "body")
    count = max(len(bodies), sizes.get(axis, 1))
    body = request.choose_body(path, count, findings)
    heave = f"{bodies[body % len(bodies)]}__heave".removeprefix("__").lower()
    chosen = {axis: body % sizes.get(axis, 1)}
    for dimension, names in (("radiating_dof", motions), ("influenced_dof", forces)):
        lowered = [name.lower() for name in names]
        if heave not in lowered:
            raise InputError(f"{path}: no {heave} among {', '.join(names[:24])}; solve for heave")
        chosen[dimension] = lowered.index(heave)
    # WecOptTool conjugates the parts, and can leave their sum as it was.
    parts = _FORCE_PARTS if set(_FORCE_PARTS) <= data.keys() else ("excitation_force",)
    if parts[0] not in data or "wave_direction" not in data:
        raise InputError(f"{path}: holds no excitation force; solve with a wave_direction too")
    headings_deg = np.degrees(data["wave_direction"].values.ravel())
    chosen["wave_direction"] = request.choose_heading(path, headings_deg, findings)
    for name, wanted in (("rho", request.rho), ("water_depth", request.depth_m)):
        if name in data and wanted in (offered := data[name].values.ravel().tolist()):
            chosen[name] = offered.index(wanted)
    (frequency,) = data["omega"].dimensions or ("omega",)  # the index may be period or wavenumber

    def column(name: str, **more: int) -> np.ndarray:
        return np.atleast_1d(_select(path, data[name], chosen | more, frequency))

    def force(name: str) -> np.ndarray:
        if "complex" not in data[name].dimensions:
            return column(name)
        labels = _labels(data["complex"]) if "complex" in data else ["re", "im"]
        real, imaginary = (column(name, complex=labels.index(part)) for part in ("re", "im"))
        return real + 1j * imaginary

    def scalar(name: str) -> float | None:
        return float(_select(path, data[name], chosen)) if name in data else None

    if scalar("forward_speed"):
        raise InputError(f"{path}: the body has a forward speed; solve it at rest")
    stiffness_n_per_m, volume_m3 = nemoh_hydrostatics(path.parent, body, count)
    if "hydrostatic_stiffness" in data:
        own = _stiffness(path, data["hydrostatic_stiffness"], chosen, count)
        stiffness_n_per_m = stiffness_n_per_m if own is None else own
    rho = scalar("rho")
    if count == 1:
        displaced_kg = scalar("disp_mass")
        volumes = [*map(scalar, _VOLUMES), displaced_kg and rho and displaced_kg / rho]
        volume_m3 = next(filter(None, volumes), volume_m3)
    return Coefficients(
        column("omega"),
        column("added_mass"),
        column("radiation_damping"),
        np.sum([force(name) for name in parts], axis=0).conj(),
        stiffness_n_per_m=stiffness_n_per_m,
        volume_m3=volume_m3,
        rho=rho,
        g=scalar("g"),
        depth=scalar("water_depth"),
        format="Capytaine",
        findings=tuple(findings),
    )


def read_capytaine(path: Path, request: Request) -> Coefficients:
    with reporting_damage(path, "a Capytaine dataset"):
        return _coefficients(path, read_netcdf(path, _NAMES), request)
