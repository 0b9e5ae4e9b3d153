"""Writers of each BEM code's files, from dimensional exp(+iωt) coefficients, one set per body.

They follow the codes' manuals, and make the variations that no sample file has. Every value that
is not heave at heading 0 is a decoy.
"""

import h5netcdf
import h5py
import numpy as np

from emulator.hydro.readers import write_table

RHO, G = 1025.0, 9.81
HEADINGS_DEG = (-90.0, 0.0)
DECOY = 0.125


def _rows(table):
    columns = (table.added_mass_kg, table.damping_n_s_per_m, table.excitation_n_per_m)
    return zip(table.omega_rad_s, *columns, strict=True)


def _save(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path


def plain(folder, bodies):
    return write_table(bodies[0], folder / "buoy.csv")


def wamit_out(folder, bodies, length_m=1.0):
    mass, force = RHO * length_m**3, RHO * G * length_m**2
    lines = ["   WAMIT  Version 6.4", f" Gravity:  {G}    Length scale:   {length_m}"]
    lines += [" Water depth:        infinite        Water density:     1.00000"]
    for body in bodies:
        lines += [" Volumes (VOLX,VOLY,VOLZ):  24.9  24.9  24.9"]
        lines += [f" C(3,3),C(3,4),C(3,5):  {body.stiffness_n_per_m / force:.6E}-0.31588E-03  0.0"]
    lines += [" Wave period = zero     Wavenumber = infinite", "    ADDED-MASS COEFFICIENTS"]
    modes = range(3, 6 * len(bodies), 6)
    lines += [
        f" {m} {m} {b.added_mass_inf_kg / mass:E}" for m, b in zip(modes, bodies, strict=True)
    ]
    for rows in zip(*map(_rows, bodies), strict=True):
        lines += [f" Wave period (sec) =  {2 * np.pi / rows[0][0]:.7E}    Wavenumber (kL) = 1.0"]
        lines += ["    ADDED-MASS AND DAMPING COEFFICIENTS", "     I     J    A(I,J)    B(I,J)"]
        for mode, (omega, a, b, _) in zip(modes, rows, strict=True):
            lines += [f" {mode} {mode} {a / mass:E} {b / mass / omega:E}", f" {mode} 1 1.0 1.0"]
        for title in ("HASKIND EXCITING FORCES AND MOMENTS", "RESPONSE AMPLITUDE OPERATORS"):
            lines += [f"    {title}"]
            for heading in HEADINGS_DEG:
                lines += [f"  Wave Heading (deg) :  {heading:.0f}", "   I  Mod[Xh(I)]  Pha[Xh(I)]"]
                for mode, (*_, x) in zip(modes, rows, strict=True):
                    x = DECOY if heading or "RESPONSE" in title else x / force
                    lines += [f" {mode} {abs(x):E} {np.angle(x, deg=True):.4f}"]
    return _save(folder / "buoy.out", lines)


def wamit_numeric(folder, bodies, length_m=1.0, first=lambda w: 2 * np.pi / w, marks=(0, -1), g=G):
    """`marks` are those of infinite and of zero frequency."""
    mass, force = RHO * length_m**3, RHO * g * length_m**2
    radiation, forces, stiffness = [], [], []
    for mode, body in zip(range(3, 99, 6), bodies, strict=False):
        stiffness += [
            f" {mode} {n} {body.stiffness_n_per_m / force * (n == mode):E}" for n in (mode, 4, 5)
        ]
        for mark, kg in zip(marks, (body.added_mass_inf_kg, body.added_mass_kg[0]), strict=True):
            radiation += [f" {mark:E} {mode} {mode} {kg / mass:E}"]
        for omega, a, b, x in _rows(body):
            radiation += [f" {first(omega):.7E} {mode} {mode} {a / mass:E} {b / mass / omega:E}"]
            for heading in HEADINGS_DEG:
                y = DECOY if heading else x / force
                polar = f"{abs(y):E} {np.angle(y, deg=True):E}"
                forces += [f" {first(omega):.7E} {heading:E} {mode} {polar} {y.real:E} {y.imag:E}"]
    _save(folder / "buoy.3", forces)
    _save(folder / "buoy.hst", stiffness)
    return _save(folder / "buoy.1", radiation)


def nemoh(folder, bodies, variable="w (rad/s)", first=lambda w: w):
    """Each body has pitch and then heave."""
    cal = ["--- Environment ---", f"{RHO} ! RHO", f"{G} ! G", "0. ! DEPTH", "0. 0.", "--- Bodies"]
    cal += [f"{len(bodies)} ! Number of bodies"]
    for index, body in enumerate(bodies):
        modes = ["2 ! modes", "2 0. 1. 0. 0. 0. 0. ! Pitch", "1 0. 0. 1. 0. 0. 0. ! Heave"]
        cal += ["--- Body", "2 floats.dat ! mesh", "500 125", *modes, *modes, "0 ! more lines"]
        matrix = np.diag([0, 0, body.stiffness_n_per_m, 1, 1, 0])
        _save(folder / "mesh" / f"KH_{index}.dat", [" ".join(map(str, row)) for row in matrix])
    cal += ["--- Load cases", "1 49 0.1 4.9", "2 -90. 0."]
    omega = bodies[0].omega_rad_s

    def zone(pairs):
        table = np.full((len(omega), 1 + 4 * len(bodies)), DECOY)
        table[:, 0] = first(omega)
        for index, pair in pairs.items():
            table[:, 3 + 4 * index : 5 + 4 * index] = np.transpose(pair)
        title = f'Zone t="some",I= {len(omega)},F=POINT'
        return [title, *(" ".join(f"{value:.7E}" for value in row) for row in table)]

    radiation = [f'VARIABLES="{variable}"']
    for index, body in enumerate(bodies):
        radiation += zone({}) + zone({index: (body.added_mass_kg, body.damping_n_s_per_m)})
    forces = [body.excitation_n_per_m for body in bodies]
    polar = {index: (np.abs(x), -np.angle(x)) for index, x in enumerate(forces)}
    _save(folder / "results" / "ExcitationForce.tec", radiation[:1] + zone({}) + zone(polar))
    _save(folder / "results" / "RadiationCoefficients.tec", radiation)
    return _save(folder / "Nemoh.cal", cal)


def aqwa(folder, bodies):
    """As before version 18.2: no index under GENERAL, and no m∞."""

    def record(indices, values):
        rows = [values[start : start + 6] for start in range(0, len(values), 6)]
        text = [" ".join(f"{value:.7E}" for value in row) for row in rows]
        return [
            "  " + "  ".join(map(str, indices)) + "  " + text[0],
            *("   " + t for t in text[1:]),
        ]

    def matrix(heave):
        return np.diag([DECOY, DECOY, heave, DECOY, DECOY, DECOY]).ravel()

    omega = bodies[0].omega_rad_s
    lines = ["* DATE:14/04/15", *record((len(bodies), 2, len(omega)), [*HEADINGS_DEG, *omega])]
    lines += ["GENERAL", f"      1000.000  {RHO}  {G}   1"]
    sections = {"HYDSTIFFNESS": [], "ADDEDMASS": [], "DAMPING": [], "FORCERAO": []}
    for n, body in enumerate(bodies, 1):
        sections["HYDSTIFFNESS"] += record((n,), matrix(body.stiffness_n_per_m))
        for row, (_, a, b, x) in enumerate(_rows(body), 1):
            sections["ADDEDMASS"] += record((n, n, row), matrix(a))
            sections["DAMPING"] += record((n, n, row), matrix(b))
            polar = [0, 0, abs(x), 0, 0, 0, 0, 0, -np.angle(x, deg=True), 0, 0, 0]
            sections["FORCERAO"] += record((n, 1, row), [DECOY] * 12) + record((n, 2, row), polar)
    for name, records in sections.items():
        lines += [name, *records]
    return _save(folder / "buoy.AH1", lines)


def capytaine(folder, bodies, resaved=False):
    """NetCDF-4, indexed by period, with a last row at infinite frequency."""
    omega = np.append(bodies[0].omega_rad_s, np.inf)
    names = [
        f"{name}__{m}" for name in ("float", "buoy")[: len(bodies)] for m in ("Heave", "Surge")
    ]
    added_mass, damping = np.full((2, len(omega), len(names), len(names)), DECOY)
    stiffness = np.zeros((len(names), len(names)))
    force = np.full((len(omega), 2, len(names)), DECOY, complex)
    for dof, body in zip((0, 2), bodies, strict=False):
        added_mass[:, dof, dof] = np.append(body.added_mass_kg, body.added_mass_inf_kg)
        damping[:-1, dof, dof], stiffness[dof, dof] = body.damping_n_s_per_m, body.stiffness_n_per_m
        x = np.append(body.excitation_n_per_m, np.nan)
        force[:, 1, dof] = x if resaved else x.conj()
    dofs = ("radiating_dof", "influenced_dof")
    variables = {
        "omega": (("period",), omega),
        "wave_direction": (("wave_direction",), np.radians(HEADINGS_DEG)),
        "added_mass": (("period", *dofs), added_mass),
        "radiation_damping": (("period", *dofs), damping),
        "hydrostatic_stiffness": (dofs, stiffness),
        "excitation_force": (
            ("complex", "period", "wave_direction", "influenced_dof"),
            np.array([force.real, force.imag]),
        ),
        "rho": ((), RHO),
        "g": ((), G),
        "water_depth": ((), np.inf),
    }
    with h5netcdf.File(folder / "buoy.nc", "w") as file:
        file.dimensions = {"period": len(omega), "wave_direction": 2, "complex": 2}
        file.dimensions.update(dict.fromkeys(dofs, len(names)))
        for name, labels in (*((dof, names) for dof in dofs), ("complex", ["re", "im"])):
            file.create_variable(name, (name,), h5py.string_dtype())[:] = np.array(labels, object)
        for name, (dimensions, values) in variables.items():
            file.create_variable(name, dimensions, data=values)
    return folder / "buoy.nc"


def bemio(folder, bodies):
    omega = bodies[0].omega_rad_s
    with h5py.File(folder / "buoy.h5", "w") as file:
        run = {"w": omega[:, None], "rho": [[RHO]], "g": [[G]], "wave_dir": [HEADINGS_DEG]}
        for name, value in (run | {"water_depth": "infinite"}).items():
            file[f"simulation_parameters/{name}"] = value
        for index, body in enumerate(bodies):
            a, b = np.full((2, 6, 6 * len(bodies), len(omega)), DECOY)
            x = np.full((6, 2, len(omega)), DECOY, complex)
            a[2, 6 * index + 2] = body.added_mass_kg / RHO
            b[2, 6 * index + 2] = body.damping_n_s_per_m / RHO / omega
            x[2, 1] = body.excitation_n_per_m / (RHO * G)
            group = file.create_group(f"body{index + 1}/hydro_coeffs")
            group["added_mass/all"], group["radiation_damping/all"] = a, b
            group["excitation/re"], group["excitation/im"] = x.real, x.imag
            group["linear_restoring_stiffness"] = np.eye(6) * body.stiffness_n_per_m / (RHO * G)
    return folder / "buoy.h5"


WRITERS = (plain, wamit_out, wamit_numeric, nemoh, aqwa, capytaine, bemio)
