"""`python -m gui` is what `wave-emulator panel` hands over to."""

import argparse
import os
import signal
import sys

from emulator.cli.output import BAD_INPUT, DONE, fail, show
from emulator.errors import InputError
from gui.system import explain_fatal_errors, require_qt


def main() -> int:
    parser = argparse.ArgumentParser(prog="wave-emulator panel")
    parser.add_argument("run", nargs="?")
    parser.add_argument("--rig")
    parser.add_argument("--set", action="append", default=[], dest="overrides")
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        _check_arguments(given.run, given.rig, given.overrides)
        require_qt()
    except InputError as error:
        fail(str(error), as_json=given.json)
        return BAD_INPUT
    explain_fatal_errors(as_json=given.json)

    from PyQt6.QtWidgets import QApplication

    application = QApplication(["wave-emulator"])

    from gui.window import SWITCH_INTERVAL_S, Panel

    panel = Panel(given.run, given.rig, given.overrides)
    # Without a hook of its own, PyQt aborts on any exception in a slot.
    sys.excepthook = panel.show_fault
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    panel.show()
    application.exec()
    show({"folder": panel.desk.feed and panel.desk.feed.folder}, [], as_json=given.json)
    return DONE


def _check_arguments(run: str | None, rig: str | None, overrides: list[str]) -> None:
    from emulator.config.rig import DEFAULT_RIG, load_rig
    from emulator.recording.reader import open_run

    if run:
        open_run(run)
    if rig or overrides:
        load_rig(rig or DEFAULT_RIG, overrides)


if __name__ == "__main__":
    sys.exit(main())
