"""Where an analysis writes its few named files."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from emulator.analysis.plotting import PICTURE_ENDINGS
from emulator.errors import InputError


def check_free(folder: str | Path | None, names: Iterable[str]) -> None:
    """Raise an InputError unless files with these names can be made without overwriting any."""
    if folder is None:
        return
    folder = Path(folder)
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is a file; --out takes the name of a folder")
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder}: already holds {name}; choose another --out")
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{nearest}: {error.strerror}; choose another --out") from None


def picture_and_table(out: str | Path, picture: str, table: str) -> tuple[Path, Path]:
    """Two paths: with these names in the folder `out`, or `out` itself and the other beside it."""
    out = Path(out)
    if out.suffix.lower() in PICTURE_ENDINGS:
        return out, out.with_suffix(".csv")
    if out.suffix.lower() in (".csv", ".txt"):
        return out.with_suffix(".png"), out
    return out / picture, out / table
