"""Benches of survey."""
