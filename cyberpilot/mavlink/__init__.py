"""Telemetry and external vision over MAVLink."""
