"""The threaded flight process, flown against the simulator on the real clock."""
