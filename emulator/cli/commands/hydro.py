"""The hydro command."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from emulator.cli.options import Json
from emulator.cli.output import DONE, note, progress, show, table, warn


def hydro(
    file: Annotated[
        str,
        Parameter(
            help="A BEM code's file or folder, a table, a profile (.toml) or a bundled device."
        ),
    ],
    *,
    rho: Annotated[
        float | None, Parameter(help="Water density, kg/m³. WAMIT and HAMS files need it.")
    ] = None,
    body: Annotated[int, Parameter(help="Which body, from 1.")] = 1,
    at: Annotated[
        float | None, Parameter(help="Report at this frequency, rad/s. Default: at peak damping.")
    ] = None,
    heading: Annotated[float | None, Parameter(help="Wave heading, degrees. Default: 0.")] = None,
    gravity: Annotated[float | None, Parameter(help="In m/s², where the file lacks it.")] = None,
    length_scale: Annotated[
        float | None, Parameter(help="WAMIT's L, m, where the file lacks it.")
    ] = None,
    depth: Annotated[
        float | None, Parameter(help="Water depth, m, where the file lacks it.")
    ] = None,
    first_column: Annotated[
        Literal["period", "omega", "deep-wavenumber", "wavenumber", "wavelength"] | None,
        Parameter(help="What the first column of .1 and .3 files holds."),
    ] = None,
    convention: Annotated[
        Literal["plus", "minus"] | None, Parameter(help="The sign in the file's exp(±iωt).")
    ] = None,
    pitch: Annotated[bool, Parameter(help="The table is a rotary one, about a hinge.")] = False,
    compute: Annotated[
        bool, Parameter(help="Compute a bundled device's table anew, with Capytaine.")
    ] = False,
    out: Annotated[
        Path | None, Parameter(help="A folder, or a name ending in .csv, .png, .svg or .pdf.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Read or compute hydrodynamic coefficients; check, fit and plot them."""
    from emulator.analysis.hydro_study import is_computed, study_hydro

    silent = nullcontext(lambda fraction: None)
    with progress("Capytaine") if is_computed(file, compute) else silent as update:
        result = study_hydro(
            file,
            out,
            omega_rad_s=at,
            compute=compute,
            progress=update,
            rho=rho,
            body=body,
            heading_deg=heading,
            g=gravity,
            length_scale_m=length_scale,
            depth_m=depth,
            first_column=first_column,
            convention=convention,
            rotary=pitch,
        )
    for finding in result["findings"]:
        if finding["warning"]:
            warn(finding["text"])
        else:
            note(f"note: {finding['text']}")
    show(result, table(list(_rows(result))), as_json=as_json)
    return DONE


def _rows(result: dict[str, Any]) -> Iterator[tuple[str, object]]:
    from emulator.hydro.coefficients import UNITS

    units = UNITS[result["motion"] == "pitch"]
    yield "Source", f"{result['source']} ({result['format']})"
    lowest, highest = result["omega_range_rad_s"]
    yield "Frequencies", f"{result['frequencies']}, from {lowest:.4g} to {highest:.4g} rad/s"
    for name, key, unit in (
        ("Water density", "water_density_kg_m3", "kg/m³"),
        ("Volume", "volume_m3", "m³"),
        ("Stiffness", "stiffness_n_per_m", units.stiffness),
        ("m∞", "added_mass_inf_kg", units.mass),
        ("At", "omega_rad_s", "rad/s"),
        ("  added mass", "added_mass_kg", units.mass),
        ("  damping", "damping_n_s_per_m", units.damping),
        ("  excitation", "excitation_abs_n_per_m", units.excitation),
        ("  phase", "excitation_phase_deg", "degrees, exp(+iωt)"),
    ):
        yield name, "not in the file" if result[key] is None else f"{result[key]:.7g} {unit}"
    error = f"{result['fit_error']:.2%} RMS error up to {result['fit_band_rad_s'][1]:.3g} rad/s"
    verdict = "stable and passive" if result["passive"] else "NOT PASSIVE"
    yield "Radiation fit", f"order {result['fit_order']}, {error}, {verdict}"
    yield "Plot", result["plot"]
    if result["table"]:
        yield "Table", result["table"]
