"""Bundled sea states and ready excitation series."""
