"""The numbers of CiA 301 that the master and the virtual nodes share."""

from enum import IntEnum

#: In a PDO's COB-ID entry, this bit switches the PDO off.
PDO_INVALID = 1 << 31
PDO_BYTES = 8
PDO_ID_STEP = 0x100


class CobId(IntEnum):
    """The predefined identifiers. All but the first two have the node's number added."""

    NMT = 0x000
    SYNC = 0x080
    EMCY = 0x080
    TPDO = 0x180
    RPDO = 0x200
    SDO_REPLY = 0x580
    SDO_REQUEST = 0x600
    HEARTBEAT = 0x700


class NmtCommand(IntEnum):
    START = 0x01
    STOP = 0x02
    PRE_OPERATIONAL = 0x80
    RESET_NODE = 0x81
    RESET_COMMUNICATION = 0x82


class NmtState(IntEnum):
    """The byte in a heartbeat."""

    BOOT_UP = 0x00
    STOPPED = 0x04
    OPERATIONAL = 0x05
    PRE_OPERATIONAL = 0x7F


class Transmission(IntEnum):
    """When a PDO is sent or acted on."""

    EVERY_SYNC = 1
    AT_ONCE = 255


class Index(IntEnum):
    """Communication objects. Those of a PDO have its number, from 0, added."""

    DEVICE_TYPE = 0x1000
    ERROR_REGISTER = 0x1001
    DEVICE_NAME = 0x1008
    HEARTBEAT_CONSUMER = 0x1016
    HEARTBEAT_PRODUCER = 0x1017
    RPDO_COMMUNICATION = 0x1400
    RPDO_MAPPING = 0x1600
    TPDO_COMMUNICATION = 0x1800
    TPDO_MAPPING = 0x1A00


def frame_bits(data_bytes: int) -> int:
    """The most bits that a standard frame takes on the wire, with stuff bits and the gap."""
    return 55 + 10 * data_bytes
