"""Test plans: what a campaign plays, and how it is judged."""

from datetime import date
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from emulator.config.recording import Recording
from emulator.config.schema import (
    Count,
    Duration,
    FilePath,
    NonNegative,
    Number,
    Positive,
    Table,
    check_format,
    validate,
)
from emulator.config.seas import PeriodKind
from emulator.config.toml_file import locate, read_toml

FORMAT = 1
MOST_STEPS = 10_000
HOURS_PER_YEAR = 8766.0

Repeats = Annotated[int, Field(strict=True, ge=1, le=MOST_STEPS)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Slope = Annotated[float, Field(strict=True, ge=1, le=25)]


def _as_list(value: Any) -> Any:
    if isinstance(value, list | tuple) and not value:
        raise ValueError("is an empty list; give at least one value, or take the key out")
    return value if isinstance(value, list | tuple) else [value]


OneOrMore = BeforeValidator(_as_list)
#: TOML has dates of its own, and people also put them in quotes.
DateText = Annotated[str, BeforeValidator(lambda v: v.isoformat() if isinstance(v, date) else v)]


class GainGrid(Table):
    """PTO settings at full scale. A key left out keeps the rig's value; lists make a grid."""

    pretension_n: Annotated[tuple[Number, ...], OneOrMore] = ()
    damping_n_s_per_m: Annotated[tuple[NonNegative, ...], OneOrMore] = ()
    stiffness_n_per_m: Annotated[tuple[Number, ...], OneOrMore] = ()
    mass_kg: Annotated[tuple[Number, ...], OneOrMore] = ()

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        size = 1
        for _, values in self:
            size *= len(values) or 1
        if size > MOST_STEPS:
            raise ValueError(f"is a grid of {size} settings; a plan holds up to {MOST_STEPS} steps")
        return self

    def settings(self) -> list[dict[str, float]]:
        """Every combination, the last key changing fastest."""
        given = {key: values for key, values in self if values}
        return [dict(zip(given, values, strict=True)) for values in product(*given.values())]


class StepLimits(Table):
    """Pass or fail, for each step by itself, at bench scale."""

    max_speed_error: NonNegative | None = None
    min_mean_power_w: Number | None = None
    min_efficiency: Annotated[float, Field(strict=True, le=1)] | None = None
    max_shaft_torque_nm: Positive | None = None
    max_speed_rpm: Positive | None = None
    max_dump_heat: Positive | None = None
    max_temperature_c: Number | None = None


class PlanLimits(StepLimits):
    """The limits of every step, and those of the campaign as a whole."""

    max_trips: Count | None = None
    max_slack_events: Count | None = None
    max_missed_cycles: Count | None = None
    max_dropped_samples: Count | None = None
    min_availability: Share | None = None
    max_damage: NonNegative | None = None
    min_damage: NonNegative | None = None
    #: Over the whole test, either way.
    max_efficiency_drift: Share | None = None
    max_friction_drift_nm: NonNegative | None = None


class PlanStep(Table):
    """One [[steps]] entry, which may stand for many steps. Durations are bench time."""

    name: str = ""
    sea: Annotated[tuple[str, ...], OneOrMore] = ()
    #: A site's scatter table, whose cells share `duration` by their occurrence.
    scatter: FilePath | None = None
    #: Which period the table gives, where it does not say.
    period: PeriodKind | None = None
    min_hs_m: NonNegative | None = None
    max_hs_m: Positive | None = None
    #: A cell whose share is shorter than this is left out.
    shortest: Duration = 60.0
    #: A buoy's spectra, hour by hour from `start` to `end`; `duration` is that of each hour.
    spectra: FilePath | None = None
    start: DateText | None = None
    end: DateText | None = None
    duration: Duration | None = None
    repeats: Repeats = 1
    pto: GainGrid = Field(default_factory=GainGrid)
    limits: StepLimits = Field(default_factory=StepLimits)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in ("sea", "scatter", "spectra") if getattr(self, key)]
        if not sources:
            raise ValueError("sea is missing; give one of sea, scatter and spectra")
        if len(sources) > 1:
            raise ValueError(f"{sources[0]} and {sources[1]} are both given; make them two steps")
        if self.duration is None and self.spectra is None:
            raise ValueError('duration is missing; add one, like "8min"')
        belongs = {
            "scatter": ("period", "min_hs_m", "max_hs_m", "shortest"),
            "spectra": ("start", "end"),
        }
        for source, keys in belongs.items():
            for key in keys:
                if key in self.model_fields_set and source not in sources:
                    raise ValueError(f"{key} only applies with {source}; take it out")
        return self


