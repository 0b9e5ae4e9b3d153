"""Reading hydrodynamic coefficients from the files that BEM codes write, and writing a table."""

from emulator.hydro.readers.plain import write_table
from emulator.hydro.readers.read import read_hydro

__all__ = ["read_hydro", "write_table"]
