"""The proposed bench as a rig file."""

import textwrap

from emulator.analysis.sizing.result import Sizing
from emulator.analysis.sizing.settings import OWN
from emulator.config.rig import FORMAT
from emulator.config.toml_file import toml_text


def rig_file_text(sizing: Sizing) -> str:
    """Paths are absolute, so the file works from any folder."""
    bench = sizing.bench
    tables = bench.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    tables.setdefault("loop", {})["mode"] = bench.loop.mode
    for name, group in sizing.seas.items():
        own = sizing.heaviest([outcome for outcome in group if outcome.case.setting == OWN])
        if name in bench.sea_states and own.case.sea.seed is not None:
            tables["sea_states"][name].setdefault("seed", own.case.sea.seed)
    return toml_text({"format": FORMAT, **tables}, _comment(sizing))


def _comment(sizing: Sizing) -> str:
    machine = sizing.emulator.machine
    seconds = max(o.case.duration_s for o in sizing.outcomes) / sizing.scaling.time_ratio
    paragraphs = [
        f"Written by `wave-emulator size`: {machine.name} in {sizing.bench.loop.mode} mode, sized "
        f"for {', '.join(sizing.seas)}.",
        f"A sea state that had no seed has the one that gave its peak torque: a run of "
        f"{seconds:.0f} s meets that peak. The inertias include the flywheels in the report.",
        "This is a virtual rig. For real machines, add [hardware], put in their data sheets' "
        "values, and run `wave-emulator commission`.",
    ]
    if sizing.bench.loop.mode == "follow":
        paragraphs.append(
            "Follow mode needs a calibration. Run `wave-emulator commission rig.toml --out "
            "calibration.toml --fast` first, and give `--calibration calibration.toml` to `run`."
        )
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in paragraphs)
    return "\n".join(textwrap.fill(text, 96) for text in printable)
