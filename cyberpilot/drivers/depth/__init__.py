"""Cameras that see depth, and stereo pairs from which it can be worked out."""
