"""Each IMU is the `CHIP` of the module with its name."""
