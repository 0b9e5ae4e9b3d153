"""The numeric files of WAMIT and HAMS: `.1`, `.3` (or `.2`) and `.hst`, all exp(+iωt).

They hold no ρ, g or L, and do not say what their first column is. The run's other files may.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.readers import files
from emulator.hydro.readers.request import STANDARD_GRAVITY_M_S2, FirstColumn, Request
from emulator.hydro.readers.wamit_out import generalised_modes, read_header
from emulator.tables import read_text

_HAMS_TYPES: dict[float | None, FirstColumn] = {
    1: "deep-wavenumber",
    2: "wavenumber",
    3: "omega",
    4: "period",
    5: "wavelength",
}
#: WAMIT's IPEROUT. Its wavenumbers are multiplied by L.
_WAMIT_TYPES: dict[float | None, FirstColumn] = {
    1: "period",
    2: "omega",
    3: "deep-wavenumber",
    4: "wavenumber",
}


@dataclass
class _Run:
    """What is known of the run from the files around its results."""

    hams: bool = False
    g: float | None = None
    length_scale_m: float | None = None
    depth_m: float | None = None
    first_column: FirstColumn | None = None
    volumes_m3: tuple[float, ...] = ()
    periods_s: tuple[float, ...] = ()


def _partner(path: Path, suffix: str) -> Path | None:
    """The run's file with this ending: of the same name, or else under HAMS's fixed names."""
    fixed = {".1": "AmssDamp.1", ".3": "ExcForce.3", ".hst": "Hydrostat.hst"}
    names = [path.stem + suffix, *([fixed[suffix]] if suffix in fixed else [])]
    return files.find(path.parent, *names)


def _rows(path: Path, widths: tuple[int, ...]) -> np.ndarray:
    """The rows below any title, short ones padded with NaN."""
    rows: list[list[float]] = []
    for number, line in files.lines_of(read_text(path)):
        values = files.numbers(line)
        if values is None and not rows:
            continue
        short = values is not None and len(values) < widths[-1]
        if not values or len(values) not in widths or (short and 0 < values[0] < math.inf):
            raise files.damaged(path, number, f"{widths[-1]} numbers", line)
        rows.append(values + [math.nan] * (widths[-1] - len(values)))
    if not rows:
        raise files.truncated(path, "it holds no rows of numbers")
    return np.array(rows)


def _hams_run(control: Path) -> _Run:
    text = read_text(control)
    depth_m = files.labelled_number(text, "Waterdepth")
    return _Run(
        hams=True,
        g=STANDARD_GRAVITY_M_S2,  # fixed in HAMS's source
        length_scale_m=1.0,  # HAMS does not apply its Reference_body_length to these files
        depth_m=math.inf if depth_m is not None and depth_m <= 0 else depth_m,
        first_column=_HAMS_TYPES.get(files.labelled_number(text, "Output_frequency_type")),
    )


def _second_line(path: Path | None) -> list[float]:
    lines = read_text(path).split("\n") if path else []
    return files.leading_numbers(lines[1]) if len(lines) > 1 else []


def _survey(path: Path) -> _Run:
    places = ("", "../../Input/", "../Input/", "Input/")
    if control := files.find(path.parent, *(place + "ControlFile.in" for place in places)):
        return _hams_run(control)
    run = _Run()
    if (out := _partner(path, ".out")) and "Length scale:" in (text := read_text(out)):
        header = read_header(out, text)
        run.g, run.length_scale_m, run.depth_m = header.g, header.length_scale_m, header.depth_m
        run.volumes_m3, run.periods_s = tuple(header.volumes_m3), tuple(header.periods_s)
    else:
        if len(values := _second_line(_partner(path, ".gdf"))) >= 2:
            run.length_scale_m, run.g = values[:2]
        if len(values := _second_line(_partner(path, ".pot"))) == 1:
            run.depth_m = values[0] if values[0] > 0 else math.inf
    for config in (_partner(path, ".cfg"), files.find(path.parent, "config.wam")):
        if config and run.first_column is None:
            choice = files.labelled_number(read_text(config), r"(?m:^)[ \t]*IPEROUT")
            run.first_column = _WAMIT_TYPES.get(choice)
    return run


def _omega(first: np.ndarray, kind: FirstColumn, run: _Run) -> np.ndarray:
    """Angular frequencies from the first column; NaN where they need an unknown depth."""
    assert run.g and run.length_scale_m
    if kind in ("period", "omega"):
        return 2 * np.pi / first if kind == "period" else first
    wavenumber = 2 * np.pi / first if kind == "wavelength" else first / run.length_scale_m
    depth_m = math.inf if kind == "deep-wavenumber" else run.depth_m or math.nan
    return np.sqrt(run.g * wavenumber * np.tanh(wavenumber * depth_m))


def _complete(run: _Run, first: np.ndarray, request: Request, findings: list[Finding]) -> _Run:
    """The run with the user's values where it has none, and failing that the usual ones."""
    g, length_m = run.g or request.g, run.length_scale_m or request.length_scale_m
    run = replace(
        run,
        g=g or STANDARD_GRAVITY_M_S2,
        length_scale_m=length_m or 1.0,
        depth_m=run.depth_m or request.depth_m,
        first_column=request.first_column or run.first_column,
    )
    if run.first_column is None and run.periods_s:
        for kind in get_args(FirstColumn):
            periods_s = 2 * np.pi / _omega(first, kind, run)
            ends = [min(run.periods_s), max(run.periods_s)]
            if np.allclose([periods_s.min(), periods_s.max()], ends, rtol=1e-3):
                run.first_column = kind
                break
    assumed = [
        text
        for known, text in (
            (g, f"g = {STANDARD_GRAVITY_M_S2} m/s² (--gravity)"),
            (length_m, "a length scale of 1 m (--length-scale)"),
            (run.first_column, "periods in the first column (--first-column)"),
        )
        if not known
    ]
    if assumed:
        text = "neither this file nor one beside it says otherwise, so ASSUMED: "
        findings.append(Finding("assumed", text + ", ".join(assumed)))
    return run


