"""One way in for every format."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients
from emulator.hydro.convention import MINUS, PLUS, conjugated, settle_convention
from emulator.hydro.readers.aqwa import read_aqwa
from emulator.hydro.readers.bemio import read_bemio
from emulator.hydro.readers.capytaine import read_capytaine
from emulator.hydro.readers.clean import cleaned
from emulator.hydro.readers.detect import Kind, database_of, recognise, run_in
from emulator.hydro.readers.nemoh import read_nemoh
from emulator.hydro.readers.plain import read_plain, states_convention
from emulator.hydro.readers.request import Convention, FirstColumn, Request
from emulator.hydro.readers.wamit_numeric import read_wamit_numeric
from emulator.hydro.readers.wamit_out import read_wamit_out


def _read(path: Path, kind: Kind, text: str, request: Request) -> Coefficients:
    match kind:
        case Kind.WAMIT_OUT:
            return read_wamit_out(path, text, request)
        case Kind.WAMIT_RADIATION | Kind.WAMIT_OTHER:
            return read_wamit_numeric(path, request, is_radiation=kind is Kind.WAMIT_RADIATION)
        case Kind.HAMS_CONTROL:
            results = run_in(path.resolve().parent.parent)
            return read_wamit_numeric(results, request, is_radiation=True)
        case Kind.NEMOH:
            return read_nemoh(path, request)
        case Kind.AQWA:
            return read_aqwa(path, text, request)
        case Kind.CAPYTAINE:
            return read_capytaine(path, request)
        case Kind.BEMIO:
            return read_bemio(path, request)
        case Kind.PLAIN:
            return read_plain(path, text, request)


def read_hydro(
    path: str | Path,
    *,
    rho: float | None = None,
    body: int = 1,
    heading_deg: float | None = None,
    g: float | None = None,
    length_scale_m: float | None = None,
    depth_m: float | None = None,
    first_column: FirstColumn | None = None,
    convention: Convention | None = None,
    rotary: bool = False,
) -> Coefficients:
    """One body's heave coefficients, from a file of any supported format or from its folder.

    `rho` is required by non-dimensional files, and rescales those computed for other water.
    `g`, `length_scale_m` and `depth_m` fill in what a file lacks. `first_column` is for WAMIT's
    and HAMS's numeric files. `convention` states the sign in the file's exp(±iωt). `rotary` says
    that a plain table is about a hinge. How the file was read is told in the result's `findings`.
    """
    request = Request(rho, body, heading_deg, g, length_scale_m, depth_m, first_column)
    path = Path(path)
    if path.is_dir():
        path = run_in(path)
    elif path.suffix.lower() == ".lis" and path.is_file():
        path = database_of(path)
    kind, text = recognise(path)
    if rotary and kind is not Kind.PLAIN:
        raise InputError(
            f"{path}: only heave is read from a BEM code's file; for pitch, give a plain table "
            "of the coefficients about the hinge"
        )
    with np.errstate(all="ignore"):  # `cleaned` deals with whatever is not finite
        table = _read(path, kind, text, request)
        table = cleaned(replace(table, source=str(path), rotary=rotary or table.rotary), request)
    usual = MINUS if kind in (Kind.NEMOH, Kind.AQWA, Kind.CAPYTAINE) else PLUS
    if kind is Kind.PLAIN:
        convention = convention or states_convention(path, text)
    if convention is not None:
        return table if (convention == "plus") == (usual == PLUS) else conjugated(table)
    return settle_convention(table, usual) if kind in (Kind.CAPYTAINE, Kind.PLAIN) else table
