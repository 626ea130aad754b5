"""From one flight log to the numbers that the controller needs."""
