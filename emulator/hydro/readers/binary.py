"""NetCDF and HDF5 files, opened with a size limit and with damage reported as bad input."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emulator.errors import InputError

MOST_BYTES = 2**30
MOST_VALUES = 2**25


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray


@contextmanager
def reporting_damage(path: Path, kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with almost any exception; users should see one message."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path}: is over the limit of 1 GiB; save fewer headings or bodies")
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as {kind} ({type(error).__name__}: {str(error)[:120]}); "
            "the file is truncated or damaged, so copy it again"
        ) from error


def load(path: Path, name: str, dataset: Any) -> np.ndarray:
    """A whole array. A small compressed file can declare a huge one, hence the limit."""
    if math.prod(dataset.shape) > MOST_VALUES:
        raise InputError(
            f"{path}: {name} is over the limit of {MOST_VALUES:,} values; "
            "save fewer frequencies, headings or bodies"
        )
    return np.asarray(dataset[...])


def read_netcdf(path: Path, names: set[str]) -> dict[str, Variable]:
    """Those of `names` that a NetCDF-3 or NetCDF-4 file holds."""
    with path.open("rb") as stream:
        if stream.read(3) == b"CDF":
            from scipy.io import netcdf_file

            stream.seek(0)
            variables = netcdf_file(stream, mmap=False).variables
            present = names & variables.keys()
            return {n: Variable(variables[n].dimensions, variables[n].data) for n in present}

    import h5netcdf

    with h5netcdf.File(path, "r", phony_dims="sort") as file:
        return {
            name: Variable(file[name].dimensions, load(path, name, file[name]))
            for name in names & set(file.variables)
        }