class Fatigue(Table):
    """The load to count, and its S-N curve: N = reference_cycles · (reference_range / range)^slope.

    Ranges are peak to peak, in the channel's own unit and scale.
    """

    channel: Literal["shaft_torque_nm", "pto_force_n"] = "shaft_torque_nm"
    slope: Slope = 3.0
    reference_range: Positive | None = None
    reference_cycles: Positive | None = None
    #: Beyond this many cycles the curve runs on at `knee_slope`.
    knee_cycles: Positive | None = None
    knee_slope: Slope | None = None
    #: The cycles of the damage-equivalent load; left out, one per second of the test.
    equivalent_cycles: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs = (
            ("reference_range", "reference_cycles"),
            ("reference_cycles", "reference_range"),
            ("knee_cycles", "reference_range"),
            ("knee_slope", "knee_cycles"),
        )
        for given, needed in needs:
            if getattr(self, given) is not None and getattr(self, needed) is None:
                raise ValueError(f"{needed} is missing; {given} needs it")
        return self

    @property
    def lower_slope(self) -> float:
        """Below the knee; Haibach's 2m − 1 unless given."""
        return self.knee_slope or 2 * self.slope - 1


class Site(Table):
    """Where the device will lie, for annual energy and for the sea time that a test equals."""

    #: By sea, as the steps write it. A scatter step supplies its own.
    hours_per_year: dict[str, NonNegative] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _within_a_year(self) -> Self:
        if (hours := sum(self.hours_per_year.values())) > 366 * 24:
            raise ValueError(f"hours_per_year adds up to {hours:g}; a year has {HOURS_PER_YEAR:g}")
        return self


class Criteria(Table):
    """The part of a plan that judges a record."""

    limits: PlanLimits = Field(default_factory=PlanLimits)
    fatigue: Fatigue = Field(default_factory=Fatigue)
    site: Site = Field(default_factory=Site)

    @model_validator(mode="after")
    def _damage_has_a_curve(self) -> Self:
        judged = self.limits.max_damage is not None or self.limits.min_damage is not None
        if judged and self.fatigue.reference_range is None:
            raise ValueError(
                "fatigue.reference_range is missing; a damage limit needs an S-N curve"
            )
        return self


class Plan(Criteria):
    """A validated plan file."""

    format: Literal[1] = 1
    name: str = ""
    notes: str = ""
    #: A path from the plan's folder, or a bundled name.
    rig: str | None = None
    #: Of the whole list of steps.
    repeats: Repeats = 1
    #: Whether a sea takes the next seed each time that it is repeated.
    new_waves: Annotated[bool, Field(strict=True)] = False
    steps: tuple[PlanStep, ...] = ()
    #: The keys given here replace the rig's.
    recording: Recording = Field(default_factory=Recording)

    _path: Path = PrivateAttr(Path("plan"))

    @property
    def path(self) -> Path:
        return self._path


def load_plan(plan: str | Path) -> Plan:
    """Load a plan by path or bundled name."""
    path = locate(plan, "plans")
    data = read_toml(path)
    check_format(data, FORMAT, plan)
    loaded = validate(Plan, {"name": path.stem, **data}, plan, path.resolve().parent)
    loaded._path = path
    return loaded
