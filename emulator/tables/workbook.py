"""An xlsx workbook as tab-separated text, so that the one reader serves it too."""

import datetime
import warnings
import zipfile
from pathlib import Path
from typing import Any

from emulator.errors import InputError

LARGEST_UNZIPPED_BYTES = 50_000_000
MOST_CELLS = 2_000_000

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def is_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP, _OLD_OFFICE))


def workbook_text(path: Path) -> str:
    """The first visible sheet that holds a table of numbers. Line numbers are its row numbers."""
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            if sum(i.file_size for i in zipfile.ZipFile(file).infolist()) > LARGEST_UNZIPPED_BYTES:
                raise InputError(
                    f"{path}: unzips to more than the limit of {LARGEST_UNZIPPED_BYTES / 1e6:g} MB "
                    "for a workbook; save the sheet as CSV"
                )
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in book.worksheets:
                lines = _lines(sheet, path) if sheet.sheet_state == "visible" else []
                if sum("\t" in line and any(map(str.isdigit, line)) for line in lines[:500]):
                    return "\n".join(lines)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise InputError(
            f"{path}: is truncated, damaged or not an xlsx workbook; save it as xlsx or CSV"
        ) from error
    raise InputError(f"{path}: no sheet holds a table of numbers")


def _lines(sheet: Any, path: Path) -> list[str]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    lines, count = [], 0
    for row in sheet.iter_rows(values_only=True):
        count += max(len(row), 1)
        if count > MOST_CELLS:
            raise InputError(f"{path}: has more than {MOST_CELLS} cells; save the sheet as CSV")
        lines.append("\t".join(map(_cell_text, row)))
    return lines


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).replace('"', "").split())
