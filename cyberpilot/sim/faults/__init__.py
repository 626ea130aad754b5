"""Faults put into a simulated flight, and a referee for what follows."""
