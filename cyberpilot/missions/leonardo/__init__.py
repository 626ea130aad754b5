"""What only the Leonardo contests need."""
