"""From a plan's entries to the steps that are played."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from emulator.bench.preparation import Step
from emulator.config.duration import LONGEST_S
from emulator.config.plan import HOURS_PER_YEAR, MOST_STEPS, Plan, PlanStep, Site, StepLimits
from emulator.config.rig import Rig
from emulator.errors import InputError, suggestion
from emulator.scaling import Scaling
from emulator.waves.ndbc import hourly_seas
from emulator.waves.scatter import read_scatter
from emulator.waves.sea import Sea, parse_sea

_GAIN_SYMBOLS = {
    "pretension_n": "F0",
    "damping_n_s_per_m": "c",
    "stiffness_n_per_m": "k",
    "mass_kg": "m",
}


@dataclass
class Schedule:
    """A plan with every list, grid, table and repeat written out."""

    steps: list[Step] = field(default_factory=list)
    #: Each step's own.
    limits: list[StepLimits] = field(default_factory=list)
    #: By sea, from a scatter table.
    hours_per_year: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def expand(plan: Plan, rig: Rig) -> Schedule:
    """Within an entry the gains change fastest, then the seas, and then it repeats."""
    if not plan.steps:
        raise InputError(f"{plan.path}: has no [[steps]]; add one with a sea and a duration")
    schedule = Schedule()
    entries = []
    count = 0
    for number, entry in enumerate(plan.steps, 1):
        where = f"{plan.path}: steps.{number}"
        try:
            seas = list(_seas(entry, plan.path.parent, rig, schedule))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        count += len(seas) * len(entry.pto.settings()) * entry.repeats * plan.repeats
        if count > MOST_STEPS:
            raise InputError(f"{where}: makes over {MOST_STEPS} steps; use fewer, longer ones")
        if rig.pto_control.kind != "linear" and entry.pto.settings() != [{}]:
            raise InputError(f'{where}: sets PTO gains, which need pto_control.kind = "linear"')
        entries.append((entry, seas))
    plays: Counter[str] = Counter()
    for entry, seas in entries * plan.repeats:
        for sea, duration_s in seas * entry.repeats:
            if plan.new_waves and sea.seed is not None:
                plays[sea.name] += 1
                sea = sea.with_seed(sea.seed + plays[sea.name] - 1)
            for setting in entry.pto.settings():
                gains = rig.pto_control.gains.model_copy(update=setting)
                name = _name(entry, sea, setting, len(seas) > 1)
                schedule.steps.append(Step(name, sea, duration_s, gains))
                schedule.limits.append(entry.limits)
    if sum(step.duration_s for step in schedule.steps) > LONGEST_S:
        raise InputError(f"{plan.path}: lasts over a year; lower its durations or repeats")
    return schedule


def site_of(plan: Plan, schedule: Schedule) -> Site:
    """The plan's [site], or else the year that its scatter table describes."""
    seas = dict.fromkeys(step.sea.name for step in schedule.steps)
    for name in plan.site.hours_per_year:
        if name not in seas:
            raise InputError(
                f"{plan.path}: site.hours_per_year names {name}, which no step plays; "
                + suggestion(name, seas)
            )
    if plan.site.hours_per_year:
        return plan.site
    if sum(schedule.hours_per_year.values()) > HOURS_PER_YEAR * (1 + 1e-6):
        raise InputError(
            f"{plan.path}: its scatter tables describe more than one site; "
            "give the year in [site.hours_per_year], or make two plans"
        )
    return Site(hours_per_year=schedule.hours_per_year)


def _name(entry: PlanStep, sea: Sea, setting: dict[str, float], many_seas: bool) -> str:
    words = [entry.name] if entry.name else []
    words += [sea.name] if many_seas or not entry.name else []
    varied = (key for key in setting if len(getattr(entry.pto, key)) > 1)
    return " ".join([*words, *(f"{_GAIN_SYMBOLS[key]}={setting[key]:g}" for key in varied)])


def _seas(
    entry: PlanStep, folder: Path, rig: Rig, schedule: Schedule
) -> Iterator[tuple[Sea, float]]:
    duration_s = entry.duration or 3600 / Scaling.from_rig(rig).time_ratio
    if entry.scatter is not None:
        for text, share in _scatter_shares(entry, entry.scatter, duration_s, schedule).items():
            yield parse_sea(text), share * duration_s
    elif entry.spectra is not None:
        texts = hourly_seas(entry.spectra, entry.start, entry.end)
        if len(texts) > MOST_STEPS:
            raise InputError(f"spans over {MOST_STEPS} hours; narrow it with start and end")
        for text in texts:
            name = text.replace(str(entry.spectra), entry.spectra.name)
            yield replace(parse_sea(text, rig), name=name), duration_s
    for text in entry.sea:
        yield parse_sea(text, rig, folder), duration_s


def _scatter_shares(
    entry: PlanStep, path: Path, duration_s: float, schedule: Schedule
) -> dict[str, float]:
    """Each sea's share of the duration, from the calmest up."""
    lowest_m, highest_m = entry.min_hs_m or 0.0, entry.max_hs_m or float("inf")
    shares: dict[str, float] = {}
    for cell in sorted(read_scatter(path, entry.period)):
        if lowest_m <= cell.hs_m <= highest_m:
            shares[cell.sea] = shares.get(cell.sea, 0.0) + cell.share
    if not shares:
        raise InputError(f"{path}: has no sea between min_hs_m and max_hs_m; widen them")
    chosen = total = sum(shares.values())
    for text in sorted(shares, key=shares.__getitem__)[:-1]:
        if shares[text] / total * duration_s < entry.shortest:
            total -= shares.pop(text)
    if total < chosen:
        schedule.warnings.append(
            f"{path.name}: seas that make up {chosen - total:.2%} of the year are left out, since "
            f"each would get under {entry.shortest:g} s; lengthen the step, or lower `shortest`"
        )
    schedule.hours_per_year |= {text: share * HOURS_PER_YEAR for text, share in shares.items()}
    return {text: share / total for text, share in shares.items()}
