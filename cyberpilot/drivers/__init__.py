"""The IMU, camera, mixer port and rangefinder of a real aircraft."""
