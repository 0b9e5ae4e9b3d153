"""The wave-emulator command."""
