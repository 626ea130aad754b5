"""Optical flow sensors. Each is opened by the `open_chip` of the module with its name."""
