"""The run folder: writing, reading and export."""
