"""Gain sweeps: every PTO setting meets the very same waves."""
