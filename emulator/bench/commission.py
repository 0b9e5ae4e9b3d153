"""`commission`: the bench measures itself, through its interface and under all protections."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from emulator.analysis.commissioning.fit import Commissioning, fit_rig
from emulator.analysis.commissioning.record import CommissioningError, Record
from emulator.analysis.commissioning.report import commissioning_report
from emulator.analysis.commissioning.signs import find_signs
from emulator.bench.commission_signals import QUIET_S, Nudge, Swing
from emulator.bench.extension import Extension
from emulator.bench.run import run_bench
from emulator.bench.sequence import TARE_S
from emulator.config.calibration import Calibration, Side, save_calibration
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.recording.folder import fresh_folder
from emulator.recording.reader import open_run

__all__ = ["CommissioningError", "commission_rig", "measure_rig", "report_path"]


def report_path(calibration_file: str | Path) -> Path:
    return Path(calibration_file).with_suffix(".html")


def commission_rig(rig: Rig, out: str | Path, **options: Any) -> Calibration:
    """Measure the rig, and write its calibration to `out` with an HTML report beside it.

    The options are those of `run_steps`. Raises CommissioningError if the rig trips or is miswired.
    """
    out = Path(out)
    if out.suffix == ".html" or not out.name:
        raise InputError(f"{out}: name the calibration itself, like calibration.toml")
    for path in (out, report_path(out)):
        if path.exists():
            raise InputError(f"{path}: exists already; choose another --out, or remove it")
    out.parent.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out.parent).close()  # fails now, not after the test
    found = measure_rig(rig, **options)
    save_calibration(found.calibration, out)
    commissioning_report(found).write(report_path(out))
    return found.calibration


def measure_rig(rig: Rig, **options: Any) -> Commissioning:
    """Run the two tests, about 35 s together, and fit them. Writes nothing unless they fail."""
    loaded = rig.pto_control.kind != "external"
    plain = {"loop.mode": "torque", "loop.ramp_s": 0.1, "calibration": None, "recording": None}
    rig = rig.changed(plain)
    emulator = rig.need("emulator")
    with _records() as folder:
        nudge, _ = _run(rig, Nudge(rig), Nudge.LONGEST_S, folder / "nudge", None, options)
        moved_rad_s = 0.03 * min(emulator.rated_speed_rad_s, rig.need("pto").rated_speed_rad_s)
        signs = find_signs(nudge, moved_rad_s, pto_pushed=loaded)
        rough = Calibration(
            rig_name=rig.name,
            rate_hz=rig.loop.rate_hz,
            encoder_sign=1 if signs.encoder > 0 else -1,
            transducer_sign=1 if signs.transducer > 0 else -1,
            emulator=Side(inertia_kg_m2=signs.total_inertia_kg_m2 * (1 - signs.pto_share)),
            pto=Side(inertia_kg_m2=signs.total_inertia_kg_m2 * signs.pto_share),
        )
        test = Swing(rig, signs.total_inertia_kg_m2)
        swing, summary = _run(rig, test, Swing.DURATION_S + 1, folder / "swing", rough, options)
        noise_nm = float(swing.shaft_nm[swing.time_s < QUIET_S].std())
        # A filtered transducer gives about one independent value in 10 ms.
        zero_doubt_nm = noise_nm / math.sqrt(TARE_S * min(rig.loop.rate_hz, 100))
        at_rest = {
            "made": datetime.now(UTC).isoformat(timespec="seconds"),
            "virtual": summary["virtual"],
            "transducer_zero_nm": summary["transducer_zero_nm"],
            "transducer_noise_nm": noise_nm,
            "uncertainty": {"transducer_zero_nm": zero_doubt_nm},
        }
        noise_span_s = (Swing.NOISE_FROM_S, Swing.NOISE_UNTIL_S)
        return fit_rig(swing, noise_span_s, rough.model_copy(update=at_rest), loaded=loaded)


@contextmanager
def _records() -> Iterator[Path]:
    """A folder for the tests' records, which are kept only if they explain a failure."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            yield Path(scratch)
        except CommissioningError as error:
            kept = shutil.copytree(scratch, fresh_folder("commission"), dirs_exist_ok=True)
            raise CommissioningError(f"{error} (the records are in {kept})") from None


def _run(
    rig: Rig,
    test: Extension,
    longest_s: float,
    folder: Path,
    known: Calibration | None,
    options: dict[str, Any],
) -> tuple[Record, dict[str, Any]]:
    result = run_bench(
        rig,
        "calm",
        longest_s,
        folder,
        calibration=known,
        machine_test=test,
        meta={"kind": "commissioning"},
        **options,
    )
    if trip := result.summary["trip"]:
        raise CommissioningError(f"the rig tripped: {trip['text']}. {trip['remedy']}")
    if result.state != "finished":
        raise CommissioningError("the test was stopped before its end; run it again")
    return Record.from_run(open_run(folder)), result.summary
