"""A three hour sea beside MHKiT's, and how reading time grows with a file's length."""

import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.table import Row
from emulator.waves.sea import parse_sea

DURATION_S = 3 * 3600
HS_M, TP_S, GAMMA = 2.0, 7.0, 3.3
SEA = f"jonswap:hs={HS_M},tp={TP_S},gamma={GAMMA},repeat={DURATION_S}"
MOST_MB = 200
USUAL_ROWS = 36_000
MOST_GROWTH = 13


def measure() -> list[Row]:
    return [*_synthesis(), _reading()]


def _best_s(work: Callable[[], object], repeats: int = 7) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeats))


def _ours() -> np.ndarray:
    """From the text to both series, where the peer makes the elevation alone."""
    omega = np.linspace(0.1, 6, 60)
    return parse_sea(SEA).excitation(omega, np.exp(1j * omega), DURATION_S).elevation_m


def _mhkit(count: int) -> Callable[[], np.ndarray] | None:
    """The same sea on the same time grid, by MHKiT's faster method, with its spectrum ready."""
    sys.path.append(str(Path(sys.prefix, "peers")))  # where `make benchmark` puts it
    try:
        from mhkit.wave.resource import jonswap_spectrum, surface_elevation
    except ImportError:
        return None
    time_s = np.arange(count) * DURATION_S / count
    spectrum = jonswap_spectrum(np.arange(count // 2 + 1) / DURATION_S, TP_S, HS_M, GAMMA)
    return lambda: surface_elevation(spectrum, time_s, seed=1, method="ifft").to_numpy()


def _synthesis() -> list[Row]:
    tracemalloc.start()
    elevation_m = _ours()
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    ours_s = _best_s(_ours)
    peer, met = "MHKiT is not installed", False
    if mhkit := _mhkit(len(elevation_m)):
        peer_s = _best_s(mhkit)
        peer = f"MHKiT `surface_elevation`: {peer_s * 1e3:.1f} ms, Hm0 {4 * mhkit().std():.3f} m"
        met = ours_s <= peer_s
    ours = f"{ours_s * 1e3:.1f} ms, Hm0 {4 * elevation_m.std():.3f} m"
    return [
        Row(f"a 3 hour sea, {len(elevation_m)} samples", ours, peer, "no slower", met),
        Row("its memory", f"{peak_mb:.0f} MB", "", f"under {MOST_MB} MB", peak_mb < MOST_MB),
    ]


def _read_s(path: Path, rows: int) -> float:
    time_s = 0.05 * np.arange(rows)
    table = np.column_stack([time_s, np.sin(time_s)])
    np.savetxt(path, table, fmt="%.5f", delimiter=",", header="time_s,elevation_m", comments="")
    return _best_s(lambda: parse_sea(str(path)), repeats=3)


def _reading() -> Row:
    with tempfile.TemporaryDirectory() as folder:
        usual_s, long_s = (_read_s(Path(folder) / "sea.csv", n * USUAL_ROWS) for n in (1, 10))
    return Row(
        "reading a series ten times as long",
        f"{long_s / usual_s:.1f} times as long",
        f"{USUAL_ROWS} rows: {usual_s * 1e3:.0f} ms",
        f"about 10 times (under {MOST_GROWTH})",
        long_s / usual_s < MOST_GROWTH,
    )
