"""The ground station: a web page for watching and commanding a flight."""
