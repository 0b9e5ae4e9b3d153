"""LabVIEW's TDMS files as tables."""

import io
import logging
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from emulator.errors import InputError
from emulator.tables.arrays import Column, check_count, table_of
from emulator.tables.table import TextTable
from emulator.tables.text import read_bytes

SIGNATURE = b"TDSm"
_LONGEST_STEP_S = 1e6


def read_tdms(path: Path, limit_bytes: int) -> list[TextTable]:
    """One table for each clock. A waveform's own clock becomes a last column, `waveform time`."""
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)  # what it would warn of is refused below
    content = read_bytes(path, limit_bytes)
    try:
        clocks = _columns_by_clock(content, path)
    except InputError:
        raise
    except Exception as error:  # npTDMS raises many kinds, some of them bare
        raise InputError(f"{path}: the TDMS file is truncated or damaged; copy it again") from error
    if not clocks:
        raise InputError(f"{path}: holds no numeric channel; the file may be truncated")
    for (_, count, start_s, step_s), columns in clocks.items():
        if 0 < step_s < _LONGEST_STEP_S:
            time_s = start_s + step_s * np.arange(count)
            columns.append(Column("waveform time", "waveform time", "s", time_s))
    return [table_of(str(path), columns) for columns in clocks.values()]


def _columns_by_clock(content: bytes, path: Path) -> dict[tuple[Any, ...], list[Column]]:
    from nptdms import TdmsFile

    clocks: dict[tuple[Any, ...], list[Column]] = defaultdict(list)
    with TdmsFile.open(io.BytesIO(content)) as file:
        if file.file_status.incomplete_final_segment:
            raise InputError(
                f"{path}: the TDMS file is truncated in its last segment; copy it again, "
                "or defragment it in LabVIEW"
            )
        channels = [channel for group in file.groups() for channel in group.channels()]
        check_count(sum(map(len, channels)), path)
        channels = [c for c in channels if len(c) > 1 and c.dtype.kind in "fiubM"]
        starts = [c.properties.get("wf_start_time") for c in channels]
        first = min((start for start in starts if start is not None), default=None)
        for channel, start in zip(channels, starts, strict=True):
            properties, values = channel.properties, channel[:]
            unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "")
            if values.dtype.kind == "M":
                values, unit = (values - values[0]) / np.timedelta64(1, "s"), "s"
            start_s = float(properties.get("wf_start_offset", 0))
            if start is not None:
                start_s += (start - first) / np.timedelta64(1, "s")
            step_s = float(properties.get("wf_increment", 0))
            heading = f"{channel.group_name}/{channel.name}"
            clock = (channel.group_name, len(values), start_s, step_s)
            clocks[clock].append(Column(heading, channel.name, unit, values))
    return clocks
