"""The virtual rig's devices as Modbus servers."""
