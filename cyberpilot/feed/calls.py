"""A script's calls."""

KINDS = ()
