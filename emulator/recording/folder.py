"""The files of a run folder, and who may write to it."""

import json
import math
import os
import re
import sys
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import IO, Any

from emulator.errors import InputError

FORMAT = 1

HEADER = "run.json"
SUMMARY = "summary.json"
EVENTS = "events.jsonl"
RIG = "rig.toml"
FLOATER = "floater.json"
CALIBRATION = "calibration.toml"
HYDRO = "hydro.csv"
INPUTS = "inputs"
SAMPLES = "samples"
TRIPS = "trips"
LOCK = ".lock"
#: Space set aside at the start and freed when a write fails, so that the ending can be told.
RESERVE = ".reserve"

_OURS = (SUMMARY, EVENTS, RIG, FLOATER, CALIBRATION, HYDRO, INPUTS, SAMPLES, TRIPS)


def holds_run(folder: str | Path) -> bool:
    return (Path(folder) / HEADER).is_file()


def refuse_existing(folder: str | Path) -> None:
    """Raise an InputError unless a new run can go into `folder` without overwriting anything."""
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; --out takes the name of a new folder")
    if holds_run(folder):
        raise InputError(f"{folder}: already holds a run; choose another --out")
    # The header is written last. A lock without one is from a start that was cut short.
    if not (folder / LOCK).exists():
        for name in _OURS:
            if (folder / name).exists():
                raise InputError(f"{folder}: a run would overwrite {name}; choose another --out")


def fresh_folder(label: str) -> Path:
    """A new, empty folder under ./runs, named after the time and `label`."""
    words = re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")[:40] or "run"
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{words}"
    Path("runs").mkdir(exist_ok=True)
    for attempt in count(1):
        folder = Path("runs") / (stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def _try_lock(file: IO[bytes], *, shared: bool) -> bool:
    if sys.platform == "win32":  # only `simulate` writes there, and it never resumes
        return True
    import fcntl

    try:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def lock(folder: Path) -> IO[bytes]:
    """Take the folder for writing, until the returned file is closed or the process dies."""
    file = (folder / LOCK).open("ab")
    for _ in range(10):  # `being_written` holds the lock for an instant
        if _try_lock(file, shared=False):
            return file
        time.sleep(0.02)
    file.close()
    raise InputError(f"{folder}: another run is writing here; stop it, or choose another --out")


def being_written(folder: Path) -> bool:
    try:
        with (folder / LOCK).open("rb") as file:
            return not _try_lock(file, shared=True)
    except OSError:
        return False


def utc_text(seconds: float | None = None) -> str:
    """A Unix time, or now, in ISO 8601."""
    moment = datetime.fromtimestamp(time.time() if seconds is None else seconds, UTC)
    return moment.isoformat(timespec="milliseconds")


def plain(value: Any) -> Any:
    """`value` in JSON's own types. JSON has no NaN, so that becomes null."""
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk."""
    if sys.platform != "win32":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that a power cut leaves all of it, or else what was there before."""
    partial = path.with_name(f".{path.name}.part")
    try:
        partial.write_bytes(content)
        sync(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync(path.parent)


def write_json(path: Path, data: Mapping[str, Any]) -> None:
    write_whole(path, (json.dumps(plain(data), indent=1) + "\n").encode())
