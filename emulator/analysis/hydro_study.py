"""A hydrodynamic file's values, checks, fit and plot, as the `hydro` command gives them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from emulator.analysis.hydro_plots import plot_hydro
from emulator.analysis.plotting import save_figure
from emulator.analysis.result_folder import check_free, picture_and_table
from emulator.config.toml_file import bundled
from emulator.errors import InputError
from emulator.hydro.bem import compute_coefficients
from emulator.hydro.profile import load_profile
from emulator.hydro.readers import read_hydro, write_table
from emulator.hydro.study import study
from emulator.recording.folder import fresh_folder


def is_computed(source: str, compute: bool) -> bool:
    """Whether `source` is a profile to solve, and not coefficients to read."""
    return compute or source.lower().endswith(".toml")


def _file(source: str) -> Path:
    profile = bundled("devices").get(source)
    if profile is None or Path(source).exists():
        return Path(source).expanduser()
    return profile.with_name(f"{source}-hydro.csv")


def _paths(out: str | Path, computed: bool) -> tuple[Path, Path | None]:
    """Where the picture and the table go. A computed table is always kept."""
    picture, table = picture_and_table(out, "hydro.png", "hydro.csv")
    with_table = computed or picture != Path(out)
    check_free(picture.parent, [picture.name, table.name] if with_table else [picture.name])
    return picture, table if with_table else None


def study_hydro(
    source: str | Path,
    out: str | Path | None = None,
    *,
    omega_rad_s: float | None = None,
    compute: bool = False,
    progress: Callable[[float], None] = lambda fraction: None,
    **reading: Any,
) -> dict[str, Any]:
    """Read or compute coefficients, write their plot and plain table, and return a summary.

    `source` is a file, a folder, a profile (`.toml`) or a bundled device, whose table is read
    unless `compute` is set. `out` is a folder, or the picture's or the table's name.
    Other keywords go to `read_hydro`.
    """
    source = str(source)
    computed = is_computed(source, compute)
    paths = _paths(out, computed) if out else None
    if computed:
        if any(value and (name, value) != ("body", 1) for name, value in reading.items()):
            raise InputError(f"{source}: a profile holds its own settings; edit it, and give none")
        profile = load_profile(source)
        lowest, highest = profile.omega_rad_s[[0, -1]]
        if omega_rad_s is not None and not lowest <= omega_rad_s <= highest:
            raise InputError(f"{source}: --at must be from {lowest:.4g} to {highest:.4g} rad/s")
        table = compute_coefficients(profile, progress)
    else:
        table = read_hydro(_file(source), **reading)
    found = study(table)
    summary = found.summary(omega_rad_s)
    plot_path, table_path = paths or _paths(fresh_folder(f"hydro-{Path(source).name}"), computed)
    if table_path:
        write_table(table, table_path, [f"{Path(table.source).name}: {table.format}"])
    return summary | {"plot": save_figure(plot_hydro(found), plot_path), "table": table_path}
