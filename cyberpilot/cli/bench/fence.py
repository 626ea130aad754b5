"""Benches of fence."""
