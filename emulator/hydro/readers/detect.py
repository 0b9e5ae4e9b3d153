"""Recognising a file by its content, and the one BEM run in a folder."""

import re
from enum import Enum, auto
from pathlib import Path

from emulator.errors import InputError
from emulator.hydro.readers import files
from emulator.hydro.readers.bemio import is_bemio
from emulator.tables import read_text

_HDF5 = b"\x89HDF\r\n\x1a\n"
#: Endings worth opening in a folder, the most telling first. BEMIO's file derives from the others.
_ENDINGS = ((".out", ".cal", ".ah1", ".nc"), (".1",), (".h5",), (".csv", ".tsv", ".txt"))
_SUBFOLDERS = ("output", "wamit_format", "outputs", "results")


class Kind(Enum):
    PLAIN = auto()
    WAMIT_OUT = auto()
    WAMIT_RADIATION = auto()
    WAMIT_OTHER = auto()
    HAMS_CONTROL = auto()
    NEMOH = auto()
    AQWA = auto()
    CAPYTAINE = auto()
    BEMIO = auto()


def _numeric_kind(head: str) -> Kind:
    """WAMIT's numeric files have mode numbers in fixed columns, and at most a title above."""
    lines = [line for _, line in files.lines_of(head)][:12]
    rows = [line.split() for line in lines[1:-1]]

    def modes_at(widths: tuple[int, ...], columns: slice) -> bool:
        return bool(rows) and all(
            len(row) in widths and all(re.fullmatch(r"[1-9]\d?", word) for word in row[columns])
            for row in rows
        )

    if lines and (files.numbers(lines[0]) is not None or "WAMIT" in lines[0]):
        if modes_at((4, 5), slice(1, 3)):
            return Kind.WAMIT_RADIATION
        if modes_at((7,), slice(2, 3)) or modes_at((3,), slice(0, 2)):
            return Kind.WAMIT_OTHER
    return Kind.PLAIN


def recognise(path: Path) -> tuple[Kind, str]:
    """The file's kind, and its text if it has any. What is nothing else counts as a plain table."""
    if path.is_file():
        with path.open("rb") as stream:
            magic = stream.read(8)
        if magic == _HDF5:
            return (Kind.BEMIO if is_bemio(path) else Kind.CAPYTAINE), ""
        if magic[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
            return Kind.CAPYTAINE, ""
    text = read_text(path)
    head = text[:4000]
    signs = {
        Kind.WAMIT_OUT: ("WAMIT" in head and re.search("WAMIT +Version|Length scale:", text)),
        Kind.HAMS_CONTROL: "Output_frequency_type" in head,
        Kind.NEMOH: re.match(r"""\s*(-+ *Environment|VARIABLES *=)""", head, re.IGNORECASE),
        Kind.AQWA: re.search(r"^\*.*AQWA", head, re.MULTILINE) or "\nHYDSTIFFNESS" in text,
    }
    found = next((kind for kind, sign in signs.items() if sign), None)
    if found is None and path.name.lower() == "nemoh.cal":  # its first line is free text
        found = Kind.NEMOH
    return found or _numeric_kind(head), text


def _is_run(path: Path) -> bool:
    """Whether a file found in a folder holds coefficients, and is not a log or a mesh."""
    if path.suffix.lower() in (".out", ".cal"):
        try:
            return recognise(path)[0] is not Kind.PLAIN
        except InputError:
            return False
    if path.suffix.lower() in _ENDINGS[-1]:
        return bool(re.search(r"added.?mass", read_text(path)[:4000], re.IGNORECASE))
    return True


def database_of(listing: Path) -> Path:
    """The `.AH1` beside an AQWA listing, which is what holds the whole run."""
    database = files.find(listing.parent, f"{listing.stem}.AH1")
    if database is None:
        raise InputError(
            f"{listing}: AQWA's listing is not read; put the run's ASCII hydrodynamic database, "
            f"{listing.stem}.AH1, beside it"
        )
    return database


def run_in(folder: Path) -> Path:
    """The file to read, of the one BEM run in `folder`."""
    places = [folder]
    for _ in range(2):
        inside = (entry for place in places for entry in files.entries(place))
        places = [folder, *(entry for entry in inside if entry.name.lower() in _SUBFOLDERS)]
    held = [entry for place in places for entry in files.entries(place) if entry.is_file()]
    for endings in _ENDINGS:
        runs = [path for path in held if path.suffix.lower() in endings and _is_run(path)]
        if len(runs) == 1:
            return runs[0]
        if runs:
            names = ", ".join(str(path.relative_to(folder)) for path in runs[:10])
            raise InputError(f"{folder}: holds several sets of coefficients; name one of {names}")
    raise InputError(
        f"{folder}: holds no output of WAMIT, HAMS, NEMOH, Capytaine, AQWA or BEMIO, and no "
        "table of coefficients; name the file, or the folder of one run"
    )
