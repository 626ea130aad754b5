"""Benches of trajectories."""
