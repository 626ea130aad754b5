"""Benches of localisation."""
