"""Bundled rigs, devices, drive profiles, machine catalogue and test plans."""
