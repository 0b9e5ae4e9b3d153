import numpy as np
import pytest

from emulator.hydro.coefficients import Coefficients
from emulator.hydro.floater import Floater
from emulator.hydro.radiation import RadiationModel


@pytest.fixture(scope="session")
def oscillator():
    """Makes a floater of constant mass, damping and stiffness; by default pushed by 1 kN/m."""
    omega = np.linspace(0.05, 30, 5)
    flat = Coefficients(omega, 0 * omega, 0 * omega, np.full(5, 1000 + 0j))

    def make(mass, damping, stiffness, table=flat, pole=1e3):
        # One pole far above the waves, c a / (s + a), is a damper less a mass of c / a.
        memory = RadiationModel(np.array([-pole + 0j]), np.array([damping * pole + 0j]))
        return Floater(mass, damping / pole, stiffness, memory, table)

    return make
