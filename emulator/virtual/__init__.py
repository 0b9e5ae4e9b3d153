"""The simulated rig, and the servers that put it on a bus."""
