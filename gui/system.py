"""What Qt needs of the system, checked first: left to itself, Qt aborts."""

import ctypes
import os
import sys
from collections.abc import Mapping

from emulator.cli.output import BAD_INPUT, fail, note
from emulator.errors import InputError

#: Libraries that Qt's wheels link to, with their Debian packages. These bring in the others.
LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
_WITHOUT = "`wave-emulator run`, `status` and `stop` need no window"


def require_qt(environment: Mapping[str, str] = os.environ) -> None:
    """Raise an InputError that names the remedy, if a library or the display is missing."""
    if sys.platform != "linux":
        raise InputError("the panel runs on Linux only, as the bench does")
    platform = environment.get("QT_QPA_PLATFORM") or (
        "wayland" if environment.get("WAYLAND_DISPLAY") else "xcb"
    )
    needed = LIBRARIES | (X11_LIBRARIES if platform == "xcb" else {})
    if missing := [library for library in needed if not _loads(library)]:
        raise InputError(
            f"the panel needs system libraries that are missing: {', '.join(missing)}. On Debian "
            f"or Ubuntu: sudo apt install {' '.join(needed[library] for library in missing)}"
        )
    if platform == "xcb" and not environment.get("DISPLAY"):
        raise InputError(
            "there is no display to open the panel on; start it from a desktop, or log in with "
            f"ssh -X. {_WITHOUT}"
        )
    try:
        import PyQt6.QtWidgets  # noqa: F401
    except ImportError as error:
        raise InputError(f"Qt cannot be loaded ({error}); install what it names") from None


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def explain_fatal_errors(*, as_json: bool) -> None:
    """End with a message and an exit status, where Qt would dump core."""
    from PyQt6.QtCore import QtMsgType, qInstallMessageHandler

    def handle(kind: QtMsgType, _context: object, text: str | None) -> None:
        text = text or ""
        if "could not connect to display" in text:
            display = os.environ.get("DISPLAY")
            text = f"the display {display} does not answer; check DISPLAY. {_WITHOUT}"
        elif kind == QtMsgType.QtFatalMsg:
            text = f"Qt cannot go on: {text.strip().partition('.')[0]}. {_WITHOUT}"
        else:
            note(text)
            return
        fail(text, as_json=as_json)
        sys.stdout.flush()
        os._exit(BAD_INPUT)

    qInstallMessageHandler(handle)
