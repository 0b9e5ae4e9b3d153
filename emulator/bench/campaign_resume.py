"""Going on with a campaign: is it still the same test, and where did its record end?"""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from emulator.analysis.endurance.tally import timed_chunks
from emulator.bench.preparation import Preparation
from emulator.bench.run import Resume
from emulator.config.plan import Plan
from emulator.errors import InputError
from emulator.recording.folder import plain
from emulator.recording.inputs import named_files
from emulator.recording.reader import Run

#: These have no bearing on the test, and may be just what has to change before it can go on.
_FREE = (
    *("rig.recording.disk_", "rig.recording.notify", "rig.loop.cpu", "rig.loop.priority"),
    *("plan.recording.", "plan.rig", "plan.notes"),
)
#: These may change on purpose, since the record keeps its meaning.
_ADJUSTABLE = ("rig.limits.", "rig.calibration", "rig.virtual.")


def _digest(content: bytes) -> str:
    return "content " + hashlib.sha256(content).hexdigest()[:12]


def _flat(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flat(item, f"{key}.{name}")
    else:
        yield key, value


def fingerprint(plan: Plan, ready: Preparation) -> dict[str, Any]:
    """Every setting by its dotted key. A file stands for its content, wherever it lies."""
    found: dict[str, Any] = {}
    for name, table in (("plan", plan), ("rig", ready.rig)):
        found |= _flat(plain(table), name)
        for keys, path in named_files(table):
            key = ".".join([name, *(str(k + 1 if isinstance(k, int) else k) for k in keys)])
            found[key] = _digest(path.read_bytes()) if path.is_file() else path.name
    # Coefficients may come from several files, of which the rig names only one.
    hydro = ready.floater.coefficients
    columns = (hydro.added_mass_kg, hydro.damping_n_s_per_m, hydro.excitation_n_per_m)
    found["rig.wec.hydro"] = _digest(np.array(columns, np.complex64).tobytes())
    sea_files = {step.sea.describe().get("file") for step in ready.steps} - {None}
    for path in sorted(Path(str(name)) for name in sea_files):
        key = f"sea file {path.name}"
        found[key] = _digest(found.get(key, "").encode() + path.read_bytes())
    return {key: value for key, value in found.items() if not key.startswith(_FREE)}


def accepted_changes(run: Run, now: Mapping[str, Any], *, force: bool) -> list[str]:
    """What differs from the campaign's start, if that may be; otherwise an InputError."""
    if "plan" not in run.meta:
        raise InputError(f"{run.folder}: holds a run that is no campaign; choose another --out")
    then = run.meta["plan"]["fingerprint"]
    changes = {
        key: f"{key} was {then.get(key, 'not set')} and is now {now.get(key, 'not set')}"
        for key in {**then, **now}
        if then.get(key) != now.get(key)
    }
    fixed = [text for key, text in changes.items() if not key.startswith(_ADJUSTABLE)]
    if fixed or (changes and not force):
        listed = fixed or list(changes.values())
        more = f", and {len(listed) - 3} more" if len(listed) > 3 else ""
        remedy = "start a new campaign" if fixed else "add --force to go on with the change"
        raise InputError(
            f"{run.folder}: the rig or the plan has changed: {'; '.join(listed[:3])}{more}. "
            f"Put it back, with the same --set as before, or {remedy}"
        )
    return list(changes.values())


def resume_point(run: Run) -> Resume:
    """The step in which the record ends, and how much of it was played.

    Braking after a trip is in the record, but is not test time; nor is anything that was lost.
    """
    played_s = np.zeros(len(run.meta["steps"]))
    for chunk in timed_chunks(run, ["step", "emulating"]):
        np.add.at(played_s, chunk["step"].astype(int), chunk["dt_s"] * (chunk["emulating"] >= 0.5))
    step = int(np.flatnonzero(played_s).max(initial=0))
    end_s, written_s = run.last_row()
    time_s = 0.0 if written_s is None else end_s + 1 / run.meta["rate_hz"]
    if step + 1 < len(played_s) and played_s[step] >= run.meta["steps"][step]["duration_s"]:
        return Resume(time_s, step + 1, 0.0)
    return Resume(time_s, step, float(played_s[step]))
