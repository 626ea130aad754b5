"""Fly from Python."""
