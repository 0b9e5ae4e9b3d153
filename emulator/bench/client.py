"""The public client of a run. The panel, `status` and `stop` are built on it."""

import json
import socket
import time
from pathlib import Path
from typing import Any

import numpy as np

from emulator.bench.board import Board
from emulator.bench.runtime import BOARD, SOCKET, live_runs, runtime_folder
from emulator.errors import InputError
from emulator.recording.reader import open_run


class RunUnreachable(InputError):
    """The run has ended, or its supervisor does not answer."""


class Client:
    """Attaches to the live run that writes `folder`, or to this user's only live run.

    A client holds nothing that the run waits for. A refused command raises InputError.
    """

    def __init__(self, folder: str | Path | None = None, *, timeout_s: float = 10.0) -> None:
        self.folder = Path(folder).resolve() if folder else _only_live_run()
        self._runtime, self._timeout_s = runtime_folder(self.folder), timeout_s
        try:
            self._connect().close()
            self._board = Board(self._runtime / BOARD)
        except (OSError, ValueError):
            raise RunUnreachable(
                f"{self.folder}: no run of yours is writing this folder now"
            ) from None
        self._row = 0

    def _connect(self) -> socket.socket:
        link = socket.socket(socket.AF_UNIX)
        try:
            link.settimeout(self._timeout_s)
            link.connect(str(self._runtime / SOCKET))
        except OSError:
            link.close()
            raise
        return link

    def _ask(self, command: str, **arguments: Any) -> Any:
        try:
            with self._connect() as link, link.makefile("rb") as replies:
                link.sendall(json.dumps({"command": command, **arguments}).encode() + b"\n")
                reply = json.loads(replies.readline())
        except (OSError, ValueError):
            raise RunUnreachable(f"{self.folder}: the run has ended, or does not answer") from None
        if "error" in reply:
            raise InputError(reply["error"])
        return reply["result"]

    def status(self, events_after: int | None = None) -> dict[str, Any]:
        """The state and figures of the run; its last ones, with `live` false, once it has ended.

        With `events_after`, a live run adds its events that are numbered higher, as `events`.
        """
        try:
            return self._ask("status", events_after=events_after) | {"live": True}
        except RunUnreachable:
            return _final_status(self.folder)

    def samples(self) -> np.ndarray:
        """The rows that have come since the last call, as far back as the ring reaches."""
        first, rows = self._board.rows(self._row, int(self._board.mail["judged_rows"][0]))
        self._row = first + len(rows)
        return rows

    def arm(self) -> None:
        """Tare the transducer, and enable the drives at zero torque."""
        self._ask("arm")

    def start(self) -> None:
        """Start the ramp as soon as the armed rig is ready."""
        self._ask("start")

    def stop(self) -> None:
        """Ramp down and brake. This goes straight to the loop, even if the supervisor hangs."""
        self._board.orders["stop"] = True

    def quick_stop(self) -> None:
        """Brake at once. This is no emergency stop."""
        self._board.orders["quick_stop"] = True

    def reset(self) -> None:
        """Clear a trip and the drives' faults. The run then ends; nothing restarts."""
        self._ask("reset")

    def change(self, *, sea: str | None = None, **gains: float) -> list[str]:
        """Blend into another sea, or other `pto_control` gains. Returns warnings on headroom."""
        return self._ask("change", sea=sea, gains=gains)

    def note(self, text: str) -> None:
        """Add an operator's note to the record."""
        self._ask("note", text=text)

    def wait(self, timeout_s: float) -> dict[str, Any]:
        """The status once the run has ended or has tripped to rest, or when the time is up."""
        deadline_s = time.monotonic() + timeout_s
        while True:
            status = self.status()
            at_rest = status["outcome"] == "tripped" and status["output"] == "off"
            if not status["live"] or at_rest or time.monotonic() > deadline_s:
                return status
            time.sleep(0.1)


def run_status(folder: str | Path | None = None) -> dict[str, Any]:
    """The status of a run, whether it is under way or has ended."""
    try:
        client = Client(folder)
    except RunUnreachable:
        if folder is None:
            raise
        return _final_status(folder)
    return client.status()


def _final_status(folder: str | Path) -> dict[str, Any]:
    """The status with which a run ended, from its folder."""
    summary = open_run(folder).summary
    if "output" not in summary:
        raise RunUnreachable(
            f"{folder}: holds no bench run's summary, and no run answers for it; if it was cut "
            "off, `validate` and `export` still read what it recorded"
        )
    return summary | {"state": summary["last_state"], "live": False}


def _only_live_run() -> Path:
    runs = live_runs()
    if not runs:
        raise RunUnreachable("no run of yours is under way; start one with `wave-emulator run`")
    if len(runs) > 1:
        raise InputError("several runs are under way; name one: " + ", ".join(map(str, runs)))
    return runs[0]
