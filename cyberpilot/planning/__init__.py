"""Ways from here to there."""
