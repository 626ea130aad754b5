"""Optical flow sensors that look down."""
