"""The virtual rig as CANopen nodes, behind a serial CAN adapter on a pseudo-terminal."""
