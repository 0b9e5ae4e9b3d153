"""The commands that the panel runs as processes of their own. All of these wait."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from emulator.bench.runtime import live_runs
from emulator.config.duration import parse_duration
from emulator.errors import InputError
from emulator.recording.folder import fresh_folder, holds_run

LOG = "launch.log"


@dataclass(frozen=True)
class Choice:
    """What the operator has chosen to run: a plan, or else a sea for a duration."""

    rig: str
    overrides: tuple[str, ...]
    sea: str
    duration: str
    plan: str | None = None

    def arguments(self, command: str) -> list[str]:
        """Of `run`, `campaign` or `check`."""
        arguments = [command, f"--rig={self.rig}", *(f"--set={text}" for text in self.overrides)]
        if self.plan is None:
            parse_duration(self.duration)
            return [*arguments, f"--sea={self.sea}", f"--duration={self.duration}"]
        return arguments

    def plan_arguments(self, *options: str) -> list[str]:
        return [*self.arguments("campaign"), *options, "--", str(self.plan)]


def _command(arguments: list[str]) -> list[str]:
    return [sys.executable, "-P", "-m", "emulator", *arguments]


def _environment() -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONIOENCODING": "utf-8"}


def _run(arguments: list[str], stderr: int) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        _command(arguments),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=_environment(),
        encoding="utf-8",
        errors="replace",
    )


def _reason(output: str) -> str:
    before, found, reason = output.strip().rpartition("error: ")
    return reason if found else (before + reason).rpartition("\n")[2] or "it ended without a word"


def launch(choice: Choice) -> Path:
    """Start a run that waits, idle, for its orders. Returns its folder once it answers.

    It has its own session and shares no pipe with the panel, so it outlives the panel.
    """
    arguments = choice.arguments("run")
    folder = fresh_folder(Path(choice.plan or choice.sea).name).resolve()
    options = ("--wait", f"--out={folder}")
    arguments = [*arguments, *options] if choice.plan is None else choice.plan_arguments(*options)
    with (folder / LOG).open("wb") as log:
        process = subprocess.Popen(
            _command(arguments),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=_environment(),
            start_new_session=True,
        )
    threading.Thread(target=process.wait, daemon=True).start()  # so that it leaves no zombie
    while process.returncode is None:
        if folder in live_runs():
            return folder
        time.sleep(0.05)
    if holds_run(folder):
        return folder
    output = (folder / LOG).read_text(errors="replace")
    with suppress(OSError):
        (folder / LOG).unlink()
        folder.rmdir()
    raise InputError(_reason(output))


def check(choice: Choice) -> tuple[bool, str]:
    """Whether the choice may run, and what `check`, and for a plan its dry run, had to say."""
    commands = [choice.arguments("check")]
    commands += [] if choice.plan is None else [choice.plan_arguments("--dry-run")]
    results = [_run(arguments, subprocess.STDOUT) for arguments in commands]
    return not any(r.returncode for r in results), "\n".join(r.stdout for r in results)


def make_report(command: str, folder: Path) -> Path:
    """Run `report` or `validate` on a run. Returns the page that it wrote."""
    result = _run([command, str(folder), "--json"], subprocess.PIPE)
    with suppress(ValueError, KeyError):
        return Path(json.loads(result.stdout)["report"])
    raise InputError(_reason(result.stderr))
