"""Where live runs can be found, and the locks that keep two of them off one rig."""

import hashlib
import os
import shutil
import socket
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from emulator.config.rig import Rig
from emulator.config.wiring_buses import Can, Connection, ModbusRtu, ModbusTcp
from emulator.errors import InputError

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


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:16]


def runtime_folder(run_folder: Path) -> Path:
    """Holds the board and the socket of the run that writes `run_folder`."""
    return _root() / _digest(str(run_folder.resolve()))


def _claim(name: str) -> socket.socket | None:
    """A lock that every user sees, and that goes with its last holder however that ends."""
    lock = socket.socket(socket.AF_UNIX)
    try:
        lock.bind(f"\0wave-emulator-{_digest(name)}")
    except OSError:
        lock.close()
        return None
    return lock


def _sweep() -> None:
    """Remove what killed runs have left in memory."""
    for folder in _root().iterdir():
        if lock := _claim(str(folder)):
            with lock:
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def own_runtime_folder(run_folder: Path) -> Iterator[Path]:
    _sweep()
    folder = runtime_folder(run_folder)
    lock = _claim(str(folder))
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


def _address(bus: Connection) -> str:
    match bus:
        case ModbusTcp():
            with suppress(OSError, UnicodeError):
                return f"{socket.gethostbyname(bus.host)}:{bus.port}"
            return f"{bus.host}:{bus.port}"
        case ModbusRtu():
            return os.path.realpath(bus.port)
        case Can() if Path(str(bus.channel)).exists():
            return os.path.realpath(str(bus.channel))
        case Can():
            return f"{bus.interface} {bus.channel}"
    raise TypeError(bus)


@contextmanager
def own_hardware(rig: Rig) -> Iterator[list[int]]:
    """Lock every bus of the rig, whichever file names it. Gives the locks' descriptors.

    A virtual rig inside a run's own process is that run's alone, and needs no lock.
    """
    buses = rig.hardware.buses.values() if rig.hardware else ()
    with ExitStack() as stack:
        descriptors = []
        for address in dict.fromkeys(map(_address, buses)):
            lock = _claim(address)
            if lock is None:
                raise InputError(
                    f"{rig.source}: another run is using {address}; see it with "
                    "`wave-emulator status`, and stop it first"
                )
            descriptors.append(stack.enter_context(lock).fileno())
        yield descriptors
