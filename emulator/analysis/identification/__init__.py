"""Identification: a device's impedance, excitation, decay and friction, from records."""
