"""Everything that the report says, as plain data. Figures are at bench scale unless named so."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from emulator.analysis.endurance.drift import drifts
from emulator.analysis.endurance.schedule import PlayedStep, played_steps, stored_criteria
from emulator.analysis.endurance.tally import MAP_BINS, Tally, Totals, ratio, round_step
from emulator.analysis.endurance.verdict import check_campaign, check_steps, shortfalls
from emulator.config.plan import HOURS_PER_YEAR, Criteria, Fatigue
from emulator.errors import InputError
from emulator.recording.folder import EVENTS
from emulator.recording.reader import Run
from emulator.scaling import Scaling

FORMAT = 1
J_PER_KWH = 3.6e6
#: About how many bins a histogram is shown with.
SHOWN_BINS = 24


def summarise(run: Run, criteria: Criteria | None = None) -> dict[str, Any]:
    """Read a bench run once, and judge it by `criteria`, or else by the plan that it ran."""
    if "shaft_torque_nm" not in run.channels:
        raise InputError(
            f"{run.folder}: is a simulation, with no bench to report on; give a bench run, "
            "or use export"
        )
    criteria = criteria or stored_criteria(run)
    played = played_steps(run)
    scaling = Scaling.from_rig(run.rig)
    tally = Tally(run, criteria.fatigue, played)
    by_step = [Totals() for _ in played]
    for (index, _), block in tally.blocks.items():
        by_step[index].add(block.sums, block.peaks)
    whole = Totals.of(by_step)
    steps = [_step(n, *pair) for n, pair in enumerate(zip(played, by_step, strict=True), 1)]
    seas = _seas(played, by_step, criteria, scaling)
    summary = {
        "format": FORMAT,
        "name": run.meta.get("plan", {}).get("name") or played[0].name,
        "rig": run.rig.name,
        "virtual": run.virtual,
        "created": run.created,
        "state": run.summary.get("state", "running" if run.being_written else "cut off"),
        "froude_factor": scaling.froude_factor,
        "planned_hours": sum(step.duration_s for step in played) / 3600,
        "hours": whole.sums["test_s"] / 3600,
        "full_scale_hours": whole.sums["test_s"] / 3600 * scaling.time_ratio,
        **_log(run, whole.sums["test_s"]),
        "energy": _energy(whole),
        **_annual(seas),
        "revolutions": whole.sums["revolutions"],
        "reversals": int(whole.sums["reversals"]),
        "slack_events": int(whole.sums["slack_events"]),
        "cable": run.rig.need("drivetrain").min_tension_n is not None,
        "time_at_torque_and_speed": _time_map(tally),
        "fatigue": _fatigue(tally, criteria.fatigue, seas, whole.sums["test_s"]),
        "drift": drifts(tally.blocks, [step.setting for step in played]),
        "sea_states": seas,
        "steps": steps,
        "problems": run.problems,
    }
    checks = check_steps(steps, [step.limits for step in played], criteria.limits)
    checks += check_campaign(summary, criteria.limits)
    summary["shortfalls"] = shortfalls(summary, has_events=(run.folder / EVENTS).is_file())
    verdict = "incomplete" if summary["shortfalls"] else "pass"
    if summary["state"] == "tripped" or not all(check.passed for check in checks):
        verdict = "fail"
    listed = [check._asdict() for check in checks]
    return {"verdict": verdict, "passed": verdict == "pass", "checks": listed, **summary}


def _log(run: Run, test_s: float) -> dict[str, Any]:
    def entries(*kinds: str) -> list[dict[str, Any]]:
        chosen = (event for event in run.events if event.kind in kinds)
        return [{"time_s": e.time_s, "utc": e.utc, "text": e.text} for e in chosen]

    resumes = [event for event in run.events if event.kind == "resume"]
    gaps_s = sum(event.data.get("gap_s", 0.0) for event in resumes)
    sittings = [*(event.data.get("summary", {}) for event in resumes), run.summary]
    elapsed_s = max(run.last_row()[0], test_s) + gaps_s
    return {
        "availability": ratio(test_s, elapsed_s),
        "downtime_hours": (elapsed_s - test_s) / 3600,
        "trips": entries("trip"),
        "resumes": entries("resume"),
        "notes": entries("note"),
        "warnings": entries("warning"),
        "plan_notes": run.meta.get("plan", {}).get("notes", ""),
        "missed_cycles": sum(sitting.get("missed_cycles", 0) for sitting in sittings),
        "dropped_samples": sum(event.data.get("lost", 0) for event in run.events),
    }


def _energy(totals: Totals) -> dict[str, float]:
    sums = totals.sums
    return {
        "mechanical_kwh": sums["mechanical_j"] / J_PER_KWH,
        "electrical_kwh": sums["electrical_j"] / J_PER_KWH,
        "dumped_kwh": sums["dump_j"] / J_PER_KWH,
        "efficiency": ratio(sums["electrical_j"], sums["mechanical_j"]),
    }


def _step(number: int, step: PlayedStep, totals: Totals) -> dict[str, Any]:
    """A step that was never reached has no figures."""
    plan = {"step": number, "name": step.name, "sea": step.sea, "gains": step.gains}
    times = {"planned_hours": step.duration_s / 3600, "hours": totals.sums["test_s"] / 3600}
    if not totals.sums["test_s"]:
        return plan | times
    sums, peaks = totals.sums, totals.peaks
    mechanical_w, electrical_w = map(totals.mean_power_w, ("mechanical", "electrical"))
    figures = {
        "mean_power_w": mechanical_w,
        "electrical_power_w": electrical_w,
        "efficiency": ratio(electrical_w, mechanical_w),
        "speed_error": math.sqrt(ratio(sums["error_squared"], sums["reference_squared"])),
        "peak_shaft_torque_nm": peaks["shaft_torque_nm"],
        "peak_speed_rpm": peaks["speed_rpm"],
        "peak_dump_heat": peaks["dump_heat"],
        "peak_temperature_c": float(
            np.fmax(peaks["pto_temperature_c"], peaks["emulator_temperature_c"])
        ),
        "slack_events": int(sums["slack_events"]),
    }
    return plan | times | figures


def _seas(
    played: Sequence[PlayedStep], by_step: Sequence[Totals], criteria: Criteria, scaling: Scaling
) -> dict[str, dict[str, Any]]:
    """The power matrix. A sea that was played with several PTO settings counts with its best."""
    members: dict[str, list[tuple[PlayedStep, Totals]]] = defaultdict(list)
    for step, totals in zip(played, by_step, strict=True):
        members[step.sea].append((step, totals))
    seas = {}
    for name, pairs in members.items():
        by_setting: dict[object, Totals] = defaultdict(Totals)
        for step, totals in pairs:
            by_setting[step.setting].add(totals.sums, totals.peaks)
        measured = [totals for totals in by_setting.values() if totals.sums["steady_s"]]
        best = max(measured, key=lambda t: t.mean_power_w("mechanical"), default=Totals())
        power_w = best.mean_power_w("mechanical") * scaling.power_ratio
        facts, sums = pairs[0][0].facts, Totals.of(list(by_setting.values())).sums
        seas[name] = {
            "hm0_m": facts.hm0_m,
            "te_s": facts.te_s,
            "energy_flux_w_per_m": facts.energy_flux_w_per_m,
            "hours": sums["test_s"] / 3600,
            "full_scale_steady_hours": sums["steady_s"] / 3600 * scaling.time_ratio,
            "full_scale_power_w": power_w,
            "full_scale_electrical_power_w": best.mean_power_w("electrical") * scaling.power_ratio,
            "capture_width_m": ratio(power_w, facts.energy_flux_w_per_m),
            "hours_per_year": criteria.site.hours_per_year.get(name, math.nan),
        }
    return seas


def _shares(seas: Mapping[str, Mapping[str, Any]]) -> tuple[dict[str, float], bool]:
    """Hours per year of each sea that was measured, and whether a site gave them."""
    measured = {name: sea for name, sea in seas.items() if sea["full_scale_steady_hours"]}
    if any(math.isfinite(sea["hours_per_year"]) for sea in seas.values()):
        return {n: float(np.nan_to_num(s["hours_per_year"])) for n, s in measured.items()}, True
    hours = sum(sea["hours"] for sea in measured.values())
    return {name: HOURS_PER_YEAR * sea["hours"] / hours for name, sea in measured.items()}, False


def _annual(seas: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    hours, from_site = _shares(seas)

    def kwh(power: str) -> float:
        return sum(h * seas[name][power] for name, h in hours.items()) / 1000 if hours else math.nan

    return {
        "annual_energy_kwh": kwh("full_scale_power_w"),
        "annual_electrical_energy_kwh": kwh("full_scale_electrical_power_w"),
        "annual_basis": "site" if from_site else "test",
        "share_of_year_covered": sum(hours.values()) / HOURS_PER_YEAR,
    }


def _fatigue(
    tally: Tally, curve: Fatigue, seas: Mapping[str, Mapping[str, Any]], test_s: float
) -> dict[str, Any]:
    damage, scale = tally.damage, 1.0 if curve.reference_range else math.nan
    # At sea the same cycles come more slowly: a sea's damage is spread over its full-scale hours.
    per_year = sum(
        hours * tally.damage_by_sea[name].total / seas[name]["full_scale_steady_hours"]
        for name, hours in _shares(seas)[0].items()
    )
    cycles = curve.equivalent_cycles or max(test_s, 1.0)
    edges, counts = _regrouped(damage.histogram, 0, 0)
    return {
        "curve": curve.model_dump(),
        "cycles": float(damage.histogram.sum()),
        "largest_range": damage.largest_range,
        "range_edges": edges * damage.bin_width,
        "counts": counts,
        "equivalent_cycles": cycles,
        "damage_equivalent_load": damage.equivalent_range(cycles),
        "miner_sum": damage.total * scale,
        "miner_sum_per_year": per_year * scale,
        "equivalent_sea_hours": ratio(damage.total, per_year) * HOURS_PER_YEAR,
    }


def _time_map(tally: Tally) -> dict[str, np.ndarray]:
    torque_edges, seconds = _regrouped(tally.time_map_s, 0, MAP_BINS)
    speed_edges, seconds = _regrouped(seconds, 1, MAP_BINS)
    return {
        "torque_edges_nm": torque_edges * tally.torque_bin_nm,
        "speed_edges_rpm": speed_edges * tally.speed_bin_rpm,
        "seconds": seconds,
    }


def _regrouped(counts: np.ndarray, axis: int, zero: int) -> tuple[np.ndarray, np.ndarray]:
    """Merge the used bins of one axis into fewer. Edges are in old bins from the one at `zero`."""
    counts = np.moveaxis(counts, axis, 0)
    used = np.flatnonzero(counts.reshape(len(counts), -1).any(axis=1))
    if not len(used):
        used = np.array([zero])
    width = round(round_step(max(1.0, np.ptp(used) / SHOWN_BINS / 1.5)))
    groups = (used - zero) // width
    merged = np.zeros((np.ptp(groups) + 1, *counts.shape[1:]))
    np.add.at(merged, groups - groups[0], counts[used])
    return np.arange(groups[0], groups[-1] + 2) * width, np.moveaxis(merged, 0, axis)
