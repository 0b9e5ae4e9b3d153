"""What `tune` hands over: a summary, a rig file and a plot."""

import json
import math
import textwrap
from pathlib import Path
from typing import Literal, TypeAlias

from emulator.analysis.plotting import picture_bytes
from emulator.analysis.report import number
from emulator.analysis.tuning import Tuned
from emulator.analysis.tuning_plot import tuning_figure
from emulator.config.rig import FORMAT
from emulator.config.toml_file import toml_text
from emulator.errors import InputError
from emulator.recording.folder import fresh_folder

PlotFormat: TypeAlias = Literal["png", "svg", "pdf"]


def method_text(tuned: Tuned) -> str:
    design = tuned.design
    how = f"matched at {math.tau / design.omega_rad_s:.4g} s"
    if tuned.optimised:
        how = "optimised in the time domain"
    elif design.alpha:
        how += f" with α = {design.alpha:.3g}"
    limit = f", limited by {tuned.limited_by}" if tuned.limited_by else ""
    return f"{design.law}, {how}{limit}"


def setting_rows(tuned: Tuned) -> list[tuple[str, str]]:
    gains, units = tuned.rig.pto_control, tuned.units
    bench = {None: "", True: ", on the bench too", False: ", but NOT on this bench"}
    return [
        ("sea", tuned.sea.name),
        ("law", method_text(tuned)),
        ("damping", f"{number(gains.damping_n_s_per_m)} {units.damping}"),
        ("stiffness", f"{number(gains.stiffness_n_per_m)} {units.stiffness}"),
        ("drive train", f"{number(tuned.drivetrain_mass_kg)} {units.mass}, included"),
        ("closed loop", f"stable{bench[tuned.bench_stable]}" if tuned.stable else "UNSTABLE"),
    ]


def performance_rows(tuned: Tuned) -> list[list[str]]:
    """Linear theory beside the simulation, or whichever of them applies."""
    units, simulated = tuned.units, tuned.simulated
    columns = {} if tuned.optimised else {"linear theory": tuned.design.predicted}
    if simulated:
        columns["simulated"] = simulated.performance
    labels = (
        "mean power, W",
        f"position std, {units.position}",
        f"velocity std, {units.velocity}",
        f"force std, {units.force}",
    )
    rows = [["", *columns]]
    rows += [
        [label, *map(number, row)] for label, *row in zip(labels, *columns.values(), strict=True)
    ]
    if simulated:
        more = {
            f"peak position, {units.position}": simulated.peak_position_m,
            "time at a force limit, %": 100 * simulated.limited_share,
        }
        if tuned.rig.pto_control.pretension_n:
            more[f"mean position, {units.position}"] = simulated.mean_position_m
        if tuned.efficiency < 1:
            more["electrical power, W"] = simulated.electrical_power_w
        blanks = [""] * (len(columns) - 1)
        rows += [[label, *blanks, number(value)] for label, value in more.items()]
    return rows


def rig_file_text(tuned: Tuned) -> str:
    """The whole rig with its new gains. Paths are absolute, so it works from any folder."""
    tables = tuned.rig.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    tables["pto_control"] = tuned.rig.pto_control.gains.model_dump() | tables.get("pto_control", {})
    paragraphs = [f"Tuned by `wave-emulator tune` for {tuned.sea.name}: {method_text(tuned)}."]
    if tuned.rig.wec.motion == "pitch":
        paragraphs.append(
            "ROTARY UNITS. In [wec], [pto_control] and limits.stroke_m, read m as rad, kg as "
            "kg·m² and N as N·m, all about the hinge."
        )
    paragraphs += [f"Warning: {warning}" for warning in tuned.warnings]
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in paragraphs)
    comment = "\n".join(textwrap.fill(text, 96) for text in printable)
    return toml_text({"format": FORMAT, **tables}, comment)


def output_paths(out: str | Path, plot: PlotFormat = "png") -> dict[str, Path]:
    """Where the files go: in the folder `out`, or beside it if it ends in .toml.

    Raises `InputError` if that would overwrite anything.
    """
    out = Path(out)
    if out.suffix.lower() == ".toml":
        rig_file, stem = out, out
    else:
        rig_file, stem = out / "rig.toml", out / "tuning"
    paths = {
        "rig_file": rig_file,
        "plot": stem.with_suffix(f".{plot}"),
        "results": stem.with_suffix(".json"),
    }
    if blocking := [path for path in rig_file.parents if path.is_file()]:
        raise InputError(f"{blocking[0]}: is a file; --out takes a folder, or a new .toml file")
    if taken := [path for path in paths.values() if path.exists()]:
        raise InputError(f"{taken[0]}: already exists; choose another --out")
    return paths


def write_tuning(
    tuned: Tuned, out: str | Path | None = None, plot: PlotFormat = "png"
) -> dict[str, Path | None]:
    """Write the rig file, the plot and the figures, by default in a new folder under ./runs.

    An unstable setting gets no rig file.
    """
    contents = {
        "plot": picture_bytes(tuning_figure(tuned), plot),
        "results": json.dumps(tuned.to_dict(), indent=1).encode(),
    }
    if tuned.stable:
        contents["rig_file"] = rig_file_text(tuned).encode()
    paths = output_paths(fresh_folder(f"tune-{tuned.sea.name}") if out is None else out, plot)
    for name, content in contents.items():
        paths[name].parent.mkdir(parents=True, exist_ok=True)
        paths[name].write_bytes(content)
    return {name: path if name in contents else None for name, path in paths.items()}
