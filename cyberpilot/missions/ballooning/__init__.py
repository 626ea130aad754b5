"""The parts of the balloon contest: seeing, remembering, searching and closing in."""
