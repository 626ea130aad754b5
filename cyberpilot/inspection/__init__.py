"""Telling what a file is, and what the product reads from it."""
