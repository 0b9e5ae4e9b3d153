"""MATLAB files, from version 4 to 7.3, as tables."""

import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from emulator.errors import InputError
from emulator.tables.arrays import Column, check_count, tables_by_length
from emulator.tables.matlab_check import check_structure
from emulator.tables.table import TextTable
from emulator.tables.text import LARGEST_FILE_BYTES, read_bytes

_HDF5 = b"\x89HDF"
_USER_BLOCK_BYTES = 512
_DEEPEST = 8
_MOST_ITEMS = 20_000
_MOST_COLUMNS = 2000
#: Simulink and dSPACE keep a signal's samples, name and unit in fields with these names.
_DATA_FIELDS = ("values", "data", "signals")
_NAME_FIELDS = ("name", "label")
_UNIT_FIELDS = ("unit", "units")


def is_matlab(path: Path, head: bytes) -> bool:
    """Version 4 has no signature, only the zeros of its binary header."""
    unsigned = path.suffix.lower() == ".mat" and b"\0\0" in head
    return unsigned or head.startswith(_HDF5) or bool(re.match(rb"MATLAB \d\.\d MAT", head))


def read_matlab(path: Path, limit_bytes: int = LARGEST_FILE_BYTES) -> list[TextTable]:
    """Every real vector and matrix column in the file, structs included, grouped by length."""
    content = read_bytes(path, limit_bytes)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_hdf5 = content.startswith(_HDF5) or content.startswith(_HDF5, _USER_BLOCK_BYTES)
            variables = (
                _Hdf5(path).load(content) if is_hdf5 else _load_classic(content, path, limit_bytes)
            )
        columns = list(_columns(variables, "", "", ""))
    except InputError:
        raise
    except Exception as error:  # scipy and h5py raise a dozen kinds on a damaged file
        raise InputError(
            f"{path}: the MATLAB file is truncated or damaged; save or fetch it again"
        ) from error
    if not columns:
        raise InputError(
            f"{path}: holds no numeric vector or matrix; in MATLAB, save a table or a timeseries "
            "as plain arrays or a struct"
        )
    return tables_by_length(str(path), columns)


def _load_classic(content: bytes, path: Path, limit_bytes: int) -> dict[str, Any]:
    from scipy.io import loadmat

    if 0 not in content[:4]:  # which is how version 4 is told from version 5
        check_structure(content, path, limit_bytes)
    variables = loadmat(io.BytesIO(content), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


class _Hdf5:
    """Version 7.3, as the dictionaries, lists, texts and arrays that older versions give."""

    def __init__(self, path: Path) -> None:
        self.path, self.values, self.items = path, 0, 0

    def load(self, content: bytes) -> Any:
        import h5py

        with h5py.File(io.BytesIO(content), "r") as file:
            return self._item(file, 0)

    def _item(self, item: Any, depth: int) -> Any:
        import h5py

        self.items += 1
        if depth > _DEEPEST or self.items > _MOST_ITEMS:
            return None
        if isinstance(item, h5py.Group):
            return self._group(item, depth)
        if item.external or item.is_virtual or item.attrs.get("MATLAB_empty"):
            return None
        is_reference = h5py.check_ref_dtype(item.dtype) is not None
        if item.dtype.kind not in "fiub" and not is_reference:
            return None
        self.values += item.size
        check_count(self.values, self.path)
        if is_reference:
            references = np.ravel(item[()])[:_MOST_ITEMS]
            return [self._item(item.file[reference], depth + 1) for reference in references]
        if item.attrs.get("MATLAB_class") == b"char":
            return item[()].astype("<u2").tobytes().decode("utf-16-le", errors="replace")
        return np.squeeze(item[()]).T  # MATLAB stores columns first

    def _group(self, group: Any, depth: int) -> Any:
        import h5py

        fields = {
            name: self._item(group[name], depth + 1)
            for name in group
            if name[0] != "#" and isinstance(group.get(name, getlink=True), h5py.HardLink)
        }
        # A struct array is stored as one list for each field.
        if depth and fields and all(isinstance(value, list) for value in fields.values()):
            return [
                dict(zip(fields, row, strict=False)) for row in zip(*fields.values(), strict=False)
            ]
        return fields


def _columns(value: Any, heading: str, name: str, unit: str) -> Iterator[Column]:
    if isinstance(value, dict):
        texts = {key.lower(): text for key, text in value.items() if isinstance(text, str)}
        if heading:
            name = next((texts[key] for key in _NAME_FIELDS if texts.get(key)), name)
            unit = next((texts[key] for key in _UNIT_FIELDS if texts.get(key)), unit)
        for key, field in value.items():
            inherits = bool(heading) and key.lower() in _DATA_FIELDS
            own = (name, unit) if inherits else (key, "")
            yield from _columns(field, f"{heading}.{key}" if heading else key, *own)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _columns(item, f"{heading}.{number}", "", "")
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and value.size > 1:
        if value.ndim == 1:
            yield Column(heading, name, unit, value)
        elif value.ndim == 2 and min(value.shape) <= _MOST_COLUMNS:
            # Samples run along the longer side.
            for number, column in enumerate(value.T if len(value) >= len(value.T) else value, 1):
                yield Column(f"{heading}.{number}", "", unit, column)
