"""A sea from a file of any kind, recognised by its content, and brought to full scale."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emulator.config.rig import Rig
from emulator.config.seas import HIGHEST_M, SeaState
from emulator.errors import InputError
from emulator.scaling import FROUDE_EXPONENTS, known_froude_factor
from emulator.tables import TextTable
from emulator.tables.formats import read_binary_tables, table_with
from emulator.tables.reader import table_in
from emulator.tables.sheet import Sheet, read_sheet
from emulator.tables.stamps import format_stamp
from emulator.waves.kinds import DEFAULT_SEED, Calm, Irregular, Recorded, Sea
from emulator.waves.ndbc import BuoyFile, read_buoy
from emulator.waves.scatter import ScatterBin, is_scatter, scatter_in
from emulator.waves.series_file import read_series
from emulator.waves.spectra import DEFAULT_GAMMA, Spectrum, jonswap
from emulator.waves.spectrum_file import is_spectrum, read_spectrum


def read_sea_file(name: str, state: SeaState, rig: Rig | None) -> Sea:
    """The sea in `state.file`, chosen and scaled by the state's other keys."""
    return _SeaFile(name, state, rig).read()


class _SeaFile:
    def __init__(self, name: str, state: SeaState, rig: Rig | None) -> None:
        self.name, self.state, self.path = name, state, Path(state.file or "")
        self.scale = self._scale(rig)
        self.notes: list[str] = []
        self.definition: dict[str, Any] = state.model_dump(
            mode="json", exclude_none=True, exclude={"seed", "repeat_s"}
        )
        if state.scale is not None:
            self.definition["scale"] = self.scale

    def _scale(self, rig: Rig | None) -> float:
        if self.state.scale != "model":
            return float(self.state.scale or 1.0)
        froude_factor = known_froude_factor(rig) if rig else None
        if froude_factor is None:
            raise InputError(
                f"{self.name}: scale=model needs a rig that sets a Froude factor; "
                "give one, or a number, such as scale=50 for a 1:50 model"
            )
        return froude_factor

    def _ratio(self, quantity: str) -> float:
        return self.scale ** FROUDE_EXPONENTS[quantity]

    def read(self) -> Sea:
        if tables := read_binary_tables(self.path):
            # WEC-Sim's spectra are bare matrices, in Hz.
            return self._from_table(table_with(tables, self.state.column), default_unit="Hz")
        if buoy := read_buoy(self.path):
            return self._from_buoy(buoy)
        sheet = read_sheet(self.path)
        if is_scatter(sheet):
            return self._from_scatter(sheet)
        return self._from_table(table_in(sheet))

    def _refuse(self, what: str, *keys: str) -> None:
        for key in keys:
            if getattr(self.state, key) is not None:
                raise InputError(
                    f"{self.path}: is {what}, to which {key} does not apply; leave it out"
                )

    def _from_table(self, table: TextTable, default_unit: str = "") -> Sea:
        if not table.numeric:
            table.column(0)  # raises, naming the first cell that holds no number
        state = self.state
        if state.time is None and is_spectrum(table, state.unit):
            self._refuse("one spectrum", "record", "gamma")
            spectrum, self.notes = read_spectrum(
                table, state.column, state.unit, default_unit=default_unit
            )
            return self._irregular(spectrum)
        self._refuse("a time series", "record", "gamma", "repeat_s")
        series = read_series(table, state.column, state.time, state.unit)
        full = {name: values * self._ratio(name) for name, values in series.values.items()}
        if "length" in full:
            self._check_height(4 * float(np.std(full["length"])))
        return Recorded(
            name=self.name,
            definition={**self.definition, "content": "series"},
            notes=tuple(series.notes),
            dt_s=series.dt_s * self._ratio("time"),
            elevation_m=full.get("length"),
            force_n=full.get("force", full.get("torque")),
        )

    def _from_buoy(self, buoy: BuoyFile) -> Sea:
        self._refuse("an NDBC file", "column", "time", "unit")
        record = buoy.find(self.state.record)
        stamp = self.definition["record"] = format_stamp(buoy.times_s[record])
        if self.state.record is None and len(buoy.rows) > 1:
            self._note_first(f"{len(buoy.rows)} records, and the first with waves, {stamp}", "DATE")
        if buoy.has_spectra and (bands := buoy.spectrum(record)):
            self._refuse("a measured spectrum", "gamma")
            if not bands[1].any():
                return Calm(name=self.name, definition={**self.definition, "content": "calm"})
            return self._irregular(Spectrum.tabulated(2 * np.pi * bands[0], bands[1] / (2 * np.pi)))
        column, kind = buoy.period_column()
        hs_m, period_s = buoy.summary(record, column) or (0.0, 0.0)
        return self._standard(ScatterBin(hs_m, period_s, kind, 1.0))

    def _from_scatter(self, sheet: Sheet) -> Sea:
        self._refuse("a scatter table", "column", "time", "unit")
        bins, record = scatter_in(sheet), self.state.record or "1"
        if not (record.isdecimal() and len(record) < 9 and 1 <= int(record) <= len(bins)):
            raise InputError(f"{self.path}: has no sea state {record}; give 1 to {len(bins)}")
        if self.state.record is None:
            self._note_first(f"a scatter table of {len(bins)} sea states, and the first", "NUMBER")
        self.definition["record"] = record
        return self._standard(bins[int(record) - 1])

    def _note_first(self, what: str, choice: str) -> None:
        self.notes.append(f"{self.path}: holds {what}, is used; add :record={choice} for another")

    def _standard(self, entry: ScatterBin) -> Sea:
        """A JONSWAP sea, for a file that gives only a height and a period."""
        gamma = self.definition["gamma"] = self.state.gamma or DEFAULT_GAMMA
        self.notes.append(
            f"{self.path}: gives no spectrum, so JONSWAP with γ = {gamma:g} is assumed"
        )
        return self._irregular(
            jonswap(
                hs_m=entry.hs_m, period_s=entry.period_s, period_kind=entry.period_kind, gamma=gamma
            )
        )

    def _irregular(self, spectrum: Spectrum) -> Sea:
        time, length = self._ratio("time"), self._ratio("length")
        spectrum = replace(
            spectrum,
            omega_rad_s=spectrum.omega_rad_s / time,
            density_m2_s_per_rad=spectrum.density_m2_s_per_rad * length**2 * time,
            highest_rad_s=spectrum.highest_rad_s / time,
        )
        self._check_height(4 * float(np.sqrt(spectrum.variances_m2.sum())))
        return Irregular(
            name=self.name,
            definition={**self.definition, "content": "spectrum"},
            notes=tuple(self.notes),
            shape=spectrum,
            seed=DEFAULT_SEED if self.state.seed is None else self.state.seed,
            repeat_s=self.state.repeat_s,
        )

    def _check_height(self, hm0_m: float) -> None:
        if hm0_m > HIGHEST_M:
            raise InputError(
                f"{self.path}: gives Hm0 = {hm0_m:.4g} m, above the limit of {HIGHEST_M:g} m, so "
                "its unit is ambiguous or its scale is wrong; add :unit=mm or :unit=N to a series' "
                "name, or check scale="
            )
