"""A table of coefficients with its fit and everything found about it."""

import cmath
import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from emulator.hydro.checks import check_coefficients
from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.fit import RadiationFit, fit_radiation


@dataclass(frozen=True, eq=False)
class Study:
    """`findings` gathers those of the reader, the physical checks and the fit."""

    table: Coefficients
    fit: RadiationFit
    findings: tuple[Finding, ...]

    def summary(self, omega_rad_s: float | None = None) -> dict[str, Any]:
        """The table's own values at a frequency (by default that of most damping), and the fit."""
        table, fit = self.table, self.fit
        if omega_rad_s is None:
            peak = np.argmax(table.damping_n_s_per_m[fit.judged])
            omega_rad_s = float(table.omega_rad_s[fit.judged][peak])
        point, stated_kg = table.at(omega_rad_s), table.added_mass_inf_kg
        return {
            "source": table.source,
            "format": table.format,
            "motion": "pitch" if table.rotary else "heave",
            "frequencies": len(table.omega_rad_s),
            "omega_range_rad_s": table.omega_rad_s[[0, -1]].tolist(),
            "omega_rad_s": omega_rad_s,
            "added_mass_kg": point.added_mass_kg,
            "damping_n_s_per_m": point.damping_n_s_per_m,
            "excitation_abs_n_per_m": abs(point.excitation_n_per_m),
            "excitation_phase_deg": math.degrees(cmath.phase(point.excitation_n_per_m)),
            "added_mass_inf_kg": fit.added_mass_inf_kg if stated_kg is None else stated_kg,
            "added_mass_inf_estimated": stated_kg is None,
            "stiffness_n_per_m": table.stiffness_n_per_m,
            "volume_m3": table.volume_m3,
            "water_density_kg_m3": table.rho,
            "gravity_m_s2": table.g,
            "water_depth_m": "inf" if table.depth == math.inf else table.depth,
            "fit_added_mass_inf_kg": fit.added_mass_inf_kg,
            "fit_order": fit.model.order,
            "fit_error": fit.error,
            "fit_band_rad_s": table.omega_rad_s[fit.judged][[0, -1]].tolist(),
            "stable": fit.model.stable,
            "passive": fit.model.passive,
            "findings": [asdict(finding) for finding in self.findings],
        }


def study(table: Coefficients, added_mass_inf_kg: float | None = None) -> Study:
    """Check a table and fit it, with the m∞ given if any."""
    fit = fit_radiation(table, added_mass_inf_kg)
    return Study(table, fit, table.findings + check_coefficients(table) + fit.findings)
