"""Gyro and accelerometer chips, read through their FIFOs."""
