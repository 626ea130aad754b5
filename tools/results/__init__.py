"""Writes docs/results.md from the benches. `sections` holds what the page says."""
