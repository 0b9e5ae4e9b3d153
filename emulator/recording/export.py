"""Exporting a run for other programs, a piece at a time, so that its length does not matter."""

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from emulator.errors import InputError
from emulator.recording.channels import CHANNELS
from emulator.recording.decimation import REACH_ROWS, Decimator, base_channel, peak_columns
from emulator.recording.formats import WRITERS, Dataset
from emulator.recording.reader import Run, open_run
from emulator.recording.segments import Columns, window

#: The filter holds several output periods of every channel in memory.
MOST_DECIMATION = 50_000


class Exported(NamedTuple):
    file: Path
    rows: int
    channels: list[str]
    virtual: bool
    #: Damage met in the exported window.
    problems: list[str]


def export_run(
    folder: str | Path,
    file: str | Path,
    *,
    channels: Sequence[str] | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    rate_hz: float | None = None,
) -> Exported:
    """Write a run as CSV, Parquet, MATLAB or NetCDF, by the ending of `file`, which must be new.

    `time_s` always comes first. With `rate_hz`, rows are filtered down to at least that rate, and
    the channels that load the bench gain `_min` and `_max` columns.
    """
    file = Path(file)
    if file.suffix.lower() not in WRITERS:
        raise InputError(f"{file}: the name must end in one of {', '.join(WRITERS)}")
    _refuse_existing(file)
    run = open_run(folder)
    names = run.checked(channels)
    factor = _factor(run, rate_hz)
    first_s, last_s = _limits(run, start_s, end_s)
    columns = list(dict.fromkeys(names + (peak_columns(names) if factor > 1 else [])))

    def pieces(wanted: Sequence[str]) -> Iterator[Columns]:
        if factor == 1:
            return run.chunks(wanted, first_s, last_s)
        return _decimated(run, wanted, first_s, last_s, factor)

    if not any(len(piece["time_s"]) for piece in pieces(["time_s"])):
        reason = "; ".join(run.problems_met) or "choose another --start and --end"
        raise InputError(f"{run.folder}: no samples from {first_s:g} to {last_s:g} s; {reason}")
    dataset = Dataset({name: _described(run, name) for name in columns}, _facts(run), pieces)
    partial = file.with_name(f".export-{os.getpid()}.part")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        count = WRITERS[file.suffix.lower()](dataset, partial)
        _refuse_existing(file)
        partial.rename(file)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"{file}: {reason}; nothing was written") from None
    finally:
        partial.unlink(missing_ok=True)
    return Exported(file, count, columns, run.virtual, run.problems_met)


def _refuse_existing(file: Path) -> None:
    if os.path.lexists(file):
        raise InputError(f"{file}: already exists; choose another name")
    for parent in filter(Path.is_file, file.parents):
        raise InputError(f"{file}: {parent} is a file, not a folder; choose another name")


def _factor(run: Run, rate_hz: float | None) -> int:
    if rate_hz is None:
        return 1
    lowest_hz = run.row_rate_hz / MOST_DECIMATION
    if not lowest_hz <= rate_hz < math.inf:
        raise InputError(f"--rate is {rate_hz:g}; give at least {lowest_hz:g} rows per second")
    return max(1, int(run.row_rate_hz / rate_hz + 1e-9))


def _limits(run: Run, start_s: float | None, end_s: float | None) -> tuple[float, float]:
    """The window, closed at the record's present end: a run may still be growing."""
    recorded_s, written_s = run.last_row()
    if written_s is None:
        reason = "; ".join(run.problems_met) or "it ended before the rig started"
        raise InputError(f"{run.folder}: holds no samples to export; {reason}")
    if start_s is not None and end_s is not None and not start_s < end_s:
        raise InputError(f"--end is {end_s:g} s, not after --start {start_s:g} s; raise it")
    if start_s is not None and not start_s <= recorded_s:
        raise InputError(f"--start is {start_s:g} s, but the record ends at {recorded_s:g} s")
    # A time that is n · dt in floating point must not fall outside a window that names it.
    slack_s = 1e-6 / run.meta["rate_hz"]
    first_s = start_s - slack_s if start_s else 0.0
    return first_s, recorded_s if end_s is None else min(end_s + slack_s, recorded_s)


def _decimated(
    run: Run, wanted: Sequence[str], start_s: float, end_s: float, factor: int
) -> Iterator[Columns]:
    stored = [name for name in (*wanted, *peak_columns(wanted)) if name in run.channels]
    stored = list(dict.fromkeys(stored))
    decimator = Decimator(stored, run.row_rate_hz, factor)
    # Start the filter outside the window, and on the same rows as an export of the whole run.
    period_s = factor / run.row_rate_hz
    from_s = (math.floor(start_s / period_s) - REACH_ROWS - 0.5 / factor) * period_s
    for chunk in run.chunks(stored, from_s, end_s + (REACH_ROWS + 1) * period_s, trips=False):
        yield window(decimator.push(chunk), start_s, end_s)
    yield window(decimator.finish(), start_s, end_s)


def _described(run: Run, column: str) -> dict[str, str]:
    channel = CHANNELS.get(base_channel(column))
    if channel is None:
        return {"units": "", "long_name": column, "scale": ""}
    extreme = {"_min": " (least near this row)", "_max": " (greatest near this row)"}
    return {
        "units": channel.unit,
        "long_name": channel.description + extreme.get(column[-4:], ""),
        "scale": "full" if run.meta.get("kind") == "simulation" else channel.scale,
    }


def _facts(run: Run) -> dict[str, str]:
    source = "virtual rig: simulated hardware" if run.virtual else run.meta.get("kind", "bench")
    return {
        "source": source,
        "created": run.created,
        "software": f"wave-emulator {run.versions.get('wave-emulator', '')}",
        "seas": ", ".join(dict.fromkeys(str(s.get("name")) for s in run.meta.get("steps", ()))),
    }
