"""The local socket on which other programs watch and command the pilot."""
