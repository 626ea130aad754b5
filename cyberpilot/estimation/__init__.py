"""Attitude and position from the IMU and tag corners."""
