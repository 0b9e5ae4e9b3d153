"""Any file of columns, recognised by its content."""

from pathlib import Path

from emulator.tables import matlab, tdms
from emulator.tables.table import TextTable
from emulator.tables.text import LARGEST_FILE_BYTES, read_bytes


def read_binary_tables(path: Path, limit_bytes: int = LARGEST_FILE_BYTES) -> list[TextTable]:
    """The tables in a MATLAB or TDMS file; none if it is neither."""
    head = read_bytes(path, limit_bytes, head=128)
    if head.startswith(tdms.SIGNATURE):
        return tdms.read_tdms(path, limit_bytes)
    if matlab.is_matlab(path, head):
        return matlab.read_matlab(path, limit_bytes)
    return []


def table_with(tables: list[TextTable], column: str | None) -> TextTable:
    """The table that has a column of this name, or else the first."""
    return next((t for t in tables if column and t.find(column) is not None), tables[0])
