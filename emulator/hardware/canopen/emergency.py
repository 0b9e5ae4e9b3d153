"""Emergency frames, as text for the event log."""

import struct

from canopen.emcy import EmcyError

#: The codes that a bench meets most, where the class alone would say too little.
_MEANINGS = {
    0x2310: "overcurrent",
    0x3210: "DC link overvoltage",
    0x3220: "DC link undervoltage",
    0x8110: "CAN overrun",
    0x8120: "CAN error passive",
    0x8130: "the master's heartbeat was lost",
    0x8140: "recovered from bus-off",
    0x8210: "an RPDO had the wrong length",
    0x8250: "an RPDO timed out",
}


def describe_emergency(data: bytes) -> str:
    """What an EMCY frame says. Some nodes send fewer than its eight bytes."""
    code, register, detail = struct.unpack("<HB5s", data.ljust(8, b"\0")[:8])
    if code == 0:
        return "EMCY 0000, errors cleared"
    meaning = _MEANINGS.get(code) or EmcyError(code, register, detail, 0).get_desc().lower()
    return (
        f"EMCY {code:04X}, {meaning or 'of no known class'} "
        f"(error register {register:02X}, maker's bytes {detail.hex(' ').upper()})"
    )
