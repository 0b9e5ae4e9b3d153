"""Everything that a set of records shows of one device."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from emulator.analysis.identification import model
from emulator.analysis.identification.decay import Decay, measure_decay
from emulator.analysis.identification.friction import Friction, measure_friction
from emulator.analysis.identification.impedance import (
    Band,
    interpolated,
    is_held,
    measure_excitation,
    measure_impedance,
)
from emulator.analysis.identification.records import Quantity, Record
from emulator.analysis.identification.response import Response
from emulator.config.schema import LARGEST
from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients
from emulator.hydro.fit import fit_radiation
from emulator.hydro.floater import Floater

FORMAT = 1
MOST_RECORDS = 50
#: Records that differ by more than this are worth a warning.
_NOTABLE_SPREAD = 0.05


@dataclass
class Identification:
    """At the device's scale. For a rotary device, read kg as kg·m², m as rad and N as N·m."""

    #: By what each was used to find.
    records: dict[Quantity, list[Record]]
    impedance: Response | None = None
    excitation: Response | None = None
    decays: list[Decay] = field(default_factory=list)
    frictions: list[Friction] = field(default_factory=list)
    #: Ready to be a rig's `hydro`.
    table: Coefficients | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def all_records(self) -> list[Record]:
        return [record for records in self.records.values() for record in records]

    @property
    def virtual(self) -> bool:
        return any(record.virtual for record in self.all_records)

    @property
    def rotary(self) -> bool:
        return self.all_records[0].rotary

    @property
    def known(self) -> Floater | None:
        """The model that the bench was told to emulate, or that of the rig given."""
        return next((record.floater for record in self.all_records if record.floater), None)

    @property
    def impedance_error(self) -> np.ndarray | None:
        """|measured − known| / |known| at each frequency."""
        if self.impedance is None or self.known is None:
            return None
        return abs(self.impedance.mean / self.known.impedance(self.impedance.omega_rad_s) - 1)

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "format": FORMAT,
            "virtual": self.virtual,
            "motion": "pitch" if self.rotary else "heave",
            "records": {key: [r.source for r in group] for key, group in self.records.items()},
        }
        if impedance := self.impedance:
            error = self.impedance_error
            found["impedance"] = _described(impedance) | {
                "resistance_n_s_per_m": impedance.mean.real,
                "reactance_n_s_per_m": impedance.mean.imag,
                "natural_period_s": model.natural_period_s(impedance),
                "error": error,
                "largest_error": None if error is None else error.max(),
            }
        if excitation := self.excitation:
            found["excitation"] = _described(excitation) | {
                "abs_n_per_m": abs(excitation.mean),
                "phase_deg": np.angle(excitation.mean, deg=True),
            }
        if self.decays:
            found["decay"] = _averaged(self.decays, ("damping_ratio", "natural_period_s"))
        if self.frictions:
            found["friction"] = _averaged(
                self.frictions, ("coulomb_n", "viscous_n_s_per_m", "mass_kg")
            )
            for each in found["friction"]["each"]:
                del each["velocity_m_s"], each["friction_n"]
            if scaling := self.records["friction"][0].scaling:
                mean = found["friction"]
                mean["bench"] = {
                    "coulomb_nm": mean["coulomb_n"] / scaling.force_per_torque,
                    "viscous_nm_s": mean["viscous_n_s_per_m"] / scaling.damping_ratio,
                    "inertia_kg_m2": scaling.bench_inertia(mean["mass_kg"]),
                }
        if self.table:
            keys = ("mass_kg", "added_mass_inf_kg", "stiffness_n_per_m")
            found["model"] = {key: getattr(self.table, key) for key in keys}
        return found | {"warnings": self.warnings}


def _described(response: Response) -> dict[str, Any]:
    return {name: getattr(response, name) for name in ("omega_rad_s", "coherence", "spread")}


def _averaged(results: Sequence[Decay | Friction], keys: Sequence[str]) -> dict[str, Any]:
    means = {key: float(np.mean([getattr(result, key) for result in results])) for key in keys}
    return means | {"each": [asdict(result) for result in results]}


def check_options(band_rad_s: Band, mass_kg: float | None, stiffness_n_per_m: float | None) -> None:
    """Raise an InputError for options that no record could satisfy."""
    if band_rad_s and not 0 < band_rad_s[0] < band_rad_s[1] < math.inf:
        raise InputError("--band is {:g},{:g}; give LOW,HIGH in rad/s, above 0".format(*band_rad_s))
    for option, value in (("--mass", mass_kg), ("--stiffness", stiffness_n_per_m)):
        if value is not None and not 0 <= value <= LARGEST:
            raise InputError(f"{option} is {value:g}; give a value from 0 to {LARGEST:g}")


