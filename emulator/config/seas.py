"""One sea, as an entry of a [sea_states] table or as SEA text such as `jonswap:hs=2,tp=7`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from emulator.config.schema import Count, Duration, FilePath, Table
from emulator.errors import InputError, suggestion
from emulator.tables.numbers import to_number

Kind = Literal["jonswap", "bretschneider", "regular", "calm"]
PeriodKind = Literal["tp", "te", "tm", "tz"]
PERIOD_KINDS: tuple[PeriodKind, ...] = ("tp", "te", "tm", "tz")
KINDS = {
    **{kind: kind for kind in ("jonswap", "bretschneider", "regular", "calm")},
    **dict.fromkeys(("pm", "pierson-moskowitz"), "bretschneider"),
}
#: Higher than any sea on record, so a greater height is in the wrong unit.
HIGHEST_M = 40.0

Height = Annotated[float, Field(strict=True, ge=1e-6, le=HIGHEST_M)]
Period = Annotated[float, Field(strict=True, ge=0.01, le=10_000)]

_PERIOD_KEYS = tuple(f"{kind}_s" for kind in PERIOD_KINDS)
_FILE_KEYS = ("record", "column", "time", "unit", "scale")
_KEYS_OF = {
    "calm": (),
    "regular": ("h_m", "t_s"),
    "bretschneider": ("hs_m", *_PERIOD_KEYS),
    "jonswap": ("hs_m", *_PERIOD_KEYS, "gamma"),
    "file": (*_FILE_KEYS, "gamma"),
}
#: In SEA text, keys go without their units.
_SHORT_KEYS = {
    re.sub(r"_[ms]$", "", key): key
    for key in ("hs_m", *_PERIOD_KEYS, "gamma", "h_m", "t_s", "seed", "repeat_s", *_FILE_KEYS)
}
_OPTIONS = re.compile(r":\s*(?=\w+\s*=[^\\]*$)")


class SeaState(Table):
    """A sea at full scale: a spectrum, a regular wave, a file, or another sea by name."""

    kind: Kind | None = None
    file: FilePath | None = None
    #: A sea of the rig file or a bundled one, which the other keys then change.
    like: str | None = None
    hs_m: Height | None = None
    tp_s: Period | None = None
    te_s: Period | None = None
    tm_s: Period | None = None
    tz_s: Period | None = None
    gamma: Annotated[float, Field(strict=True, ge=1, le=20)] | None = None
    #: A regular wave's height, crest to trough, and its period.
    h_m: Height | None = None
    t_s: Period | None = None
    seed: Count | None = None
    repeat_s: Duration | None = None
    #: Which of a file's records: a date and time, or a number from 1.
    record: str | None = None
    #: Which of a file's columns hold the sea and the time: a name, or a number from 1.
    column: str | None = None
    time: str | None = None
    #: The unit of a series' values or of a spectrum's frequencies, in place of the file's.
    unit: str | None = None
    #: Full-scale length / the file's length, or "model" for the rig's own Froude factor.
    scale: Annotated[float, Field(strict=True, ge=1e-3, le=1e4)] | Literal["model"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_any_form(cls, entry: Any) -> Any:
        if isinstance(entry, str):
            try:
                return sea_keys(entry)
            except InputError as error:
                raise ValueError(f"is {entry!r}: {error}") from None
        if not isinstance(entry, dict):
            return entry
        entry = dict(entry)
        if isinstance(entry.get("kind"), str):
            entry["kind"] = KINDS.get(entry["kind"].lower(), entry["kind"])
        for key in ("record", "column", "time"):  # TOML has numbers and dates of its own
            if entry.get(key) is not None:
                entry[key] = str(entry[key])
        scale = entry.get("scale")
        if scale not in (None, "model") and not (
            type(scale) in (int, float) and 1e-3 <= scale <= 1e4
        ):
            raise ValueError(f'scale is {scale!r}; give 50 for a 1:50 model, or "model"')
        return entry

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = self.model_dump(exclude_none=True)
        sources = [key for key in ("kind", "file", "like") if key in given]
        if len(sources) > 1:
            raise ValueError(f"{sources[0]} and {sources[1]} are both given; keep one")
        periods = [key for key in _PERIOD_KEYS if key in given]
        if len(periods) > 1:
            raise ValueError(f"{periods[0]} and {periods[1]} are both given; keep one")
        if self.like is not None:
            return self
        for key in given:
            if key not in (*sources, "seed", "repeat_s", *_KEYS_OF[self.form]):
                takes = ", ".join(_KEYS_OF[self.form]) or "no values"
                raise ValueError(f"{key} does not apply to a {self.form} sea, which takes {takes}")
        needed = {"regular": ("h_m", "t_s"), "calm": (), "file": ()}.get(self.form, ("hs_m",))
        for key in needed:
            if key not in given:
                raise ValueError(f"{key} is missing; a {self.form} sea needs it")
        if "hs_m" in needed and not periods:
            raise ValueError("tp_s is missing; give it, or te_s, tm_s or tz_s")
        return self

    @property
    def form(self) -> str:
        """The kind, or "file"; where none is given, what the keys imply."""
        if self.file is not None:
            return "file"
        regular = self.hs_m is None and (self.h_m, self.t_s) != (None, None)
        return self.kind or ("regular" if regular else "jonswap")

    @property
    def period(self) -> tuple[PeriodKind, float]:
        """The one period that a spectrum is given by."""
        values = {kind: getattr(self, f"{kind}_s") for kind in PERIOD_KINDS}
        return next((kind, value) for kind, value in values.items() if value is not None)

    def under(self, changes: "SeaState") -> dict[str, Any]:
        """This sea's keys, with those of a sea that is `like` it laid over them."""
        keys = self.model_dump(exclude_none=True)
        new = changes.model_dump(exclude_none=True, exclude={"like"})
        if any(key in new for key in _PERIOD_KEYS):
            keys = {key: value for key, value in keys.items() if key not in _PERIOD_KEYS}
        return keys | new


