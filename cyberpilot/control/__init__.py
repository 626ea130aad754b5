"""From an estimate and a setpoint to stick offsets."""
