import contextlib
import socket
import sys
import threading

import numpy as np
import pytest

from emulator.coerbuoy.hydro_tables import load_tables
from emulator.coerbuoy.model import Simulation
from emulator.coerbuoy.protocol import Answer, Status
from emulator.coerbuoy.seas import Waves
from emulator.coerbuoy.server import ControllerError, Server, split_command
from emulator.coerbuoy.setups import load_setup
from emulator.errors import InputError

STATUS = Status.from_history(np.array([0.0, 0.1]), None)
GOOD = Answer.holding(5.0).encode()


@pytest.mark.parametrize("name", ["capture_normal", "capture_normal_first", "capture_easy"])
@pytest.mark.parametrize(("kind", "key"), [(Status, "status"), (Answer, "answer")])
def test_captured_messages_decode_and_encode_byte_for_byte(original, name, kind, key):
    capture = original.json(name)
    message = bytes.fromhex(capture[f"{key}_hex"])
    decoded = kind.decode(message)
    assert [block.tolist() for block in decoded] == list(capture[f"{key}_decoded"].values())
    assert decoded.encode() == message


@pytest.mark.parametrize("mode", ["normal", "easy"])
def test_a_status_shows_what_the_original_shows_at_that_time(original, mode):
    sent = []

    def damper(simulation):
        sent.append(simulation.status())
        return Answer.holding(-100e3 * sent[-1].speed_m_s[-1])

    buoy = load_setup().buoy.model_copy(update={"sliding_friction_share": 0})
    Simulation(buoy, load_tables(), Waves.regular(1, 6), easy=mode == "easy").run(damper)
    ours, theirs = sent[149], captured(original, mode)
    assert [block.any() for block in ours] == [block.any() for block in theirs]
    assert np.array(ours[:3]) == pytest.approx(np.array(theirs[:3]), abs=0.002)
    # The original's generator over-brakes at low speed, so only the shapes can agree.
    for block, expected in zip(ours[3:], theirs[3:], strict=True):
        assert not expected.any() or np.corrcoef(block, expected)[0, 1] > 0.7


def test_the_original_s_trace_gives_the_history_that_it_sent(original):
    trace = original.trace("bench_reg_H1_T6_damp")[:151]
    ours = Status.from_history(trace["time_s"], None, stroke_m=trace["stroke_m"])
    assert ours.stroke_m == pytest.approx(captured(original, "normal").stroke_m, abs=0.01)


def captured(original, mode):
    return Status.decode(bytes.fromhex(original.json(f"capture_{mode}")["status_hex"]))


@pytest.fixture
def server():
    with Server("127.0.0.1", 0) as listening:
        yield listening


@contextlib.contextmanager
def client(server, *parts, hang_up=False):
    """Answers one status with these pieces."""

    def serve():
        with socket.create_connection((server.host, server.port)) as connection:
            connection.recv(7200, socket.MSG_WAITALL)
            for part in parts:
                connection.sendall(part)
            if not hang_up:
                connection.recv(1)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        with server.link((), 30) as link:
            yield link
    finally:
        thread.join()


def test_an_answer_may_come_in_pieces(server):
    with client(server, GOOD[:100], GOOD[100:]) as link:
        assert list(link.exchange(STATUS, 30).force_n) == [5] * 9


@pytest.mark.parametrize(
    ("answer", "hang_up", "timeout_s", "message"),
    [
        (b"", False, 0.1, r"no answer to the status of t = 0.1 s within 0.1 s"),
        (b"", True, 30, "disconnected, having sent no answer"),
        (GOOD[:144], True, 30, r"disconnected.*short answer \(144 of 288 bytes\)"),
        (GOOD[:144], False, 0.5, r"answer.* within 0.5 s"),
        (GOOD + GOOD, False, 30, "more than 288 bytes"),
        (Answer.holding(np.nan).encode(), False, 30, "non-finite force"),
        (Answer.holding(0, np.inf).encode(), False, 30, "non-finite brake force"),
    ],
    ids=["silent", "gone", "short and gone", "short", "long", "nan", "infinite"],
)
def test_a_broken_answer_is_a_clear_error(server, answer, hang_up, timeout_s, message):
    with client(server, answer, hang_up=hang_up) as link:  # noqa: SIM117
        with pytest.raises(ControllerError, match=message):
            link.exchange(STATUS, timeout_s)


@pytest.mark.parametrize(
    ("command", "timeout_s", "message"),
    [
        ((), 0.05, "no controller connected"),
        (("no-such-controller",), 30, "cannot launch the controller no-such-controller"),
        ((sys.executable, "-S", "-c", "raise SystemExit(3)"), 30, "exited with status 3"),
        ((sys.executable, "-S", "-c", "import time; time.sleep(600)"), 0.1, "no controller"),
    ],
)
def test_a_controller_that_never_connects_is_a_clear_error(server, command, timeout_s, message):
    with pytest.raises(ControllerError, match=message), server.link(command, timeout_s):
        pass


def test_a_port_in_use_is_refused(server):
    with pytest.raises(InputError, match=f"cannot listen on 127.0.0.1:{server.port}"):
        Server("127.0.0.1", server.port)


def test_a_command_is_split_at_spaces_and_sees_no_shell(tmp_path):
    assert split_command("run 'my law.py' $HOME;") == ("run", "my law.py", "$HOME;")
    (spaced := tmp_path / "my law.py").touch()
    assert split_command(str(spaced)) == (str(spaced),)
