"""Named arrays from a binary file, as tables."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from emulator.errors import InputError
from emulator.tables.table import TextTable
from emulator.tables.units import split_heading

MOST_VALUES = 50_000_000


class Column(NamedTuple):
    #: Unique in the file, such as `log.speed`.
    heading: str
    #: Such as `speed`; "" for a column of a bare matrix.
    name: str
    unit: str
    values: np.ndarray


def check_count(count: float, source: object) -> None:
    if count > MOST_VALUES:
        raise InputError(
            f"{source}: holds more than the limit of {MOST_VALUES} values; cut it down"
        )


def table_of(source: str, columns: list[Column]) -> TextTable:
    """Equally long columns as a table. A name may carry its unit, as a heading does."""
    parts = [split_heading(column.name) for column in columns]
    with np.errstate(all="ignore"):  # a signalling NaN is reported like any other, by its row
        values = np.column_stack([column.values for column in columns]).astype(float)
    return TextTable(
        source=source,
        values=values,
        lines=np.arange(1, len(values) + 1),
        headings=tuple(column.heading for column in columns),
        names=tuple(name for name, _ in parts),
        units=tuple(column.unit or unit for column, (_, unit) in zip(columns, parts, strict=True)),
        line_word="row",
    )


def tables_by_length(source: str, columns: Iterable[Column]) -> list[TextTable]:
    """One table for each length of column, the longest first."""
    groups: dict[int, list[Column]] = defaultdict(list)
    for column in columns:
        groups[len(column.values)].append(column)
    return [table_of(source, groups[length]) for length in sorted(groups, reverse=True)]
