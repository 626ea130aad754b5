"""The serial link between the Pi and the mixer: its wire format and the mixer's limits."""