def split_sea(text: str) -> tuple[str, str]:
    """The kind, name or file in SEA text, and the options after its colon."""
    head, *options = _OPTIONS.split(text.strip(), maxsplit=1)
    kind, _, rest = head.partition(":")
    if kind.strip().lower() in KINDS:
        return kind.strip(), ":".join(filter(None, [rest, *options]))
    return head.strip(), "".join(options)


def sea_keys(text: str) -> dict[str, Any]:
    """The keys of a `SeaState` that SEA text stands for."""
    head, options = split_sea(text)
    if head.lower() in KINDS:
        return {"kind": KINDS[head.lower()], **option_keys(options)}
    return {"file" if re.search(r"[./\\]", head) else "like": head, **option_keys(options)}


def option_keys(options: str) -> dict[str, Any]:
    """The keys in `hs=2,tp=7`. A comma parts options only before a key, so `hs=2,5` is 2.5."""
    keys: dict[str, Any] = {}
    for option in filter(None, re.split(r"\s*[,;]\s*(?=[^\W\d]\w*\s*=|$)", options.strip())):
        name, equals, value = (part.strip() for part in option.partition("="))
        if not equals or not value:
            raise InputError(f"write {option!r} as key=value, as in jonswap:hs=2,tp=7")
        name = {"hm0": "hs"}.get(name.lower(), name.lower())
        key = name if name in _SHORT_KEYS.values() else _SHORT_KEYS.get(name)
        if key is None:
            raise InputError(f"unknown key {name}; {suggestion(name, _SHORT_KEYS)}")
        if key in keys:
            raise InputError(f"{name} is given twice; keep one")
        keys[key] = _option_value(key, value)
    return keys


def _option_value(key: str, value: str) -> Any:
    if key in ("record", "column", "time", "unit", "repeat_s"):
        return value
    if key == "seed" and value.isdecimal() and len(value) < 20:
        return int(value)
    number = to_number(value.removeprefix("1:") if key == "scale" else value, "")
    return value if number is None else number
