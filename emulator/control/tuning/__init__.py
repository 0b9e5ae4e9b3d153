"""Choosing a PTO's gains: impedance matching, with limits, and a search in the time domain."""
