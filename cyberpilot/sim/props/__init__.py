"""What the games build their arenas from."""