def _infinite_frequency(limits: np.ndarray, run: _Run) -> float | None:
    """A′ at infinite frequency, from the rows marked 0 and −1."""
    by_mark = dict(limits[:, [0, 3]].tolist())
    if not run.hams and run.first_column == "period":
        return by_mark.get(0)
    # Elsewhere the marks can swap meaning, but A(0) − A(∞) = (2/π) ∫ B/ω² dω is positive.
    return min(by_mark.values()) if len(by_mark) == 2 else None


def read_wamit_numeric(path: Path, request: Request, *, is_radiation: bool) -> Coefficients:
    """Read the set that `path` belongs to. `is_radiation` says that it is the `.1` file."""
    radiation_path = path if is_radiation else _partner(path, ".1")
    force_path = _partner(path, ".3") or _partner(path, ".2")
    if radiation_path is None or force_path is None:
        missing = ".1 (added mass and damping)" if radiation_path is None else ".3 (excitation)"
        raise InputError(f"{path}: this is one file of a set; put {path.stem}{missing} beside it")
    radiation, forces = _rows(radiation_path, (4, 5)), _rows(force_path, (7,))
    run, findings = _survey(path), list[Finding]()
    rho = request.need_rho(path, "HAMS itself uses 1025") if run.hams else request.need_rho(path)

    highest_mode = int(np.nan_to_num(radiation[:, 1]).clip(1, 6000).max())
    bodies = len(run.volumes_m3) or -(-highest_mode // 6)
    body = request.choose_body(path, bodies, findings)
    findings += generalised_modes(request, highest_mode, bodies)
    mode = 6 * body + 3
    heave = radiation[(radiation[:, 1] == mode) & (radiation[:, 2] == mode)]
    limits, heave = heave[heave[:, 0] <= 0], heave[heave[:, 0] > 0]
    forces = forces[(forces[:, 2] == mode) & (forces[:, 0] > 0)]
    if len(heave) == 0 or len(forces) == 0:
        raise InputError(f"{path}: the set lacks mode {mode}, body {body + 1}'s heave; solve it")
    headings_deg = np.unique(forces[:, 1])
    heading_deg = headings_deg[request.choose_heading(force_path, headings_deg, findings)]
    forces = forces[forces[:, 1] == heading_deg]
    heave, forces = heave[heave[:, 0].argsort()], forces[forces[:, 0].argsort()]
    if len(heave) != len(forces) or not np.allclose(heave[:, 0], forces[:, 0], rtol=1e-4):
        raise InputError(
            f"{radiation_path} ({len(heave)} frequencies) and {force_path.name} ({len(forces)}) "
            "do not match; one is truncated, or they come from different runs"
        )

    run = _complete(run, heave[:, 0], request, findings)
    assert run.g and run.length_scale_m
    findings += request.unused_length_scale(run.length_scale_m)
    if run.first_column in ("wavenumber", "wavelength") and run.depth_m is None:
        raise InputError(f"{path}: a {run.first_column} needs the water depth; give --depth")
    omega = _omega(heave[:, 0], run.first_column or "period", run)
    mass_kg = rho * np.float64(run.length_scale_m) ** 3
    force_n_per_m = rho * run.g * np.float64(run.length_scale_m) ** 2
    stiffness = []
    if hst := _partner(path, ".hst"):
        stiffness = [row[2] for row in _rows(hst, (3,)) if row[0] == row[1] == mode]
    limit = _infinite_frequency(limits, run)
    return Coefficients(
        omega,
        heave[:, 3] * mass_kg,
        heave[:, 4] * mass_kg * omega,
        (forces[:, 5] + 1j * forces[:, 6]) * force_n_per_m,
        added_mass_inf_kg=None if limit is None else limit * mass_kg,
        stiffness_n_per_m=stiffness[0] * force_n_per_m if stiffness else None,
        volume_m3=run.volumes_m3[body] if run.volumes_m3 else None,
        rho=rho,
        g=run.g,
        depth=run.depth_m,
        format="HAMS" if run.hams else "WAMIT .1/.3",
        findings=tuple(findings),
    )
