"""From SEA text, or an entry of a rig file, to a sea."""

import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from emulator.config.rig import Rig
from emulator.config.schema import validate
from emulator.config.seas import KINDS, SeaState, option_keys, sea_keys, split_sea
from emulator.config.toml_file import read_toml
from emulator.errors import InputError, suggestion
from emulator.waves.kinds import DEFAULT_SEED, Calm, Irregular, Regular, Sea
from emulator.waves.spectra import DEFAULT_GAMMA, jonswap

__all__ = ["Sea", "bundled_seas", "parse_sea", "sea_from_description", "with_options"]


def parse_sea(text: str, rig: Rig | None = None, folder: Path | None = None) -> Sea:
    """The sea that `text` means, at full scale.

    That is a name from the rig file, a bundled name, a file (from `folder`), `calm`,
    `regular:h=1,t=6`, `jonswap:hs=2,tp=7` or `bretschneider:hs=2,te=6`. Options follow a colon, as
    in `SS3:seed=2,repeat=300` and `tank.csv:column=WP_1,scale=50`.
    """
    text = text.strip()
    own = dict(rig.sea_states) if rig else {}
    source = f"sea {text}"
    try:
        keys = _keys(text, own, folder or Path())
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    state = validate(SeaState, keys, source, folder)
    while state.like is not None:
        state = validate(SeaState, _take(state.like, own, source).under(state), source)
    return _build(text, state, rig)


def sea_from_description(description: Mapping[str, Any]) -> Sea:
    """The sea that `Sea.describe` described. A file that it names must still be there."""
    name = str(description.get("name", "sea"))
    keys = {key: value for key, value in description.items() if key in SeaState.model_fields}
    return _build(name, validate(SeaState, keys, f"sea {name}"), None)


def with_options(text: str, **options: object) -> str:
    """SEA text with more options; those that are None are left out."""
    added = ",".join(f"{key}={value}" for key, value in options.items() if value is not None)
    if not added:
        return text
    return f"{text}{',' if split_sea(text)[1] else ':'}{added}"


def bundled_seas() -> dict[str, SeaState]:
    """The sea states and ready series in `excitation_series`, by name."""
    path = Path(str(resources.files("excitation_series"))) / "sea-states.toml"
    entries = read_toml(path)["sea_states"]
    return {name: validate(SeaState, entry, path, path.parent) for name, entry in entries.items()}


def _keys(text: str, own: dict[str, SeaState], folder: Path) -> dict[str, Any]:
    """A name or a file that exists wins over what the text looks like."""
    if not text:
        raise InputError("is empty; give a name, a file, or a sea such as jonswap:hs=2,tp=7")
    for head, options in ((text, ""), split_sea(text)):
        if head in own:
            return {"like": head, **option_keys(options)}
        # Unlike Path.is_file, this is false for a name that no file could have.
        is_file = os.path.isfile(folder / os.path.expanduser(head))  # noqa: PTH111, PTH113
        if is_file and head.lower() not in KINDS:
            return {"file": head, **option_keys(options)}
    kind, colon, _ = text.partition(":")
    if colon and kind.isalpha() and len(kind) > 1 and kind.lower() not in KINDS:
        known = [*KINDS, *own, *bundled_seas()]
        if kind.lower() not in map(str.lower, known):
            raise InputError(f"no kind of sea or file is called {kind}; {suggestion(kind, known)}")
    return sea_keys(text)


def _take(name: str, own: dict[str, SeaState], source: str) -> SeaState:
    """A sea by name. Each of the rig's is used once, so that no chain of names can loop."""
    for states in (own, bundled_seas()) if name not in own else (own,):
        for known in (name, *states):
            if known in states and known.lower() == name.lower():
                return states.pop(known)
    remedy = suggestion(name, [*own, *bundled_seas(), "calm"])
    raise InputError(f"{source}: no sea state or file is called {name}; {remedy}")


def _build(name: str, state: SeaState, rig: Rig | None) -> Sea:
    if state.form == "file":
        from emulator.waves.files import read_sea_file

        return read_sea_file(name, state, rig)
    keys = state.model_dump(mode="json", exclude_none=True, exclude={"seed", "repeat_s"})
    definition = {**keys, "kind": state.form}
    if state.h_m is not None and state.t_s is not None:
        return Regular(
            name=name,
            definition=definition,
            height_m=state.h_m,
            period_s=state.t_s,
            repeat_s=state.t_s,
        )
    if state.hs_m is None:
        return Calm(name=name, definition=definition)
    gamma = 1.0
    if state.form == "jonswap":
        gamma = definition["gamma"] = state.gamma or DEFAULT_GAMMA
    period_kind, period_s = state.period
    return Irregular(
        name=name,
        definition=definition,
        shape=jonswap(hs_m=state.hs_m, period_s=period_s, period_kind=period_kind, gamma=gamma),
        seed=DEFAULT_SEED if state.seed is None else state.seed,
        repeat_s=state.repeat_s,
    )