def identify(
    records: Sequence[Record],
    find: Quantity | None = None,
    *,
    band_rad_s: Band = None,
    mass_kg: float | None = None,
    stiffness_n_per_m: float | None = None,
) -> Identification:
    """Find one quantity from all the records, or from each what its channels suggest.

    Waves suggest the excitation; force and motion the impedance; and motion alone a free decay.
    Records of one kind, such as tests at several amplitudes, are averaged.
    """
    check_options(band_rad_s, mass_kg, stiffness_n_per_m)
    if not 0 < len(records) <= MOST_RECORDS:
        raise InputError(f"{len(records)} records were given; give 1 to {MOST_RECORDS}")
    if len({record.rotary for record in records}) > 1:
        raise InputError("some records are in radians and some in metres; identify them apart")
    found = Identification({})
    for record in records:
        found.records.setdefault(find or _suggested(record), []).append(record)
        found.warnings += record.warnings
    failures: list[InputError] = []

    @contextmanager
    def attempt(quantity: Quantity, group: list[Record]) -> Iterator[None]:
        """One test that shows nothing must not cost the results of the others."""
        try:
            yield
        except InputError as error:
            failures.append(error)
            found.warnings.append(f"left out: {error}")
            found.records[quantity] = [r for r in found.records[quantity] if r not in group]

    if group := found.records.get("impedance"):
        with attempt("impedance", group):
            _add_impedance(found, group, band_rad_s)
    if group := found.records.get("excitation"):
        with attempt("excitation", group):
            _add_excitation(found, group, band_rad_s)
    for record in found.records.get("decay", ()):
        with attempt("decay", [record]):
            found.decays.append(measure_decay(record))
    for record in found.records.get("friction", ()):
        with attempt("friction", [record]):
            friction, warnings = measure_friction(record, mass_kg if find == "friction" else None)
            found.frictions.append(friction)
            found.warnings += warnings
    if not found.all_records:
        raise failures[0]
    if found.impedance:
        _add_table(found, found.impedance, mass_kg, stiffness_n_per_m)
    return found


def _suggested(record: Record) -> Quantity:
    if record.purpose:
        return record.purpose
    if "elevation_m" in record.signals:
        return "excitation"
    forced = {"pto_force_n", "excitation_force_n"} & record.signals.keys()
    return "impedance" if forced else "decay"


def _add_impedance(found: Identification, records: list[Record], band: Band) -> None:
    found.impedance, warnings = measure_impedance(records, band)
    found.warnings += warnings
    if (spread := float(np.median(found.impedance.spread))) > _NOTABLE_SPREAD:
        found.warnings.append(
            f"the records' impedances differ by {spread:.0%}: the device is not linear over "
            "these amplitudes, and the result is their mean"
        )


def _add_excitation(found: Identification, records: list[Record], band: Band) -> None:
    impedance = None
    if not all(map(is_held, records)):
        if found.impedance:
            impedance, omega = interpolated(found.impedance), found.impedance.omega_rad_s
            band = (float(omega[0]), float(omega[-1]))
        elif found.known:
            impedance = found.known.impedance
            found.warnings.append(
                "no record measures the impedance, so the excitation rests on the rig's own"
            )
    found.excitation = measure_excitation(records, impedance, band)
    if found.excitation.mean[0].real < 0 and not found.rotary:
        found.warnings.append(
            "in the longest waves the force opposes the elevation, where it should lift the body "
            "with it; check the force's sign, and that the probe is abreast of the body"
        )


def _add_table(
    found: Identification, impedance: Response, mass_kg: float | None, stiffness: float | None
) -> None:
    table, notes = model.identified_table(
        impedance,
        found.excitation,
        found.known,
        mass_kg=mass_kg,
        stiffness_n_per_m=stiffness,
        rotary=found.rotary,
    )
    found.warnings += notes
    if table is None:
        return
    try:
        fit = fit_radiation(table)
    except InputError as error:
        found.warnings.append(f"no model is written: {error}")
        return
    found.table = replace(table, added_mass_inf_kg=fit.added_mass_inf_kg)
    found.warnings += [f"{table.source}: {item.text}" for item in fit.findings if item.warning]
