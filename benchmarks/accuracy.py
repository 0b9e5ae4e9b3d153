"""The tables of docs/accuracy.md: `python -m benchmarks.accuracy [reference] [sweep] [stability]`.

Every rig is virtual, and its controller knows only what `commission` found.
"""

import sys
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks.rigs import PUBLISHED, REACTIVE, SEAS, random_rig, reference_rig, try_sea
from emulator.bench.commission import CommissioningError, measure_rig
from emulator.config.calibration import Calibration
from emulator.config.rig import Rig
from emulator.errors import InputError

DURATION_S = 480.0
RANDOM_RIGS = 20
SETUPS = (("follow", 1000.0), ("torque", 1000.0), ("torque", 100.0))
#: Trips that a stable loop also meets, when the sea is too much for the bench.
OVERLOADS = {"stroke", "overspeed"}


def _print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _print_head(*cells: str) -> None:
    print()
    _print_row(*cells)
    _print_row(*["---"] * len(cells))


def _percents(errors: Iterable[float]) -> list[str]:
    return ["tripped" if np.isnan(error) else f"{100 * error:.2f} %" for error in errors]


def _errors(rig: Rig, calibration: Calibration | None, seas: Sequence[str] = SEAS) -> list[float]:
    return [try_sea(rig, calibration, sea, DURATION_S).speed_error for sea in seas]


def _commissioned(rig: Rig) -> Calibration:
    return measure_rig(rig, fast=True).calibration


def reference() -> None:
    _print_head("method", *SEAS)
    _print_row(
        "published: open-loop torque, 100 Hz", *_percents(_errors(reference_rig(PUBLISHED), None))
    )
    follow = {"loop.mode": "follow"}
    cases = {
        "compensated torque, 100 Hz": {"loop.rate_hz": 100.0},
        "compensated torque, 1 kHz": {},
        "follow, 1 kHz": follow,
        "follow, 0.25 times the inertia": follow | {"virtual.emulator_inertia_error": -0.75},
        "follow, 2 times the inertia": follow | {"virtual.emulator_inertia_error": 1.0},
        "compensated torque, 1 kHz, reactive PTO": REACTIVE,
        "follow, reactive PTO": follow | REACTIVE,
    }
    for name, changes in cases.items():
        rig = reference_rig(changes)
        _print_row(name, *_percents(_errors(rig, _commissioned(rig))))


def sweep() -> None:
    """The worst of the random rigs. Every other one has the reactive PTO."""
    _print_head("worst of 10 rigs", *SEAS, "runs that tripped", "inertia", "torque gain")
    for mode, rate_hz in SETUPS:
        for first, (pto, gains) in enumerate((("damper", {}), ("reactive", REACTIVE))):
            seeds = range(first, RANDOM_RIGS, 2)
            rigs = (random_rig(seed, mode, rate_hz).changed(gains) for seed in seeds)
            _print_row(f"{mode}, {rate_hz:g} Hz, {pto}", *_worst_of(rigs))


def _worst_of(rigs: Iterable[Rig]) -> list[str]:
    errors, found, trips = [], [], Counter[str]()
    for rig in rigs:
        calibration = _commissioned(rig)
        outcomes = [try_sea(rig, calibration, sea, DURATION_S) for sea in SEAS]
        errors.append([outcome.speed_error for outcome in outcomes])
        trips.update(f"{sea} {o.trip}" for sea, o in zip(SEAS, outcomes, strict=True) if o.trip)
        flaws, side = rig.virtual, calibration.emulator
        inertia = rig.need("emulator").inertia_kg_m2 * (1 + flaws.emulator_inertia_error)
        truth = np.array([inertia, flaws.torque_gain]) * flaws.transducer_gain
        found.append(np.abs([side.inertia_kg_m2, side.torque_gain] / truth - 1))
        print(rig.loop.mode, rig.loop.rate_hz, flaws.seed, *_percents(errors[-1]), file=sys.stderr)
    tripped = ", ".join(f"{count} × {what}" for what, count in trips.items()) or "none"
    return [*_percents(np.nanmax(errors, axis=0)), tripped, *_percents(np.max(found, axis=0))]


def stability() -> None:
    """Wider flaws, any loop rate and hard PTO gains, until rigs fail."""
    _print_head("flaws widened", "rigs", "not commissioned", "refused", "ran", "went unstable")
    for widened in (1.5, 2.0, 3.0):
        counts = Counter[str]()
        for seed in range(2 * RANDOM_RIGS):
            verdict = _stability_of(seed + round(1000 * widened), widened)
            counts[verdict] += 1
            print(widened, seed, verdict, file=sys.stderr, flush=True)
        kinds = ("not commissioned", "refused", "ran", "unstable")
        _print_row(f"{widened:g} times", counts.total(), *(counts[kind] for kind in kinds))


def _stability_of(seed: int, widened: float) -> str:
    random = np.random.default_rng(seed)
    rate_hz = float(random.choice([100, 250, 1000]))
    gains = {
        "pto_control.damping_n_s_per_m": float(30000 * 30 ** random.uniform()),
        "pto_control.stiffness_n_per_m": float(random.uniform(-60000, 300000)),
    }
    rig = random_rig(seed, ("follow", "torque")[seed % 2], rate_hz, widened).changed(gains)
    try:
        outcome = try_sea(rig, _commissioned(rig), "SS2", 60.0)
    except CommissioningError:
        return "not commissioned"
    except InputError:
        return "refused"
    # In so calm a sea, only an oscillation can take the emulator to its limit.
    return "unstable" if outcome.saturated or outcome.trip not in (None, *OVERLOADS) else "ran"


if __name__ == "__main__":
    for table in sys.argv[1:] or ("reference", "sweep", "stability"):
        {"reference": reference, "sweep": sweep, "stability": stability}[table]()
