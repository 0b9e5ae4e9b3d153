"""Arguments that several commands share, so that they are named and explained alike."""

from typing import Annotated

from cyclopts import Parameter

RigName = Annotated[str, Parameter(help="A rig file, or the name of a bundled rig.")]
_SEA = Parameter(
    help="A name from the rig file, a file, calm, regular:h=1,t=6, "
    "jonswap:hs=2,tp=7,gamma=3.3,seed=1,repeat=300 or bretschneider:..., at full scale."
)
SeaName = Annotated[str, _SEA]
OptionalSea = Annotated[str | None, _SEA]
Overrides = Annotated[
    tuple[str, ...],
    Parameter(
        name="--set",
        help="Override a key of the rig file, as table.key=value. May be repeated.",
        show_default=False,
        json_list=False,
    ),
]
CalibrationFile = Annotated[
    str | None, Parameter(help="A calibration file, in place of the one that the rig names.")
]
Fast = Annotated[
    bool, Parameter(help="Run the virtual rig on a virtual clock, as fast as it will go.")
]
Json = Annotated[
    bool, Parameter(name="--json", help="Print one JSON object; all else goes to stderr.")
]
LiveRun = Annotated[
    str | None, Parameter(help="The run's folder; needed only when several are under way.")
]
