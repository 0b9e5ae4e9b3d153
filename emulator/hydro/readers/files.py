"""Finding the other files of a BEM run, and reading Fortran's numbers from them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from emulator.errors import InputError
from emulator.tables import read_text

#: Fixed-width fields can run together, and an exponent of three digits loses its letter.
_FIELD = re.compile(
    r"[-+]?(?:\d+\.\d*|\.\d+)[-+]\d{3}(?![\d.])"
    r"|[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|[-+]?(?:nan|inf(?:inity)?)|\*{3,}",
    re.IGNORECASE,
)


def _value(field: str) -> float:
    if field.startswith("*"):
        return math.nan
    return float(re.sub(r"(?<=[\d.])(?:[dD]|(?=[-+]))", "e", field))


def numbers(text: str) -> list[float] | None:
    """The numbers of a line that holds nothing else."""
    try:
        return [float(field) for field in text.split()]
    except ValueError:
        if _FIELD.sub("", text).strip(" \t,;"):
            return None
        return [_value(field) for field in _FIELD.findall(text)]


def leading_numbers(text: str) -> list[float]:
    """The numbers that a line starts with, ahead of any comment."""
    values: list[float] = []
    for word in text.partition("!")[0].split():
        found = numbers(word)
        if found is None:
            break
        values += found
    return values


def labelled_number(text: str, label: str) -> float | None:
    """The number after the first match of the pattern `label`; "infinite" counts as one."""
    match = re.search(rf"{label}[ \t:=]*({_FIELD.pattern})", text, re.IGNORECASE)
    return _value(match[1]) if match else None


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    return ((n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip())


def damaged(path: Path, line: int, expected: str, found: str) -> InputError:
    return InputError(
        f"{path}, line {line}: expected {expected}, found {found.strip()[:60]!r}; "
        "the file is truncated or damaged, so copy it again"
    )


def truncated(path: Path, sign: str) -> InputError:
    return InputError(f"{path}: {sign}; the file is truncated or damaged, so copy it again")


def find(folder: Path, *routes: str) -> Path | None:
    """The first of `routes` that exists below `folder`, in any letter case."""
    for route in routes:
        places = [folder.absolute()]
        for part in route.split("/"):
            if part == "..":
                places = [place.resolve().parent for place in places]
            else:
                inside = (entry for place in places for entry in entries(place))
                places = [entry for entry in inside if entry.name.lower() == part.lower()]
        if files := [place for place in places if place.is_file()]:
            return files[0]
    return None


def entries(folder: Path) -> list[Path]:
    """What a folder holds, hidden files apart; nothing if it cannot be listed."""
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError:
        return []


def nemoh_hydrostatics(folder: Path, body: int, bodies: int) -> tuple[float | None, float | None]:
    """Heave stiffness and volume from KH.dat and Hydrostatics.dat. `body` counts from 0."""

    def locate(stem: str) -> Path | None:
        names = [f"{stem}_{body}.dat"] + [f"{stem}.dat"] * (bodies == 1)
        return find(folder, *(place + name for name in names for place in ("Mesh/", "")))

    stiffness_n_per_m = volume_m3 = None
    own = locate("KH")
    if path := own or find(folder, "Mechanics/Kh.dat"):
        values = numbers(read_text(path).replace("\n", " ")) or []
        size, heave = (6, 2) if own else (6 * bodies, 6 * body + 2)
        if len(values) == size**2:
            stiffness_n_per_m = values[heave * size + heave]
        elif own:
            raise truncated(path, f"expected a 6 × 6 matrix, found {len(values)} numbers")
    if path := locate("Hydrostatics"):
        volume_m3 = labelled_number(read_text(path), "Displacement")
    return stiffness_n_per_m, volume_m3
