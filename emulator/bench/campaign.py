"""Campaigns: a plan is checked, forecast, played or resumed, and reported on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emulator.analysis.endurance.page import Written, write_report
from emulator.analysis.endurance.schedule import SeaFacts
from emulator.bench.campaign_forecast import Forecast, forecast
from emulator.bench.campaign_resume import accepted_changes, fingerprint, resume_point
from emulator.bench.campaign_steps import expand, site_of
from emulator.bench.notify import check_notify
from emulator.bench.preparation import prepare, with_calibration
from emulator.bench.run import Resume, RunResult, run_steps
from emulator.config.plan import Criteria, Plan, load_plan
from emulator.config.rig import DEFAULT_RIG, Rig, load_rig
from emulator.config.toml_file import locate
from emulator.errors import InputError
from emulator.recording.folder import fresh_folder, holds_run, refuse_existing
from emulator.recording.reader import Run, open_run
from emulator.recording.writer import RunWriter

#: A plan longer than this is recorded at `LONG_PLAN_RATE_HZ`, unless it or the rig sets a rate.
LONG_PLAN_S = 3600.0
LONG_PLAN_RATE_HZ = 50.0
#: With no more than this left, the waves have already been ramped out.
CLOSING_S = 1.5


@dataclass(frozen=True)
class CampaignResult:
    run: RunResult
    #: None if the report could not be written; `report_error` then says why.
    report: Written | None
    report_error: str = ""

    @property
    def failed(self) -> bool:
        """Whether anything but the plan's end or an operator's stop ended it, or a limit failed."""
        if self.report is None or self.run.summary.get("stop_reason"):
            return True
        return self.run.state == "tripped" or self.report.summary["verdict"] == "fail"


class Campaign:
    """A plan on a rig, checked as far as it can be without the hardware.

    `rig` takes the place of the one that the plan names; `overrides` are `table.key=value`.
    """

    def __init__(
        self,
        plan: str | Path | Plan,
        rig: str | Path | Rig | None = None,
        overrides: Iterable[str] = (),
        calibration: str | Path | None = None,
    ) -> None:
        self.plan = plan = plan if isinstance(plan, Plan) else load_plan(plan)
        rig = rig or locate(plan.rig or DEFAULT_RIG, "rigs", plan.path.parent)
        rig = with_calibration(_overridden(rig, plan, overrides), calibration)
        self.schedule = expand(plan, rig)
        self.criteria = Criteria(
            limits=plan.limits, fatigue=plan.fatigue, site=site_of(plan, self.schedule)
        )
        duration_s = sum(step.duration_s for step in self.schedule.steps)
        if rig.recording.rate_hz is None and duration_s > LONG_PLAN_S:
            rig = rig.changed({"recording.rate_hz": LONG_PLAN_RATE_HZ})
        check_notify(rig.recording)
        self.ready = prepare(rig, self.schedule.steps)
        self.ready.require_runnable()

    def forecast(self, out: str | Path | None = None, done_s: float = 0.0) -> Forecast:
        """Predict duration, loads, dump heat and disk use. Nothing is written or commanded."""
        return forecast(self.ready, self.schedule, self.plan.limits, Path(out or "runs"), done_s)

    def run(
        self,
        out: str | Path | None = None,
        *,
        fast: bool = False,
        wait: bool = False,
        resume: bool = False,
        force: bool = False,
        on_forecast: Callable[[Forecast], None] | None = None,
        **listeners: Any,
    ) -> CampaignResult:
        """Play the plan into the folder `out`, or with `resume` go on there, and then report.

        A plan that is predicted to break a limit of the rig is refused. `force` runs it all the
        same, and lets a resumed one have other trip levels or a new calibration.
        """
        meta, point, done_s = {"plan": self._header()}, None, 0.0
        if resume:
            earlier = _resumable(out)
            changes = accepted_changes(earlier, meta["plan"]["fingerprint"], force=force)
            if earlier.summary.get("state") == "finished":
                return _reported(RunResult(earlier.folder, "finished", earlier.summary))
            meta["resume"] = {"after_s": earlier.last_row()[0], "changes": changes}
            point = resume_point(earlier)
            done_s = self._done_s(point)
            if self.ready.duration_s - done_s <= min(CLOSING_S, self.ready.duration_s / 8):
                return _reported(self._close(earlier, meta))
        elif out is not None:
            _refuse_existing(Path(out))
        foreseen = self.forecast(out, done_s)
        if on_forecast:
            on_forecast(foreseen)
        if foreseen.refusals and not force:
            raise InputError(f"{self.plan.path}: {foreseen.refusals[0]}. --force runs it anyway")
        rig, steps = self.ready.rig, self.schedule.steps
        folder = out or fresh_folder(self.plan.name)
        try:
            result = run_steps(
                rig, steps, folder, fast=fast, wait=wait, resume=point, meta=meta, **listeners
            )
        except InputError:
            if out is None and not any(Path(folder).iterdir()):
                Path(folder).rmdir()
            raise
        return _reported(result)

    def _done_s(self, point: Resume) -> float:
        return point.done_s + sum(step.duration_s for step in self.schedule.steps[: point.step])

    def _close(self, run: Run, meta: dict[str, Any]) -> RunResult:
        """Give a summary to a record that lacks nothing else. The rig is not touched."""
        summary = {"state": "finished"}
        RunWriter(
            run.folder,
            rig=self.ready.rig,
            floater=None,
            calibration=None,
            meta=run.meta | meta,
            channels=run.cycle_channels,
            resume=True,
        ).finish(summary)
        return RunResult(run.folder, "finished", summary)

    def _header(self) -> dict[str, Any]:
        seas = {step.sea.name: step.sea for step in self.schedule.steps}
        return {
            "name": self.plan.name,
            "notes": self.plan.notes,
            "criteria": self.criteria,
            "step_limits": self.schedule.limits,
            "seas": {name: SeaFacts.of(sea, self.ready.floater) for name, sea in seas.items()},
            "fingerprint": fingerprint(self.plan, self.ready),
        }


def _overridden(rig: str | Path | Rig, plan: Plan, overrides: Iterable[str]) -> Rig:
    """The command line wins over the plan, and the plan over the rig file."""
    overrides = list(overrides)
    given = {override.partition("=")[0].replace(" ", "") for override in overrides}
    own = plan.recording.model_dump(mode="json", exclude_unset=True)
    changes = {f"recording.{key}": value for key, value in own.items()}
    return load_rig(rig, overrides).changed({k: v for k, v in changes.items() if k not in given})


def _refuse_existing(folder: Path) -> None:
    if holds_run(folder):
        raise InputError(f"{folder}: already holds a run; add --resume, or choose another --out")
    refuse_existing(folder)


def _resumable(out: str | Path | None) -> Run:
    if out is None:
        raise InputError("--resume needs --out, with the folder of the campaign to go on with")
    if not holds_run(out):
        raise InputError(f"{out}: holds no run to resume; check --out, or leave out --resume")
    run = open_run(out)
    if run.being_written:
        raise InputError(f"{out}: another run is writing here; stop it first")
    return run


def _reported(run: RunResult) -> CampaignResult:
    try:
        return CampaignResult(run, write_report(run.folder))
    except OSError as error:
        reason = f"the report could not be written ({error.strerror or error})"
        return CampaignResult(run, None, f"{reason}; make it later with `wave-emulator report`")
