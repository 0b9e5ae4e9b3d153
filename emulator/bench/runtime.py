"""Where live runs can be found."""

import hashlib
import os
import shutil
import socket
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from emulator.errors import InputError
from emulator.hardware.claim import claim

BOARD, SOCKET, FOLDER = "board", "socket", "folder"


def _root() -> Path:
    """In memory, and open to this user alone."""
    memory = Path("/dev/shm") if os.access("/dev/shm", os.W_OK) else Path(tempfile.gettempdir())
    root = Path(os.environ.get("WAVE_EMULATOR_RUNTIME") or memory / f"wave-emulator-{os.getuid()}")
    root.mkdir(mode=0o700, exist_ok=True)
    found = root.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise InputError(
            f"{root}: others can reach this folder; remove it, or name a private one in "
            "WAVE_EMULATOR_RUNTIME"
        )
    return root


def _named_after(thing: str | Path) -> Path:
    return _root() / hashlib.sha256(os.fsencode(thing)).hexdigest()[:16]


def runtime_folder(run_folder: Path) -> Path:
    """Holds the board and the socket of the run that writes `run_folder`."""
    return _named_after(run_folder.resolve())


def bench_file(addresses: str) -> Path:
    """Outlasts a run on the bench at these addresses, until the computer restarts."""
    return _named_after(addresses).with_suffix(".json")


def _sweep() -> None:
    """Remove what killed runs have left in memory."""
    for folder in _root().iterdir():
        if folder.is_dir() and (lock := claim(str(folder))):
            with lock:
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def own_runtime_folder(run_folder: Path) -> Iterator[Path]:
    _sweep()
    folder = runtime_folder(run_folder)
    lock = claim(str(folder))
    if lock is None:
        raise InputError(f"{run_folder}: another run is writing this folder; choose another --out")
    with lock:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700)
        (folder / FOLDER).write_bytes(os.fsencode(run_folder.resolve()))
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def live_runs() -> list[Path]:
    """The run folders of this user's runs that are under way."""
    found = []
    for folder in sorted(_root().iterdir()):
        with suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1.0)
            probe.connect(str(folder / SOCKET))
            found.append(Path(os.fsdecode((folder / FOLDER).read_bytes())))
    return found
