"""Benches of planning."""
