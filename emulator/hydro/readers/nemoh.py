"""A NEMOH 2 or 3 case: Nemoh.cal and its Tecplot results, dimensional and exp(−iωt).

IRF.tec is not read: it may be left over from another run, so m∞ is estimated instead.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.readers import files
from emulator.hydro.readers.request import Request
from emulator.tables import read_text

_HEAVE = [1, 0, 0, 1]  # a translation along z


class _Case(NamedTuple):
    """Nemoh.cal. Motions and forces are listed in the results' order, as (body, is heave)."""

    rho: float
    g: float
    depth_m: float
    bodies: int
    motions: list[tuple[int, bool]]
    forces: list[tuple[int, bool]]
    headings_deg: np.ndarray


def _read_case(path: Path) -> _Case:
    lines = (item for item in files.lines_of(read_text(path)) if item[1].lstrip()[:2] != "--")

    def take(what: str, least: int = 1) -> list[float]:
        number, line = next(lines, (0, ""))
        if not number:
            raise files.truncated(path, f"it ends ahead of {what}")
        values = files.leading_numbers(line)
        if len(values) < least or not all(map(math.isfinite, values[:least])):
            raise files.damaged(path, number, what, line)
        return values

    rho, g, depth_m = (take(what)[0] for what in ("the density", "gravity", "the water depth"))
    take("the wave measurement point", 2)
    bodies = int(take("the number of bodies")[0])
    motions: list[tuple[int, bool]] = []
    forces: list[tuple[int, bool]] = []
    for body in range(bodies):
        take("the mesh file", 0)
        take("the numbers of points and panels", 2)
        for modes, what in ((motions, "degrees of freedom"), (forces, "forces")):
            for _ in range(int(take(f"the number of {what}")[0])):
                modes.append((body, take(f"one of the {what}", 4)[:4] == _HEAVE))
        for _ in range(int(take("the number of additional lines")[0])):
            take("the additional lines", 0)
    take("the wave frequencies", 3)
    count, first_deg, last_deg = take("the wave directions", 3)[:3]
    headings_deg = np.linspace(first_deg, last_deg, int(np.clip(count, 0, 3600)))
    return _Case(
        rho, g, depth_m if depth_m > 0 else math.inf, bodies, motions, forces, headings_deg
    )


def _zone(path: Path, index: int, zones: int, forces: int) -> np.ndarray:
    """One zone of a Tecplot file: ω, and then a pair of columns for each force."""
    text = read_text(path)
    titles = list(re.finditer(r"^[ \t]*Zone\b.*", text, re.IGNORECASE | re.MULTILINE))
    if len(titles) != zones:
        raise InputError(
            f"{path}: holds {len(titles)} zones where Nemoh.cal implies {zones}; "
            "it is truncated, or left over from another run"
        )
    title, width = titles[index], 1 + 2 * forces
    end = titles[index + 1].start() if index + 1 < zones else len(text)
    title_line = text.count("\n", 0, title.start())
    values: list[float] = []  # long rows wrap, so they are read as one stream
    for number, line in files.lines_of(text[title.end() : end]):
        found = files.numbers(line)
        if found is None:
            raise files.damaged(path, title_line + number, "numbers", line)
        values += found
    rows = files.labelled_number(title[0], r"\bI *=") or len(values) // width
    if not values or len(values) != rows * width:
        sign = f"the zone at line {title_line + 1} has {len(values)} of {rows * width:g} numbers"
        raise files.truncated(path, sign)
    table = np.reshape(values, (-1, width))
    variable = text[: titles[0].start()].strip().partition("\n")[0].lower()
    if "hz" in variable:
        table[:, 0] *= 2 * np.pi
    elif "(s)" in variable:
        table[:, 0] = 2 * np.pi / table[:, 0]
    elif "rad/s" not in variable:
        raise files.damaged(path, 1, "a first variable in rad/s, Hz or s", variable)
    return table


def read_nemoh(path: Path, request: Request) -> Coefficients:
    """Read the case that `path` belongs to: Nemoh.cal, or one of the results."""
    is_result = path.suffix.lower() == ".tec"
    cal = files.find(path.parent, "Nemoh.cal", "../Nemoh.cal") if is_result else path
    if cal is None:
        raise InputError(
            f"{path}: NEMOH's results do not say which column is heave, nor the density; "
            "put the case's Nemoh.cal beside them or one folder up"
        )

    def result(name: str) -> Path:
        found = files.find(cal.parent, f"Results/{name}", name)
        if found is None:
            raise InputError(f"{cal}: Results/{name} is missing; run NEMOH's post-processor")
        return found

    case, findings = _read_case(cal), list[Finding]()
    body = request.choose_body(cal, case.bodies, findings)
    if (body, True) not in case.motions or (body, True) not in case.forces:
        raise InputError(f"{cal}: body {body + 1} has no heave motion and force; add both")
    column = 1 + 2 * case.forces.index((body, True))
    motion, forces = case.motions.index((body, True)), len(case.forces)
    heading = request.choose_heading(cal, case.headings_deg, findings)
    radiation = _zone(result("RadiationCoefficients.tec"), motion, len(case.motions), forces)
    excitation = _zone(result("ExcitationForce.tec"), heading, len(case.headings_deg), forces)
    if len(radiation) != len(excitation) or not np.allclose(radiation[:, 0], excitation[:, 0]):
        raise InputError(f"{cal}: the two results differ in frequencies; post-process them again")
    stiffness_n_per_m, volume_m3 = files.nemoh_hydrostatics(cal.parent, body, case.bodies)
    return Coefficients(
        radiation[:, 0],
        radiation[:, column],
        radiation[:, column + 1],
        excitation[:, column] * np.exp(-1j * excitation[:, column + 1]),
        stiffness_n_per_m=stiffness_n_per_m,
        volume_m3=volume_m3,
        rho=case.rho,
        g=case.g,
        depth=case.depth_m,
        format="NEMOH",
        findings=tuple(findings),
    )
