"""The lockstep simulator. Only the referee and the simulated human see its truth."""
