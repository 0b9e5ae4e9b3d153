from dataclasses import replace

import numpy as np
import pytest

from emulator.hydro.coefficients import Coefficients


@pytest.fixture(scope="session")
def bodies(reference):
    """The reference buoy, loaded without our readers, and a second body with twice its values."""
    omega, a, b, real, imaginary = np.loadtxt(reference.wec.hydro, delimiter=",", skiprows=1).T
    buoy = Coefficients(omega, a, b, real + 1j * imaginary, 13435.0, 152893.0, rho=1025.0)
    return buoy, replace(buoy.in_water_of(2050.0), rho=1025.0)


@pytest.fixture(scope="session")
def assert_same():
    def check(found, expected):
        for name in ("omega_rad_s", "added_mass_kg", "damping_n_s_per_m", "excitation_n_per_m"):
            np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-5)

    return check
