"""Spectra, synthesis and wave files."""
