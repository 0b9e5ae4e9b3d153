"""Copies what a run was made from into its folder, so that the folder needs nothing else."""

import json
import platform
import re
import shutil
from collections.abc import Iterator, Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from emulator.config.calibration import Calibration
from emulator.config.rig import Rig
from emulator.config.toml_file import toml_text
from emulator.recording import folder as files

if TYPE_CHECKING:
    from emulator.hydro.floater import Floater


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "system": platform.system()}
    for name in ("wave-emulator", "numpy", "scipy", "numba", "pyarrow"):
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found


def named_files(value: Any, keys: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Path]]:
    """Every path in a validated table, with the keys that lead to it."""
    if isinstance(value, Path):
        yield keys, value
    elif isinstance(value, BaseModel | Mapping | list | tuple):
        items = enumerate(value) if isinstance(value, list | tuple) else dict(value).items()
        for key, item in items:
            yield from named_files(item, (*keys, key))


def keep_copy(folder: Path, source: Path) -> str:
    """Copy a file into the run folder, and return its path from there."""
    (folder / files.INPUTS).mkdir(exist_ok=True)
    number = len(list((folder / files.INPUTS).iterdir())) + 1
    name = f"{files.INPUTS}/{number}-" + re.sub(r"[^\w.-]", "_", source.name)[-100:]
    shutil.copyfile(source, folder / name)
    files.sync(folder / name)
    return name


def store_inputs(
    folder: Path, rig: Rig, floater: "Floater | None", calibration: Calibration | None
) -> None:
    """Write the rig file, with its paths pointing at copies beside it."""
    data = rig.to_dict()
    data.pop("calibration", None)
    if calibration is not None:
        data["calibration"] = files.CALIBRATION
        files.write_whole(folder / files.CALIBRATION, toml_text(files.plain(calibration)).encode())
    settled: set[tuple[str, ...]] = {("calibration",)}
    if floater is not None:
        files.write_whole(folder / files.FLOATER, json.dumps(floater.to_dict()).encode())
        if rig.wec.hydro is not None:
            _store_hydro(folder, floater, data["wec"])
            settled.add(("wec", "hydro"))
    for keys, path in named_files(rig):
        if keys not in settled and path.is_file():
            table = data
            for key in keys[:-1]:
                table = table[key]
            table[keys[-1]] = keep_copy(folder, path)
    text = toml_text(data, "The rig of this run, with every override and default written out.")
    files.write_whole(folder / files.RIG, text.encode())


def _store_hydro(folder: Path, floater: "Floater", wec: dict[str, Any]) -> None:
    """Store the one body and heading that was used, in SI, whatever the source file's format."""
    from emulator.hydro.readers import write_table

    (folder / files.HYDRO).unlink(missing_ok=True)
    write_table(floater.coefficients, folder / files.HYDRO)
    files.sync(folder / files.HYDRO)
    for key in ("body", "heading_deg", "length_scale_m"):
        wec.pop(key, None)
    wec.update(
        hydro=files.HYDRO,
        mass_kg=float(floater.mass_kg),
        stiffness_n_per_m=float(floater.stiffness_n_per_m),
        added_mass_inf_kg=float(floater.added_mass_inf_kg),
    )
