"""Work on a real mixer at a desk: flashing it, and testing it with the props off."""
