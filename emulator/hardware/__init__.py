"""The read/write interface to a bench, and its Modbus and CANopen devices."""
