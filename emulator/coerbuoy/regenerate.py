"""Computes the bundled tables with Capytaine: `python -m emulator.coerbuoy.regenerate FOLDER`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from emulator.coerbuoy.heave import MEMORY_S
from emulator.coerbuoy.hull import HEIGHTS_M, RADII_M, section_area
from emulator.coerbuoy.hydro_tables import AT_REST, COLUMNS, OMEGA_RAD_S, HydroTables
from emulator.coerbuoy.machinery import body_mass
from emulator.coerbuoy.setups import load_setup
from emulator.coerbuoy.water import DENSITY_KG_M3, GRAVITY_M_S2, SUBMERGENCES_M
from emulator.hydro.bem import divided, import_capytaine, revolved
from emulator.hydro.coefficients import Coefficients
from emulator.hydro.readers import write_table

#: The original's tables are for sea water, although its other forces are for fresh.
_WATER = {"rho": 1025.0, "g": GRAVITY_M_S2}
_PANELS_ALONG, _PANELS_AROUND, _LID_PANELS = 40, 48, 10
_DIRECTIONS = ("Surge", "Heave")


def compute_rows(submergence_m: float, omega_rad_s: Sequence[float]) -> np.ndarray:
    """Rows of `COLUMNS` for the hull cut off at a height, in deep water, with a lid."""
    cpt = import_capytaine()
    from capytaine.bem.airy_waves import froude_krylov_force

    heights_m = np.append(HEIGHTS_M[submergence_m > HEIGHTS_M], submergence_m)
    outline_m = np.column_stack(
        [np.interp(heights_m, HEIGHTS_M, RADII_M), heights_m - submergence_m]
    )
    waterplane_m = np.array([[0.0, 0.0], outline_m[-1]])
    body = cpt.FloatingBody(
        revolved(cpt, divided(outline_m, _PANELS_ALONG), _PANELS_AROUND),
        cpt.rigid_body_dofs(only=_DIRECTIONS),
        lid_mesh=revolved(cpt, divided(waterplane_m, _LID_PANELS), _PANELS_AROUND),
    )
    solver, rows = cpt.BEMSolver(method="direct"), []
    for omega in omega_rad_s:
        wave = cpt.DiffractionProblem(body=body, omega=omega, **_WATER)
        diffracted, incident = solver.solve(wave).forces, froude_krylov_force(wave)
        row = [submergence_m, omega]
        for name in _DIRECTIONS:
            force = diffracted[name] + incident[name]
            row += [abs(force), np.angle(force)]
        for name in _DIRECTIONS:
            motion = cpt.RadiationProblem(body=body, omega=omega, radiating_dof=name, **_WATER)
            radiated = solver.solve(motion)
            row += [radiated.added_mass[name], radiated.radiation_damping[name]]
        rows.append(row)
    return np.array(rows)


def linearised(tables: HydroTables) -> Coefficients:
    """The published buoy's heave for small motions, as the model has it, less its friction."""
    buoy, heave = load_setup().buoy, tables.heave
    bins = heave.bins(OMEGA_RAD_S)
    force = heave.excitation_n_per_m[AT_REST] * np.exp(1j * heave.phase_rad[AT_REST])
    lag_s = np.linspace(0, MEMORY_S, 4001)
    phases = np.outer(OMEGA_RAD_S, lag_s)
    impulse_response = (bins["radiation_weight"] * np.abs(force) ** 2) @ np.cos(phases)
    impedance = np.trapezoid(impulse_response * np.exp(-1j * phases), lag_s)
    added_mass_inf_kg = heave.short_wave_added_mass_kg[AT_REST]
    hydrostatic = DENSITY_KG_M3 * GRAVITY_M_S2 * section_area(0.0)
    return Coefficients(
        OMEGA_RAD_S,
        added_mass_inf_kg + impedance.imag / OMEGA_RAD_S,
        impedance.real,
        force,
        added_mass_inf_kg=added_mass_inf_kg,
        stiffness_n_per_m=hydrostatic - buoy.spring_force_n / buoy.spring_length_m,
        mass_kg=body_mass(buoy.to_struct()[0]),
        rho=DENSITY_KG_M3,
        g=GRAVITY_M_S2,
    )


def regenerate(folder: Path) -> None:
    """Write hydro.csv and linear.csv into a new folder."""
    folder.mkdir(parents=True)
    rows = np.vstack([compute_rows(d, list(OMEGA_RAD_S)) for d in SUBMERGENCES_M])
    about = (
        f"# COERbuoy1 by Capytaine {import_capytaine().__version__}: deep water, rho 1025, a lid, "
        "phases for exp(-iwt); 1 is surge and 3 is heave"
    )
    header = f"{about}\n{','.join(COLUMNS)}"
    np.savetxt(folder / "hydro.csv", rows, fmt="%.6g", delimiter=",", header=header, comments="")
    comment = "COERbuoy1's heave, linearised at rest. The stiffness includes the negative spring."
    write_table(linearised(HydroTables.from_rows(rows, "new")), folder / "linear.csv", [comment])


if __name__ == "__main__":
    regenerate(Path(sys.argv[1]))
