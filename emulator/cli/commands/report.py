"""`wave-emulator report`."""

from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import Json
from emulator.cli.output import DONE, FAILED, show, warn


def report(
    run: Annotated[str, Parameter(help="The folder of a campaign, or of any bench run.")],
    /,
    *,
    out: Annotated[str | None, Parameter(help="A new HTML file; the JSON goes beside it.")] = None,
    plan: Annotated[
        str | None,
        Parameter(help="Take [limits], [fatigue] and [site] from this plan, not from the run's."),
    ] = None,
    as_json: Json = False,
) -> int:
    """Report a run's hours, energy, fatigue and drift, and judge it by its limits."""
    from emulator.analysis.endurance.page import verdict_line, write_report
    from emulator.config.plan import load_plan

    summary, page, data = write_report(run, out, load_plan(plan) if plan else None)
    for problem in summary["problems"]:
        warn(problem)
    origin = " (virtual rig)" if summary["virtual"] else ""
    lines = [verdict_line(summary), f"Report{origin}: {page} and {data}"]
    show({**summary, "report": page, "report_json": data}, lines, as_json=as_json)
    return FAILED if summary["verdict"] == "fail" else DONE
