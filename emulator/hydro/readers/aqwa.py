"""AQWA's ASCII database, `.AH1`: dimensional, in degrees, exp(−iωt)."""

import re
from pathlib import Path

import numpy as np

from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.readers import files
from emulator.hydro.readers.request import Request

_HEAVE, _HEAVE_HEAVE = 2, 14  # in a row of six, and in a 6 × 6 matrix
_INDICES = re.compile(r"(?:\s*\d+(?![\d.]))*")
_OPENING = "opening"

#: A record is a few whole numbers that index it, and then values on one line or more.
_Records = dict[tuple[int, ...], list[float]]


def _sections(path: Path, text: str) -> dict[str, _Records]:
    sections: dict[str, _Records] = {_OPENING: {}}
    records, values = sections[_OPENING], None
    for number, line in files.lines_of(text):
        if line.startswith("*"):
            continue
        if line[0].isalpha():
            records, values = sections.setdefault(line.strip().upper(), {}), None
            continue
        indices = match[0].split() if (match := _INDICES.match(line)) else []
        found = files.numbers(line)
        if found is None:
            raise files.damaged(path, number, "numbers", line)
        if indices or values is None:
            values = records[tuple(int(index[:9]) for index in indices)] = []
        values += found[len(indices) :]
    return sections


def read_aqwa(path: Path, text: str, request: Request) -> Coefficients:
    sections, findings = _sections(path, text), list[Finding]()

    def record(section: str, key: tuple[int, ...], size: int) -> list[float]:
        values = sections.get(section, {}).get(key, [])
        if len(values) != size:
            where = " ".join([section, *map(str, key)])
            raise files.truncated(path, f"{where} has {len(values)} of its {size} numbers")
        return values

    def optional(section: str, key: tuple[int, ...], size: int, index: int) -> float | None:
        return record(section, key, size)[index] if key in sections.get(section, {}) else None

    counts = next(iter(sections[_OPENING]), ())
    general = next(iter(sections.get("GENERAL", {}).values()), [])
    if len(counts) != 3 or not all(counts) or len(general) < 3:
        raise files.truncated(path, "the opening counts or the GENERAL section are missing")
    _, headings, frequencies = counts
    bodies = max(len(sections.get("COG", {})), counts[0])
    axes = np.array(record(_OPENING, counts, headings + frequencies))
    body = request.choose_body(path, bodies, findings) + 1
    heading = request.choose_heading(path, axes[:headings], findings) + 1
    rows = range(1, frequencies + 1)
    added_mass, damping = (
        np.array([record(section, (body, body, row), 36)[_HEAVE_HEAVE] for row in rows])
        for section in ("ADDEDMASS", "DAMPING")
    )
    forces = np.array([record("FORCERAO", (body, heading, row), 12) for row in rows])
    return Coefficients(
        axes[headings:],
        added_mass,
        damping,
        forces[:, _HEAVE] * np.exp(-1j * np.radians(forces[:, 6 + _HEAVE])),
        added_mass_inf_kg=optional("ADDEDMASS_HF", (body, body), 36, _HEAVE_HEAVE),
        stiffness_n_per_m=optional("HYDSTIFFNESS", (body,), 36, _HEAVE_HEAVE),
        volume_m3=optional("DISPLACEMENT", (body,), 1, 0),
        depth=general[0],
        rho=general[1],
        g=general[2],
        format="AQWA",
        findings=tuple(findings),
    )
