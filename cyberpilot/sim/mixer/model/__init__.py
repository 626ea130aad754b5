"""The firmware in Python. Each module mirrors the C file of its name, and tests hold them equal."""
