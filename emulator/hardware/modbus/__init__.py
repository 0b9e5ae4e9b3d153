"""Modbus TCP and RTU.

pymodbus builds and parses the frames. The waiting is done here, because its clients block, retry
and reconnect, and take short or mismatched replies for good ones.
"""
