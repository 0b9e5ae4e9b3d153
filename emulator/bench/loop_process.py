"""The loop's own process. It reads its rig from standard input, and shares only the board."""

import gc
import os
import pickle
import signal
import sys
from contextlib import closing

from emulator.bench.board import Board
from emulator.bench.cycle import act, sense
from emulator.bench.loop import Loop
from emulator.bench.realtime import become_real_time
from emulator.bench.timing import note_timing
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.hardware.interface import COMMAND, READING, TRUTH, Hardware
from emulator.jit import struct
from emulator.virtual.rig import VirtualRig


def _hardware(rig: Rig) -> Hardware:
    if rig.hardware is None:
        return VirtualRig(rig)
    from emulator.hardware.mixed import MixedRig

    return MixedRig(rig)


def load_kernels() -> None:
    """Turn the cycle once on nothing, so that no kernel is compiled with a drive enabled."""
    board, reading, command = Board(None), struct(READING, link_failed=True), struct(COMMAND)
    arrays = (board.core, board.programme, board.seas, board.journal, reading, command)
    sense(*arrays, 0.0)
    act(*arrays, struct(TRUTH), board.ring)
    note_timing(board.timing, 0.0, 0.0, 0.0, 0)


def main(supervisor: int) -> None:
    load_kernels()
    try:
        board_path, rig, extensions = pickle.load(sys.stdin.buffer)
    except EOFError:  # the run was refused meanwhile
        return
    board = Board(board_path)

    def stop_gently(*_: object) -> None:
        board.orders["stop"], board.sequence["hold"] = True, False

    def watch_supervisor() -> None:
        if os.getppid() != supervisor:  # nothing is being recorded any more
            stop_gently()

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, stop_gently)
    try:
        with closing(_hardware(rig)) as hardware:
            loop = Loop(board, hardware, extensions)
            board.ring["time_s"] = 0.0  # touches each page now, not in a cycle
            gc.disable()
            hardware.open()
            for warning in become_real_time(rig.loop.priority, rig.loop.cpu):
                board.post(warning)
            board.mail["virtual"], board.mail["opened"] = hardware.virtual, True
            loop.run_in_real_time(watch_supervisor)
    except InputError as error:
        board.post(str(error))
        board.mail["refused"] = True


if __name__ == "__main__":
    main(int(sys.argv[1]))
