"""A TCP controller for COERbuoy1 and for any rig: a linear damper, in the standard library only.

Its one optional argument is the damping in N s/m.
"""

import os
import socket
import struct
import sys

STATUS = struct.Struct(">900d")  # nine blocks of 100 values; a history's last value is the present
ANSWER = struct.Struct(">36d")  # four blocks of nine: time, force, brake force, reserved
NOW_S, SPEED_M_S = 99, 499


def main(damping_n_s_per_m: float) -> None:
    address = ("127.0.0.1", int(os.environ.get("WAVE_EMULATOR_PORT", "5050")))
    with socket.create_connection(address) as connection, connection.makefile("rb") as reader:
        while len(message := reader.read(STATUS.size)) == STATUS.size:
            status = STATUS.unpack(message)
            times_s = [status[NOW_S] + i / 8 for i in range(9)]
            force_n = -damping_n_s_per_m * status[SPEED_M_S]  # positive upward
            connection.sendall(ANSWER.pack(*times_s, *[force_n] * 9, *[0.0] * 18))


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 100e3)
