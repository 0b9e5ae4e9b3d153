import sys

import pytest

from emulator.bench.notify import Notifier
from emulator.config.recording import Recording
from emulator.errors import InputError

ECHO = "import os; print(*(os.environ['WAVE_EMULATOR_' + k] for k in ('EVENT', 'STATE', 'TEXT')))"


def test_the_command_gets_the_facts_as_plain_text_and_in_order(tmp_path):
    text = f"$(touch {tmp_path}/made); `id` <script>"
    with Notifier(Recording(notify=(sys.executable, "-Sc", ECHO)), tmp_path) as notifier:
        notifier.send("trip", "tripped", text)
        notifier.send("end", "tripped", "over")
    assert (tmp_path / "notify.log").read_text() == f"trip tripped {text}\nend tripped over\n"
    assert notifier.failures == []
    assert not (tmp_path / "made").exists()


def test_a_hanging_command_is_ended(tmp_path):
    with Notifier(Recording(notify=("sleep", "600"), notify_timeout_s=0.2), tmp_path) as notifier:
        notifier.send("end", "finished", "")
    assert "took over 0.2 s" in notifier.failures[0]


def test_a_failing_command_is_a_warning(tmp_path):
    with Notifier(Recording(notify=("false",)), tmp_path) as notifier:
        notifier.send("end", "finished", "")
    assert "status 1" in notifier.failures[0]


def test_a_command_that_cannot_start_is_refused_at_once(tmp_path, reference):
    with pytest.raises(InputError, match="not a program"):
        Notifier(Recording(notify=("./no-such-program",)), tmp_path)
    with pytest.raises(InputError, match=r"recording\.notify is text"):
        reference.changed({"recording.notify": "mail -s trip lab"})
