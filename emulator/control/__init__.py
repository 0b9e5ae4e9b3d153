"""Emulation modes, compensation, PTO laws and tuning."""
