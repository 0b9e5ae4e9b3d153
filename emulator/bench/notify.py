"""Runs the user's own command when the rig trips or a run ends, so that a lab can tell someone."""

import os
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

from emulator.config.recording import Recording
from emulator.errors import InputError

LOG = "notify.log"
#: Well under the system's limit for one environment variable.
LONGEST_TEXT = 4000


def check_notify(settings: Recording) -> None:
    """Refuse a command that could not start, now rather than at the first trip."""
    if any("\0" in word for word in settings.notify):
        raise InputError("recording.notify holds a NUL character; take it out")
    if settings.notify and shutil.which(settings.notify[0]) is None:
        raise InputError(
            f"recording.notify: {settings.notify[0]} is not a program that can be run; "
            "give its path, and each argument as an item of its own"
        )


class Notifier:
    """Runs `recording.notify` in the background, one call at a time, and never through a shell.

    Leaving the `with` block waits for the calls, each of which has a time-out.
    """

    def __init__(self, settings: Recording, folder: Path) -> None:
        check_notify(settings)
        self._settings, self._folder = settings, folder.resolve()
        self._worker = ThreadPoolExecutor(1, "notify")
        #: A warning for each call that went wrong.
        self.failures: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.shutdown()

    def send(self, event: Literal["trip", "end"], state: str, text: str) -> None:
        """Start the command and return at once. It finds these values in its environment."""
        if self._settings.notify:
            printable = "".join(c if c.isprintable() else " " for c in text[:LONGEST_TEXT])
            facts = {"EVENT": event, "STATE": state, "TEXT": printable, "RUN": str(self._folder)}
            self._worker.submit(self._run, {f"WAVE_EMULATOR_{k}": v for k, v in facts.items()})

    def _run(self, facts: dict[str, str]) -> None:
        if problem := self._call(facts):
            self.failures.append(f"the notify command {problem}; see {self._folder / LOG}")

    def _call(self, facts: dict[str, str]) -> str:
        timeout_s = self._settings.notify_timeout_s
        try:
            log = (self._folder / LOG).open("ab")
        except OSError:  # a full disk is one of the things to be told about
            log = Path(os.devnull).open("ab")  # noqa: SIM115
        try:
            with log:
                process = subprocess.Popen(
                    self._settings.notify,
                    env=os.environ | facts,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
        except OSError as error:
            return f"could not start ({error.strerror})"
        try:
            status = process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            return f"took over {timeout_s:g} s and was ended"
        return f"ended with status {status}" if status else ""
