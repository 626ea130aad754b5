"""Running the pilot against devices: its tasks, their threads, and the processes beside them."""
