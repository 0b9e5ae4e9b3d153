"""The PTO settings to size for: the rig file's own, other gains, or gains matched to each sea."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from emulator.config.device import PtoGains
from emulator.config.rig import Rig
from emulator.config.schema import validate
from emulator.control.tuning.matching import LAWS, Law, match
from emulator.errors import InputError, suggestion
from emulator.hydro.floater import Floater
from emulator.tables.numbers import to_number
from emulator.waves.kinds import Calm, Sea

OWN = "rig file"
_KEYS = {key.partition("_")[0]: key for key in PtoGains.model_fields}


@dataclass(frozen=True)
class Setting:
    """Gains that replace the rig file's; None for the matched law that `name` names."""

    name: str
    changes: Mapping[str, float] | None

    def gains(self, rig: Rig, floater: Floater, sea: Sea) -> PtoGains:
        """For one sea, at full scale. Gains with which no equilibrium is stable are refused."""
        drivetrain_kg = rig.need("drivetrain").equivalent_mass_kg
        changes = self.changes
        if changes is None:
            changes = _matched(cast(Law, self.name), floater, drivetrain_kg, sea)
        source = rig.source if self.name == OWN else f"--pto {self.name}"
        gains = validate(PtoGains, rig.pto_control.gains.model_dump() | dict(changes), source)
        for key, least in (
            ("stiffness_n_per_m", -floater.stiffness_n_per_m),
            ("mass_kg", -floater.total_mass_kg - drivetrain_kg),
        ):
            value = getattr(gains, key)
            if value < 0 and value <= least:
                raise InputError(
                    f"{source}: the PTO's {key} is {value:g}, which outweighs the floater's own "
                    f"and makes it unstable; keep it above {least:g}"
                )
        return gains


def parse_settings(texts: Sequence[str]) -> list[Setting]:
    """The rig file's own setting, and one for each text.

    A text is `resistive`, `reactive`, or gains such as `damping=9000,stiffness=-60000`.
    """
    return [Setting(OWN, {}), *map(_parse, dict.fromkeys(text.strip() for text in texts))]


def _parse(text: str) -> Setting:
    if text.lower() in LAWS:
        return Setting(text.lower(), None)
    changes: dict[str, float] = {}
    for part in re.split(r"\s*[,;]\s*(?=[A-Za-z])", text):
        name, equals, written = (word.strip() for word in part.partition("="))
        value = to_number(written, "")
        if not equals or value is None:
            raise InputError(
                f"--pto {text}: write resistive, reactive, or gains in SI units such as "
                "damping=9000,stiffness=-60000"
            )
        key = name if name in _KEYS.values() else _KEYS.get(name.lower())
        if key is None:
            raise InputError(f"--pto {text}: unknown key {name}; {suggestion(name, _KEYS)}")
        if key in changes:
            raise InputError(f"--pto {text}: {name} is given twice; keep one")
        changes[key] = value
    return Setting(text, changes)


def _matched(law: Law, floater: Floater, drivetrain_kg: float, sea: Sea) -> dict[str, float]:
    """The unconstrained optimum at the peak of the force's spectrum."""
    if isinstance(sea, Calm):
        raise InputError(f"--pto {law}: {sea.name} has no waves to match; give the gains instead")
    design = match(floater, sea, law, drivetrain_mass_kg=drivetrain_kg)
    return {
        "damping_n_s_per_m": design.damping_n_s_per_m,
        "stiffness_n_per_m": design.stiffness_n_per_m,
        "mass_kg": 0.0,
    }
