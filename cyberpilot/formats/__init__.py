"""The files that users keep: camera calibrations, marker maps, pictures and IMU recordings."""
