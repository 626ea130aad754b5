"""Visual odometry's front end: features followed from frame to frame. The `ekf` does the rest."""
