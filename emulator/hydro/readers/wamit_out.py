"""WAMIT's formatted output, `.out`: non-dimensional, exp(+iωt), with g and L in its header."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.readers.files import damaged, labelled_number, lines_of, numbers, truncated
from emulator.hydro.readers.request import Request

_PERIOD = re.compile(r"\s*Wave period[^=]*=\s*(\S+)", re.IGNORECASE)
_SOLVED_PERIOD = re.compile(r"^ *(\d+\.\d+) +\d\d:\d\d:\d\d", re.MULTILINE)
_TABLES = ("ADDED-MASS", "DIFFRACTION EXCITING", "HASKIND EXCITING")


class Header(NamedTuple):
    """What a `.out` file says ahead of its tables. The lists have one entry per body."""

    g: float
    length_scale_m: float
    depth_m: float | None
    rho: float | None
    volumes_m3: list[float]
    stiffnesses: list[float]
    periods_s: list[float]


@dataclass
class _Block:
    """The heave values at one period. Forces are by table, and then by heading."""

    line: int
    period_s: float
    rows: int = 0
    radiation: list[float] | None = None
    forces: dict[str, dict[float, complex]] = field(default_factory=dict)


def read_header(path: Path, text: str) -> Header:
    head = text.partition("Wave period")[0]
    g, length_m = labelled_number(head, "Gravity:"), labelled_number(head, "Length scale:")
    if g is None or length_m is None or not 0 < length_m < 1e6:
        raise truncated(path, "the line with Gravity and Length scale is missing")
    rho = labelled_number(head, "Water density:")

    def rows(label: str) -> list[list[float]]:
        found = re.findall(rf"{re.escape(label)}(.*)", head)
        return [numbers(row) or [math.nan] for row in found]

    return Header(
        g,
        length_m,
        labelled_number(head, "Water depth:"),
        rho if rho is not None and 900 < rho < 1300 else None,  # most runs leave it at 1
        [row[-1] for row in rows("(VOLX,VOLY,VOLZ):")],
        [row[0] for row in rows("C(3,3),C(3,4),C(3,5):")],
        [float(period) for period in _SOLVED_PERIOD.findall(head) if float(period) > 0],
    )


def _period_s(path: Path, number: int, word: str) -> float:
    named = {"zero": [0.0], "infinite": [math.inf]}
    period = named.get(word.lower()) or numbers(word)
    if not period:
        raise damaged(path, number, "a wave period", word)
    return period[0]


def _blocks(path: Path, text: str, mode: int) -> tuple[list[_Block], int]:
    """The values of one mode at each period, and the highest mode in the file."""
    blocks: list[_Block] = []
    table, heading_deg, modes = None, 0.0, {"0"}
    wanted = str(mode)
    for number, line in lines_of(text):
        words = line.split()
        if blocks and words[0].isdecimal():
            blocks[-1].rows += 1
        if table and words[0].isdecimal():
            modes.add(words[0][:4])
            if words[0] != wanted or (table == "ADDED-MASS" and words[1:2] != [wanted]):
                continue
            block, values = blocks[-1], numbers(line) or []
            limit = block.period_s in (0, math.inf)
            if table == "ADDED-MASS" and len(values) >= (3 if limit else 4):
                block.radiation = values[2:4]
            elif table != "ADDED-MASS" and len(values) == 3:
                force = values[1] * np.exp(1j * np.radians(values[2]))
                block.forces.setdefault(table, {})[heading_deg] = force
            else:
                raise damaged(path, number, f"a row of the {table} table", line)
        elif match := _PERIOD.match(line):
            blocks.append(_Block(number, _period_s(path, number, match[1])))
            table = None
        elif blocks and words[:2] == ["Wave", "Heading"]:
            heading_deg = labelled_number(line, r"\(deg\)") or 0.0
        elif blocks and len(words[0]) > 3 and words[0].isupper():
            table = next((name for name in _TABLES if name in line), None)
    return blocks, max(map(int, modes))


def generalised_modes(request: Request, highest_mode: int, bodies: int) -> list[Finding]:
    """WAMIT numbers a body's extra modes ahead of the next body's, and hides whose they are."""
    if request.body == 1 or highest_mode <= 6 * bodies:
        return []
    text = (
        f"the run has generalised modes; mode {6 * request.body - 3} is body {request.body}'s "
        "heave only if no earlier body has any"
    )
    return [Finding("body", text)]


def read_wamit_out(path: Path, text: str, request: Request) -> Coefficients:
    header, findings = read_header(path, text), list[Finding]()
    bodies = max(len(header.volumes_m3), 1)
    body = request.choose_body(path, bodies, findings)
    rho = header.rho or request.need_rho(path)
    blocks, highest_mode = _blocks(path, text, 6 * body + 3)
    findings += generalised_modes(request, highest_mode, bodies)
    findings += request.unused_length_scale(header.length_scale_m)

    waves = [block for block in blocks if 0 < block.period_s < math.inf]
    if not waves or len(waves) < len(header.periods_s):
        # Periods may have been taken out by hand; a cut file ends within one.
        sign = f"{len(header.periods_s)} wave periods were solved, and {len(waves)} are listed"
        if len(waves) < 2 or waves[-1].rows < waves[-2].rows:
            raise truncated(path, sign)
        findings.append(Finding("band", f"{sign}; the file may be truncated"))
    if not any(block.radiation for block in waves):
        raise InputError(f"{path}: holds no heave added mass of body {body + 1}; solve that mode")
    table = next((name for name in _TABLES[1:] if name in waves[0].forces), None)
    if table is None:
        raise InputError(f"{path}: holds no heave exciting force; run WAMIT with IOPTN(3) = 1")
    headings_deg = list(waves[0].forces[table])
    heading_deg = headings_deg[request.choose_heading(path, np.array(headings_deg), findings)]
    for block in waves:
        if block.radiation is None or heading_deg not in block.forces.get(table, {}):
            raise truncated(path, f"the tables of the period at line {block.line} are incomplete")

    omega = 2 * np.pi / np.array([block.period_s for block in waves])
    added_mass, damping = np.array([block.radiation for block in waves]).T
    force = np.array([block.forces[table][heading_deg] for block in waves])
    limits = [block.radiation[0] for block in blocks if block.period_s == 0 and block.radiation]
    mass_kg = rho * header.length_scale_m**3
    force_n_per_m = rho * header.g * header.length_scale_m**2
    has_stiffness = len(header.stiffnesses) == bodies
    return Coefficients(
        omega,
        added_mass * mass_kg,
        damping * mass_kg * omega,
        force * force_n_per_m,
        added_mass_inf_kg=limits[0] * mass_kg if limits else None,
        stiffness_n_per_m=header.stiffnesses[body] * force_n_per_m if has_stiffness else None,
        volume_m3=header.volumes_m3[body] if header.volumes_m3 else None,
        rho=rho,
        g=header.g,
        depth=header.depth_m,
        format="WAMIT .out",
        findings=tuple(findings),
    )
