"""A run: the cycle, its clock, the state machine, protections and campaigns."""
