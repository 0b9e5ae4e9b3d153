"""What a record was meant to play, as its header tells it."""

import math
from typing import Any, NamedTuple, Self

from emulator.config.plan import Criteria, StepLimits
from emulator.config.schema import validate
from emulator.errors import InputError
from emulator.hydro.floater import Floater
from emulator.recording.reader import Run
from emulator.waves.sea import Sea, sea_from_description


class SeaFacts(NamedTuple):
    """At full scale; NaN where the sea is a force series."""

    hm0_m: float = math.nan
    te_s: float = math.nan
    energy_flux_w_per_m: float = math.nan

    @classmethod
    def of(cls, sea: Sea, floater: Floater) -> Self:
        found = sea.statistics(floater.water_depth_m, floater.water_density_kg_m3)
        return cls(found.hm0_m, found.te_s, found.energy_flux_w_per_m)


class PlayedStep(NamedTuple):
    name: str
    sea: str
    facts: SeaFacts
    duration_s: float
    gains: dict[str, float]
    limits: StepLimits
    #: When an operator changed to it; None for a planned step.
    changed_s: float | None = None

    @property
    def setting(self) -> tuple[object, ...]:
        """Equal for steps that load the bench alike."""
        return (self.sea, *sorted(self.gains.items()))


def stored_criteria(run: Run) -> Criteria:
    return validate(Criteria, run.meta.get("plan", {}).get("criteria", {}), run.folder)


def played_steps(run: Run) -> list[PlayedStep]:
    """The planned steps, then any that an operator made by a change during the run."""
    plan = run.meta.get("plan", {})
    limits = [validate(StepLimits, own, run.folder) for own in plan.get("step_limits", ())]
    facts = {
        name: SeaFacts(*(math.nan if value is None else value for value in values))
        for name, values in plan.get("seas", {}).items()
    }
    changes: list[dict[str, Any]] = []
    if not plan and len(run.meta["steps"]) == 1:  # otherwise these events are the planned steps
        changes += [e.data | {"changed_s": e.time_s} for e in run.events if e.kind == "step"][1:]
    steps = []
    for index, step in enumerate([*run.meta["steps"], *changes]):
        sea = step["sea"]["name"]
        if sea not in facts:
            facts[sea] = _facts(run, step["sea"])
        own = limits[index] if index < len(limits) else StepLimits()
        name, gains = step.get("name") or sea, step.get("gains") or {}
        duration_s, changed_s = step.get("duration_s", 0.0), step.get("changed_s")
        steps.append(PlayedStep(name, sea, facts[sea], duration_s, gains, own, changed_s))
    return steps


def _facts(run: Run, described: dict[str, Any]) -> SeaFacts:
    """Make the sea again from its description, and from the folder's copy of its file."""
    if "copy" in described:
        described = described | {"file": str(run.folder / described["copy"])}
    try:
        return SeaFacts.of(sea_from_description(described), run.floater)
    except InputError:  # a test signal, or a model with seas of its own
        return SeaFacts()
