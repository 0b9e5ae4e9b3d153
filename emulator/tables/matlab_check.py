"""A check of a version 5 MATLAB file's structure, after MathWorks' "MAT-File Format".

scipy trusts a file's type codes and sizes, so one wrong byte can crash or hang the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from emulator.errors import InputError
from emulator.tables.arrays import check_count

_HEADER_BYTES = 128
#: Element types.
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
#: Array classes; those from 6 to 15 are numeric.
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX = 0x800
_MOST_EMPTY_STRUCTS = 1000


def check_structure(content: bytes, path: Path, limit_bytes: int) -> None:
    """Raise ValueError unless every array holds just the elements that its class calls for."""
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    left = limit_bytes
    for kind, data in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unzipped = zlib.decompressobj().decompress(data, left + 1)
            left -= len(unzipped)
            if left < 0:
                raise InputError(
                    f"{path}: unzips to more than the limit of {limit_bytes / 1e6:g} MB"
                )
            [(kind, data)] = _elements(memoryview(unzipped), order)
        if kind != _MATRIX:
            raise ValueError("a variable is no array")
        _check_array(data, order, path)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes are packed into the tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("an element runs past the end")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_array(data: memoryview, order: str, path: Path) -> None:
    if not data:
        return
    elements = list(_elements(data, order))
    plain = [part for kind, part in elements if kind in _PLAIN_TYPES]
    inner = [part for kind, part in elements[len(plain) :] if kind == _MATRIX]
    flags, _ = struct.unpack(f"{order}II", plain[0])
    kind, parts = flags & 0xFF, 2 if flags & _COMPLEX else 1
    count = 1
    if kind != _OPAQUE:
        count = math.prod(struct.unpack(f"{order}{len(plain[1]) // 4}I", plain[1]))
        check_count(0 if kind == _SPARSE else count, path)
    # Flags, dimensions and the name come first.
    if kind in (_STRUCT, _OBJECT):
        fields = len(plain[-1]) // max(1, *struct.unpack(f"{order}I", plain[-2]))
        wanted = (5 if kind == _STRUCT else 6, count * fields)
        if not fields and count > _MOST_EMPTY_STRUCTS:
            raise ValueError("a struct has no fields")
    else:
        special = {_CELL: (3, count), _SPARSE: (5 + parts, 0), _FUNCTION: (3, 1), _OPAQUE: (4, 1)}
        wanted = special.get(kind, (3 + parts, 0))
    if (len(plain), len(inner)) != wanted or sum(wanted) != len(elements):
        raise ValueError("an array's elements do not match its class")
    for part in inner:
        _check_array(part, order, path)
