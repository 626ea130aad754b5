"""What to do: steppable plans that send the pilot requests."""
