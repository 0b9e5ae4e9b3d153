"""Commission, run and validate over each bus, against the virtual rig in a process of its own.

`python -m benchmarks.buses 60 modbus-tcp` takes another duration, and only the cases named.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.table import Row, markdown
from emulator.config.duration import parse_duration
from emulator.config.rig import load_rig
from emulator.config.toml_file import toml_text
from emulator.virtual.served import ServedRig

SEA = "SS3"
LEAST_RATE_HZ = 100
SPEED_ERROR_AIM = 0.01
FOLLOW = {"loop.mode": "follow"}
NO_STAMPS = {"hardware.devices.io.profile": "analog-coupler"}

#: Each is a bundled rig and the changes to it.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "modbus-tcp": ("modbus-tcp", {}),
    "modbus-rtu": ("modbus-rtu", {}),
    "canopen": ("canopen", {}),
    "modbus-tcp-unstamped": ("modbus-tcp", NO_STAMPS),
    "modbus-tcp-follow": ("modbus-tcp", FOLLOW),
    "canopen-unstamped": ("canopen", {"hardware.devices.encoder.profile": "cia406-encoder"}),
}


class Refused(Exception):
    """A command ended with an error."""


def _command(*arguments: object) -> dict[str, Any]:
    words = [sys.executable, "-m", "emulator", *map(str, arguments), "--json"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    result = json.loads(done.stdout) if done.stdout else {"error": done.stderr[-200:]}
    if "error" in result:
        raise Refused(f"{arguments[0]}: {result['error']}")
    return result


def _case(name: str, duration_s: float) -> list[Row]:
    bundled, changes = CASES[name]
    rig = load_rig(bundled).changed({"calibration": None, **changes})
    what = f"{name}, {rig.loop.mode} mode, {duration_s:g} s of {SEA}"
    target = f"finishes at {LEAST_RATE_HZ} Hz or more"
    with tempfile.TemporaryDirectory() as folder, ServedRig(rig) as served:
        file, calibration, out = (Path(folder, part) for part in ("rig.toml", "cal.toml", "run"))
        file.write_text(toml_text(served.rig.to_dict()), encoding="utf-8")
        try:
            _command("commission", file, "--out", calibration)
            options = ("--calibration", calibration, "--sea", SEA, "--duration", duration_s)
            run = _command("run", file, *options, "--out", out)
            error = _command("validate", out)["speed_error"]
        except Refused as refusal:
            return [Row(what, " ".join(str(refusal).split()), "", target, False)]
    finished = run["state"] == "finished"
    timing = (
        f"{run['state'] if finished else run['trip']} at {rig.loop.rate_hz:g} Hz, "
        f"{run['missed_cycles']} cycles missed; "
        f"round trip {run['round_trip_p50_us'] / 1e3:.2f} ms, "
        f"p99 {run['round_trip_p99_us'] / 1e3:.2f} ms"
    )
    return [
        Row(what, timing, "", target, finished and rig.loop.rate_hz >= LEAST_RATE_HZ),
        Row(
            f"{name}: speed error",
            f"{error:.2%}",
            "the ideal floater",
            f"≤ {SPEED_ERROR_AIM:.0%}",
            finished and error <= SPEED_ERROR_AIM,
        ),
    ]


def measure(duration_s: float = 480.0, cases: Iterable[str] = CASES) -> list[Row]:
    return [row for name in cases for row in _case(name, duration_s)]


if __name__ == "__main__":
    duration, *names = sys.argv[1:] or ["8min"]
    print(markdown(measure(parse_duration(duration), names or CASES)))
