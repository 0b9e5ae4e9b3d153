"""Telling exp(+iωt) from exp(−iωt) by physics, where a file does not say."""

from dataclasses import replace

import numpy as np

from emulator.hydro.coefficients import Coefficients, Finding

PLUS, MINUS = "exp(+iωt)", "exp(−iωt)"

#: Long waves: ωB/|X| is large enough to show in a phase of whole degrees, and still small.
_LEAST_LEAD, _MOST_LEAD, _HOPELESS_LEAD = 0.015, 0.35, 0.9
#: A deep body's lead stays small. Its long waves end where |X| has fallen to this share, and its
#: phases are read from this lead on, if the lead grows this many times over them.
_FALLEN, _FAINT_LEAD, _LEAST_GROWTH = 0.5, 0.001, 10
#: Wider, and a body that lies down-wave of the origin could pass for the other convention.
_FACTOR = 1.4


def phase_sense(table: Coefficients) -> int:
    """+1 if the excitation is in exp(+iωt), −1 if in exp(−iωt), and 0 if it does not show.

    In long waves the heave force holds the damping's reaction to the water's own velocity, so
    Im X = ωB. Both sign and size must agree: a body away from the origin adds a phase of its own.
    """
    force = table.excitation_n_per_m
    reaction = table.omega_rad_s * table.damping_n_s_per_m
    if table.rotary or not force.any():
        return 0
    lead = reaction / np.maximum(np.abs(force), 1e-9 * np.abs(force).max())
    short = np.flatnonzero(lead > _MOST_LEAD)
    rows = np.arange(max(short[0], 2) if len(short) else len(lead))
    rows = rows[(lead[rows] > _LEAST_LEAD) & (lead[rows] < _HOPELESS_LEAD)]
    if sense := _sense(force[rows], reaction[rows]):
        return sense
    long = np.logical_and.accumulate(
        (np.abs(force) > _FALLEN * abs(force[0])) & (lead < _MOST_LEAD)
    )
    rows = np.flatnonzero(long & (lead > _FAINT_LEAD))
    if len(rows) < 4 or lead[rows].max() < _LEAST_GROWTH * lead[rows].min():
        return 0
    return _sense(force[rows], reaction[rows])


def _sense(force: np.ndarray, reaction: np.ndarray) -> int:
    if len(force) == 0 or np.any(force.real <= 0):
        return 0
    ratio = force.imag / reaction
    for sense in (1, -1):
        if np.mean((sense * ratio > 1 / _FACTOR) & (sense * ratio < _FACTOR)) >= 0.75:
            return sense
    return 0


def conjugated(table: Coefficients) -> Coefficients:
    return replace(table, excitation_n_per_m=table.excitation_n_per_m.conj())


def settle_convention(table: Coefficients, usual: str) -> Coefficients:
    """`table` was read as if its file were in the `usual` convention; correct that if not."""
    sense = phase_sense(table)
    if sense > 0:
        text = f"the file does not state its phase convention; its long waves show {usual}"
        return table.noting(Finding("convention", text, warning=False))
    if sense == 0:
        text = (
            f"neither the file nor its long waves show the phase convention; assumed {usual}. "
            "--convention states it"
        )
        return table.noting(Finding("convention", text, warning=usual == MINUS))
    text = (
        f"the phase convention is {MINUS if usual == PLUS else PLUS}, not this format's usual "
        f"{usual}: the phase in long waves shows it, and the excitation was read accordingly"
    )
    if usual == MINUS:
        text += " (WecOptTool saves files that way)"
    return conjugated(table).noting(Finding("convention", text, warning=usual == PLUS))
