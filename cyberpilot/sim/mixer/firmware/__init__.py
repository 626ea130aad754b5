"""The compiled firmware on a simulated ATmega328P, driven at its pins."""
