"""What `wave-emulator panel` says where it cannot open a window."""

import json
import os
import subprocess
import sys

import pytest

from gui import system
from gui.__main__ import main


@pytest.fixture
def refusal(monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gui", "--json", *arguments])
        assert main() == 2
        return json.loads(capsys.readouterr().out)["error"]

    return run


def test_a_missing_library_is_named_with_its_package(refusal, monkeypatch):
    monkeypatch.setitem(system.X11_LIBRARIES, "libxcb-absent.so.0", "libxcb-absent0")
    library, _, packages = refusal().partition("sudo apt install")
    assert "libxcb-absent.so.0" in library and "libxcb-absent0" in packages


def test_no_display_gives_a_plain_message(refusal):
    assert "there is no display" in refusal()


def test_bad_arguments_are_refused_before_a_window_opens(refusal, tmp_path):
    assert str(tmp_path) in refusal(str(tmp_path))
    assert "loop.rate_hz" in refusal("--set=loop.rate_hz=-1")


def test_where_qt_would_abort_there_is_a_plain_message():
    done = subprocess.run(
        [sys.executable, "-m", "emulator", "panel"],
        env=os.environ | {"QT_QPA_PLATFORM": "nonesuch"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "Qt cannot go on" in done.stderr and "Traceback" not in done.stderr
