import json

import numpy as np
import pytest

from emulator.coerbuoy.hydro_tables import load_tables
from emulator.coerbuoy.seas import Waves


class Original:
    """What the original software put out."""

    def __init__(self, folder):
        self.folder = folder
        self.tables = load_tables(folder / "hydro_tables.csv")

    def json(self, name):
        return json.loads((self.folder / f"{name}.json").read_text())

    def waves(self, case):
        components = self.json("wave_components")["cases"][case]
        return Waves(**{name: np.array(values) for name, values in components.items()})

    def trace(self, case):
        return np.genfromtxt(self.folder / f"{case}.csv", delimiter=",", names=True)


@pytest.fixture(scope="session")
def original(shared):
    return Original(shared / "coerbuoy" / "ref")
