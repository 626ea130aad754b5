"""Nonlinear model predictive control, with keep-out distances and the PIDs to fall back on."""
