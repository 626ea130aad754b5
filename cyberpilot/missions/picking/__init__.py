"""The parts of the pick-and-place mission."""
