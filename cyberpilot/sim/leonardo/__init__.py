"""The Leonardo contests' referees."""
