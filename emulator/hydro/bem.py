"""Coefficients of an axisymmetric hull, computed with Capytaine (an optional extra)."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.fit import fit_radiation
from emulator.hydro.profile import Profile
from emulator.hydro.readers.clean import cleaned
from emulator.hydro.readers.request import Request

_PANELS_PER_WAVELENGTH = 6


def import_capytaine() -> Any:
    try:
        import capytaine
    except ImportError:
        raise InputError(
            "computing coefficients needs Capytaine; "
            "in a clone of wave-emulator, install it with: pip install '.[capytaine]'"
        ) from None
    # Its advice comes again for every frequency; the finished table is checked instead.
    logging.getLogger("capytaine").setLevel(logging.ERROR)
    return capytaine


def divided(outline_m: np.ndarray, panels: int) -> np.ndarray:
    """About `panels` steps along an outline, keeping its corners."""
    lengths_m = np.linalg.norm(np.diff(outline_m, axis=0), axis=1)
    counts = np.maximum(np.rint(panels * lengths_m / lengths_m.sum()).astype(int), 1)
    edges = zip(outline_m[:-1], outline_m[1:], counts, strict=True)
    return np.vstack([*(np.linspace(a, b, n, endpoint=False) for a, b, n in edges), outline_m[-1]])


def revolved(cpt: Any, outline_m: np.ndarray, sectors: int) -> Any:
    """A mesh whose normals point into the water, for an outline that starts on the axis.

    Capytaine's own constructor sorts the points by height, which would undo a hollow bottom.
    """
    r, z = outline_m.T
    angle = 2 * math.pi / sectors
    # The polygon is given the circle's area, so that volume and waterplane are the true ones.
    r = r * math.sqrt(angle / math.sin(angle))
    sides = [np.column_stack([r * math.cos(a), r * math.sin(a), z]) for a in (0, angle)]
    count = len(r)
    faces = [(i, i + count, i + count + 1, i + 1) for i in range(count - 1)]
    wedge = cpt.Mesh(vertices=np.vstack(sides), faces=np.array(faces))
    return cpt.RotationSymmetricMesh(wedge=wedge, n=sectors)


def _body(cpt: Any, profile: Profile) -> Any:
    along, around = profile.panels_along, profile.panels_around
    waterplane_m = np.array([[0, 0], [profile.waterline_radius_m, 0]])
    hull = revolved(cpt, divided(profile.outline_m, along), around)
    lid = revolved(cpt, divided(waterplane_m, max(along // 3, 2)), around)
    motion = np.tile([0.0, 0.0, 1.0], (hull.nb_faces, 1))
    if hinge := profile.hinge:
        # A positive angle lifts the float. Waves run along x, and their phase is that at its axis.
        arm_m = hull.faces_centers - [-hinge.reach_m, 0, hinge.height_m]
        motion = np.cross([0, -1, 0], arm_m)
    return cpt.FloatingBody(hull, {"motion": motion}, lid_mesh=lid)


def _coarse_mesh(profile: Profile) -> tuple[Finding, ...]:
    outline_m = divided(profile.outline_m, profile.panels_along)
    along_m = np.linalg.norm(np.diff(outline_m, axis=0), axis=1).max()
    panel_m = max(along_m, 2 * math.pi * outline_m[:, 0].max() / profile.panels_around)
    limit_rad_s = math.sqrt(2 * math.pi * profile.gravity_m_s2 / (_PANELS_PER_WAVELENGTH * panel_m))
    highest_rad_s = float(profile.omega_rad_s[-1])
    if highest_rad_s <= limit_rad_s:
        return ()
    text = (
        f"above {limit_rad_s:.3g} rad/s a wavelength spans fewer than {_PANELS_PER_WAVELENGTH} "
        "panels; raise panels_along and panels_around"
    )
    return (Finding("mesh", text, bands_rad_s=((limit_rad_s, highest_rad_s),)),)


def compute_coefficients(
    profile: Profile, progress: Callable[[float], None] = lambda fraction: None
) -> Coefficients:
    """Solve radiation and diffraction at each frequency, with a lid against irregular ones."""
    cpt = import_capytaine()
    from capytaine.bem.airy_waves import froude_krylov_force

    rho, g = profile.water_density_kg_m3, profile.gravity_m_s2
    depth_m = profile.water_depth_m or math.inf
    water = {"rho": rho, "g": g, "water_depth": depth_m}
    # Against WAMIT's WaveBot, either default misses the short-wave damping by over half.
    green_function = cpt.Delhommeau(finite_depth_prony_decomposition_method="fortran")
    solver = cpt.BEMSolver(green_function=green_function, method="direct")
    body = _body(cpt, profile)
    omegas = profile.omega_rad_s
    rows = np.full((len(omegas), 3), np.nan, complex)
    for row, omega in enumerate(omegas):
        motion = cpt.RadiationProblem(body=body, omega=omega, radiating_dof="motion", **water)
        wave = cpt.DiffractionProblem(body=body, omega=omega, **water)
        # A frequency that fails comes back as NaN, and is reported as left out.
        radiated, diffracted = solver.solve_all([motion, wave], progress_bar=False)
        if isinstance(radiated.problem, cpt.DiffractionProblem):
            radiated, diffracted = diffracted, radiated
        force = diffracted.forces["motion"] + froude_krylov_force(wave)["motion"]
        rows[row] = radiated.added_mass["motion"], radiated.radiation_damping["motion"], force
        progress((row + 1) / len(omegas))

    heave_stiffness = rho * g * math.pi * profile.waterline_radius_m**2
    hinge = profile.hinge
    table = Coefficients(
        omegas,
        rows[:, 0].real,
        rows[:, 1].real,
        rows[:, 2].conj(),  # Capytaine works in exp(−iωt)
        stiffness_n_per_m=hinge.stiffness_nm_per_rad if hinge else heave_stiffness,
        volume_m3=profile.volume_m3,
        rho=rho,
        g=g,
        depth=depth_m,
        rotary=hinge is not None,
        source=profile.name,
        format=f"Capytaine {cpt.__version__}, {body.mesh.nb_faces} panels and a lid",
        findings=_coarse_mesh(profile),
    )
    table = cleaned(table, Request())
    # Capytaine's own m∞ in finite depth is 1 % off the limit of its A(ω), which spoils the fit.
    return replace(table, added_mass_inf_kg=fit_radiation(table).added_mass_inf_kg)
