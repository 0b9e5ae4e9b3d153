"""Rig files, calibrations and the other TOML that users write."""
