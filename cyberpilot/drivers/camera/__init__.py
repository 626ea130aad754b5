"""Cameras that give grey frames with their capture times."""
