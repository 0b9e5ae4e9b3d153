"""The picture of a sea: its spectrum, and the start of its series."""

from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.analysis.plotting import BLUE, GREY, ORANGE, RED, legend_above, new_figure, thinned
from emulator.waves.excitation import Excitation
from emulator.waves.kinds import Irregular, Recorded, Sea
from emulator.waves.statistics import Statistics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: As many waves as can be told apart across a page.
_WAVES_SHOWN = 60
_REGULAR_WAVES_SHOWN = 5
_LONGEST_TITLE = 90


def sea_figure(sea: Sea, statistics: Statistics, series: Excitation) -> "Figure":
    """The spectrum where there is one, the elevation, and the force where it is known."""
    has_waves = not np.isnan(statistics.hm0_m)
    has_spectrum = isinstance(sea, Irregular | Recorded) and statistics.hm0_m > 0
    traces = [(series.elevation_m, "Elevation (m)", BLUE)] if has_waves else []
    if series.force_n.any() or not has_waves:
        traces.append((series.force_n / 1e3, "Excitation force (kN)", ORANGE))
    title = sea.name if len(sea.name) <= _LONGEST_TITLE else "…" + sea.name[-_LONGEST_TITLE:]
    if record := sea.definition.get("record"):
        title += f"\nrecord {record}"
    figure, axes = new_figure(has_spectrum + len(traces), title=title, squeeze=False)
    panels = list(axes[:, 0])
    if has_spectrum:
        _draw_spectrum(panels.pop(0), sea, statistics)
    shown_s = series.length_s
    if series.periodic and statistics.hm0_m > 0:
        waves = _WAVES_SHOWN if has_spectrum else _REGULAR_WAVES_SHOWN
        shown_s = waves * statistics.tp_s
    samples = np.arange(round(shown_s / series.dt_s) + 1)
    for panel, (values, label, colour) in zip(panels, traces, strict=True):
        panel.plot(
            *thinned(samples * series.dt_s, values.take(samples, mode="wrap")), color=colour, lw=0.9
        )
        panel.set(ylabel=label, xlim=(0, shown_s))
    panels[-1].set_xlabel("Full-scale time (s)")
    return figure


def _draw_spectrum(panel: Any, sea: Sea, statistics: Statistics) -> None:
    omega, density = sea.spectrum()
    frequency_hz, density_per_hz = omega / (2 * np.pi), density * 2 * np.pi
    panel.fill_between(frequency_hz, density_per_hz, color=BLUE, alpha=0.15, lw=0)
    panel.plot(frequency_hz, density_per_hz, color=BLUE, label=f"Hm0 = {statistics.hm0_m:.3g} m")
    for name, period_s, colour in (("Tp", statistics.tp_s, RED), ("Te", statistics.te_s, GREY)):
        panel.axvline(1 / period_s, color=colour, ls="--", lw=1, label=f"{name} = {period_s:.3g} s")
    visible_hz = frequency_hz[density_per_hz > 1e-3 * density_per_hz.max()]
    panel.set(
        xlabel="Frequency (Hz)",
        ylabel="Density (m²/Hz)",
        xlim=(0, 1.1 * visible_hz[-1]),
        ylim=(0, None),
    )
    legend_above(panel)
