"""Several vehicles with no leader."""
